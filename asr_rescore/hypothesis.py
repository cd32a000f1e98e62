"""What the first pass hands to the second."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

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
    recording: str | None = field(default=None, kw_only=True)
    """What the utterance is a segment of. Times are then from the start of that."""
    part: int | None = field(default=None, kw_only=True)
    """A long utterance is cut at pauses. Its parts follow each other with the same id, numbered from 0."""

    @property
    def best(self) -> Hypothesis:
        return self.hypotheses[0]


def join_parts(lists: Iterable[NBestList]) -> Iterator[NBestList]:
    """Give the parts of each long utterance one list, whose only hypothesis is their best ones in a row."""
    return (parts[0] if parts[0].part is None else _joined(parts) for parts in whole_utterances(lists))


def whole_utterances(lists: Iterable[NBestList]) -> Iterator[list[NBestList]]:
    """The lists of each utterance. One that is not in parts is given at once."""
    held: list[NBestList] = []
    for nbest in lists:
        if held and (nbest.id != held[0].id or nbest.part is None):
            yield held
            held = []
        if nbest.part is None:
            yield [nbest]
        else:
            held.append(nbest)
    if held:
        yield held


def _joined(parts: list[NBestList]) -> NBestList:
    bests = [part.best for part in parts]

    def row(name: str, filler: Any = None) -> Any:
        values = [getattr(best, name) for best in bests]
        if all(value is None for value in values):
            return None
        return tuple(
            x for value, best in zip(values, bests, strict=True) for x in value or [filler] * len(best.words)
        )

    scores = {name: sum(best.scores[name] for best in bests) for name in bests[0].scores}
    whole = Hypothesis(
        row("words"),
        scores,
        row("times"),
        readings=row("readings"),
        classes=row("classes", ""),
        confidences=row("confidences"),
    )
    return replace(parts[0], hypotheses=(whole,), partial=any(part.partial for part in parts), part=None)
