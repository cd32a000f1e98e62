"""Ranking N-best lists again."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from asr_lm.errors import PathLike
from asr_rescore.formats.weights import Weights
from asr_rescore.hypothesis import Hypothesis, NBestList
from asr_rescore.rescore.columns import (
    Columns,
    components,
    matrix,
    scored_batches,
    weighted_sum,
    with_columns,
)
from asr_rescore.rescore.defaults import default_weights
from asr_rescore.rescore.models import Models, name_after_weights, open_scorers
from asr_rescore.rescore.scorer import MIXTURE


class Rescorer:
    """Adds the scores of language models to hypotheses, and ranks them by a weighted sum.

    Args:
        models: Model files or `LanguageModel` objects, or a mapping from column name to either.
        weights: From `tune`, or their file. Without them, cautious weights are derived from each list's own.
        interpolate: Without `weights`, mix several models equally at each token into the column ``mixture``,
            rather than give each a weight of its own.
        scoring: How latent words models score; see `LatentWordsModel.with_scoring`. The default is the mode
            that `weights` were tuned with, or else each model's own.
    """

    def __init__(
        self,
        models: Models,
        weights: Weights | PathLike | None = None,
        *,
        interpolate: bool = True,
        scoring: str | None = None,
    ) -> None:
        self._weights = weights if weights is None or isinstance(weights, Weights) else Weights.load(weights)
        self._scorers = open_scorers(models, scoring or (self._weights.scoring if self._weights else None))
        count = len(self._scorers)
        self._shares = [1 / count] * count if interpolate and count > 1 else []
        if self._weights is not None:
            name_after_weights(self._scorers, self._weights)
            shares = self._weights.interpolation
            self._shares = [shares.get(scorer.name, 0.0) for scorer in self._scorers] if shares else []

    def rescore(self, nbest: NBestList) -> NBestList:
        """The list in its new order, with the new columns and weights. Ties keep their order."""
        (rescored,) = self.rescore_all([nbest])
        return rescored

    def rescore_all(self, lists: Iterable[NBestList]) -> Iterator[NBestList]:
        """`rescore` for a stream of any length. It reads a few lists ahead, to score them in one batch."""
        for batch, scores in scored_batches(lists, self._scorers):
            named = {scorer.name: each for scorer, each in zip(self._scorers, scores, strict=True)}
            if self._shares:
                named[MIXTURE] = components(self._scorers, scores).mixed(self._shares)
            for nbest, added in with_columns(batch, named):
                yield self._ranked(nbest, added)

    def _ranked(self, nbest: NBestList, added: Columns) -> NBestList:
        weights = (
            dict(self._weights.columns)
            if self._weights
            else default_weights(nbest, self._scorers, bool(self._shares))
        )
        totals = weighted_sum(matrix(nbest, added, weights), weights.values())
        values = [(name, column.tolist()) for name, column in added.items()]
        hypotheses = []
        for index in np.argsort(-totals, kind="stable").tolist():
            old = nbest.hypotheses[index]
            scores = {**old.scores, **{name: column[index] for name, column in values}}
            hypotheses.append(Hypothesis(old.words, scores, old.times, readings=old.readings, classes=old.classes))
        return replace(nbest, hypotheses=tuple(hypotheses), weights=weights)
