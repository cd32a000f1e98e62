"""The scores of N-best lists as matrices."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from asr_lm.interpolation import Components
from asr_lm.model import TokenScores
from asr_lm.shared.errors import InputError, first_few
from asr_rescore.hypothesis import WORD_COUNT, NBestList
from asr_rescore.rescore.batching import gathered
from asr_rescore.rescore.scorer import NOVEL, REMOVED, TRUSTED, UNKNOWN_SUFFIX, Scorer, WordScores

Columns = dict[str, np.ndarray]
"""Each name has a float64 array [hypotheses]."""

BATCH_HYPOTHESES = 2000
_WORDS_BEFORE_WARNING = 200  # A model's coverage of fewer words says little, unless there are no more.
_REMEDIES = {
    "ctc": "The weights were tuned with --audio, so give that here too.",
    REMOVED: "Give the same --remove-lm as to `tune`.",
    NOVEL: "Weights from `tune --neighbours` are for `rescore`, or for lists from `with_neighbours`.",
    TRUSTED: "The weights were tuned on lists that `transcribe` had rescored. Tune on the lists of `decode`.",
}


def scored_batches(
    lists: Iterable[NBestList], scorers: Sequence[Scorer]
) -> Iterator[tuple[list[NBestList], list[WordScores]]]:
    """Yield batches of lists with each model's scores. Short lists are scored together."""
    for batch in batches(lists):
        scores = [scorer.score(batch) for scorer in scorers]
        for scorer in scorers:
            scorer.warn_if_unsuited(min_words=_WORDS_BEFORE_WARNING)
        yield batch, scores
    for scorer in scorers:
        scorer.warn_if_unsuited(min_words=1)


def with_columns(
    batch: Sequence[NBestList], scores: Mapping[str, TokenScores]
) -> Iterator[tuple[NBestList, Columns]]:
    """Yield each list of a batch with two columns for each name: log probabilities and unknown words.

    The column ``words`` counts the words as the models read them, so that a word bonus offsets their cost.
    """
    added = {}
    if token_counts := [each.token_counts for each in scores.values() if isinstance(each, WordScores)]:
        added[WORD_COUNT] = np.mean(token_counts, axis=0)
    for name, each in scores.items():
        added[name] = each.totals()
        added[name + UNKNOWN_SUFFIX] = each.unknown_counts().astype(np.float64)
    end = 0
    for nbest in batch:
        start = end
        end += len(nbest.hypotheses)
        yield nbest, {name: column[start:end] for name, column in added.items()}


def components(scorers: Sequence[Scorer], scores: Sequence[TokenScores]) -> Components:
    """Prepare the scores of several models for mixing."""
    return Components(scores, [scorer.model for scorer in scorers])


def _remedy_for(missing: str) -> str:
    """Say what to do about a weight whose column the lists lack. Those of `correct` are named ``round/column``."""
    if "/" in missing:
        return "These weights are for `correct`. To get some for rescoring, run `tune` without --words or --correct."
    return _REMEDIES.get(missing, "Tune on lists from the recogniser whose lists you rescore.")


def matrix(nbest: NBestList, added: Columns, names: Iterable[str]) -> np.ndarray:
    """Return float64 [hypotheses, names]. A column in `added` takes the place of the list's own of that name."""
    columns: list[np.ndarray | list[float]] = []
    for name in names:
        if name in added:
            columns.append(added[name])
        elif name == WORD_COUNT:
            columns.append([len(each.words) for each in nbest.hypotheses])
        else:
            try:
                columns.append([each.scores[name] for each in nbest.hypotheses])
            except KeyError:
                raise InputError(
                    f"there is a weight for the column {name!r}, but the list for {nbest.id!r} "
                    f"has only {first_few(list(nbest.best.scores))}",
                    remedy=_remedy_for(name),
                ) from None
    values = np.array(columns, np.float64).T
    if not np.isfinite(values).all():
        raise InputError(f"the list for {nbest.id!r} holds a score that is not finite")
    return values


def weighted_sum(values: np.ndarray, weights: Iterable[float]) -> np.ndarray:
    """Add up the weighted columns one by one.

    A matrix product may round equal rows differently, and so break ties at random.
    """
    total = np.zeros(len(values))
    for column, weight in zip(values.T, weights, strict=True):
        total += weight * column
    return total


def totals_of(nbest: NBestList, added: Columns, weights: Mapping[str, float]) -> np.ndarray:
    """Return the weighted sum of the columns of each hypothesis."""
    return weighted_sum(matrix(nbest, added, weights), weights.values())


def batches(lists: Iterable[NBestList]) -> Iterator[list[NBestList]]:
    """Gather lists into batches of a few thousand hypotheses."""
    return gathered(lists, _size, BATCH_HYPOTHESES)


def _size(nbest: NBestList) -> int:
    """Return the number of hypotheses in a list, and refuse a list that has none."""
    if not nbest.hypotheses:
        raise InputError(f"the list for {nbest.id!r} has no hypotheses")
    return len(nbest.hypotheses)
