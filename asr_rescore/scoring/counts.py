"""The result of scoring."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from operator import attrgetter


@dataclass(frozen=True, slots=True, kw_only=True)
class ErrorCounts:
    """Counts of words or characters. Add them, with ``+`` or `sum`; never average their rates."""

    reference_length: int = 0
    substitutions: int = 0
    deletions: int = 0
    insertions: int = 0
    utterances: int = 0
    utterances_with_errors: int = 0

    @property
    def errors(self) -> int:
        return self.substitutions + self.deletions + self.insertions

    @property
    def error_rate(self) -> float:
        """A fraction, not a percentage. Infinite if there are insertions and the references are empty."""
        if not self.reference_length:
            return math.inf if self.errors else 0.0
        return self.errors / self.reference_length

    @property
    def sentence_accuracy(self) -> float:
        """The fraction of utterances without errors."""
        return 1 - self.utterances_with_errors / max(self.utterances, 1)

    def __add__(self, other: ErrorCounts) -> ErrorCounts:
        if not isinstance(other, ErrorCounts):
            return NotImplemented
        return ErrorCounts(
            reference_length=self.reference_length + other.reference_length,
            substitutions=self.substitutions + other.substitutions,
            deletions=self.deletions + other.deletions,
            insertions=self.insertions + other.insertions,
            utterances=self.utterances + other.utterances,
            utterances_with_errors=self.utterances_with_errors + other.utterances_with_errors,
        )

    def __radd__(self, other: int) -> ErrorCounts:
        return self if other == 0 else NotImplemented

    def __str__(self) -> str:
        rate = f"{self.error_rate:.2%}" if math.isfinite(self.error_rate) else "undefined"
        return (
            f"{rate} [{self.errors} / {self.reference_length}, "
            f"{self.substitutions} sub, {self.deletions} del, {self.insertions} ins]"
        )


def total(counts: Iterable[ErrorCounts]) -> ErrorCounts:
    """`sum`, without an object for each step."""
    listed = list(counts)
    return ErrorCounts(**{name: sum(map(attrgetter(name), listed)) for name in ErrorCounts.__slots__})
