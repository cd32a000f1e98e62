"""What the first pass hands to the second."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

WORD_COUNT = "words"
"""The column that every hypothesis has without storing it. Its weight is the word bonus."""


@dataclass(frozen=True, slots=True)
class Hypothesis:
    """Words with named scores: natural logarithms, higher is better."""

    words: tuple[str, ...]
    scores: Mapping[str, float]
    times: tuple[tuple[float, float], ...] | None = None
    """The start and end of each word in seconds, where known."""
    readings: tuple[str, ...] | None = field(default=None, kw_only=True)
    """The reading of each word, where known."""
    classes: tuple[str, ...] | None = field(default=None, kw_only=True)
    """The class of each word, or "" for none, if any word has one."""
    confidences: tuple[float, ...] | None = field(default=None, kw_only=True)
    """The probability that each word is right, where it has been worked out."""

    @property
    def text(self) -> str:
        return " ".join(self.words)


@dataclass(frozen=True, slots=True)
class NBestList:
    """The hypotheses for one utterance, best first."""

    id: str
    hypotheses: tuple[Hypothesis, ...]
    weights: Mapping[str, float] = field(default_factory=dict)
    """The weight of each column, and of `WORD_COUNT`, in the sum that put the hypotheses in this order."""
    partial: bool = False
    """The search reached no final state, so the last word may be missing or unfinished."""

    @property
    def best(self) -> Hypothesis:
        return self.hypotheses[0]
