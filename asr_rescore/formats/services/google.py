"""These functions read Google Cloud Speech-to-Text, v1 and v2: a response, an operation or a batch's result.

Google's JSON leaves out empty fields, and its Python client may write their names with underscores.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from asr_rescore.formats.services.contents import Alternative, Segment, Word
from asr_rescore.formats.services.nodes import Node, elsewhere, failed, several_recordings, unfinished
from asr_rescore.formats.services.segments import (
    Reading,
    alternative,
    can_be_cut,
    from_words,
    in_turns,
    sole,
    spanning,
)

_NANOSECONDS = 1e9
_BILLING = {"totalBilledTime", "total_billed_time", "totalBilledDuration", "total_billed_duration"}
_RESULT_FIELDS = {"alternatives", "resultEndTime", "resultEndOffset", "result_end_time", "result_end_offset"}
_FILE_FIELDS = {"inlineResult", "inline_result", "cloudStorageResult", "cloud_storage_result"}

_WordKey = tuple[str, float | None, float | None]


def recognises(first: dict[str, Any]) -> bool:
    """Tell whether an object is a response or an operation. The response to silence has only its bill."""
    results = first.get("results")
    if isinstance(results, list) and results:
        return any(isinstance(each, dict) and not _RESULT_FIELDS.isdisjoint(each) for each in results)
    if isinstance(results, dict):
        return any(
            name.startswith("gs://") or (isinstance(file, dict) and not _FILE_FIELDS.isdisjoint(file))
            for name, file in results.items()
        )
    for part in (first, first.get("metadata"), first.get("response")):
        if isinstance(part, dict) and ("cloud.speech" in str(part.get("@type")) or _BILLING & part.keys()):
            return True
    if isinstance(first.get("response"), dict):
        return "results" in first["response"] and recognises(first["response"])
    return results == [] and first.keys() <= {"results", "requestId", "request_id"}


def read(objects: list[Node]) -> Reading:
    """Read one response, or the responses of one stream, whose interim results are skipped."""
    results = [result for each in objects for result in _results(each)]
    if any(result.field("isFinal", "is_final", "stability").exists for result in results):
        results = [result for result in results if result.field("isFinal", "is_final").value]
        if not results:
            raise unfinished("it has only interim results")
    elif len(objects) > 1:
        raise several_recordings(len(objects))
    speakers = _speakers(results)
    segments = [turn for segment in _segments(results) for turn in _by_speaker(segment, speakers)]
    return Reading(segments)


def _results(response: Node) -> list[Node]:
    """Return the results, from within an operation or a batch if need be."""
    _refuse_error(response)
    if response.field("response").exists:
        return _results(response.field("response"))
    if response.field("name").exists and not response.field("done").value:
        raise unfinished('"done" is not true')
    results = response.field("results")
    if not isinstance(results.value, dict):
        return results.members()
    if len(results.value) != 1:
        raise several_recordings(len(results.value))
    file = results.field(*results.value)
    _refuse_error(file)
    inline = file.field("inlineResult", "inline_result")
    transcript = (inline if inline.exists else file).field("transcript")
    if not transcript.exists and not inline.exists:
        raise elsewhere('"uri"')
    return transcript.field("results").members()


def _refuse_error(node: Node) -> None:
    error = node.field("error")
    if error.field("code").value or error.field("message").value:
        raise failed(error.field("message", "code").value)


def _segments(results: list[Node]) -> list[Segment]:
    """Make a segment of each result. Diarisation repeats all the earlier words in the last, and they are dropped."""
    segments: list[Segment] = []
    heard: dict[int | None, set[_WordKey]] = {}
    for result in results:
        guesses = result.field("alternatives").members()
        alternatives = [_alternative(guess) for guess in guesses]
        if not alternatives:
            continue
        channel = result.field("channelTag", "channel_tag").channel(first=1)
        earlier = heard.setdefault(channel, set())
        best = alternatives[0]
        if any(_speaker(word) for word in guesses[0].field("words").members()):
            new_words = tuple(word for word in best.words if word.end is None or _key(word) not in earlier)
            if not new_words or (segments and not best.text):
                continue
            alternatives[0] = replace(best, words=new_words) if best.text else from_words(new_words)
        earlier.update(map(_key, best.words))
        segment = spanning(alternatives, channel)
        if segment.end is None:
            end = result.field("resultEndTime", "resultEndOffset", "result_end_time", "result_end_offset")
            segment = replace(segment, end=_seconds(end))
        if any(each.text for each in alternatives):
            segments.append(segment)
    return segments


def _alternative(guess: Node) -> Alternative:
    text = guess.field("transcript")
    words = [_word(word) for word in guess.field("words").members()]
    if not text.exists:
        return Alternative("", None, tuple(words))
    return alternative(text, _confidence(guess), words)


def _word(word: Node) -> Word:
    text = word.field("word")
    start = _seconds(word.field("startTime", "startOffset", "start_time", "start_offset"))
    end = _seconds(word.field("endTime", "endOffset", "end_time", "end_offset"))
    if start is None and end is not None:
        start = 0.0
    spelling, _, _ = (text.label() or "").partition("|")  # A Japanese word is followed by its readings.
    return Word(spelling, start, end, _confidence(word), text.path)


def _confidence(node: Node) -> float | None:
    """Return a confidence. Google writes 0 where it has none."""
    return node.field("confidence").probability() or None


def _seconds(duration: Node) -> float | None:
    """Read ``"1.5s"``, or the seconds and nanoseconds that the Node.js client writes."""
    if isinstance(duration.value, dict):
        whole = duration.field("seconds").seconds() or 0.0
        return whole + (duration.field("nanos").seconds(_NANOSECONDS) or 0.0)
    if isinstance(duration.value, str):
        return Node(duration.value.removesuffix("s"), duration.path).seconds()
    return duration.seconds()


def _speaker(word: Node) -> str | None:
    """Return the speaker of a word. Tags count from 1, so 0 stands for none."""
    tag = word.field("speakerTag", "speaker_tag")
    return word.field("speakerLabel", "speaker_label").label() or (tag.label() if tag.value else None)


def _key(word: Word) -> _WordKey:
    return word.text, word.start, word.end


def _speakers(results: list[Node]) -> dict[_WordKey, str]:
    """Return the speaker of each timed word. Later results correct earlier ones."""
    speakers = {}
    for result in results:
        for best in result.field("alternatives").members()[:1]:
            for node in best.field("words").members():
                if (speaker := _speaker(node)) and (word := _word(node)).end is not None:
                    speakers[_key(word)] = speaker
    return speakers


def _by_speaker(segment: Segment, speakers: dict[_WordKey, str]) -> list[Segment]:
    """Name the speaker of a segment, or cut it into turns if it has several."""
    labels = [speakers.get(_key(word)) for word in segment.best.words]
    if len(set(labels)) > 1 and can_be_cut(segment.alternatives):
        return in_turns(segment.best.words, labels, segment.channel)
    return [replace(segment, speaker=sole(labels))]
