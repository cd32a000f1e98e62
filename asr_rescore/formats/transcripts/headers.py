"""These functions read the headers that people type above a table of transcripts."""

from __future__ import annotations

import re
from collections.abc import Sequence

FILE_NAMES = ("filename", "file_name", "file_path", "audio_file", "audio_path", "audio", "recording", "clip")
_TIMES = {"start_time": "start", "end_time": "end", "start": "start", "end": "end"}
_SPEAKERS = ("speaker", "speaker_name")
_PLACES = ("time", "timestamp", "timecode", "start", "start_time")
_OTHERS = ("note", "notes", "comment", "comments", "duration", "language")
_KNOWN = frozenset((*FILE_NAMES, *_TIMES, *_SPEAKERS, *_PLACES, *_OTHERS))
_EVERYDAY_WORDS = frozenset(("audio", "recording", "clip", "time", "start", "end", *_OTHERS))
_MOST_HEADING_WORDS = 3


def column_name(heading: str) -> str:
    """Return a heading in lower case, with an underscore for each space or hyphen."""
    return re.sub("[ -]", "_", heading.lower())


def _may_be_prose(names: set[str]) -> bool:
    """Tell whether some fields may be the parts of a sentence, such as "Time, words, and money"."""
    if names <= _KNOWN:
        return False
    is_wordy = any(len(name.split("_")) > _MOST_HEADING_WORDS or name.endswith(".") for name in names)
    return is_wordy or names.isdisjoint(_KNOWN - _EVERYDAY_WORDS)


def usual_names(header: Sequence[str], text_names: Sequence[str]) -> list[str] | None:
    """Return the readers' names for the columns of a header such as ``File name,Text`` or ``Time,Speaker,Text``.

    The result is None if the row is no header.
    """
    names = list(map(column_name, header))
    texts = [name for name in names if name in text_names]
    if not texts or len(names) == 1 or _may_be_prose(set(names) - {*texts, ""}):
        return None
    has_times = {"start", "end"} <= {_TIMES.get(name) for name in names}
    file_name = next((name for name in names if name in FILE_NAMES), None)
    renamed = dict.fromkeys(_SPEAKERS, "speaker")
    renamed |= _TIMES if has_times else dict.fromkeys(_PLACES, "time")
    if file_name and not has_times:
        renamed[file_name] = "id"
    return [renamed.get(name, heading.lower()) for name, heading in zip(names, header, strict=True)]
