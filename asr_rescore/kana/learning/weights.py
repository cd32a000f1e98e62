"""This module weighs what the models of raw texts say about a word against what the converter says."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from asr_lm.shared.jit import inlined, kernel
from asr_rescore.kana.learning.choices import NUMBER, PIECE, SUBSTRING

EVIDENCE = np.dtype(
    [
        ("converter", "f8"),  # its log probability to the converter
        ("kind", "i8"),  # as in a CHOICE record
        ("log_reading", "f8"),  # the log of P(reading | surface)
        ("ssc", "f8"),  # the probability of its surface in the SSC models
        ("characters", "f8"),  # the same in the character models
        ("is_repeated", "i8"),  # 1 if the context has it
    ]
)
"""An EVIDENCE record holds what the models say about a word after its history."""


class TextWeights(NamedTuple):
    """TextWeights make one score of the evidence.

    The converter and the texts are mixed, so a word that the texts lack loses little. The logarithm of the mixture
    is then averaged with the converter's own score, so a word that the converter finds absurd does not win.

    Attributes:
        mixture: The weight of the mixture in that average.
        ssc: The log of the SSC models' weight in the mixture, against 1 for the converter.
        characters: The same for the character models.
        characters_alone: The weight of the character models' log probability as a term of its own.
        word: What each word gains.
        piece: What a piece of a word that is spelled out gains besides.
        substring: What is added to the converter's guessed score for a substring.
        number: The same for a number.
        repeated: What a word gains if the context has it.
    """

    mixture: float
    ssc: float
    characters: float
    characters_alone: float
    word: float
    piece: float
    substring: float
    number: float
    repeated: float

    def scores(self, evidence: np.ndarray) -> np.ndarray:
        """Return the score of each EVIDENCE record."""
        return _word_scores(self, np.ascontiguousarray(evidence))


@inlined
def word_score(weights: TextWeights, evidence: np.record) -> float:
    """Return the score of one EVIDENCE record."""
    converter = evidence.converter
    if evidence.kind == SUBSTRING:
        converter += weights.substring
    elif evidence.kind == NUMBER:
        converter += weights.number
    ssc_odds = math.exp(weights.ssc)
    character_odds = math.exp(weights.characters)
    texts = ssc_odds * evidence.ssc + character_odds * evidence.characters
    mixture = np.logaddexp(converter, evidence.log_reading + math.log(texts))
    mixture -= math.log(1 + ssc_odds + character_odds)
    return (
        (1 - weights.mixture - weights.characters_alone) * converter
        + weights.mixture * mixture
        + weights.characters_alone * math.log(evidence.characters)
        + (weights.piece if evidence.kind == PIECE else weights.word)
        + weights.repeated * evidence.is_repeated
    )


@kernel
def _word_scores(weights: TextWeights, evidence: np.ndarray) -> np.ndarray:
    """Do the work of `TextWeights.scores`."""
    scores = np.empty(len(evidence))
    for index in range(len(evidence)):
        scores[index] = word_score(weights, evidence[index])
    return scores


# The weights that suit texts of some sizes, in characters.
_BY_SIZE = {
    600: TextWeights(
        mixture=0.46,
        ssc=-0.5,
        characters=-6.1,
        characters_alone=0.0,
        word=-0.25,
        piece=0.85,
        substring=-6.2,
        number=-6.7,
        repeated=2.7,
    ),
    100_000: TextWeights(
        mixture=0.45,
        ssc=-0.79,
        characters=1.42,
        characters_alone=0.02,
        word=-0.6,
        piece=0.05,
        substring=-7.5,
        number=-6.0,
        repeated=2.0,
    ),
    20_000_000: TextWeights(
        mixture=0.4,
        ssc=2.2,
        characters=3.2,
        characters_alone=0.08,
        word=-0.1,
        piece=0.15,
        substring=-7.3,
        number=-6.2,
        repeated=2.7,
    ),
}


def weights_for(characters: int) -> TextWeights:
    """Return the weights for a text of some size, which lie between those of the nearest two sizes."""
    sizes = np.log(list(_BY_SIZE))
    columns = zip(*_BY_SIZE.values(), strict=True)
    return TextWeights(*(float(np.interp(math.log(characters), sizes, column)) for column in columns))


def text_shares(sizes: Sequence[int]) -> np.ndarray:
    """Return float64 [texts, 2]: the factors for each text's SSC model and character model.

    The largest text sets the weights, and its factors are 1. A smaller one is trusted beside the converter and the
    largest text together as far as it would be beside the converter alone, but never further than the largest.
    """
    odds = np.exp([(weights.ssc, weights.characters) for weights in map(weights_for, sizes)])
    largest = odds[np.argmax(sizes)]
    return np.minimum(odds * (1 + largest.sum()) / largest, 1.0)
