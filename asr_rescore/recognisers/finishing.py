"""Turning what any recogniser returns into the N-best list of an utterance."""

from __future__ import annotations

import dataclasses
import logging

import numpy as np

from asr_lm.shared.errors import InputError
from asr_rescore.acoustic.inputs import Utterance
from asr_rescore.hypothesis import Hypothesis, NBestList
from asr_rescore.lattice.lattice import TIME_DECIMALS, Lattice
from asr_rescore.recognisers.contract import Recognition
from asr_rescore.recognisers.settings import FirstPass

_logger = logging.getLogger(__name__)


class Finisher:
    """A Finisher counts times from the start of the recording, rewrites and saves lattices, and cuts lists."""

    def __init__(self, settings: FirstPass) -> None:
        self._settings = settings
        self._rewriter = None
        if settings.rewrite:
            from asr_rescore.rewriting.rewriter import Rewriter

            self._rewriter = Rewriter(settings.rewrite, settings.rewrite_lm)

    def nbest(self, utterance: Utterance, result: Recognition) -> NBestList:
        """Return the utterance's list, with its id, recording, part and channel."""
        if isinstance(result, Lattice):
            nbest = self._from_lattice(utterance, result)
        elif isinstance(result, NBestList):
            nbest = self._from_list(utterance, result)
        else:
            raise TypeError(f"a recogniser returns a Lattice or an NBestList, not {type(result).__name__}")
        if nbest.partial:
            _logger.warning("%s: no complete path survived, so this is the best partial one", utterance.id)
        return dataclasses.replace(
            nbest,
            id=utterance.id,
            recording=utterance.recording,
            part=utterance.part,
            channel=utterance.recording_channel,
        )

    def _from_lattice(self, utterance: Utterance, lattice: Lattice) -> NBestList:
        if utterance.start and lattice.times is not None:
            times = np.round(lattice.times + utterance.start, TIME_DECIMALS)
            lattice = dataclasses.replace(lattice, times=times)
        if self._rewriter:
            lattice = self._rewriter.apply(lattice)
        if self._settings.lattices:
            from asr_rescore.lattice.files import write_lattices

            name = utterance.id if utterance.part is None else f"{utterance.id}-{utterance.part:05}"
            write_lattices([(name, lattice)], self._settings.lattices)
        return lattice.nbest(self._settings.nbest)

    def _from_list(self, utterance: Utterance, nbest: NBestList) -> NBestList:
        if self._rewriter or self._settings.lattices:
            raise InputError("--rewrite and --lattices need lattices, and this recogniser gives N-best lists")
        if not nbest.hypotheses:
            raise InputError(
                f"the recogniser gave no hypotheses for {utterance.id!r}",
                remedy="Silence is one hypothesis without words.",
            )
        kept = nbest.hypotheses[: self._settings.nbest]
        return dataclasses.replace(nbest, hypotheses=tuple(delayed(each, utterance.start) for each in kept))


def delayed(hypothesis: Hypothesis, seconds: float) -> Hypothesis:
    """Return a hypothesis whose words are said some seconds later."""
    if hypothesis.times is None or not seconds:
        return hypothesis
    times = tuple(
        (round(start + seconds, TIME_DECIMALS), round(end + seconds, TIME_DECIMALS))
        for start, end in hypothesis.times
    )
    return dataclasses.replace(hypothesis, times=times)
