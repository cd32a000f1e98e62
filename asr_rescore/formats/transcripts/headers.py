"""These functions read the headers that people type above a table of transcripts."""

from __future__ import annotations

import re
from collections.abc import Sequence

_FILE_NAMES = ("filename", "file_name", "file_path", "audio_file", "audio_path", "audio", "recording", "clip")
_TIMES = {"start_time": "start", "end_time": "end", "start": "start", "end": "end"}
_SPEAKERS = ("speaker", "speaker_name")
_PLACES = ("time", "timestamp", "timecode", "start", "start_time")
_OTHERS = ("note", "notes", "comment", "comments", "duration", "language")
_KNOWN = frozenset((*_FILE_NAMES, *_TIMES, *_SPEAKERS, *_PLACES, *_OTHERS))


def column_name(heading: str) -> str:
    """Return a heading in lower case, with an underscore for each space or hyphen."""
    return re.sub("[ -]", "_", heading.lower())


def usual_names(header: Sequence[str], text_names: Sequence[str]) -> list[str] | None:
    """Return the readers' names for the columns of a header such as ``File name,Text`` or ``Time,Speaker,Text``.

    A line of prose may have such words between its commas, so the result is None unless every heading is known.
    """
    names = list(map(column_name, header))
    texts = [name for name in names if name in text_names]
    if not texts or len(names) == 1 or not _KNOWN.issuperset(set(names) - {*texts, ""}):
        return None
    has_times = {"start", "end"} <= {_TIMES.get(name) for name in names}
    file_name = next((name for name in names if name in _FILE_NAMES), None)
    if file_name and has_times:  # The segments of several recordings must not be taken for one.
        return None
    renamed = dict.fromkeys(_SPEAKERS, "speaker")
    renamed |= _TIMES if has_times else dict.fromkeys(_PLACES, "time")
    if file_name:
        renamed[file_name] = "id"
    return [renamed.get(name, heading.lower()) for name, heading in zip(names, header, strict=True)]
