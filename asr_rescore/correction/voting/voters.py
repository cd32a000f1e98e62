"""Where each transcript has a vote, and how much that vote counts. Both are found without references."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import combinations, groupby, pairwise
from typing import NamedTuple

import numpy as np

from asr_rescore.correction.voting.alignment import Slot

_LEAST_ABSENCE = 10  # A transcript that lacks so many keys in a row has lost them, and does not deny them.
_LEAST_VARIETY = 0.4  # A stretch with a smaller share of different pairs of keys is a recogniser's loop.
_VARIETY_KEYS = 100  # The share is measured on at most so many, since it falls with the length of any text.
_USUAL_DISTANCE = 0.15  # Two recognisers are expected to disagree on this share of the keys.
_PRIOR_KEYS = 30  # That expectation counts as much as so many keys, so short transcripts have equal votes.
# Transcripts that disagree less than this share one vote, the more so the closer they are.
_COPY_DISTANCE = 0.05
# Half the mean distance counts as this much of a triangle, and decides if there is none.
_PAIR_EVIDENCE = 0.3
_ERROR_RANGE = (0.03, 0.48)


class Voters(NamedTuple):
    """Voters says how the transcripts of one recording vote.

    Attributes:
        present: Whether each has a vote in each slot, as bool [slots, transcripts].
        weights: The worth of each one's vote.
        voices: How much of a voice of its own each has. Each of two copies has a half.
    """

    present: np.ndarray
    weights: list[float]
    voices: list[float]


def voters_of(slots: Sequence[Slot], count: int) -> Voters:
    """Return the voters among `count` aligned transcripts."""
    numbers: dict[str, int] = {}
    rows = [
        [numbers.setdefault(each.key, len(numbers) + 1) if each else 0 for each in slot] for slot in slots
    ]
    keys = np.array(rows, np.int32).reshape(len(slots), count)
    present = _presence(keys)
    distances = _distances(keys, present)
    likeness = np.maximum(1 - distances / _COPY_DISTANCE, 0)
    voices = (1 / likeness.sum(axis=1)).tolist()
    rates = [_error_rate(own, distances.tolist(), (1 - likeness).tolist()) for own in range(count)]
    weights = [voice * math.log((1 - rate) / rate) for voice, rate in zip(voices, rates, strict=True)]
    return Voters(present, weights, voices)


def _presence(keys: np.ndarray) -> np.ndarray:
    """Find the long silences in int32 [slots, transcripts] that are no evidence of silence.

    Those are where the first transcript, or half of all, has a long stretch that is no loop.
    """
    spoken = keys > 0
    present = np.ones(keys.shape, bool)
    for own in range(keys.shape[1]):
        start = 0
        for speaks, run in groupby(spoken[:, own].tolist()):
            end = start + len(list(run))
            if not speaks and end - start >= _LEAST_ABSENCE:
                speakers = [_is_speech(each[each > 0]) for each in keys[start:end].T]
                is_lost = speakers[0] or 2 * sum(speakers) >= len(speakers)
                present[start:end, own] = not is_lost or _is_shifted(spoken, own, speakers, range(start, end))
            start = end
    return present


def _is_shifted(spoken: np.ndarray, own: int, speakers: Sequence[bool], silence: range) -> bool:
    """Tell whether a transcript has words to spare near its silence, as when a repeated phrase misled the alignment."""
    reach = 2 * len(silence)
    near = spoken[max(silence.start - reach, 0) : silence.stop + reach]
    spare = near[:, own] & ~near[:, np.flatnonzero(speakers)].any(axis=1)
    return bool(2 * np.count_nonzero(spare) >= len(silence))


def _is_speech(keys: np.ndarray) -> bool:
    sample = keys[:: max(len(keys) // _VARIETY_KEYS, 1)].tolist()
    return len(keys) >= _LEAST_ABSENCE and len(set(pairwise(sample))) >= _LEAST_VARIETY * len(sample)


def _distances(keys: np.ndarray, present: np.ndarray) -> np.ndarray:
    """Return the share of keys on which each two transcripts disagree, where both are present."""
    count = keys.shape[1]
    distances = np.zeros((count, count))
    for one, other in combinations(range(count), 2):
        compared = present[:, one] & present[:, other] & (keys[:, one] + keys[:, other] > 0)
        unequal = np.count_nonzero(compared & (keys[:, one] != keys[:, other]))
        distance = (unequal + _USUAL_DISTANCE * _PRIOR_KEYS) / (np.count_nonzero(compared) + _PRIOR_KEYS)
        distances[one, other] = distance
        distances[other, one] = distance
    return distances


def _error_rate(own: int, distances: list[list[float]], apart: list[list[float]]) -> float:
    """Estimate a transcript's error rate. If errors are independent, each distance is the sum of two rates."""
    others = [number for number in range(len(distances)) if number != own]
    evidence = _PAIR_EVIDENCE
    total = evidence * sum(distances[own]) / len(others) / 2
    for one, other in combinations(others, 2):
        independence = apart[own][one] * apart[own][other] * apart[one][other]
        evidence += independence
        total += independence * (distances[own][one] + distances[own][other] - distances[one][other]) / 2
    least, most = _ERROR_RANGE
    return min(max(total / evidence, least), most)
