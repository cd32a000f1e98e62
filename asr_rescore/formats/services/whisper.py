"""These functions read the JSON of openai-whisper, the OpenAI API, WhisperX and the pipeline of transformers.

Times are in seconds. Each tool writes some of ``text``, ``segments``, ``words`` and ``chunks``.
"""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import replace
from itertools import pairwise
from typing import Any

from asr_rescore.formats.services.contents import Segment, Word
from asr_rescore.formats.services.nodes import Node, several_recordings
from asr_rescore.formats.services.segments import Reading, alternative, spanning

_FIELDS_BESIDE_TEXT = {"duration", "language", "languages", "logprobs", "task", "usage", "words", "x_groq"}
_SEGMENT_FIELDS = {"start", "end", "text"}
_MANIFEST_FIELDS = {"id", "utt", "utt_id", "key", "audio_filepath"}


def recognises(first: dict[str, Any]) -> bool:
    """Tell whether an object is a result or a segment of one. A row of a manifest is not, as it has an id."""
    if _is_segment(first):
        return True
    if "text" in first and not _MANIFEST_FIELDS.isdisjoint(first):
        return False
    for name in ("segments", "chunks"):
        parts = first.get(name)
        if isinstance(parts, list) and parts:
            return isinstance(parts[0], dict) and "text" in parts[0]
        if parts == [] and not first.keys().isdisjoint({"text", "language", "word_segments"}):
            return True
    return "text" in first and first.keys() <= {"text", "segments", *_FIELDS_BESIDE_TEXT}


def _is_segment(first: dict[str, Any]) -> bool:
    """Tell whether an object is a bare segment, as people save those of faster-whisper and WhisperX."""
    if not first.keys() >= _SEGMENT_FIELDS:
        return False
    return "seek" in first or first.keys() <= {*_SEGMENT_FIELDS, "words", "speaker", "avg_logprob"}


def read(objects: list[Node]) -> Reading:
    """Read one result, or the segments of one in a list."""
    result = objects[0]
    if _is_segment(result.value):
        return Reading([_segment(each) for each in objects])
    if len(objects) > 1:
        raise several_recordings(len(objects))
    text = result.field("text")
    words = _words(result)
    segments = [_segment(each) for each in result.field("segments").members()]
    if segments:
        segments = _with_words(segments, words)
    elif result.field("chunks").members():
        segments = _from_chunks(result)
    elif text.exists:
        segments = [spanning([alternative(text, None, words)])]
    return Reading(segments, text.text() if text.exists else None)


def _segment(segment: Node) -> Segment:
    return Segment(
        start=segment.field("start").seconds(),
        end=segment.field("end").seconds(),
        channel=None,
        speaker=segment.field("speaker").label(),
        alternatives=(alternative(segment.field("text"), None, _words(segment)),),
    )


def _words(parent: Node) -> list[Word]:
    """Return the words of a segment or a result. WhisperX gives no times to those that it cannot align."""
    words = []
    for word in parent.field("words").members():
        text = word.field("word", "text")
        confidence = word.field("probability", "score", "confidence").probability()
        start = word.field("start").seconds()
        end = word.field("end").seconds()
        words.append(Word(text.text(), start, end, confidence, text.path))
    return words


def _with_words(segments: list[Segment], words: list[Word]) -> list[Segment]:
    """Share out the words that the OpenAI API lists beside the segments, by the middle of each word."""
    if not words or any(segment.best.words for segment in segments):
        return segments
    later_starts = [segment.start or 0.0 for segment in segments[1:]]
    shares: list[list[Word]] = [[] for _ in segments]
    for word in words:
        middle = ((word.start or 0.0) + (word.end or 0.0)) / 2
        shares[bisect_right(later_starts, middle)].append(word)
    return [
        replace(segment, alternatives=(replace(segment.best, words=tuple(share)),))
        for segment, share in zip(segments, shares, strict=True)
    ]


def _from_chunks(result: Node) -> list[Segment]:
    """Read the chunks of transformers, which are segments, words or characters as the caller asked."""
    chunks = result.field("chunks").members()
    pieces = [_chunk(chunk) for chunk in chunks]
    text = result.field("text")
    if text.exists and all(len(piece.text.split()) <= 1 for piece in pieces):
        are_characters = all(len(chunk.field("text").value) == 1 for chunk in chunks)
        whole = spanning([alternative(text, None, pieces)])
        return [replace(whole, alternatives=(alternative(text),)) if are_characters else whole]
    if any((after.start or 0.0) < (before.start or 0.0) for before, after in pairwise(pieces)):
        # Times that start again in a long recording would put its text out of order.
        pieces = [Word(piece.text) for piece in pieces]
    return [
        Segment(piece.start, piece.end, None, None, (alternative(chunk.field("text")),))
        for piece, chunk in zip(pieces, chunks, strict=True)
    ]


def _chunk(chunk: Node) -> Word:
    """Return the text and times of a chunk. The last one has no end if the audio stops within it."""
    times = [time.seconds() for time in chunk.field("timestamp").members()]
    start, end, *_ = [*times, None, None]
    text = chunk.field("text")
    return Word(text.text(), start, end, None, text.path)
