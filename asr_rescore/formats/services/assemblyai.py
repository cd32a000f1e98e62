"""These functions read a transcript of AssemblyAI's.

Times are in milliseconds. Utterances are given where speakers or channels were asked for, and repeat the words.
"""

from __future__ import annotations

from typing import Any

from asr_rescore.formats.services.contents import Alternative, Segment, Word
from asr_rescore.formats.services.nodes import Node, failed, unfinished
from asr_rescore.formats.services.segments import Reading, alternative, spanning

_MILLISECONDS = 1000
_STATUSES = ("queued", "processing", "completed", "error")
_OWN_FIELDS = {"audio_url", "audio_duration", "utterances", "words", "acoustic_model", "speech_model"}


def recognises(first: dict[str, Any]) -> bool:
    """Tell whether an object has the status of a transcript, and one of its other fields."""
    if str(first.get("status")).strip().lower() not in _STATUSES:
        return False
    return not _OWN_FIELDS.isdisjoint(first) or first.keys() <= {"id", "transcript_id", "status", "error"}


def read(objects: list[Node]) -> Reading:
    """Read the utterances if there are any, and otherwise the whole text."""
    transcript = objects[0]
    status = transcript.field("status").text().lower()
    if status == "error":
        raise failed(transcript.field("error").value or status)
    if status != "completed":
        raise unfinished(status)
    utterances = transcript.field("utterances").members()
    if not utterances:
        return Reading([spanning([_alternative(transcript)])])
    segments = [_segment(utterance) for utterance in utterances]
    return Reading(segments, transcript.field("text").label())


def _segment(utterance: Node) -> Segment:
    return Segment(
        start=utterance.field("start").seconds(_MILLISECONDS),
        end=utterance.field("end").seconds(_MILLISECONDS),
        channel=utterance.field("channel").channel(first=1),
        speaker=utterance.field("speaker").label(),
        alternatives=(_alternative(utterance),),
    )


def _alternative(parent: Node) -> Alternative:
    words = []
    for word in parent.field("words").members():
        text = word.field("text")
        start = word.field("start").seconds(_MILLISECONDS)
        end = word.field("end").seconds(_MILLISECONDS)
        words.append(Word(text.text(), start, end, word.field("confidence").probability(), text.path))
    return alternative(parent.field("text"), parent.field("confidence").probability(), words)
