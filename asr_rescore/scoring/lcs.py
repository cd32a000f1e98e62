"""Precision and recall of characters by longest common subsequence, the measure of kana-kanji conversion."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from asr_rescore.scoring.rates import Transcript, check_ids, tokens


@dataclass(frozen=True, slots=True, kw_only=True)
class LcsCounts:
    """Numbers of characters. They add up with ``+``."""

    common: int = 0
    reference_length: int = 0
    hypothesis_length: int = 0

    @property
    def precision(self) -> float:
        return self.common / self.hypothesis_length if self.hypothesis_length else 1.0

    @property
    def recall(self) -> float:
        return self.common / self.reference_length if self.reference_length else 1.0

    @property
    def f_measure(self) -> float:
        total = self.reference_length + self.hypothesis_length
        return 2 * self.common / total if total else 1.0

    def __add__(self, other: LcsCounts) -> LcsCounts:
        return LcsCounts(
            common=self.common + other.common,
            reference_length=self.reference_length + other.reference_length,
            hypothesis_length=self.hypothesis_length + other.hypothesis_length,
        )


def lcs_counts(
    references: Mapping[str, Transcript], hypotheses: Mapping[str, Transcript], *, ignore_case: bool = True
) -> LcsCounts:
    """The arguments are as for `error_rate`. Spaces do not count."""
    check_ids(references, hypotheses)
    total = LcsCounts()
    for name in references:
        reference, hypothesis = (
            tokens(each[name], "character", ignore_case) for each in (references, hypotheses)
        )
        common = lcs_length(reference, hypothesis)
        total += LcsCounts(common=common, reference_length=len(reference), hypothesis_length=len(hypothesis))
    return total


def lcs_length(a: Sequence[str], b: Sequence[str]) -> int:
    """A row of the usual table is one integer, with a zero bit where it steps up (Hyyrö, 2004)."""
    places: dict[str, int] = {}
    for index, item in enumerate(a):
        places[item] = places.get(item, 0) | 1 << index
    row = ones = (1 << len(a)) - 1
    for item in b:
        matches = row & places.get(item, 0)
        row = ((row + matches) | (row - matches)) & ones
    return len(a) - row.bit_count()
