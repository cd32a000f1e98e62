"""What a list's posterior says: the hypothesis of least risk, and how sure each of its words is."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

Words = Sequence[str]
DEFAULT_COEFFICIENTS = (-0.3, 0.3, 0.15, 0.1, 0.0)
_CANDIDATES, _EVIDENCE = 25, 300  # hypotheses that may win, and that vote
_SCALES = (0.25, 0.5, 1.0, 2.0)


class Example(NamedTuple):
    """A ranked dev list, and which words of its best hypothesis are right."""

    hypotheses: Sequence[Words]
    totals: np.ndarray
    right: Sequence[bool]


def default_scale(weights: Mapping[str, float]) -> float:
    """From a recogniser's weights. Scores count about as much as a language model of weight one half."""
    return 1 / max(2 * weights.get("graph", 0.0), 1)


def _posteriors(totals: np.ndarray, scale: float) -> np.ndarray:
    odds = np.exp(scale * (totals[:_EVIDENCE] - totals.max()))
    return odds / odds.sum()


def _numbered(hypotheses: Sequence[Words]) -> list[list[int]]:
    ids: dict[str, int] = {}
    return [[ids.setdefault(word, len(ids)) for word in words] for words in hypotheses[:_EVIDENCE]]


def least_risk(hypotheses: Sequence[Words], totals: np.ndarray, scale: float) -> int:
    """Of a ranked list, the index with the fewest expected word errors (minimum Bayes risk)."""
    numbered = _numbered(hypotheses)
    distances = np.array([[Levenshtein.distance(a, b) for b in numbered] for a in numbered[:_CANDIDATES]])
    return int(np.argmin((distances @ _posteriors(totals, scale)).round(9)))


def _agreement(hypotheses: Sequence[Words]) -> np.ndarray:
    """bool [hypotheses, words of the first]: whether each has that word there."""
    numbered = _numbered(hypotheses)
    agrees = np.ones((len(numbered), len(numbered[0])), bool)
    for row, other in zip(agrees, numbered, strict=True):
        row[[edit.src_pos for edit in Levenshtein.editops(numbered[0], other) if edit.tag != "insert"]] = (
            False
        )
    return agrees


def _features(words: Words, agreement: np.ndarray, totals: np.ndarray, scale: float) -> np.ndarray:
    """[words, 5]: one, the log odds of the word and of its less sure neighbour, their mean, and the word's length."""
    shares = np.clip(_posteriors(totals, scale) @ agreement, 1e-3, 1 - 1e-3)
    odds = np.log(shares / (1 - shares))
    padded, lengths = np.pad(odds, 1, constant_values=7), np.log([len(word) for word in words])
    return np.column_stack(
        [
            np.ones(len(odds)),
            odds,
            np.minimum(padded[:-2], padded[2:]),
            np.full(len(odds), odds.sum() / max(len(odds), 1)),
            lengths,
        ]
    )


def confidences(
    hypotheses: Sequence[Words], totals: np.ndarray, scale: float, coefficients: Sequence[float]
) -> np.ndarray:
    """For the words of the first hypothesis."""
    return _sigmoid(_features(hypotheses[0], _agreement(hypotheses), totals, scale) @ coefficients)


def calibrate(examples: Sequence[Example], scale: float) -> tuple[float, tuple[float, ...]]:
    """The scale near `scale`, and the logistic regression, that best predict which words are right."""
    right, prior = (
        np.array([each for example in examples for each in example.right], float),
        np.array(DEFAULT_COEFFICIENTS),
    )
    agreements, fits = [_agreement(example.hypotheses) for example in examples], []
    for factor in _SCALES:
        x = np.vstack(
            [
                _features(e.hypotheses[0], a, e.totals, factor * scale)
                for e, a in zip(examples, agreements, strict=True)
            ]
        )
        found = np.zeros(len(prior))
        for _ in range(25):  # Newton's method, with a pull towards the defaults for small sets
            p = _sigmoid(x @ found)
            found += np.linalg.solve(
                (x.T * p * (1 - p)) @ x + 5 * np.eye(len(prior)), x.T @ (right - p) + 5 * (prior - found)
            )
        fits.append(
            (
                float(np.logaddexp(0, (1 - 2 * right) * (x @ found)).sum()),
                abs(np.log(factor)),
                factor * scale,
                found.tolist(),
            )
        )
    return min(fits)[2], tuple(min(fits)[3])


def _sigmoid(values: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp(-np.clip(values, -30, 30)))
