"""What the utterances around one say about its words: names and topics recur."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, repeat

import numpy as np

from asr_rescore.hypothesis import NBestList
from asr_rescore.rescore.columns import matrix, weighted_sum
from asr_rescore.rescore.consensus import default_scale
from asr_rescore.rescore.defaults import first_pass_weights
from asr_rescore.rescore.scorer import NOVEL

_REACH = 20  # lists on each side. Tuned weights depend on it, so it must not change
_ONE = 1 << 16  # counts are whole multiples of its inverse, so that the running sum does not drift


def with_neighbours(lists: Iterable[NBestList]) -> Iterator[NBestList]:
    """Add the column ``novel``: how many of a hypothesis's words are in none of the 20 lists before and after.

    A word that those lists are unsure of counts in part. The lists must be in the order in which they were
    spoken. `tune` finds the column's weight.
    """
    window: deque[tuple[NBestList | None, Counter[str]]] = deque([(None, Counter())] * _REACH)
    total: Counter[str] = Counter()
    for newest in chain(lists, repeat(None, _REACH)):
        window.append((newest, _expected_counts(newest) if newest else Counter()))
        total.update(window[-1][1])
        if len(window) > 2 * _REACH:
            nbest, own = window[_REACH]
            if nbest:
                yield _marked(nbest, total, own)
            for word, count in window.popleft()[1].items():
                total[word] -= count
                if not total[word]:
                    del total[word]


def _expected_counts(nbest: NBestList) -> Counter[str]:
    counts: Counter[str] = Counter()
    if nbest.hypotheses:
        weights = first_pass_weights(nbest)
        totals = default_scale(nbest.weights) * weighted_sum(matrix(nbest, {}, weights), weights.values())
        shares = np.exp(totals - totals.max())
        for hypothesis, share in zip(nbest.hypotheses, (_ONE * shares / shares.sum()).tolist(), strict=True):
            for word in hypothesis.words:
                counts[word] += round(share)
    return counts


def _marked(nbest: NBestList, total: Counter[str], own: Counter[str]) -> NBestList:
    if not nbest.hypotheses:
        return nbest
    novelty = {word: max(1 - (total[word] - count) / _ONE, 0.0) for word, count in own.items()}
    hypotheses = (
        replace(h, scores={**h.scores, NOVEL: sum((novelty[word] for word in h.words), 0.0)})
        for h in nbest.hypotheses
    )
    return replace(nbest, hypotheses=tuple(hypotheses), weights={NOVEL: 0.0, **first_pass_weights(nbest)})
