"""Interpolated modified Kneser-Ney estimation, with the conventions of KenLM's `lmplz`."""

from __future__ import annotations

import logging
from collections.abc import Sequence

import numpy as np

from asr_lm.jit import tight_kernel
from asr_lm.ngram.building import IMPOSSIBLE, Level
from asr_lm.ngram.counting import Counts
from asr_lm.vocabulary import BEGIN

Discounts = tuple[float, float, float]
"""What is taken from counts of 1, 2, and 3 or more."""
FALLBACK_DISCOUNTS = (0.5, 1.0, 1.5)
_logger = logging.getLogger(__name__)


def kneser_ney(counts: Sequence[Counts]) -> tuple[list[Level], list[Discounts]]:
    """The levels of a back-off model, and the discounts of each order."""
    levels: list[Level] = []
    discounts, fallbacks = [], []
    probs = np.array([1 / (len(counts[0].word) - 1)], np.float32)  # uniform over all words but <s>
    backoff = np.zeros(1, np.float32)
    for order, ngrams in enumerate(counts, 1):
        adjusted = adjusted_counts(counts, order)
        estimate = estimate_discounts(adjusted)
        if estimate is None and len(adjusted):
            fallbacks.append(str(order))
        discounts.append(estimate or FALLBACK_DISCOUNTS)
        lower, probs = probs, np.empty(len(adjusted), np.float32)
        _interpolate(ngrams, adjusted, np.array((0.0, *discounts[-1])), lower, probs, backoff)
        np.log(lower, out=lower)
        backoff = np.zeros(len(probs) if order < len(counts) else 0, np.float32)
        levels.append(Level(ngrams.context, ngrams.word, probs, backoff, ngrams.suffix))
    np.log(probs, out=probs)
    levels[0].log_prob[BEGIN] = IMPOSSIBLE
    if fallbacks:
        _logger.warning(
            "the text is too small or too repetitive to estimate discounts for order %s: "
            "using the fallback discounts 0.5, 1 and 1.5",
            ", ".join(fallbacks),
        )
    return levels, discounts


def adjusted_counts(counts: Sequence[Counts], order: int) -> np.ndarray:
    """int32: how many different words precede each n-gram.

    N-grams that nothing can precede (the highest order, and those that begin with ``<s>``) keep
    their occurrences. ``<s>`` itself, which is never predicted, gets 0.
    """
    adjusted = counts[order - 1].occurrences
    if order < len(counts):
        preceding = np.zeros(len(adjusted), np.int32)
        _tally(counts[order].suffix, preceding)
        adjusted = np.where(preceding > 0, preceding, adjusted)
    if order == 1:
        adjusted = adjusted.copy()
        adjusted[BEGIN] = 0
    return adjusted


def estimate_discounts(adjusted: np.ndarray) -> Discounts | None:
    """Chen and Goodman's estimate from the counts of counts, or None where it is undefined or invalid."""
    n1, n2, n3, n4 = (int(np.count_nonzero(adjusted == count)) for count in (1, 2, 3, 4))
    if not (n1 and n2 and n3):
        return None
    y = n1 / (n1 + 2 * n2)
    discounts = (1 - 2 * y * n2 / n1, 2 - 3 * y * n3 / n2, 3 - 4 * y * n4 / n3)
    return discounts if min(discounts) > 0 else None


@tight_kernel
def _tally(values: np.ndarray, tallies: np.ndarray) -> None:
    """`np.bincount` without its two int64 copies."""
    for value in values:
        tallies[value] += 1


@tight_kernel
def _interpolate(
    ngrams: Counts,
    adjusted: np.ndarray,
    discounts: np.ndarray,
    lower: np.ndarray,
    probs: np.ndarray,
    backoff: np.ndarray,
) -> None:
    """Fill `probs` (plain probabilities, like `lower`) and the log back-off weights of their contexts."""
    start = 0
    while start < len(probs):
        context, end = ngrams.context[start], start
        total = taken = 0.0
        while end < len(probs) and ngrams.context[end] == context:
            total += adjusted[end]
            taken += discounts[min(adjusted[end], 3)]
            end += 1
        for i in range(start, end):
            kept = adjusted[i] - discounts[min(adjusted[i], 3)]
            probs[i] = (kept + taken * lower[ngrams.suffix[i]]) / total
        backoff[context] = np.log(taken / total)
        start = end
