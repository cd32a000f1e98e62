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
    texts = (
        (tokens(each[name], "character", ignore_case) for each in (references, hypotheses))
        for name in references
    )
    return sum((lcs_of(*pair) for pair in texts), LcsCounts())


def lcs_of(reference: Sequence[str], hypothesis: Sequence[str]) -> LcsCounts:
    from rapidfuzz.distance import LCSseq

    return LcsCounts(
        common=LCSseq.similarity(reference, hypothesis),
        reference_length=len(reference),
        hypothesis_length=len(hypothesis),
    )
