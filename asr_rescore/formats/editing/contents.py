"""These classes are what a file that is open for editing shows of itself, and what it is told to change."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple


class Mark(NamedTuple):
    """A Mark holds what a file tells about the characters from `start` up to `end` of a text.

    Those are one word or, if the file has nothing finer, one cue or segment. Times are in seconds.
    """

    start: int
    end: int
    start_time: float | None
    end_time: float | None
    confidence: float | None


class Recording(NamedTuple):
    """A Recording is the text of one recording, channel or utterance, without any markup.

    A line feed stands between its paragraphs, cues or segments. The marks are in the order of the text.
    """

    id: str
    text: str
    marks: Sequence[Mark] = ()


class Replacement(NamedTuple):
    """A Replacement puts `text` for the characters from `start` up to `end`. It brings any spaces that it needs."""

    start: int
    end: int
    text: str


def replaced(text: str, replacements: Iterable[Replacement]) -> str:
    """Return a text after replacements that are in order and do not overlap."""
    pieces = []
    copied = 0
    for replacement in replacements:
        pieces += [text[copied : replacement.start], replacement.text]
        copied = replacement.end
    return "".join(pieces) + text[copied:]


def replaced_part(text: str, start: int, end: int, replacements: Iterable[Replacement]) -> str:
    """Return the characters from `start` up to `end` of a text, after replacements that all lie among them."""
    inside = (Replacement(each.start - start, each.end - start, each.text) for each in replacements)
    return replaced(text[start:end], inside)
