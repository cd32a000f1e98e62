"""These functions read NIST's transcript formats.

A trn line is ``WORD... (ID)``. An stm line is ``RECORDING CHANNEL SPEAKER START END [<LABELS>] WORD...``. A ctm line
is ``RECORDING CHANNEL START DURATION WORD [CONFIDENCE]``. In all three, a line that starts with ``;;`` is a comment.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator

from asr_lm.shared.errors import InputError, PathLike
from asr_lm.shared.tables import number
from asr_lm.shared.textio import split_words
from asr_rescore.formats.transcripts.contents import (
    LONGEST_SECONDS,
    Channel,
    Entry,
    Segment,
    TimedWord,
    TranscriptFile,
    Transcripts,
    from_segments,
    from_timed_words,
    texts_by_id,
)
from asr_rescore.formats.transcripts.first_words import looks_like_id

_COMMENT = ";;"
_TRN = re.compile(r"(?P<text>.*)\((?P<id>[^\s()]+)\)\s*", re.DOTALL)
_IGNORED = re.compile("IGNORE_?TIME_?SEGMENT_?IN_?SCORING", re.IGNORECASE)
_CHANNEL = re.compile(r"\d{1,2}|[A-Z]|(?i:ch|channel)_?\d+")
_FRACTION = re.compile(r"\.\d")
_TAG = re.compile("<.*>")
_DECLARED_LABEL = re.compile(r';;\s*LABEL\s+"([^"]*)"')
_SPOKEN_TAG = re.compile(
    r"<(unk|unknown|oov|sil|(spoken_|vocal)?noise|laugh(ter)?|inaudible|crosstalk)>", re.IGNORECASE
)
_LONGEST_BARE_LABEL = len("<f0>")
_MOST_CTM_FIELDS = 8  # with a confidence, a type and a speaker
_ALTERNATION_MARKS = {"<ALT_BEGIN>": "{", "<ALT>": "/", "<ALT_END>": "}"}
_DEPTH_CHANGES = {"{": 1, "/": 0, "}": -1}
_STM_LAYOUT = "recording, channel, speaker, start, end and words"
_CTM_LAYOUT = "recording, channel, start, duration and word"
_REQUIRED_FIELDS = 5  # in both stm and ctm
# A format is judged by the first lines that are not comments, among a larger number of first lines.
_JUDGED_LINES = 200
_SEARCHED_LINES = 400


def is_trn(file: TranscriptFile) -> bool:
    """Tell whether the first lines all end with a word in parentheses, or most of them with a plain id."""
    matches = [_TRN.fullmatch(line) for line in _judged_lines(file)]
    with_ids = sum(looks_like_id(match["id"]) for match in matches if match)
    return bool(matches) and (all(matches) or 2 * with_ids > len(matches))


def is_stm(file: TranscriptFile) -> bool:
    """Tell whether most of the first lines have a channel, a speaker and two times."""
    return _is_time_marked(file, _stm_times)


def is_ctm(file: TranscriptFile) -> bool:
    """Tell whether most of the first lines have a channel, two times and a word."""
    return _is_time_marked(file, _ctm_times)


def _is_time_marked(file: TranscriptFile, times_of: Callable[[list[str]], list[str]]) -> bool:
    """Tell whether most lines have times where `times_of` looks, so that a damaged line is reported as such.

    Whole numbers may be words that follow an id, so they count only with a likely channel or a repeated recording.
    """
    rows = [_fields(line) for line in _judged_lines(file)]
    marked = [fields for fields in rows if len(fields) >= _REQUIRED_FIELDS and times_of(fields)]
    if 2 * len(marked) <= len(rows):
        return False
    if any(_FRACTION.search(time) for fields in marked for time in times_of(fields)):
        return True
    has_words = any(number(field) is None for fields in marked for field in fields[2:])
    is_repeated = len({fields[0] for fields in marked}) < len(marked)
    return has_words and (is_repeated or all(_CHANNEL.fullmatch(fields[1]) for fields in marked))


def _stm_times(fields: list[str]) -> list[str]:
    """Return the start and the end of an stm line, or nothing if the fields cannot be one."""
    _, _, speaker, start, end, *_ = fields
    speaker_is_a_time = not speaker.isdecimal() and number(speaker) is not None
    return [start, end] if not speaker_is_a_time and _are_numbers(start, end) else []


def _ctm_times(fields: list[str]) -> list[str]:
    """Return the start and the duration of a ctm line, or nothing if the fields cannot be one."""
    _, _, start, duration, *_ = fields
    has_times = start == duration == "*" or _are_numbers(start, duration)
    is_short = len(fields) <= _MOST_CTM_FIELDS
    return [start, duration] if has_times and (is_short or "." in duration) else []


def _judged_lines(file: TranscriptFile) -> list[str]:
    return [line for line in file.head(_SEARCHED_LINES) if not line.startswith(_COMMENT)][:_JUDGED_LINES]


def _fields(line: str) -> list[str]:
    """Split a line of stm or ctm. Any kind of space ends the fields before the words, as it is never a part of one."""
    *names_and_times, rest = line.split(maxsplit=_REQUIRED_FIELDS - 1)
    end, *words = split_words(rest)
    if number(end.split()[0]) is not None:  # In a ctm line, this field is the word itself.
        return [*names_and_times, *end.split(maxsplit=1), *words]
    return [*names_and_times, end, *words]


def _are_numbers(*fields: str) -> bool:
    return None not in map(number, fields)


def without_comments(file: TranscriptFile) -> Iterator[tuple[int, str]]:
    """Return the numbered lines that are neither blank nor comments."""
    return ((line, text) for line, text in file.lines if not text.startswith(_COMMENT))


def read_trn(file: TranscriptFile) -> Transcripts:
    """Read an utterance from each line."""
    entries = []
    for line, text in without_comments(file):
        match = _TRN.fullmatch(text)
        if not match:
            raise InputError("a trn line must end with its id in parentheses", path=file.path, line=line)
        entries.append(Entry(line, match["id"], match["text"]))
    return Transcripts(texts_by_id(entries, file.path))


def read_stm(file: TranscriptFile) -> Transcripts:
    """Read a segment from each line. Those that are scored are the utterances."""
    rows = [(line, _fields(text)) for line, text in without_comments(file)]
    labels = _labels(file, [fields[_REQUIRED_FIELDS] for _, fields in rows if len(fields) > _REQUIRED_FIELDS])
    spellings: dict[str, str] = {}
    first_lines: dict[Segment, int] = {}
    for line, fields in rows:
        segment = _segment(fields, labels, spellings, file.path, line)
        if first_lines.setdefault(segment, line) != line:
            raise InputError(f"this segment repeats line {first_lines[segment]}", path=file.path, line=line)
    return from_segments(first_lines)


def _labels(file: TranscriptFile, first_words: list[str]) -> set[str]:
    """Return those first words of segments that are labels, such as ``<o,f0,male>``, rather than words like ``<unk>``.

    A label has a comma, is very short or is declared in a comment. If every segment has a tag, they are all labels.
    """
    declared = {f"<{match[1]}>".lower() for _, text in file.lines if (match := _DECLARED_LABEL.match(text))}
    tags = set(filter(_TAG.fullmatch, first_words))
    unspoken = {tag for tag in tags if tag.lower() in declared or not _SPOKEN_TAG.fullmatch(tag)}
    if tags.issuperset(first_words):
        return unspoken
    return {
        tag for tag in unspoken if "," in tag or len(tag) <= _LONGEST_BARE_LABEL or tag.lower() in declared
    }


def _segment(
    fields: list[str], labels: Collection[str], spellings: dict[str, str], path: PathLike, line: int
) -> Segment:
    if len(fields) < _REQUIRED_FIELDS:
        raise InputError(f"expected {_STM_LAYOUT}", path=path, line=line)
    recording, channel, speaker, start, end, *words = fields
    if words and words[0] in labels:
        del words[0]
    text = " ".join(words)
    return Segment(
        _channel(recording, channel, spellings),
        speaker,
        _seconds(start, _STM_LAYOUT, path, line),
        _seconds(end, _STM_LAYOUT, path, line),
        None if _IGNORED.search(text) else text,
    )


def _channel(recording: str, name: str, spellings: dict[str, str]) -> Channel:
    """Return a channel. Letter case does not tell recordings apart, so `spellings` keeps the first of each."""
    return Channel(spellings.setdefault(recording.lower(), recording), name.lower())


def _seconds(field: str, layout: str, path: PathLike, line: int) -> float:
    seconds = number(field)
    if seconds is None or abs(seconds) >= LONGEST_SECONDS:
        raise InputError(f"expected {layout}", path=path, line=line)
    return seconds


def read_ctm(file: TranscriptFile) -> Transcripts:
    """Read timed words in any order, and take each channel for an utterance."""
    timed = _timed_words(file)
    for words in timed.values():
        words.sort(key=lambda word: word.start)
    return from_timed_words(timed)


def _timed_words(file: TranscriptFile) -> dict[Channel, list[TimedWord]]:
    """Return the words of each channel. An alternation becomes one ``{ A / B }``, at the time of its last word."""
    path = file.path
    words: dict[Channel, list[TimedWord]] = {}
    pending = []
    spellings: dict[str, str] = {}
    begins = middle = 0.0
    depth = 0
    for line, text in without_comments(file):
        fields = _fields(text)
        if len(fields) < _REQUIRED_FIELDS:
            raise InputError(f"expected {_CTM_LAYOUT}", path=path, line=line)
        recording, channel_name, start, duration, word, *_ = fields
        if mark := _ALTERNATION_MARKS.get(word.upper()):
            depth += _DEPTH_CHANGES[mark]
            pending.append(mark)
        else:
            begins = _seconds(start, _CTM_LAYOUT, path, line)
            middle = begins + _seconds(duration, _CTM_LAYOUT, path, line) / 2
            pending.append(word)
        if depth <= 0:
            channel = _channel(recording, channel_name, spellings)
            words.setdefault(channel, []).append(TimedWord(begins, middle, " ".join(pending), line))
            pending = []
            depth = 0
    if pending:
        raise InputError("an alternation is not closed", path=path, line=line)
    return words
