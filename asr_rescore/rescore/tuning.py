"""Choosing the weights of the second pass on a dev set."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np

from asr_lm.corpus import Paths, listed
from asr_lm.interpolation import Components
from asr_lm.model import TokenScores
from asr_lm.shared.errors import InputError, at_least
from asr_lm.shared.parallel import obeys_jobs
from asr_lm.shared.progress import track
from asr_lm.shared.textio import split_words
from asr_rescore.formats.weights import Weights
from asr_rescore.hypothesis import WORD_COUNT, NBestList
from asr_rescore.rescore.columns import components, matrix, scored_batches
from asr_rescore.rescore.consensus import VOTERS, Calibration, Example, calibrate, default_scale
from asr_rescore.rescore.defaults import default_weights, first_pass_weights
from asr_rescore.rescore.dev_errors import counted
from asr_rescore.rescore.end_to_end import has_short_ones, models_text, shortfalls
from asr_rescore.rescore.familiarity import with_familiarity
from asr_rescore.rescore.inputs import CTC
from asr_rescore.rescore.mert import RESTARTS, Problem, cautious, minimise
from asr_rescore.rescore.models import Model, Models, open_scorers
from asr_rescore.rescore.removal import open_removed, removal_record, without_model
from asr_rescore.rescore.score_cache import trim_cache
from asr_rescore.rescore.scorer import (
    CUT_SHORT,
    FAMILIAR_SUFFIX,
    MIXTURE,
    NOVEL,
    TRUSTED,
    UNKNOWN_SUFFIX,
    Scorer,
)
from asr_rescore.rescore.written import Words, bare_sentences
from asr_rescore.scoring.alignment import GAP, align
from asr_rescore.scoring.counts import ErrorCounts
from asr_rescore.scoring.normalising import Scoring
from asr_rescore.scoring.rates import Transcript

_ODDS_FACTORS = (3.0, 1 / 3)
_LEAST_SHARE = 0.01
_TRIAL_RESTARTS = 8
_SMALL_SET = 500  # With fewer lists of an end-to-end recogniser, the weights stay nearer to the default ones.
_LOG_PROB_OF_A_WORD = 5.0  # This rough size relates the weights of counts to those of log probabilities.
_logger = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class TuningResult:
    """The weights that `tune` found, and how they do on the lists that they were tuned on.

    Attributes:
        weights: The weights, for a `Rescorer`.
        first_pass: The errors of the hypotheses that came first in the lists.
        tuned: The errors of the hypotheses that the weights choose.
        oracle: The errors of the best hypothesis in each list, which no weights can beat.
        coverage: For each model, the fraction of the words in the first-pass transcripts that it knows.
    """

    weights: Weights
    first_pass: ErrorCounts
    tuned: ErrorCounts
    oracle: ErrorCounts
    coverage: Mapping[str, float]


@obeys_jobs
def tune(
    lists: Iterable[NBestList],
    references: Mapping[str, Transcript],
    models: Models = (),
    *,
    seed: int = 0,
    unit: str = "word",
    ignore_case: bool = True,
    comparison: Scoring | None = None,
    interpolate: bool = True,
    scoring: str | None = None,
    remove_lm: Model | None = None,
    cache: bool = True,
    audio: Paths = (),
    jobs: int | None = None,
) -> TuningResult:
    """Find the weights with which a `Rescorer` makes few errors.

    Args:
        lists: The N-best lists of a dev set.
        references: The right transcript for the id of each list.
        models: The models, as for `Rescorer`. With none, the lists' own columns and the word bonus are tuned.
        seed: The seed of the random restarts. Equal inputs and seeds give equal weights.
        unit: What errors are counted in, as for `error_rate`.
        ignore_case: Whether words that differ only in letter case count as equal.
        comparison: All the settings of what is compared, as for `evaluate`, in place of `unit` and `ignore_case`.
        interpolate: Whether several models also get the column ``mixture``, their token-level interpolation. Its
            shares are fitted to the references by expectation maximisation, then adjusted for the fewest errors.
        scoring: How latent words models score, as for `Rescorer`. The weights remember it.
        remove_lm: The first pass's model, as for `Rescorer`. The weights remember it, and need it again.
        cache: Whether to keep the scores of model files in the cache folder, so that tuning again costs no model
            time.
        audio: The English audio of the lists, as for `rescore_files`. It adds the column ``ctc``, so the weights
            need audio again.
        jobs: The number of threads that score and hear the audio. The default is one for each core.

    Returns:
        The weights, and the errors before and after.

    Raises:
        InputError: The lists and the references have different ids, a model cannot be opened, or the audio of a
            list is missing or says something else.

    Example:
        >>> import asr_lm
        >>> from asr_rescore import Hypothesis, NBestList, tune
        >>> model = asr_lm.train_ngram(asr_lm.Corpus.from_sentences(["add flour"] * 9))
        >>> wrong = Hypothesis(("add", "flower"), {"score": -1.0})
        >>> right = Hypothesis(("add", "flour"), {"score": -1.5})
        >>> result = tune([NBestList("u", (wrong, right))], {"u": "add flour"}, [model])
        >>> result.first_pass.errors, result.tuned.errors
        (1, 0)
    """
    at_least(0, seed=seed)
    if isinstance(lists, str | os.PathLike) or isinstance(references, str | os.PathLike):
        raise TypeError("tune takes no file names here. Give read_nbest(FILE) and read_transcripts(FILE).")
    if comparison is None:
        comparison = Scoring(unit=unit, ignore_case=ignore_case)
    elif unit != "word" or not ignore_case:
        raise InputError("`comparison` takes the place of `unit` and `ignore_case`", remedy="Set them in it.")
    scorers = open_scorers(models, scoring, cache)
    removed = open_removed(remove_lm, cache)
    audio = listed(audio)
    if audio:
        from asr_rescore.rescore.audio_column import heard_lists  # This imports all the English rules.

        lists = heard_lists(lists, audio, jobs)
    pairs, counts, unlisted = counted(without_model(lists, removed), references, comparison)
    if TRUSTED in pairs[0][0].best.scores:
        _logger.warning(
            "`transcribe --text` has already rescored these lists, so it cannot use weights that are tuned on them. "
            "Tune on the lists of `decode`."
        )
    dev = _DevSet(
        [nbest for nbest, _ in pairs],
        counts,
        scorers,
        interpolate=interpolate and len(scorers) > 1,
        removed=removed is not None,
    )
    if audio:
        dev.leave_out_of_first_pass(CTC)
    shares = None
    if dev.components:
        shares = _best_shares(dev, scorers, [reference for _, reference in pairs], seed)
    problem = dev.problem(shares)
    found = dev.minimise(problem, seed)
    chosen = problem.winners(found) - problem.offsets[:-1]
    if cache:
        trim_cache()
    totals = np.split(problem.values @ found, problem.offsets[1:-1])
    calibration = _calibration(pairs, totals)
    names = [scorer.name for scorer in scorers]
    weights = Weights(
        dict(zip(dev.start, found.tolist(), strict=True)),
        models={scorer.name: scorer.fingerprint for scorer in scorers},
        interpolation={} if shares is None else dict(zip(names, shares.tolist(), strict=True)),
        scoring=scoring,
        confidence=(calibration.scale, *calibration.coefficients),
        removed=removal_record(remove_lm, removed),
    )
    return TuningResult(
        weights=weights,
        first_pass=sum((each[0] for each in counts), unlisted),
        tuned=sum((each[index] for each, index in zip(counts, chosen, strict=True)), unlisted),
        oracle=sum((min(each, key=lambda count: count.errors) for each in counts), unlisted),
        coverage={scorer.name: scorer.coverage for scorer in scorers},
    )


def _best_shares(
    dev: _DevSet, scorers: Sequence[Scorer], references: Sequence[Transcript], seed: int
) -> np.ndarray:
    """Return the shares in the mixture, near those that make the references likeliest, with the fewest errors."""
    sentences = [[_words(reference)] for reference in references]
    likeliest = components(scorers, [scorer.score_written(sentences) for scorer in scorers]).fit()

    def errors(shares: np.ndarray) -> float:
        problem = dev.problem(shares)
        return problem.total_errors(dev.minimise(problem, seed, _TRIAL_RESTARTS))

    return min(_around(likeliest), key=errors)


def _calibration(pairs: Sequence[tuple[NBestList, Transcript]], totals: Sequence[np.ndarray]) -> Calibration:
    """Fit confidences to the words of the hypotheses that have the highest `totals`."""
    examples = []
    for (nbest, reference), scores in zip(pairs, totals, strict=True):
        order = np.argsort(-scores, kind="stable")
        sentences = [nbest.hypotheses[index].words for index in order[:VOTERS]]
        *ranked, expected = bare_sentences([*sentences, _words(reference)])
        right = [word == heard for word, heard in align(expected, ranked[0]) if heard != GAP]
        examples.append(Example(ranked, scores[order], right))
    first_list, _ = pairs[0]
    return calibrate(examples, default_scale(first_list.weights))


def _words(transcript: Transcript) -> Words:
    return tuple(split_words(transcript) if isinstance(transcript, str) else transcript)


def _around(shares: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the shares, and then each model's odds raised and lowered.

    Totals are not linear in the shares, so a line search cannot find them.
    """
    yield shares
    # With two models, raising the odds of one is the same as lowering the other's.
    is_pair = len(shares) == 2  # noqa: PLR2004
    for model in range(1 if is_pair else len(shares)):
        for factor in _ODDS_FACTORS:
            moved = np.maximum(shares, _LEAST_SHARE)
            moved[model] *= factor
            yield moved / moved.sum()


class _DevSet:
    """The columns and errors of every hypothesis. Each model scores them once."""

    def __init__(
        self,
        lists: Sequence[NBestList],
        counts: Sequence[Sequence[ErrorCounts]],
        scorers: Sequence[Scorer],
        *,
        interpolate: bool,
        removed: bool,
    ) -> None:
        self.start: dict[str, float] = {}
        """The search starts from these weights, which name the columns in order."""
        self.components: list[Components] = []
        self._counts = counts
        self._model_columns = {MIXTURE, *(scorer.name for scorer in scorers)}
        self._model_columns |= {name + FAMILIAR_SUFFIX for name in self._model_columns}
        any_cut_short = any(map(has_short_ones, lists))
        wary = models_text(lists)
        matrices = []
        defaults = []
        for batch, scores in scored_batches(track(lists, "Scoring"), scorers):
            by_column: dict[str, TokenScores] = {
                scorer.name: each for scorer, each in zip(scorers, scores, strict=True)
            }
            if interpolate:
                parts = components(scorers, scores)
                self.components.append(parts)
                by_column[MIXTURE] = parts.mixed([1 / len(scorers)] * len(scorers))
            for nbest, added in with_familiarity(batch, by_column):
                if any_cut_short:
                    added[CUT_SHORT] = shortfalls(nbest)
                defaults.append(
                    default_weights(
                        nbest, scorers, added, interpolate=interpolate, removed=removed, wary=wary
                    )
                )
                if not self.start:
                    self.start = dict(defaults[0])
                    self.start |= {name: 0.0 for name in added if name not in self.start}
                    self._first_pass = dict.fromkeys(self.start, 0.0) | first_pass_weights(nbest)
                matrices.append(matrix(nbest, added, self.start))
        # The default weights may differ from list to list.
        self.start = {name: median(each.get(name, 0.0) for each in defaults) for name in self.start}
        spreads = np.mean([(each - each[0]).std(axis=0) for each in matrices], axis=0)
        self._scales = _scales(self.start, dict(zip(self.start, spreads.tolist(), strict=True)))
        self._values = np.asfortranarray(np.concatenate(matrices))

    def leave_out_of_first_pass(self, column: str) -> None:
        """Note that a column of the lists is a model's, which had no part in their order."""
        self._first_pass[column] = 0.0
        self._model_columns.add(column)

    def problem(self, shares: np.ndarray | None) -> Problem:
        """Return the problem with these shares in the column ``mixture``. Earlier problems get them too."""
        if shares is not None:
            column = np.concatenate([parts.mixed(shares).totals() for parts in self.components])
            self._values[:, list(self.start).index(MIXTURE)] = column
        lower = [
            min(0.0, weight) if name in self._model_columns else -np.inf
            for name, weight in self.start.items()
        ]
        return Problem(
            values=self._values,
            errors=np.array([count.errors for each in self._counts for count in each], np.float64),
            offsets=np.cumsum([0, *map(len, self._counts)]),
            scales=self._scales,
            lower=np.array(lower),
        )

    def minimise(self, problem: Problem, seed: int, restarts: int = RESTARTS) -> np.ndarray:
        """Return weights that make no more errors than the default ones or the first pass's."""
        start = np.array([*self.start.values()], float)
        first_pass = np.array([*self._first_pass.values()], float)
        found = minimise(problem, start, first_pass, seed, restarts)
        is_small = len(self._counts) < _SMALL_SET and "graph" not in self.start
        return cautious(problem, start, found, first_pass) if is_small else found


def _scales(start: Mapping[str, float], spreads: Mapping[str, float]) -> np.ndarray:
    """Return how far each weight must move to rival the recogniser's own score, given its spread within lists.

    Only ratios of weights matter, so that score's weight is fixed. So are those of columns that never vary.
    """
    varying = [name for name in start if spreads[name] > 0]
    log_probs = [
        name
        for name in varying
        if name not in (WORD_COUNT, NOVEL, CUT_SHORT) and not name.endswith(UNKNOWN_SUFFIX)
    ]
    weighted = [name for name in log_probs if start[name]]
    anchor = "acoustic" if "acoustic" in weighted else next(iter(weighted), None)
    size = abs(start[anchor]) * spreads[anchor] if anchor else 1.0
    scales = {name: size / spreads[name] for name in log_probs if name != anchor}
    per_word = _LOG_PROB_OF_A_WORD * min(scales.values(), default=size)
    scales |= {name: per_word for name in varying if name not in log_probs}
    return np.array([scales.get(name, 0.0) for name in start])
