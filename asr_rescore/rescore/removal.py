"""Taking the first pass's language model out of its scores."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from asr_lm.model import LanguageModel
from asr_lm.shared.errors import InputError
from asr_lm.vocabulary import SPECIAL_WORDS
from asr_rescore.formats.weights import RemovedModel, Weights
from asr_rescore.hypothesis import NBestList
from asr_rescore.rescore.columns import batches
from asr_rescore.rescore.defaults import first_pass_weights
from asr_rescore.rescore.models import Model, open_scorers
from asr_rescore.rescore.scorer import REMOVED, Scorer

_PROBE_WORDS = 32
_PROBE_WITHOUT_VOCABULARY = "the one that is not in it"
# A model keeps its scores this closely in another file format or on another processor.
_PROBE_TOLERANCE = 0.005


def open_removed(model: Model | None, cache: bool = False) -> Scorer | None:
    """Open the model that is to be taken out, if there is one."""
    if model is None:
        return None
    (scorer,) = open_scorers({"first pass": model}, None, cache)
    return scorer


def without_model(lists: Iterable[NBestList], scorer: Scorer | None) -> Iterator[NBestList]:
    """Subtract a model's scores from the column ``graph``.

    An end-to-end recogniser has no such column, and how much of the model is in its score is unknown. The
    model then gets a column of its own, for tuning to weigh.
    """
    if scorer is None:
        yield from lists
        return
    for batch in batches(lists):
        totals = iter(scorer.score(batch).totals().tolist())
        for nbest in batch:
            yield _without(nbest, [next(totals) for _ in nbest.hypotheses])


def _without(nbest: NBestList, log_probs: list[float]) -> NBestList:
    has_graph = "graph" in nbest.best.scores
    hypotheses = []
    for hypothesis, log_prob in zip(nbest.hypotheses, log_probs, strict=True):
        scores = dict(hypothesis.scores)
        if has_graph:
            scores["graph"] -= log_prob
        else:
            scores[REMOVED] = log_prob
        hypotheses.append(replace(hypothesis, scores=scores))
    weights = nbest.weights if has_graph else {REMOVED: 0.0, **first_pass_weights(nbest)}
    return replace(nbest, hypotheses=tuple(hypotheses), weights=weights)


def removal_record(source: Model | None, scorer: Scorer | None) -> tuple[RemovedModel, ...]:
    """Describe for a weights file the model that tuning took out, which `scorer` opened from `source`.

    A model is known by its score of some of its own words. Unlike a hash of its file, that also recognises it as
    an object, inside a graph, or in another format.
    """
    if scorer is None:
        return ()
    vocabulary = scorer.model.vocabulary
    words = vocabulary.words[len(SPECIAL_WORDS) :] if vocabulary else []
    probe = " ".join(words[:: len(words) // _PROBE_WORDS + 1]) or _PROBE_WITHOUT_VOCABULARY
    name = Path(source).name if isinstance(source, str | os.PathLike) else "a model object"
    return (RemovedModel(name, probe, _probe_score(scorer.model, probe)),)


def was_removed(model: LanguageModel, weights: Weights) -> bool:
    """Tell whether the weights record that this model was taken out when they were tuned."""
    return any(
        math.isclose(_probe_score(model, removed.probe), removed.log_prob, abs_tol=_PROBE_TOLERANCE)
        for removed in weights.removed or ()
    )


def check_removal(scorer: Scorer | None, weights: Weights) -> None:
    """Refuse to take out another model than tuning did. Weights that do not record this are trusted."""
    if weights.removed is None:
        return
    if not weights.removed:
        if scorer is not None:
            raise InputError(
                "the weights were tuned without --remove-lm", remedy="Leave it out, or tune again with it."
            )
        return
    tuned_with = f"the weights were tuned with --remove-lm ({weights.removed[0].name})"
    remedy = "Give the same --remove-lm as to `tune`, or tune again."
    if scorer is None:
        raise InputError(f"{tuned_with}, which was not given", remedy=remedy)
    if not was_removed(scorer.model, weights):
        raise InputError(f"{tuned_with}, and the model given now is another one", remedy=remedy)


def _probe_score(model: LanguageModel, probe: str) -> float:
    return float(Scorer("probe", model).score_tokens([tuple(probe.split(" "))]).totals()[0])
