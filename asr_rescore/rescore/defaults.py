"""Weights for when there are no references to tune on."""

from __future__ import annotations

from collections.abc import Sequence

from asr_rescore.hypothesis import WORD_COUNT, NBestList
from asr_rescore.rescore.scorer import Scorer

GRAPH_SHARE = 0.6
"""The part of the first-pass LM's weight that goes to the new models."""
ADDED_WEIGHT = 0.2
"""For lists with no first-pass LM to take weight from. About half of what tuning finds, for safety."""
RARE_WORD = -14.0
"""An unknown word is made to cost at least this, even if the model was trained with a common <unk>."""


def first_pass_weights(nbest: NBestList) -> dict[str, float]:
    """A weight for every column of the list. A list that states none is ranked by the plain sum."""
    unstated = 0.0 if nbest.weights else 1.0
    return {**dict.fromkeys(nbest.best.scores, unstated), WORD_COUNT: 0.0, **nbest.weights}


def default_weights(nbest: NBestList, scorers: Sequence[Scorer]) -> dict[str, float]:
    """The list's own weights, with an equal weight for each model that has none there."""
    weights = first_pass_weights(nbest)
    new = [scorer for scorer in scorers if scorer.name not in nbest.weights]
    if not new:
        return weights
    if weights.get("graph", 0.0) > 0:
        total = GRAPH_SHARE * weights["graph"]
        weights["graph"] -= total
    else:
        total = ADDED_WEIGHT
    for scorer in new:
        log_prob, unknown = scorer.columns
        weights[log_prob] = total / len(new)
        weights[unknown] = weights[log_prob] * min(0.0, RARE_WORD - scorer.unknown_log_prob)
    return weights
