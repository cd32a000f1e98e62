"""The paired bootstrap (Bisani and Ney, 2004) tells whether one system really makes fewer errors than another."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from asr_lm.shared.errors import InputError, at_least
from asr_rescore.scoring.rates import Transcript, utterance_counts

_RESAMPLES = 2000
_INTERVAL_QUANTILES = (0.025, 0.975)  # 95% of the resamples lie between these.
_MANY_UTTERANCES = 100  # With fewer, the quantiles of the resamples are too close together.
# With fewer, one utterance is nearly the whole set, and shows nothing of the spread.
_FEWEST_UTTERANCES = 1.5
# These are the 97.5% points of Student's t, by degrees of freedom.
_T_POINTS = {math.inf: 1.960, 30: 2.042, 10: 2.228, 6: 2.447, 4: 2.776, 3: 3.182, 2: 4.303, 1: 12.706}
# An utterance's change and length are packed into one integer, with the length in the low bits.
_LENGTH_BITS = 32
_LENGTH_MASK = (1 << _LENGTH_BITS) - 1


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """A Comparison holds a system's error rate minus a baseline's, with its 95% interval.

    Attributes:
        difference: The difference as a fraction. It is negative if the system makes fewer errors.
        low: The lower end of the interval.
        high: The upper end of the interval.
    """

    difference: float
    low: float
    high: float

    @property
    def significant(self) -> bool:
        """Tell whether zero lies outside the interval."""
        return not self.low <= 0 <= self.high

    def __str__(self) -> str:
        return f"{100 * self.difference:+.2f} [{100 * self.low:+.2f}, {100 * self.high:+.2f}]"


def compare(
    references: Mapping[str, Transcript],
    baseline: Mapping[str, Transcript],
    system: Mapping[str, Transcript],
    *,
    unit: str = "word",
    ignore_case: bool = True,
    seed: int = 0,
) -> Comparison:
    """Compare two systems' transcripts by resampling the utterances.

    Args:
        references: For each utterance id, a string or a sequence of words.
        baseline: The transcripts of the system to compare with, under the same ids.
        system: The transcripts of the system under test, under the same ids.
        unit: What is counted: ``word``, ``character`` or ``mixed``. See `Scoring`.
        ignore_case: Whether to compare in lower case. Nothing else is normalised.
        seed: The seed of the resampling. Equal seeds give equal intervals.

    Returns:
        The system's error rate minus the baseline's, with its 95% interval.

    Raises:
        InputError: If the ids differ, the references have no words, the unit is unknown or the seed is negative.
        TypeError: If the transcripts are not mappings.

    Example:
        >>> import asr_rescore
        >>> references = {"a": "good morning", "b": "good night"}
        >>> baseline = {"a": "good mourning", "b": "good knight"}
        >>> comparison = asr_rescore.compare(references, baseline, references)
        >>> comparison.difference, comparison.significant
        (-0.5, True)
    """
    before = utterance_counts(references, baseline, unit, ignore_case)
    after = utterance_counts(references, system, unit, ignore_case)
    changes = np.array([new.errors - old.errors for old, new in zip(before, after, strict=True)])
    lengths = np.array([counts.reference_length for counts in before])
    return ratio_interval(changes, lengths, seed)


def ratio_interval(changes: np.ndarray, lengths: np.ndarray, seed: int = 0) -> Comparison:
    """Return ``sum(changes) / sum(lengths)`` with its bootstrap interval. Each has an integer for each utterance."""
    at_least(0, seed=seed)
    if not lengths.any():
        raise InputError("the references are empty, so there is no error rate to compare")
    # Utterances with equal counts are alike to a resample, which makes a large set as quick as a small one.
    packed = changes.astype(np.int64) << _LENGTH_BITS | lengths
    kinds, sizes = np.unique(packed, return_counts=True)
    draws = np.random.default_rng(seed).multinomial(len(lengths), sizes / len(lengths), _RESAMPLES)
    drawn_changes = draws @ (kinds >> _LENGTH_BITS)
    drawn_lengths = draws @ (kinds & _LENGTH_MASK)
    drawn_ratios = drawn_changes / np.maximum(drawn_lengths, 1)
    low, high = np.quantile(drawn_ratios, _INTERVAL_QUANTILES)
    ratio = float(changes.sum() / lengths.sum())
    size = _effective_size(lengths)
    if size < _MANY_UTTERANCES:
        margin = _small_sample_margin(drawn_ratios, size)
        # The wider interval stops at 100%, and at zero if no utterance lies beyond it.
        limit = max(1.0, abs(ratio))
        low = min(low, max(ratio - margin, -limit if changes.min() < 0 else 0.0))
        high = max(high, min(ratio + margin, limit if changes.max() > 0 else 0.0))
    return Comparison(difference=ratio, low=float(low), high=float(high))


def _effective_size(lengths: np.ndarray) -> float:
    """Return how many utterances of equal length these are worth, by Kish's formula."""
    shares = lengths / lengths.sum()
    return float(1 / (shares @ shares))


def _small_sample_margin(drawn_ratios: np.ndarray, size: float) -> float:
    """Return half the width of Student's interval, which allows for a spread that is itself uncertain."""
    if size < _FEWEST_UTTERANCES:
        return math.inf
    freedom = max(size - 1, 1)
    t_point = np.interp(1 / freedom, [1 / each for each in _T_POINTS], list(_T_POINTS.values()))
    return float(t_point * drawn_ratios.std() * math.sqrt((freedom + 1) / freedom))
