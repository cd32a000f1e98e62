"""Ranking the options of doubtful places with the rescorer, and choosing the changes to make."""

from __future__ import annotations

import math
from bisect import bisect_left, insort
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np
import regex

from asr_rescore.correction.places import Place, Source
from asr_rescore.formats.editing.contents import Replacement
from asr_rescore.formats.weights import Weights
from asr_rescore.hypothesis import Hypothesis, NBestList
from asr_rescore.rescore.columns import matrix, weighted_sum
from asr_rescore.rescore.inputs import CTC, CTC_WEIGHT
from asr_rescore.rescore.models import Model
from asr_rescore.rescore.rescorer import Rescorer
from asr_rescore.rescore.scorer import MIXTURE, UNKNOWN_SUFFIX

_OPTION = "option"  # This column has no weight. It tells which option a hypothesis stands for.
_WORD_OR_MARK = regex.compile(r"(?s)\w+(?:['’.,-]\w+)*|.")


class Choice(NamedTuple):
    """A Choice is a replacement, with the probability that it is better than what it replaces."""

    replacement: Replacement
    confidence: float


def default_weights(source: Source, models: Mapping[str, Model], has_audio: bool) -> Weights:
    """Return the weights of a round without tuning. The models are mixed in equal parts."""
    columns = dict(source.weights(has_models=bool(models)))
    for name in (MIXTURE, *models) if models else ():
        columns.setdefault(name, 0.0)
        columns.setdefault(name + UNKNOWN_SUFFIX, 0.0)
    if has_audio:
        columns[CTC] = CTC_WEIGHT
    return Weights(columns, interpolation={name: 1 / len(models) for name in models})


class Judge:
    """A Judge adds the columns of the language models to options, each read between its neighbours."""

    def __init__(self, models: Mapping[str, Model], weights: Weights) -> None:
        self.models = models
        self.weights = weights
        self._rescorer = Rescorer(models, weights)

    def values(self, places: Iterable[Place]) -> Iterator[np.ndarray]:
        """Yield float64 [options, columns] for each place, with the columns in the order of the weights."""
        for ranked in self._rescorer.rescore_all(map(self._as_list, places)):
            options = [hypothesis.scores[_OPTION] for hypothesis in ranked.hypotheses]
            yield matrix(ranked, {}, self.weights.columns)[np.argsort(options)]

    def _as_list(self, place: Place) -> NBestList:
        zeros = dict.fromkeys(self.weights.columns, 0.0)
        hypotheses = (
            Hypothesis(
                (*place.before, *option.words, *place.after), {**zeros, **option.scores, _OPTION: number}
            )
            for number, option in enumerate(place.options)
        )
        return NBestList("", tuple(hypotheses))


def chosen(
    places: Sequence[Place], values: Sequence[np.ndarray], weights: Iterable[float], least_confidence: float
) -> list[Choice]:
    """Return the changes that are sure enough, in the order of the text. Of two that clash, the surer is made."""
    weights = list(weights)
    gains = []
    for place, columns in zip(places, values, strict=True):
        totals = weighted_sum(columns, weights)
        best = 1 + int(np.argmax(totals[1:]))
        replacement = Replacement(place.start, place.end, place.options[best].text)
        gains.append((float(totals[best] - totals[0]), replacement, place.options[0].text))
    choices: list[Choice] = []
    old_texts = {}
    for gain, replacement, old_text in sorted(gains, reverse=True):
        confidence = probability(gain)
        if confidence <= least_confidence:
            break
        if not _clashes(replacement, choices):
            insort(choices, Choice(replacement, confidence))
            old_texts[replacement] = old_text
    return [Choice(_trimmed(each, old_texts[each]), confidence) for each, confidence in choices]


def _trimmed(replacement: Replacement, old_text: str) -> Replacement:
    """Return a replacement without the words at its ends that stay as they are."""
    start, end, text = replacement
    head, tail = shared_ends([old_text, text], _WORD_OR_MARK)
    return Replacement(start + head, end - tail, text[head : len(text) - tail])


def shared_ends(texts: Sequence[str], piece: regex.Pattern[str]) -> tuple[int, int]:
    """Return how many characters of whole pieces all the texts share at their start, and at their end."""
    pieces = [piece.findall(text) for text in texts]
    tail = _shared_start([each[::-1] for each in pieces])
    head = _shared_start([each[: len(each) - len(tail)] for each in pieces])
    return sum(map(len, head)), sum(map(len, tail))


def _shared_start(rows: Sequence[Sequence[str]]) -> list[str]:
    columns = takewhile(lambda column: len(set(column)) == 1, zip(*rows, strict=False))
    return [column[0] for column in columns]


def probability(log_odds: float) -> float:
    """Return the probability that has some log odds, however large they are."""
    return (1 + math.tanh(log_odds / 2)) / 2


def _clashes(new: Replacement, choices: Sequence[Choice]) -> bool:
    """Tell whether a replacement overlaps one of some that are in order, or inserts at the same point."""
    index = bisect_left(choices, new, key=lambda choice: choice.replacement)
    neighbours = [choice.replacement for choice in choices[max(index - 1, 0) : index + 1]]
    return any(
        (new.start < old.end and old.start < new.end) or (new.start, new.end) == (old.start, old.end)
        for old in neighbours
    )
