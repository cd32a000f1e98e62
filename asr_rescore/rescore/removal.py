"""Taking the first pass's language model out of its scores."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

from asr_rescore.hypothesis import NBestList
from asr_rescore.rescore.columns import batches
from asr_rescore.rescore.defaults import first_pass_weights
from asr_rescore.rescore.scorer import REMOVED, Scorer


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
            if "graph" in nbest.best.scores:
                changes = [{"graph": h.scores["graph"] - next(totals)} for h in nbest.hypotheses]
            else:
                changes = [{REMOVED: next(totals)} for _ in nbest.hypotheses]
                nbest = replace(nbest, weights={REMOVED: 0.0, **first_pass_weights(nbest)})
            changed = zip(nbest.hypotheses, changes, strict=True)
            yield replace(
                nbest, hypotheses=tuple(replace(h, scores={**h.scores, **new}) for h, new in changed)
            )
