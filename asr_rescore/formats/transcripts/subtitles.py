"""These functions read subtitles: SRT, WebVTT, YouTube's SBV, and the timed lines that Whisper prints.

All four are a sequence of cues, each of which is a start, an end and some text, so one reader serves them.
"""

from __future__ import annotations

import html
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from typing import NamedTuple

from asr_lm.shared.errors import InputError, PathLike
from asr_lm.shared.textio import decoded_blocks, read_lines

LONGEST_FILE = 1 << 26
"""A file of subtitles may have this many characters, which is about a thousand hours of speech."""

JUDGED_LINES = 12
"""A file is taken for subtitles by this many of its first lines that are not blank."""

_TIME = r"(?:\d{1,4}:)?\d{1,3}:\d{1,2}(?:[.,]\d{1,9})?"
_TIMINGS = (
    # In SRT and WebVTT, settings such as align:start may follow.
    re.compile(rf"\s*(?P<start>{_TIME})\s*-->\s*(?P<end>{_TIME})(?:\s.*)?$"),
    # Whisper prints the text on the same line.
    re.compile(rf"\s*\[(?P<start>{_TIME})\s*-->\s*(?P<end>{_TIME})\]\s*"),
    # This is SBV's.
    re.compile(r"(?P<start>\d{1,4}:\d\d:\d\d\.\d{3}),(?P<end>\d{1,4}:\d\d:\d\d\.\d{3})\s*$"),
)
_DAMAGED_TIMING = re.compile(r"\s*-?\d+:\d\S*\s*[-–—]+\s?>|.*-->\s*\d+:\d")
_LINE = re.compile(r"\ufeff?([^\r\n]*)(?:\r\n|\r|\n|\Z)")
_SIGNATURE = re.compile(r"\s*WEBVTT(\s|$)")
_CUE_NUMBER = re.compile(r"[0-9]{1,9}")
_NOT_A_CUE = re.compile(r"(NOTE|STYLE|REGION|WEBVTT)(\s|$)")

_WORD_TIME = re.compile(rf"<{_TIME}>")
_VOICE = re.compile(r"<v(?:\.[^\s<>]*)?\s([^<>]*)>|^\[(SPEAKER_\d+)\]:")  # The second is WhisperX's.
_RUBY_TEXT = re.compile(r"<rt(?:\.[^<>]*)?>[^<]*")
_BREAK = re.compile(r"<br\s*/?>|\\[Nh]")
# Only known tags are markup, because transcripts also hold words such as <unk> and <inaudible>.
_MARKUP = re.compile(
    r"</?(?:[biuscv]|font|ruby|rt|lang|span)(?:[.\s][^<>]*)?>|\{\\[^{}]*\}|\{/?[biu]\}", re.IGNORECASE
)
_ENTITY = re.compile(r"&#?\w{1,32};")
_CHANGE_OF_SPEAKER = re.compile(r"^\s*(?:[-–—](?!\d)|>>+)")
_DIRECTION_MARKS = re.compile("[\u200e\u200f\u202a-\u202e]")

MARKUP_RULES: tuple[tuple[re.Pattern[str], str | Callable[[re.Match[str]], str]], ...] = (
    (_BREAK, " "),
    (_RUBY_TEXT, ""),
    (_VOICE, ""),
    (_WORD_TIME, ""),
    (_MARKUP, ""),
    (re.compile("&nbsp;"), " "),
    (_ENTITY, lambda entity: html.unescape(entity[0])),
    (_DIRECTION_MARKS, ""),
    (_CHANGE_OF_SPEAKER, ""),
)
"""These are the kinds of markup in a line of a cue, in the order in which they are replaced by what they stand for."""


@dataclass(frozen=True)
class Cue:
    """A Cue is one subtitle.

    Attributes:
        start: When it appears, in seconds.
        end: When it disappears, in seconds.
        text: What is said, on one line, without markup or the dashes that mark a change of speaker.
        speaker: The name in its first voice tag, or None.
        span: The start and the end of its text, markup included, in what `decoded_text` returns.
    """

    start: float
    end: float
    text: str
    speaker: str | None
    span: tuple[int, int]


class _Line(NamedTuple):
    """A _Line is the text of a line without its end, with its number and its offset in the whole text."""

    number: int
    offset: int
    text: str


def is_subtitles(path: PathLike) -> bool:
    """Tell whether a file starts as subtitles do. A file that cannot be read as text does not."""
    try:
        filled = (line for _, line in read_lines(path) if line.strip())
        return start_subtitles(list(islice(filled, JUDGED_LINES)))
    except InputError:
        return False


def start_subtitles(lines: list[str]) -> bool:
    """Tell whether these first lines of a file have WebVTT's signature or the times of a cue."""
    return bool(lines) and bool(_SIGNATURE.match(lines[0]) or any(map(_timing, lines)))


def read_cues(path: PathLike) -> list[Cue]:
    """Read the cues of a file in their written order.

    Raises:
        InputError: The file cannot be read, is longer than `LONGEST_FILE`, or has damaged times.
    """
    return parse_cues(decoded_text(path), path)


def decoded_text(path: PathLike) -> str:
    """Return the text to which the spans of a file's cues refer. It keeps its line ends and its Unicode form."""
    blocks = []
    length = 0
    for block in decoded_blocks(path):
        length += len(block)
        if length > LONGEST_FILE:
            raise InputError(f"subtitles can have at most {LONGEST_FILE:,} characters", path=path)
        blocks.append(block)
    return "".join(blocks)


def parse_cues(text: str, path: PathLike) -> list[Cue]:
    """Return the cues of a text. `path` is only for messages.

    YouTube's automatic captions roll upwards, so that each line is in several cues. It is kept in the first only.
    """
    lines = [_Line(number, match.start(1), match[1]) for number, match in enumerate(_LINE.finditer(text), 1)]
    rolls = are_rolling(text)
    cues = []
    last_shown = None
    for timing, body in _blocks(lines, path, starts_webvtt(text)):
        if rolls and body:
            repeats = spoken(body[0].text) == last_shown
            last_shown = spoken(body[-1].text)
            if repeats and not _WORD_TIME.search(body[0].text):
                del body[0]
        cue = Cue(_seconds(timing["start"]), _seconds(timing["end"]), "", None, (0, 0))
        if body:
            cues.append(_with_text(cue, body))
    return cues


def starts_webvtt(text: str) -> bool:
    """Tell whether a text starts with WebVTT's signature."""
    return bool(_SIGNATURE.match(text.lstrip("\ufeff")))


def are_rolling(text: str) -> bool:
    """Tell whether subtitles are YouTube's automatic captions, which are WebVTT with a time for each word."""
    return starts_webvtt(text) and bool(_WORD_TIME.search(text))


def _timing(line: str) -> re.Match[str] | None:
    return next(filter(None, (pattern.match(line) for pattern in _TIMINGS)), None)


def _blocks(
    lines: list[_Line], path: PathLike, is_webvtt: bool
) -> Iterator[tuple[re.Match[str], list[_Line]]]:
    """Yield the times of each cue, and those of its lines that are not blank."""
    timings = {}
    for index, line in enumerate(lines):
        if timing := _timing(line.text):
            timings[index] = timing
        elif _DAMAGED_TIMING.match(line.text):
            remedy = "Write them as 00:01:02,500 --> 00:01:04,000."
            raise InputError("the cue's times cannot be read", path=path, line=line.number, remedy=remedy)
    for index, following in pairwise([*timings, len(lines)]):
        timing = timings[index]
        number, offset, text = lines[index]
        rest = _Line(number, offset + timing.end(), text[timing.end() :])
        body = lines[index + 1 : following]
        body = _without_next_number(body, _number_before(lines, index))
        if following < len(lines):
            body = _without_next_name(body, is_webvtt, numbered=index > 0 and _is_number(lines[index - 1]))
        if is_webvtt:
            body = list(_before_comments(body))
        yield timing, [line for line in (rest, *body) if line.text.strip()]


def _is_number(line: _Line) -> bool:
    return line.text.strip().isdecimal()


def _number_before(lines: list[_Line], index: int) -> int | None:
    """Return the number of the cue whose times are at `index`, if it has one. Blank lines may stand between them."""
    earlier = (lines[place].text.strip() for place in reversed(range(index)))
    text = next(filter(None, earlier), "")
    return int(text) if _CUE_NUMBER.fullmatch(text) else None


def _without_next_number(body: list[_Line], own_number: int | None) -> list[_Line]:
    """Take off the number of the next cue where no times follow it directly.

    That is so in a file with a blank line after every line, and in one that was cut short.
    """
    filled = [place for place, line in enumerate(body) if line.text.strip()]
    if own_number is None or not filled:
        return body
    last = filled[-1]
    stands_apart = last > 0 and not body[last - 1].text.strip()
    return body[:last] if stands_apart and body[last].text.strip() == str(own_number + 1) else body


def _without_next_name(body: list[_Line], is_webvtt: bool, *, numbered: bool) -> list[_Line]:
    """Take the number or name of the next cue off the lines that lie between two lines of times."""
    if not body:
        return body
    stands_apart = len(body) > 1 and not body[-2].text.strip()
    if _is_number(body[-1]) and (numbered or stands_apart):
        return body[:-1]
    return body[:-1] if is_webvtt and stands_apart else body


def _before_comments(body: Iterable[_Line]) -> Iterator[_Line]:
    """Yield lines up to the first block of WebVTT that is a comment, a style sheet, a region or a header."""
    starts_block = False
    for line in body:
        if starts_block and _NOT_A_CUE.match(line.text):
            return
        starts_block = not line.text.strip()
        yield line


def _with_text(cue: Cue, body: list[_Line]) -> Cue:
    """Return a cue with the text, the speaker and the span of its lines."""
    voice = next(filter(None, (_VOICE.search(line.text) for line in body)), None)
    speaker = html.unescape(voice[1] or voice[2] or "").strip() if voice else ""
    return replace(
        cue,
        text=" ".join(filter(None, (spoken(line.text) for line in body))),
        speaker=speaker or None,
        span=(body[0].offset, body[-1].offset + len(body[-1].text)),
    )


def spoken(line: str) -> str:
    """Return a line of a cue without its markup."""
    for markup, meaning in MARKUP_RULES:
        line = markup.sub(meaning, line)
    return unicodedata.normalize("NFC", line.strip())


def _seconds(time: str) -> float:
    seconds = 0.0
    for part in time.replace(",", ".").split(":"):
        seconds = 60 * seconds + float(part)
    return seconds
