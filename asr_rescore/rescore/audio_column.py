"""Adding the acoustic column, its weight and word times to the lists of any recogniser."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein

from asr_lm.corpus import Paths
from asr_lm.shared.errors import InputError, first_few
from asr_lm.shared.parallel import ordered_map
from asr_lm.shared.progress import track
from asr_rescore.hypothesis import Hypothesis, NBestList
from asr_rescore.languages.english.acoustic_model import english_model
from asr_rescore.rescore.audio_sources import AudioSources, WithAudio, audio_batches
from asr_rescore.rescore.defaults import first_pass_weights
from asr_rescore.rescore.hearing import Fit, learn_pronunciations
from asr_rescore.rescore.inputs import CTC, CTC_WEIGHT
from asr_rescore.rescore.long_hearing import LongHearing, Stretch, Times, delayed

WEIGHT_BESIDE_RANKS = 0.15
"""The column has this weight where the scores are only positions in the list, which differ far less."""
# A part is heard with a margin round its words, and with more of a gap beside it, where it may have dropped speech.
_MARGIN_SECONDS = 0.2
_LONGEST_GAP = 15.0
_RANK_TOLERANCE = 1e-3
_EVEN_TOLERANCE = 0.002
_FEWEST_EVEN_WORDS = 5
_logger = logging.getLogger(__name__)


class _HeardList(NamedTuple):
    """A _HeardList is a list with the column, and how well each of its stretches fits the audio."""

    nbest: NBestList
    fits: list[tuple[Stretch, Fit]]


class Listener:
    """A Listener runs the English CTC model on the audio of lists. Several threads may use it at once."""

    def __init__(self) -> None:
        self._model = english_model()

    def heard(self, batch: Sequence[WithAudio | InputError]) -> Iterator[NBestList | InputError]:
        """Yield the lists with the column, in their old order. An utterance that cannot be heard gives an error."""
        lists = [nbest for each in batch if isinstance(each, WithAudio) for nbest in each.lists]
        learn_pronunciations(hypothesis.words for nbest in lists for hypothesis in nbest.hypotheses)
        for each in batch:
            try:
                yield from self._utterance(each) if isinstance(each, WithAudio) else [each]
            except InputError as error:
                yield error

    def _utterance(self, given: WithAudio) -> list[NBestList]:
        whole = LongHearing.of(given.audio, self._model)
        parts = [whole] if len(given.lists) == 1 else _of_parts(whole, given.lists)
        heard = [_heard(nbest, part) for nbest, part in zip(given.lists, parts, strict=True)]
        check_fits(given, [fit for each in heard for fit in each.fits])
        return [
            replace(each.nbest, recording=each.nbest.recording or given.audio.recording) for each in heard
        ]


def heard_lists(lists: Iterable[NBestList], audio: Paths, jobs: int | None) -> list[NBestList]:
    """Return all the lists with the column, or raise an error that names those which cannot be heard."""
    paired = list(AudioSources(audio).paired(lists))
    _raise_errors(paired)
    listener = Listener()
    batches = ordered_map(lambda batch: list(listener.heard(batch)), audio_batches(paired), jobs)
    heard = list(track((each for batch in batches for each in batch), "Hearing"))
    _raise_errors(heard)
    return [each for each in heard if isinstance(each, NBestList)]


def _raise_errors(results: Iterable[object]) -> None:
    """Raise the last error among some results, after reporting the others."""
    if errors := [each for each in results if isinstance(each, InputError)]:
        for error in errors[:-1]:
            _logger.error("%s", error)
        raise errors[-1]


def default_weight(nbest: NBestList) -> float:
    """Return the column's weight for a list that has none, on the scale of the list's own totals."""
    weights = first_pass_weights(nbest)
    if weights.get("graph", 0.0) > 0:
        return CTC_WEIGHT * weights["graph"]
    totals = [
        sum(weights.get(name, 0.0) * score for name, score in each.scores.items())
        for each in nbest.hypotheses
    ]
    return WEIGHT_BESIDE_RANKS if _are_ranks(totals) else CTC_WEIGHT


def _are_ranks(totals: list[float]) -> bool:
    """Tell whether totals are made of positions: they are all equal, or the logarithms of one over the rank."""
    falls = [totals[0] - total for total in totals]
    by_rank = all(abs(fall - math.log(rank)) < _RANK_TOLERANCE for rank, fall in enumerate(falls, 1))
    return by_rank or not any(falls)


def _of_parts(whole: LongHearing, parts: Sequence[NBestList]) -> list[LongHearing]:
    """Return the audio of each part of a recording, by timing their words. A service's own times may be seconds out."""
    times = whole.times([word for part in parts for word in part.best.words])
    edges = [(whole.start, whole.start), *times, (whole.end, whole.end)]
    found = []
    for first, end in pairwise(accumulate((len(part.best.words) for part in parts), initial=1)):
        gap_start = edges[first - 1][1]
        gap_end = edges[end][0]
        words_start = edges[first][0] if first < end else gap_start
        words_end = edges[end - 1][1] if first < end else gap_start
        start = min(max(gap_start, words_start - _LONGEST_GAP), words_start - _MARGIN_SECONDS)
        stop = max(min(gap_end, words_end + _LONGEST_GAP), words_end + _MARGIN_SECONDS)
        found.append(whole.between(start, stop))
    return found


def _heard(nbest: NBestList, audio: LongHearing) -> _HeardList:
    """Score and time every hypothesis, one stretch of the first after another."""
    anchor = nbest.best.words
    stretches = audio.stretches(anchor)
    pieces = [_cut_like(each.words, anchor, stretches) for each in nbest.hypotheses]
    needs_times = list(map(_lacks_times, nbest.hypotheses))
    columns = [0.0] * len(pieces)
    times: list[Times] = [()] * len(pieces)
    fits = []
    for stretch, rivals in zip(stretches, zip(*pieces, strict=True), strict=True):
        hearing = audio.hearing(stretch.start, stretch.end)
        timer = audio.hearing(stretch.start, stretch.end, loose_edges=True)
        values = {words: hearing.column(words, rivals[0]) for words in dict.fromkeys(rivals)}
        for index, words in enumerate(rivals):
            columns[index] += values[words]
            if needs_times[index]:
                times[index] += delayed(timer.times(words), stretch.start)
        fit = hearing.fit(rivals[0])
        if fit.is_plainly_wrong():  # The first may be invented, and then another should fit.
            other_fit = hearing.fit(max(values, key=values.__getitem__))
            is_silence = not other_fit.phones and not other_fit.heard_phones
            fit = other_fit if is_silence or other_fit.is_plainly_right() else fit
        fits.append((stretch, fit))
    hypotheses = tuple(
        replace(each, scores={**each.scores, CTC: column}, times=own_times if is_timed else each.times)
        for each, column, own_times, is_timed in zip(
            nbest.hypotheses, columns, times, needs_times, strict=True
        )
    )
    weights = first_pass_weights(nbest)
    weights[CTC] = weights.get(CTC) or default_weight(nbest)
    return _HeardList(replace(nbest, hypotheses=hypotheses, weights=weights), fits)


def _lacks_times(hypothesis: Hypothesis) -> bool:
    """Tell whether a hypothesis has no times, or only the even shares of a segment's that a reader gave it."""
    if hypothesis.times is None:
        return True
    lengths = [end - start for start, end in hypothesis.times]
    return len(lengths) >= _FEWEST_EVEN_WORDS and max(lengths) - min(lengths) < _EVEN_TOLERANCE


def _cut_like(
    words: tuple[str, ...], anchor: tuple[str, ...], stretches: Sequence[Stretch]
) -> list[tuple[str, ...]]:
    """Cut a hypothesis at the places that answer to those between the stretches of the anchor."""
    if len(stretches) == 1:
        return [words]
    places: list[int] = []  # This has the place in `words` of each word of the anchor.
    for block in Levenshtein.opcodes(anchor, words):
        offsets = range(block.src_end - block.src_start)
        places += [min(block.dest_start + offset, block.dest_end) for offset in offsets]
    cuts = [0, *(places[stretch.first_word] for stretch in stretches[1:]), len(words)]
    return [words[first:end] for first, end in pairwise(cuts)]


def check_fits(given: WithAudio, fits: list[tuple[Stretch, Fit]]) -> None:
    """Refuse an utterance whose audio plainly says something else, and warn of any stretches in which it does."""
    name = given.lists[0].id
    wrong = [(stretch, fit) for stretch, fit in fits if fit.is_plainly_wrong()]
    wrong_phones = sum(fit.phones for _, fit in wrong)
    if 2 * wrong_phones > sum(fit.phones for _, fit in fits):
        raise InputError(
            f"this audio does not say what the list for {name!r} does",
            path=given.audio.path,
            remedy="Check that the ids name the right files, and that the speech is English.",
        )
    if wrong:
        places = [f"{stretch.start:.0f} to {stretch.end:.0f} s" for stretch, _ in wrong]
        message = "%s: the audio does not say what the list does at %s, so scores and times are unsure there"
        _logger.warning(message, name, first_few(places))
