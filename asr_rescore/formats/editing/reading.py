"""This module makes recordings of what the readers of transcripts find in one file."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein

from asr_lm.shared.errors import PathLike
from asr_lm.shared.tables import number
from asr_rescore.formats.editing.contents import Mark, Recording
from asr_rescore.formats.editing.rewording import EXPECTED_DISTANCE, UNIT, key_of
from asr_rescore.formats.editing.stored import StoredFile
from asr_rescore.formats.services.contents import Segment as ServiceSegment
from asr_rescore.formats.services.contents import Word
from asr_rescore.formats.transcripts import documents
from asr_rescore.formats.transcripts.contents import NO_CHANNEL, Channel, TranscriptFile, Transcripts
from asr_rescore.formats.transcripts.names import recording_name
from asr_rescore.hypothesis import Hypothesis, join_parts

_CONFIDENCE_FIELD = 5  # of a ctm line, counted from 0


class Origin(NamedTuple):
    """An Origin tells what a `Recording` is a part of.

    Attributes:
        path: The file that has it, or None for a mapping.
        recording: The name of the whole recording, or the id of an utterance.
        channel: The name of the channel, if the format has channels.
        is_whole: Whether it is known to be a recording or a channel, rather than an utterance.
        held_word: A first word that may be an id, and so is kept out of the text.
    """

    path: PathLike | None
    recording: str
    channel: str = NO_CHANNEL
    is_whole: bool = False
    held_word: str = ""


class Part(NamedTuple):
    """A Part is a recording with the numbers of its rows, which are the file's utterances, lines or segments."""

    recording: Recording
    origin: Origin
    rows: Sequence[int]


class OpenFile(NamedTuple):
    """An OpenFile is a file's bytes with what the readers made of them."""

    stored: StoredFile
    file: TranscriptFile
    transcripts: Transcripts
    parts: list[Part]


class _Row(NamedTuple):
    """A _Row is the text of a line, word or segment, with marks that count from its own start."""

    number: int
    text: str
    marks: Sequence[Mark] = ()


def parts_of(file: TranscriptFile, transcripts: Transcripts, path: PathLike) -> list[Part]:
    """Return the recordings or utterances of the file that a user calls `path`."""
    if transcripts.timed is not None:
        channels = {channel: list(_word_rows(file, transcripts, channel)) for channel in transcripts.timed}
        return _of_channels(channels, " ", path)
    if transcripts.is_document:
        name = recording_name(path)
        return [_joined(name, Origin(path, name, is_whole=True), _document_rows(file, transcripts), "\n")]
    if transcripts.segments:
        channels = {}
        for row in sorted(_segment_rows(transcripts), key=lambda row: transcripts.segments[row.number].start):
            channels.setdefault(transcripts.segments[row.number].channel, []).append(row)
        return _of_channels(channels, "\n", path)
    bests = {nbest.id: nbest.best for nbest in join_parts(transcripts.lists)}
    return [
        Part(Recording(name, text.strip(), _word_marks(bests.get(name))), Origin(path, name), [row])
        for row, (name, text) in enumerate(transcripts.texts.items())
    ]


def _of_channels(channels: dict[Channel, list[_Row]], joint: str, path: PathLike) -> list[Part]:
    one_channel_each = len({channel.recording for channel in channels}) == len(channels)
    parts = []
    for channel, rows in channels.items():
        name = channel.recording if one_channel_each else "-".join(filter(None, channel)).lower()
        parts.append(_joined(name, Origin(path, *channel, is_whole=True), rows, joint))
    return parts


def _joined(name: str, origin: Origin, rows: Sequence[_Row], joint: str) -> Part:
    """Return the part that some rows make. Empty rows are left out, unless there are no others."""
    rows = [row for row in rows if row.text] or rows[:1]
    marks = []
    offset = 0
    for row in rows:
        marks += [Mark(offset + start, offset + end, *rest) for start, end, *rest in row.marks]
        offset += len(row.text) + len(joint)
    recording = Recording(name, joint.join(row.text for row in rows), marks)
    return Part(recording, origin, [row.number for row in rows])


def _word_rows(file: TranscriptFile, transcripts: Transcripts, channel: Channel) -> Iterator[_Row]:
    for start, middle, text, line in (transcripts.timed or {})[channel]:
        _, written = file.all_lines[line - 1]
        confidence = number("".join(written.split()[_CONFIDENCE_FIELD:][:1]))
        if confidence is not None and not 0 <= confidence <= 1:
            confidence = None
        yield _Row(line, text, [Mark(0, len(text), start, round(2 * middle - start, 6), confidence)])


def _document_rows(file: TranscriptFile, transcripts: Transcripts) -> list[_Row]:
    if transcripts.format == "service" and file.service:
        return [_service_row(*pair) for pair in enumerate(file.service.segments)]
    if transcripts.format == "document":
        return [_Row(row, text.strip()) for row, text in enumerate(documents.spoken_lines(file))]
    return list(_segment_rows(transcripts))


def _segment_rows(transcripts: Transcripts) -> Iterator[_Row]:
    has_times = any(segment.end for segment in transcripts.segments)
    for row, segment in enumerate(transcripts.segments):
        if segment.text is not None:
            text = _on_one_line(segment.text)
            marks = [Mark(0, len(text), segment.start, segment.end, None)] if text and has_times else []
            yield _Row(row, text, marks)


def _on_one_line(text: str) -> str:
    return text.replace("\n", " ").strip()


def _service_row(row: int, segment: ServiceSegment) -> _Row:
    text = _on_one_line(segment.best.text)
    marks = list(_marks_of_words(text, segment.best.words))
    if text and not marks and (segment.start, segment.best.confidence) != (None, None):
        marks = [Mark(0, len(text), segment.start, segment.end, segment.best.confidence)]
    return _Row(row, text, marks)


def _marks_of_words(text: str, words: Iterable[Word]) -> Iterator[Mark]:
    """Yield a mark for each of a service's words that can be found in its text."""
    units = [unit for unit in UNIT.finditer(text) if key_of(unit[0])]
    owned = [(key, word) for word in words for key in map(key_of, UNIT.findall(word.text)) if key]
    keys = [key_of(unit[0]) for unit in units]
    edits = Levenshtein.editops(keys, [key for key, _ in owned], score_hint=EXPECTED_DISTANCE)
    found: dict[int, Mark] = {}
    for block in edits.as_matching_blocks():
        for unit, (_, word) in zip(
            units[block.a : block.a + block.size], owned[block.b : block.b + block.size], strict=True
        ):
            start = found[id(word)].start if id(word) in found else unit.start()
            found[id(word)] = Mark(start, unit.end(), word.start, word.end, word.confidence)
    return iter(found.values())


def _word_marks(best: Hypothesis | None) -> list[Mark]:
    """Return the marks of the best hypothesis of an N-best list."""
    if best is None or not (best.times or best.confidences):
        return []
    marks = []
    offset = 0
    for index, word in enumerate(best.words):
        start, end = best.times[index] if best.times else (None, None)
        confidence = best.confidences[index] if best.confidences else None
        marks.append(Mark(offset, offset + len(word), start, end, confidence))
        offset += len(word) + 1
    return marks
