"""This module holds the local changes that reconversion proposes, and applies them to a text."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple


class ReadWord(NamedTuple):
    """A ReadWord is the word from `start` up to `end` of a text, with its readings in hiragana, likeliest first.

    Punctuation, spaces, digits and Latin letters have no readings.
    """

    start: int
    end: int
    surface: str
    readings: tuple[str, ...]


class Alternative(NamedTuple):
    """An Alternative puts `text` for the characters from `start` up to `end` of a written text.

    Attributes:
        start: The first character that is replaced.
        end: The character after the last one.
        text: What is written instead.
        reading: The reading of `text`, in hiragana.
        cost: What the change costs before a model of the user's text has judged it, in the nats of the recogniser's
            own score. It is negative for a change that is likelier than not.
        word_class: The class of `text` if it is one word of a class, such as a family name.
    """

    start: int
    end: int
    text: str
    reading: str
    cost: float
    word_class: str = ""

    def overlaps(self, other: Alternative) -> bool:
        """Tell whether two alternatives replace any of the same characters."""
        return self.start < other.end and other.start < self.end


Proposer = Callable[[str, Sequence[ReadWord]], Iterable[Alternative]]
"""A Proposer is given a text and its words, and returns alternatives of its own. Several threads may call it."""


def starting_within(alternatives: Iterable[Alternative], start: int, end: int) -> list[Alternative]:
    """Return the alternatives that start in a stretch of a text, with their places counted from its start."""
    return [
        each._replace(start=each.start - start, end=each.end - start)
        for each in alternatives
        if start <= each.start < end
    ]


def changed(text: str, alternatives: Iterable[Alternative]) -> str:
    """Return a text after changes that do not overlap."""
    for alternative in sorted(alternatives, reverse=True):
        text = text[: alternative.start] + alternative.text + text[alternative.end :]
    return text
