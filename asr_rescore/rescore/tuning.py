"""Choosing the weights of the second pass on a dev set."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from asr_lm.errors import InputError
from asr_lm.progress import track
from asr_rescore.formats.weights import Weights
from asr_rescore.hypothesis import WORD_COUNT, NBestList
from asr_rescore.rescore.columns import matrix, with_columns
from asr_rescore.rescore.defaults import default_weights, first_pass_weights
from asr_rescore.rescore.models import Models, open_scorers
from asr_rescore.rescore.scorer import UNKNOWN_SUFFIX, Scorer
from asr_rescore.scoring import ErrorCounts
from asr_rescore.scoring.rates import Transcript, hypothesis_counts, joined

if TYPE_CHECKING:
    from asr_rescore.rescore.mert import Problem

_LOG_PROB_OF_A_WORD = 5.0  # roughly, in size: relates the weights of counts to those of log probabilities


@dataclass(frozen=True, kw_only=True)
class TuningResult:
    """The weights, and how they do on the lists that they were tuned on."""

    weights: Weights
    first_pass: ErrorCounts
    tuned: ErrorCounts
    oracle: ErrorCounts
    coverage: Mapping[str, float]
    """For each model, the fraction of the words in the first-pass transcripts that it knows."""


def tune(
    lists: Iterable[NBestList],
    references: Mapping[str, Transcript],
    models: Models,
    *,
    seed: int = 0,
    unit: str = "word",
    ignore_case: bool = True,
) -> TuningResult:
    """Find the weights with which a `Rescorer` makes few errors.

    Args:
        lists: A dev set, with the ids of `references`.
        references: As for `error_rate`, like `unit` and `ignore_case`.
        models: As for `Rescorer`. With none, the lists' own columns and the word bonus are tuned.
        seed: Equal inputs and seeds give equal weights.
    """
    from asr_rescore.rescore.mert import minimise  # imports numba

    if seed < 0:
        raise InputError("the seed must not be negative")
    scorers = open_scorers(models)
    start: dict[str, float] = {}
    first_pass: dict[str, float] = {}
    values, counts = [], []
    for nbest, added in track(with_columns(joined(references, lists), scorers), "Scoring", len(references)):
        if not start:
            start = default_weights(nbest, scorers)
            start |= {name: 0.0 for name in added if name not in start}
            first_pass = dict.fromkeys(start, 0.0) | first_pass_weights(nbest)
        values.append(matrix(nbest, added, start))
        counts.append(hypothesis_counts(references[nbest.id], nbest, unit, ignore_case))
    if not counts:
        raise InputError("there are no N-best lists to tune on")

    problem = _problem(values, counts, start, scorers)
    found = minimise(
        problem, np.array([*start.values()], float), np.array([*first_pass.values()], float), seed
    )
    chosen = problem.winners(found) - problem.offsets[:-1]
    return TuningResult(
        weights=Weights(
            dict(zip(start, found.tolist(), strict=True)), models={s.name: s.fingerprint for s in scorers}
        ),
        first_pass=sum((each[0] for each in counts), ErrorCounts()),
        tuned=sum((each[index] for each, index in zip(counts, chosen, strict=True)), ErrorCounts()),
        oracle=sum((min(each, key=lambda count: count.errors) for each in counts), ErrorCounts()),
        coverage={scorer.name: scorer.coverage for scorer in scorers},
    )


def _problem(
    values: list[np.ndarray],
    counts: list[list[ErrorCounts]],
    start: Mapping[str, float],
    scorers: Sequence[Scorer],
) -> Problem:
    from asr_rescore.rescore.mert import Problem

    spreads = np.mean([(each - each[0]).std(axis=0) for each in values], axis=0)
    models = {scorer.name for scorer in scorers}
    return Problem(
        values=np.asfortranarray(np.concatenate(values)),
        errors=np.array([count.errors for each in counts for count in each], np.float64),
        offsets=np.cumsum([0, *map(len, values)]),
        scales=_scales(start, dict(zip(start, spreads.tolist(), strict=True))),
        lower=np.array([min(0.0, weight) if name in models else -np.inf for name, weight in start.items()]),
    )


def _scales(start: Mapping[str, float], spreads: Mapping[str, float]) -> np.ndarray:
    """How far each weight must move to rival the recogniser's own score, given its spread within lists.

    Only ratios of weights matter, so that score's weight is fixed. So are those of columns that never vary.
    """
    varying = [name for name in start if spreads[name] > 0]
    log_probs = [name for name in varying if name != WORD_COUNT and not name.endswith(UNKNOWN_SUFFIX)]
    weighted = [name for name in log_probs if start[name]]
    anchor = "acoustic" if "acoustic" in weighted else next(iter(weighted), None)
    size = abs(start[anchor]) * spreads[anchor] if anchor else 1.0
    scales = {name: size / spreads[name] for name in log_probs if name != anchor}
    per_word = _LOG_PROB_OF_A_WORD * min(scales.values(), default=size)
    scales |= {name: per_word for name in varying if name not in log_probs}
    return np.array([scales.get(name, 0.0) for name in start])
