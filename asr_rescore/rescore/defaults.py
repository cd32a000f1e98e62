"""Weights for when there are no references to tune on."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from asr_rescore.hypothesis import WORD_COUNT, NBestList
from asr_rescore.rescore.end_to_end import trust
from asr_rescore.rescore.scorer import CUT_SHORT, FAMILIAR_SUFFIX, MIXTURE, UNKNOWN_SUFFIX, Scorer

GRAPH_SHARE = 0.6
"""This part of the first-pass LM's weight goes to the new models."""
TEXT_COLUMN = "text"
"""A converter that has learnt from raw text keeps in this column what that text changes in ``graph``."""
ADDED_WEIGHT = 0.2
"""The new models get this weight in lists with no first-pass LM. For safety it is half of what tuning finds."""
FAMILIAR_WEIGHT = 0.7
"""The new models' familiarity gets this weight in the lists of our own Whisper pass."""
RARE_WORD = -14.0
"""An unknown word is made to cost at least this, even if the model was trained with a common <unk>."""
_MISSING_WORD = -1.0  # The recogniser's own score gains up to this much by each word that it leaves out.
_COSTLY_WORD = -10.0  # A model gains up to this much by each.


def first_pass_weights(nbest: NBestList) -> dict[str, float]:
    """Return a weight for every column of the list. A list that states none is ranked by the plain sum."""
    unstated = 0.0 if nbest.weights else 1.0
    return {**dict.fromkeys(nbest.best.scores, unstated), WORD_COUNT: 0.0, **nbest.weights}


def default_weights(
    nbest: NBestList,
    scorers: Sequence[Scorer],
    added: Mapping[str, np.ndarray],
    *,
    interpolate: bool,
    removed: bool,
    wary: bool,
) -> dict[str, float]:
    """Return the list's own weights, and weights for the models that have none there.

    With `interpolate` their mixture gets the new weight, and otherwise they share it equally. `added` has the
    new columns, or is empty for a lattice. With `wary`, their weight depends on how well they fit the list.
    """
    weights = first_pass_weights(nbest)
    unknown_log_probs = {
        scorer.name: scorer.unknown_log_prob for scorer in scorers if scorer.name not in nbest.weights
    }
    if not unknown_log_probs:
        return weights
    if interpolate:
        weights |= dict.fromkeys(unknown_log_probs, 0.0)
        unknown_log_probs = {MIXTURE: max(unknown_log_probs.values())}
    familiar = [name + FAMILIAR_SUFFIX for name in unknown_log_probs]
    if all(name in added for name in familiar):
        weights |= dict.fromkeys(unknown_log_probs, 0.0)
        return weights | dict.fromkeys(familiar, FAMILIAR_WEIGHT / len(familiar))
    if removed and "graph" in weights:
        # What is left in `graph` keeps its weight, and the new models take the old one's place.
        total = weights["graph"]
    elif weights.get("graph", 0.0) > 0:
        total = GRAPH_SHARE * weights["graph"]
        weights["graph"] -= total
        if TEXT_COLUMN in weights:  # The two columns are one model's score only in their own proportion.
            weights[TEXT_COLUMN] *= 1 - GRAPH_SHARE
    else:
        total = ADDED_WEIGHT
        if wary:
            total *= trust(nbest, max(added[name][0] for name in unknown_log_probs))
    if CUT_SHORT in added:
        weights.setdefault(CUT_SHORT, _MISSING_WORD + total * _COSTLY_WORD)
    for name, log_prob in unknown_log_probs.items():
        weights[name] = total / len(unknown_log_probs)
        weights[name + UNKNOWN_SUFFIX] = weights[name] * min(0.0, RARE_WORD - log_prob)
    return weights
