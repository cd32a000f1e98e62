"""These functions read the transcript of an Amazon Transcribe batch job.

Its numbers are strings, its times are in seconds, and each punctuation mark is an item of its own.
"""

from __future__ import annotations

import unicodedata
from dataclasses import replace
from typing import Any, NamedTuple

from asr_rescore.formats.services.contents import Segment, Word
from asr_rescore.formats.services.nodes import Node, elsewhere, failed, unfinished
from asr_rescore.formats.services.segments import Reading, alternative, in_turns, sole, spanning

_JOBS = ("TranscriptionJob", "MedicalTranscriptionJob")


class _Spoken(NamedTuple):
    """A _Spoken is a word with the label of its speaker, if it has one."""

    word: Word
    speaker: str | None


def recognises(first: dict[str, Any]) -> bool:
    """Tell whether an object is a job's transcript, or the description of a job."""
    results = first.get("results")
    return (isinstance(results, dict) and "transcripts" in results) or any(job in first for job in _JOBS)


def read(objects: list[Node]) -> Reading:
    """Read the segments if the job asked for alternatives, or else the items, or else the whole text."""
    _refuse_without_transcript(objects[0])
    results = objects[0].field("results")
    texts = [each.field("transcript") for each in results.field("transcripts").members()]
    channels = _channels(results)
    segments = _with_alternatives(results, channels)
    if not segments:
        for channel, spoken in channels.items():
            segments += in_turns([each.word for each in spoken], [each.speaker for each in spoken], channel)
    if not segments:
        segments = [spanning([alternative(text)]) for text in texts]
    return Reading(segments, " ".join(text.text() for text in texts))


def _refuse_without_transcript(response: Node) -> None:
    job = response.field(*_JOBS)
    status = job.field("TranscriptionJobStatus").label() or response.field("status").label()
    if status == "FAILED":
        raise failed(job.field("FailureReason").value or status)
    if status in ("QUEUED", "IN_PROGRESS"):
        raise unfinished(status)
    if job.exists:
        raise elsewhere('"TranscriptFileUri"')


def _channels(results: Node) -> dict[int | None, list[_Spoken]]:
    """Return the words of each channel. Where channels are listed, the items beside them are the same words."""
    speakers = {
        item.field("start_time").seconds(): item.field("speaker_label").label()
        for turn in _speaker_turns(results)
        for item in turn.field("items").members()
    }
    channels = results.field("channel_labels").field("channels").members()
    if not channels:
        return {None: _spoken(results, speakers)}
    return {_channel_number(channel): _spoken(channel, speakers) for channel in channels}


def _speaker_turns(results: Node) -> list[Node]:
    labels = results.field("speaker_labels")
    groups = labels.members() if isinstance(labels.value, list) else [labels]
    return [turn for group in groups for turn in group.field("segments").members()]


def _channel_number(channel: Node) -> int | None:
    label = channel.field("channel_label")
    return Node(label.text().removeprefix("ch_"), label.path).channel(first=0)


def _spoken(parent: Node, speakers: dict[float | None, str | None]) -> list[_Spoken]:
    """Return the words among the items of `parent`, with each punctuation mark joined to its word."""
    spoken: list[_Spoken] = []
    opening = ""
    for item in parent.field("items").members():
        # The items of a segment hold their own content, and the others hold it in a list of one.
        guess = next(iter(item.field("alternatives").members()), item)
        content = guess.field("content")
        text = content.text()
        if item.field("type").value != "punctuation":
            start = item.field("start_time").seconds()
            end = item.field("end_time").seconds()
            word = Word(opening + text, start, end, guess.field("confidence").probability(), content.path)
            spoken.append(_Spoken(word, item.field("speaker_label").label() or speakers.get(start)))
            opening = ""
        elif not spoken or _opens(text):
            opening += text
        else:
            last = spoken.pop()
            spoken.append(_Spoken(replace(last.word, text=last.word.text + text), last.speaker))
    return spoken


def _opens(mark: str) -> bool:
    """Tell whether a punctuation mark belongs to the word after it."""
    return mark in ("¿", "¡") or (len(mark) == 1 and unicodedata.category(mark) in ("Ps", "Pi"))


def _with_alternatives(results: Node, channels: dict[int | None, list[_Spoken]]) -> list[Segment]:
    """Read the segments. Their channels and speakers are those of the items that have the same times."""
    origins = {
        (each.word.start, each.word.end): (channel, each.speaker)
        for channel, spoken in channels.items()
        for each in spoken
    }
    segments = []
    for segment in results.field("segments").members():
        alternatives = tuple(
            alternative(guess.field("transcript"), None, (each.word for each in _spoken(guess, {})))
            for guess in segment.field("alternatives").members()
        )
        if not alternatives:
            continue
        found = [origins.get((word.start, word.end), (None, None)) for word in alternatives[0].words]
        numbers = [channel for channel, _ in found if channel]
        segments.append(
            Segment(
                start=segment.field("start_time").seconds(),
                end=segment.field("end_time").seconds(),
                channel=max(sorted(set(numbers)), key=numbers.count, default=None),
                speaker=sole(speaker for _, speaker in found),
                alternatives=alternatives,
            )
        )
    return segments
