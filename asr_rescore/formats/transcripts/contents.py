"""These classes are what every reader of transcripts is given and what it returns."""

from __future__ import annotations

import contextlib
import os
import re
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from asr_lm.shared.errors import InputError, PathLike
from asr_lm.shared.textio import read_lines
from asr_rescore.formats.json_values import json_objects
from asr_rescore.formats.transcripts.first_words import FirstWords
from asr_rescore.hypothesis import NBestList

if TYPE_CHECKING:
    from asr_rescore.formats.services.contents import ServiceTranscript

NO_CHANNEL = ""
"""This is the name of the channel in a format that does not tell channels apart."""

NO_LINE = 0
"""This is the line number of an entry that does not come from one line."""

LONGEST_SECONDS = 1e9
"""A larger number is not taken for a time."""

COLOUR = re.compile(r"\x1b\[[\d;]*m")
_JSON_START = re.compile(r'\[?\s*\{\s*("|$)|\[$')


@dataclass
class TranscriptFile:
    """A TranscriptFile is a file of transcripts whose lines are read when they are first wanted, and then kept.

    Attributes:
        path: The name of the file.
        side: ``ref`` or ``hyp``, the text that is wanted from a file that has both.
        format_given: Whether the user named the format. If not, `lines` has been read to find it.
    """

    path: PathLike
    side: str
    format_given: bool

    @cached_property
    def all_lines(self) -> list[tuple[int, str]]:
        """The lines, blank or not, each as (line number, text), without any colour codes of a terminal."""
        lines = read_lines(self.path)
        return [(number, COLOUR.sub("", line) if "\x1b" in line else line) for number, line in lines]

    @cached_property
    def lines(self) -> list[tuple[int, str]]:
        """The lines that are not blank, each as (line number, text), without a Markdown fence around them all."""
        lines = [line for line in self.all_lines if line[1].strip()]
        is_fenced = len(lines) > 1 and all(text.startswith("```") for _, text in (lines[0], lines[-1]))
        return lines[1:-1] if is_fenced else lines

    def head(self, count: int) -> list[str]:
        """Return the text of the first `count` lines that are not blank."""
        return [line for _, line in self.lines[:count]]

    @property
    def first_line(self) -> str:
        """The first line that is not blank, without whitespace around it."""
        return "".join(self.head(1)).strip()

    @property
    def is_json(self) -> bool:
        """Whether the file starts as a JSON object does, or a list of them."""
        return bool(_JSON_START.match(self.first_line))

    @cached_property
    def first_object(self) -> dict[str, Any]:
        """The first JSON object, which is empty if the file has none."""
        objects = json_objects(self.lines if self.is_json else [], self.path)
        return next((record for _, record in objects), {})

    @cached_property
    def service(self) -> ServiceTranscript | None:
        """The contents of the file if it is the JSON of a speech service, or else None."""
        if not self.is_json:
            return None
        from asr_rescore.formats.services.files import parse_service

        return parse_service(self.lines, self.path)

    @contextlib.contextmanager
    def reopened(self) -> Iterator[PathLike]:
        """Yield a path from which another reader can read the file. A pipe can be read only once, and is copied."""
        if os.path.isfile(self.path):
            yield self.path
            return
        text = "".join(f"{line}\n" for _, line in self.all_lines)
        with stand_in(self.path, text.encode()) as copy:
            yield copy


@contextlib.contextmanager
def stand_in(path: PathLike, content: bytes) -> Iterator[Path]:
    """Yield a temporary file with some content and the name of `path`. An InputError in the block names `path`."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, Path(path).name)
        copy.write_bytes(content)
        try:
            yield copy
        except InputError as error:
            raise InputError(error.cause, path=path, line=error.line, remedy=error.remedy) from None


class Entry(NamedTuple):
    """An Entry is the text of one utterance, with the line on which it was found."""

    line: int
    id: str
    text: str


class Channel(NamedTuple):
    """A Channel names a recording and one of its channels, whose name is in lower case."""

    recording: str
    name: str


class Segment(NamedTuple):
    """A Segment is a stretch of a channel, such as one line of an stm file.

    Times are in seconds, and `text` is None where nothing is scored. `repeat` counts the other segments that have the
    same channel and times and come before it.
    """

    channel: Channel
    speaker: str
    start: float
    end: float
    text: str | None
    repeat: int = 0

    @property
    def id(self) -> str:
        """The recording in lower case, the channel and the two times in milliseconds, joined by hyphens."""
        times = (f"{round(1000 * time):08}" for time in (self.start, self.end))
        parts = (self.channel.recording.lower(), self.channel.name, *times, str(self.repeat or ""))
        return "-".join(filter(None, parts))


class TimedWord(NamedTuple):
    """A TimedWord is a word or a whole alternation of a ctm file, with the times of its start and its middle."""

    start: float
    middle: float
    text: str
    line: int = NO_LINE


class Guess(NamedTuple):
    """A Guess is a plain file whose format nobody named, with what its lines seem to start with."""

    file: TranscriptFile
    first_words: FirstWords


@dataclass
class Transcripts:
    """Transcripts hold the text of each utterance, and whatever else their file tells.

    Attributes:
        texts: The text of each id, in the order of the file.
        speakers: The speaker of each id, where it is known.
        segments: The segments of a format that gives their times.
        timed: The words of each channel of a ctm file, or None for any other format.
        lists: The N-best lists, if the texts are their best hypotheses.
        format: The name of the file's format.
        is_document: Whether each text is a whole recording that is named after its file.
        guess: For a plain file, the guess by which it was read. The other side of a comparison may overturn it.
    """

    texts: dict[str, str] = field(default_factory=dict)
    speakers: dict[str, str] = field(default_factory=dict)
    segments: list[Segment] = field(default_factory=list)
    timed: Mapping[Channel, list[TimedWord]] | None = None
    lists: list[NBestList] = field(default_factory=list)
    format: str = "kaldi"
    is_document: bool = False
    guess: Guess | None = None


def from_segments(segments: Iterable[Segment]) -> Transcripts:
    """Return transcripts in which each segment that is scored is an utterance."""
    segments = [segment._replace(repeat=0) for segment in segments]
    seen: Counter[str] = Counter()
    # Speakers who talk at once are numbered by name, so that their ids do not depend on the order of the rows.
    for place, segment in sorted(enumerate(segments), key=lambda pair: pair[1].speaker):
        segments[place] = segment._replace(repeat=seen[segment.id])
        seen[segment.id] += 1
    texts = {segment.id: segment.text for segment in segments if segment.text is not None}
    return Transcripts(texts, {segment.id: segment.speaker for segment in segments}, segments)


def from_timed_words(timed: Mapping[Channel, list[TimedWord]]) -> Transcripts:
    """Return transcripts in which each channel is an utterance.

    Its id is the name of the recording, to which the channel is added if any recording has several.
    """
    one_channel_each = len({channel.recording for channel in timed}) == len(timed)
    texts = {}
    for channel, words in timed.items():
        name = channel.recording if one_channel_each else "-".join(channel).lower()
        texts[name] = " ".join(word.text for word in words)
    return Transcripts(texts, timed=timed)


def texts_by_id(entries: Iterable[Entry], path: PathLike) -> dict[str, str]:
    """Return the text of each id, and refuse an id that is repeated."""
    texts = {}
    first_lines: dict[str, int] = {}
    for line, name, text in entries:
        if name in first_lines:
            raise InputError(
                f"the id {name!r} is repeated (first on line {first_lines[name]})",
                path=path,
                line=line,
                remedy="Each utterance needs an id of its own. For files without ids, give --lines.",
            )
        first_lines[name] = line
        texts[name] = text
    return texts
