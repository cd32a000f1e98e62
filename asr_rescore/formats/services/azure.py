"""These functions read Azure AI Speech: short audio and the SDK's results, batch and fast transcription.

The text is the display form. The first alternative is Azure's choice, even where another has more confidence.
"""

from __future__ import annotations

from itertools import pairwise
from typing import Any, NamedTuple

from asr_lm.shared.errors import InputError
from asr_rescore.formats.services.contents import Alternative, Segment, Word
from asr_rescore.formats.services.nodes import Node, elsewhere, failed, several_recordings, unfinished
from asr_rescore.formats.services.segments import Reading, alternative, spanning

_TICKS = 10_000_000
_MILLISECONDS = 1000
_NO_SPEECH = ("nomatch", "initialsilencetimeout", "babbletimeout", "endofdictation")
_PHRASE_FIELDS = {"RecognitionStatus", "NBest", "DisplayText"}
_FILE_FIELDS = {"recognizedPhrases", "combinedRecognizedPhrases", "combinedPhrases"}
_REPORT_FIELD = "successfulTranscriptionsCount"


class _Clock(NamedTuple):
    """A _Clock names the fields that hold an offset and a duration, and says how many of their units make a second."""

    offset: str
    duration: str
    units: int


# The first clock that an object has is read. Batches also have "offset", but as an ISO 8601 string.
_CLOCKS = (
    _Clock("Offset", "Duration", _TICKS),
    _Clock("offsetInTicks", "durationInTicks", _TICKS),
    _Clock("offsetMilliseconds", "durationMilliseconds", _MILLISECONDS),
    _Clock("offset", "duration", _MILLISECONDS),
)


def recognises(first: dict[str, Any]) -> bool:
    """Tell whether an object is a phrase, the result for a file, or a batch's description or report."""
    is_job = "/speechtotext/" in str(first.get("self"))
    return is_job or not first.keys().isdisjoint({*_PHRASE_FIELDS, *_FILE_FIELDS, _REPORT_FIELD})


def read(objects: list[Node]) -> Reading:
    """Read the result for a file, or phrases in a row as continuous recognition gives them."""
    result = objects[0]
    if not _PHRASE_FIELDS.isdisjoint(result.value):
        return _read_phrases(objects)
    if len(objects) > 1:
        raise several_recordings(len(objects))
    if _FILE_FIELDS.isdisjoint(result.value):
        raise _without_transcript(result)
    phrases = result.field("recognizedPhrases", "phrases").members()
    wholes = result.field("combinedRecognizedPhrases", "combinedPhrases").members()
    segments = _segments(phrases or wholes)
    segments.sort(key=lambda segment: segment.start or 0.0)
    whole_text = " ".join(whole.field("display", "text").text() for whole in wholes) if wholes else None
    return Reading(segments, whole_text)


def _read_phrases(phrases: list[Node]) -> Reading:
    segments = _segments(phrases)
    for before, after in pairwise(segments):
        # Speakers may overlap, but the phrases of one voice in one recording follow each other.
        same_voice = (before.channel, before.speaker) == (after.channel, after.speaker)
        starts_again = before.start is not None and after.start is not None and after.start <= before.start
        if same_voice and starts_again:
            raise several_recordings(len(phrases))
    return Reading(segments)


def _without_transcript(job: Node) -> InputError:
    if job.field(_REPORT_FIELD).exists:
        return InputError("this is the report of a batch", remedy="Give the files of kind Transcription.")
    status = job.field("status").label()
    if status == "Failed":
        return failed(job.field("properties").field("error").field("message").value or status)
    return unfinished(status) if status in ("NotStarted", "Running") else elsewhere('"links"')


def _segments(phrases: list[Node]) -> list[Segment]:
    segments = []
    for phrase in phrases:
        status = phrase.field("RecognitionStatus", "recognitionStatus").label() or "success"
        if status.lower() in _NO_SPEECH:
            continue
        if status.lower() not in ("success", "0"):  # The JavaScript SDK writes the number of the status.
            raise failed(status)
        alternatives = [_alternative(guess) for guess in phrase.field("NBest", "nBest").members() or [phrase]]
        channel = phrase.field("Channel", "channel").channel(first=0)
        speaker = phrase.field("SpeakerId", "speaker").label()
        start, end = _times(phrase)
        if start is None:
            segments.append(spanning(alternatives, channel, speaker))
        else:
            segments.append(Segment(start, end, channel, speaker, tuple(alternatives)))
    return segments


def _alternative(guess: Node) -> Alternative:
    """Read an alternative. Unless Azure lists the display words, its words are the spoken ones, without digits."""
    words = []
    for word in guess.field("DisplayWords", "displayWords", "Words", "words").members():
        spelling = word.field("displayText", "Word", "word", "text")
        start, end = _times(word)
        words.append(Word(spelling.text(), start, end, _confidence(word), spelling.path))
    text = guess.field("Display", "display", "DisplayText", "text", "Lexical", "lexical")
    return alternative(text, _confidence(guess), words)


def _confidence(node: Node) -> float | None:
    return node.field("Confidence", "confidence").probability()


def _times(node: Node) -> tuple[float | None, float | None]:
    for clock in _CLOCKS:
        start = node.field(clock.offset).seconds(clock.units)
        if start is not None:
            duration = node.field(clock.duration).seconds(clock.units)
            return start, None if duration is None else round(start + duration, 7)
    return None, None
