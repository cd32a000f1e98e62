"""These functions read records that are each a segment of a recording: SegLST, and tables such as Whisper's.

SegLST is the JSON of the CHiME challenges and MeetEval. It is a list of objects with ``session_id`` and ``words``,
and usually ``speaker``, ``start_time`` and ``end_time``. Times are seconds, as numbers or as strings.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from asr_lm.shared.errors import InputError
from asr_lm.shared.tables import number
from asr_rescore.formats.json_values import json_objects, plain_text
from asr_rescore.formats.nbest.tables import ID_NAMES, pick
from asr_rescore.formats.transcripts import documents, headers
from asr_rescore.formats.transcripts.contents import (
    LONGEST_SECONDS,
    Channel,
    Segment,
    TranscriptFile,
    Transcripts,
    from_segments,
)
from asr_rescore.formats.transcripts.names import recording_name

_START_NAMES = ("start_time", "start")
_END_NAMES = ("end_time", "end")
TEXT_NAMES = ("words", "text", "transcript", "transcription")
_LONGEST_WORD_SECONDS = 30
_CLOCK_FIELDS = 3  # hours, minutes and seconds
_TIMECODE = re.compile(r"(\d+)[:;](\d\d)[:;](\d\d)[:;]\d\d")  # Video editors end a time with the frame.


def is_seglst(file: TranscriptFile) -> bool:
    """Tell whether the first object has a session and words, and no id of an utterance."""
    first = file.first_object
    return "session_id" in first and "words" in first and first.keys().isdisjoint(ID_NAMES)


def read_seglst(file: TranscriptFile) -> Transcripts:
    """Read a segment from each object."""
    segments = []
    for line, record in json_objects(file.lines, file.path):
        if record.get("session_id") in (None, ""):
            raise InputError("a segment has no session_id", path=file.path, line=line)
        recording = "_".join(_label(record, "session_id").split())
        segments.append(_segment(record, recording, file, line))
    return from_segments(segments)


def names_segments(names: Collection[str]) -> bool:
    """Tell whether the names of some columns, in lower case, are a start, an end and a text without an id."""
    has_all = all(any(name in names for name in group) for group in (_START_NAMES, _END_NAMES, TEXT_NAMES))
    return has_all and not any(name in names for name in ID_NAMES)


def read_one_recording(records: Iterable[tuple[int, Mapping[str, Any]]], file: TranscriptFile) -> Transcripts:
    """Read records of a start, an end and a text as a document."""
    name = recording_name(file.path)
    records = list(records)
    _refuse_several_recordings([record for _, record in records], file)
    segments = [_segment(record, name, file, line) for line, record in records]
    are_milliseconds = all(each.end.is_integer() for each in segments) and _is_too_slow(segments)
    if are_milliseconds:  # Whisper's tables have them.
        segments = [each._replace(start=each.start / 1000, end=each.end / 1000) for each in segments]
    return documents.from_segments(segments, file)


def _refuse_several_recordings(records: list[Mapping[str, Any]], file: TranscriptFile) -> None:
    """Raise an error if a column names different audio files, whose words would be mixed by their times."""
    for column in records[0] if records else ():
        if headers.column_name(column) in headers.FILE_NAMES:
            names = {_label(record, column) for record in records} - {""}
            if len(names) > 1:
                raise InputError(
                    f"the column {column!r} names several recordings",
                    path=file.path,
                    remedy="Call it `id` if each row is a recording. Otherwise save each recording as a file.",
                )


def _is_too_slow(segments: list[Segment]) -> bool:
    """Tell whether the words would take far longer than words do, if the times were seconds."""
    words = sum(len((segment.text or "").split()) for segment in segments)
    return sum(segment.end - segment.start for segment in segments) > _LONGEST_WORD_SECONDS * words


def _segment(record: Mapping[str, Any], recording: str, file: TranscriptFile, line: int) -> Segment:
    text = pick(record, TEXT_NAMES)
    if not isinstance(text, str):
        raise InputError("a segment's words are missing, or are not a string", path=file.path, line=line)
    channel = Channel(recording, _label(record, "channel").lower())
    start, end = (_seconds(pick(record, names), file, line) for names in (_START_NAMES, _END_NAMES))
    return Segment(channel, _label(record, "speaker"), start, end, plain_text(text))


def _label(record: Mapping[str, Any], name: str) -> str:
    """Return a field as text, which is empty if the field is missing or null."""
    value = record.get(name)
    return "" if value is None else plain_text(str(value))


def _seconds(value: object, file: TranscriptFile, line: int) -> float:
    """Read seconds, or a time such as ``0:01:02.5``. Segments without times all start at 0, and so keep their order."""
    if value is None:
        return 0.0
    seconds = 0.0
    timecode = _TIMECODE.fullmatch(str(value))
    for field in timecode.groups() if timecode else str(value).split(":", _CLOCK_FIELDS - 1):
        amount = number(field)
        if amount is None or abs(amount) >= LONGEST_SECONDS:
            raise InputError(f"{value!r} is not a time in seconds", path=file.path, line=line)
        seconds = 60 * seconds + amount
    return seconds
