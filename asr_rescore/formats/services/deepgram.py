"""These functions read Deepgram's response for a recording.

Times are in seconds. Each alternative covers a whole channel, and utterances and paragraphs repeat its words.
"""

from __future__ import annotations

from typing import Any

from asr_rescore.formats.services.contents import Alternative, Segment, Word
from asr_rescore.formats.services.nodes import Node, failed, unfinished
from asr_rescore.formats.services.segments import Reading, alternative, can_be_cut, in_turns, sole, spanning


def recognises(first: dict[str, Any]) -> bool:
    """Tell whether an object is a response, an error, or the receipt for a request with a callback."""
    results = first.get("results")
    if isinstance(results, dict):
        return "channels" in results
    is_error = "err_code" in first or first.keys() >= {"category", "message", "request_id"}
    return is_error or first.keys() == {"request_id"}


def read(objects: list[Node]) -> Reading:
    """Read every channel. If there are several channels or speakers, their words are cut into turns."""
    response = objects[0]
    if not response.field("results").exists:
        reason = response.field("err_msg", "message", "err_code")
        raise failed(reason.value) if reason.exists else unfinished("it was only accepted")
    channels = response.field("results").field("channels").members()
    segments: list[Segment] = []
    for number, channel in enumerate(channels, 1):
        segments += _segments(channel, number if len(channels) > 1 else None)
    return Reading(segments)


def _segments(channel: Node, number: int | None) -> list[Segment]:
    guesses = channel.field("alternatives").members()
    if not guesses:
        return []
    alternatives = [_alternative(guess) for guess in guesses]
    speakers = [word.field("speaker").label() for word in _word_nodes(guesses[0])]
    if (number or len(set(speakers)) > 1) and can_be_cut(alternatives):
        return in_turns(alternatives[0].words, speakers, number)
    return [spanning(alternatives, number, sole(speakers))]


def _word_nodes(guess: Node) -> list[Node]:
    return [word for word in guess.field("words").members() if word.field("punctuated_word", "word").text()]


def _alternative(guess: Node) -> Alternative:
    words = []
    for word in _word_nodes(guess):
        text = word.field("punctuated_word", "word")
        confidence = word.field("confidence").probability()
        start = word.field("start").seconds()
        end = word.field("end").seconds()
        words.append(Word(text.text(), start, end, confidence, text.path))
    return alternative(guess.field("transcript"), guess.field("confidence").probability(), words)
