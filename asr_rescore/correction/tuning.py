"""Fitting the weights of `correct` to references, round by round, with the tuner of N-best lists."""

from __future__ import annotations

import dataclasses
import logging
import os
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import regex
from rapidfuzz.distance import Levenshtein

from asr_lm.corpus import Paths
from asr_lm.shared.errors import InputError, PathLike, at_least, first_few
from asr_lm.shared.parallel import obeys_jobs
from asr_lm.shared.progress import track
from asr_rescore.correction.correcting import EVEN_ODDS, Transcripts, open_drafts
from asr_rescore.correction.drafts import Draft
from asr_rescore.correction.pairing import paired
from asr_rescore.correction.places import Place
from asr_rescore.correction.rounds import Found, Knowledge, Round, batches, open_rounds
from asr_rescore.correction.stored_weights import joined_weights
from asr_rescore.formats.editing.files import open_editable
from asr_rescore.formats.weights import Weights
from asr_rescore.formats.word_entries import WordEntry
from asr_rescore.rescore.adaptation import DEFAULT_BUDGET
from asr_rescore.rescore.fingerprints import fingerprint
from asr_rescore.rescore.mert import Problem, cautious, minimise
from asr_rescore.rescore.models import Models
from asr_rescore.rescore.tuning import TuningResult
from asr_rescore.scoring.counts import ErrorCounts
from asr_rescore.scoring.evaluation import evaluate
from asr_rescore.scoring.normalising import Scoring, Tokeniser

# A unit is a character of a script without spaces, or else a word.
_UNSPACED = r"\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}"
_UNIT = regex.compile(rf"[{_UNSPACED}]|[^\s{_UNSPACED}]+")
_LONGEST_STRETCH = 600  # In more characters than this without an anchor, the errors of an option say little.
_RESTARTS = 8
_LARGE_CHANGE = 2.0  # A weight has changed much if it moves the totals by this much where its column varies.
# A column that varies less than this keeps its weight. Only a huge one would tell, and ruin other transcripts.
_SMALLEST_COLUMN = 0.1
_SCALES = np.geomspace(0.25, 4.0, 17)
_FEWEST_FOR_SCALE = 100  # With fewer places whose options differ in errors, the confidences keep their scale.
_logger = logging.getLogger(__name__)


class _Anchor(NamedTuple):
    """An _Anchor is a character of a transcript and one of its reference, each between the same two words."""

    heard: int
    expected: int


@obeys_jobs
def tune_correction(
    transcripts: Transcripts | Sequence[Transcripts],
    references: Transcripts,
    *,
    words: PathLike | Iterable[str | WordEntry] | None = None,
    text: Paths = (),
    lms: Models = (),
    audio: Paths = (),
    comparison: Scoring | None = None,
    language: str | None = None,
    format: str | None = None,
    time_budget: float = DEFAULT_BUDGET,
    seed: int = 0,
    jobs: int | None = None,
) -> TuningResult:
    """Find the weights with which `correct` makes few errors.

    Args:
        transcripts: The transcripts of a dev set, as for `correct`. Later, give the recognisers in the same order.
        references: The right transcripts, as a file, a folder or a mapping from id to text.
        words: As for `correct`.
        text: As for `correct`.
        lms: As for `correct`.
        audio: As for `correct`. The weights then need audio again.
        comparison: What is compared, as for `evaluate`. The default counts words and ignores letter case.
        language: As for `correct`.
        format: As for `correct`. It is not applied to the references.
        time_budget: As for `correct`.
        seed: The seed of the random restarts. Equal inputs and seeds give equal weights.
        jobs: The number of threads for training on `text` and for scoring. The default is one for each core.

    Returns:
        The weights, and the errors of the first transcripts before and after. The oracle takes the best option at
        each place. On the dev set, the weights do no worse than the default ones.

    Raises:
        InputError: As for `correct`; or a transcript has no reference; or nothing can propose a change.

    Example:
        >>> import asr_rescore
        >>> heard = [{"a": "we met the new chair today"}, {"a": "we meant the new chair today"}]
        >>> result = asr_rescore.tune_correction(heard, {"a": "we meant the new chair today"})
        >>> result.first_pass.errors, result.tuned.errors
        (1, 0)
    """
    at_least(0, seed=seed)
    comparison = comparison or Scoring()
    first, drafts = open_drafts(transcripts, format)
    expected = {}
    partners = paired(first, [open_editable(references, side="ref")])
    for draft, (reference,) in zip(drafts, partners, strict=True):
        if reference is not None:
            expected[draft.original.id] = reference.text
    if missing := [draft.original.id for draft in drafts if draft.original.id not in expected]:
        if comparison.missing == "error" or not expected:
            raise InputError(f"there is no reference for {first_few(missing)}", remedy="See --missing.")
        drafts = [draft for draft in drafts if draft.original.id in expected]
    knowledge = Knowledge(
        words=words, text=text, lms=lms, audio=audio, language=language, time_budget=time_budget, jobs=jobs
    )
    rounds = open_rounds(drafts, knowledge, None)
    if not rounds:
        raise InputError("there is nothing to tune", remedy="Give --words, --text or a second transcript.")
    dev = _DevSet(expected, comparison, seed)
    before = dev.counts(drafts)
    oracle = drafts
    by_round = {}
    for each in rounds:
        found, errors = dev.scored(each, drafts)
        oracle_errors = (found, errors) if oracle is drafts else dev.scored(each, oracle)
        oracle = _with_best_options(each, oracle, *oracle_errors)
        by_round[each.source.name], drafts = dev.tuned(each, drafts, found, errors)
    after = dev.counts(drafts)
    if after.errors > before.errors:
        _logger.warning("even with these weights, correcting adds errors to these transcripts")
    return TuningResult(
        weights=joined_weights(by_round),
        first_pass=before,
        tuned=after,
        oracle=dev.counts(oracle),
        coverage={},
    )


class _DevSet:
    """A _DevSet has the references, and counts the errors of transcripts and of options."""

    def __init__(self, references: dict[str, str], comparison: Scoring, seed: int) -> None:
        self._references = references
        self._comparison = comparison
        self._tokeniser = Tokeniser(comparison)
        self._seed = seed

    def counts(self, drafts: Sequence[Draft]) -> ErrorCounts:
        """Return the errors of some transcripts as they now stand."""
        texts = {draft.original.id: draft.current().text for draft in drafts}
        return evaluate(self._references, texts, self._comparison).counts

    def scored(self, current: Round, drafts: Sequence[Draft]) -> tuple[list[Found], list[list[np.ndarray]]]:
        """Return the places of each transcript, and the errors of the options at each place."""
        found = [each for batch in track(list(batches(drafts)), "Scoring") for each in current.found(batch)]
        errors = []
        for draft, own in zip(drafts, found, strict=True):
            text = draft.current().text
            reference = self._references[draft.original.id]
            anchors = _anchors(text, reference)
            errors.append([self._errors(place, text, reference, anchors) for place in own.places])
        return found, errors

    def tuned(
        self, current: Round, drafts: Sequence[Draft], found: list[Found], errors: list[list[np.ndarray]]
    ) -> tuple[Weights, list[Draft]]:
        """Return the weights of a round, and the transcripts after it."""

        def after(weights: np.ndarray) -> list[Draft]:
            return [
                current.applied(*pair, weights.tolist(), EVEN_ODDS)
                for pair in zip(drafts, found, strict=True)
            ]

        default = current.judge.weights
        start = np.array(list(default.columns.values()))
        values = [matrix for own in found for matrix in own.values]
        fitted = _fitted(values, [each for own in errors for each in own], start, self._seed)
        # Places are tuned as if they were apart, so the whole transcripts have the last word. A tie keeps the default.
        best = min([start, fitted], key=lambda weights: self.counts(after(weights)).errors)
        models = {
            name: fingerprint(model) if isinstance(model, str | os.PathLike) else None
            for name, model in current.judge.models.items()
        }
        columns = dict(zip(default.columns, best.tolist(), strict=True))
        return dataclasses.replace(default, columns=columns, models=models), after(best)

    def _errors(self, place: Place, text: str, reference: str, anchors: Sequence[_Anchor]) -> np.ndarray:
        """Return the errors that each option leaves between the nearest two anchors."""
        left = anchors[max(bisect_left(anchors, place.start, key=lambda each: each.heard) - 1, 0)]
        right = anchors[min(bisect_right(anchors, place.end, key=lambda each: each.heard), len(anchors) - 1)]
        if max(right.heard - left.heard, right.expected - left.expected) > _LONGEST_STRETCH:
            return np.zeros(len(place.options))
        expected = reference[left.expected : right.expected]
        rivals = (
            text[left.heard : place.start] + each.text + text[place.end : right.heard]
            for each in place.options
        )
        return np.array(
            [Levenshtein.distance(*self._tokeniser.pair(expected, rival)) for rival in rivals], float
        )


def _anchors(text: str, reference: str) -> list[_Anchor]:
    """Return the two ends of the texts, and every point between two words that they both have."""
    heard = list(_UNIT.finditer(text))
    expected = list(_UNIT.finditer(reference))
    keys = [["".join(filter(str.isalnum, unit[0].casefold())) for unit in side] for side in (heard, expected)]
    anchors = [_Anchor(0, 0)]
    for block in Levenshtein.editops(*keys).as_matching_blocks():
        anchors += [
            _Anchor(heard[block.a + offset].start(), expected[block.b + offset].start())
            for offset in range(1, block.size)
        ]
    return [*anchors, _Anchor(len(text), len(reference))]


def _with_best_options(
    current: Round, drafts: Sequence[Draft], found: list[Found], errors: list[list[np.ndarray]]
) -> list[Draft]:
    """Return the transcripts after a round whose only column is the errors themselves."""
    return [
        current.applied(draft, Found(own.places, [each[:, None] for each in counts]), [-1.0], EVEN_ODDS)
        for draft, own, counts in zip(drafts, found, errors, strict=True)
    ]


def _fitted(values: list[np.ndarray], errors: list[np.ndarray], start: np.ndarray, seed: int) -> np.ndarray:
    """Return weights with few errors, scaled so that differences of totals are log odds."""
    telling = [number for number, counts in enumerate(errors) if np.ptp(counts)]
    if not telling:
        return start
    differences = np.concatenate([values[number] - values[number][0] for number in telling])
    sizes = np.sqrt((differences**2).sum(axis=0) / np.maximum(np.count_nonzero(differences, axis=0), 1))
    problem = Problem(
        values=np.asfortranarray(differences),
        errors=np.concatenate([errors[number] for number in telling]),
        offsets=np.cumsum([0, *(len(errors[number]) for number in telling)]),
        scales=np.divide(_LARGE_CHANGE, sizes, out=np.zeros(len(sizes)), where=sizes >= _SMALLEST_COLUMN),
        lower=np.full(len(start), -np.inf),
    )
    found = cautious(problem, start, minimise(problem, start, start, seed, _RESTARTS), start)
    if len(telling) < _FEWEST_FOR_SCALE:
        return found
    margins = []
    for number in telling:
        gains = (values[number] - values[number][0]) @ found
        best = 1 + np.argmax(gains[1:])
        margins.append(gains[best] * np.sign(errors[number][0] - errors[number][best]))
    losses = np.logaddexp(0, -np.outer(_SCALES, margins)).sum(axis=1)
    return found * _SCALES[np.argmin(losses)]
