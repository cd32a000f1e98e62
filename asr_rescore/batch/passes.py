"""Decoding and transcribing files."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence

from asr_lm import LanguageModel
from asr_lm.errors import InputError, PathLike
from asr_lm.parallel import ordered_map
from asr_lm.progress import track
from asr_rescore.acoustic.english import english_model
from asr_rescore.acoustic.inputs import Utterance, find_utterances, utterance_scores
from asr_rescore.acoustic.model import AcousticModel, OnnxModel
from asr_rescore.graph.english import english_graph
from asr_rescore.graph.graph import Graph
from asr_rescore.hypothesis import NBestList
from asr_rescore.rescore import Rescorer, Weights
from asr_rescore.search.decoder import Decoder
from asr_rescore.search.options import DEFAULT_NBEST, SearchOptions

_logger = logging.getLogger(__name__)


def decode(
    inputs: PathLike | Iterable[PathLike],
    *,
    graph: Graph | PathLike | None = None,
    model: AcousticModel | PathLike | None = None,
    options: SearchOptions | None = None,
    nbest: int = DEFAULT_NBEST,
    frame_shift: float | None = None,
    jobs: int | None = None,
) -> Iterator[NBestList]:
    """Run the first pass, yielding an N-best list for each utterance in input order.

    Args:
        inputs: Audio files, folders, Kaldi data folders, or saved scores (.npy, .npz, .ark, .scp).
        graph: A graph or its folder. The default is the English one.
        model: The acoustic model or its ONNX file, for audio. The default is the English one.
        options: Weights and beams.
        nbest: The most hypotheses in a list.
        frame_shift: Seconds a frame of saved scores, for word times. The default is 0.02.
        jobs: Threads. The default is one for each core. Results do not depend on it.
    """
    utterances = find_utterances([inputs] if isinstance(inputs, str | os.PathLike) else list(inputs))
    if model is not None and graph is None:
        raise InputError(
            "an acoustic model of your own needs a graph built from its tokens",
            remedy="Make one with `asr-rescore graph` and pass it as --graph.",
        )
    if model is None and any(utterance.is_audio for utterance in utterances):
        model = english_model()
    acoustic = OnnxModel(model) if isinstance(model, str | os.PathLike) else model
    if not isinstance(graph, Graph):
        graph = english_graph() if graph is None else Graph.load(graph)
    decoder = Decoder(graph, options)

    def first_pass(utterance: Utterance) -> NBestList:
        scores = utterance_scores(utterance, acoustic)
        try:
            lattice = decoder.decode(scores, frame_shift=frame_shift)
        except InputError as error:
            raise InputError(
                f"{utterance.id}: {error.cause}", path=utterance.path, remedy=error.remedy
            ) from None
        if lattice.partial:
            _logger.warning("%s: no complete path survived, so this is the best partial one", utterance.id)
        return lattice.nbest(nbest, id=utterance.id)

    return track(ordered_map(first_pass, utterances, jobs), "Decoding", len(utterances))


def transcribe(
    inputs: PathLike | Iterable[PathLike],
    *,
    lms: Sequence[PathLike] | Mapping[str, LanguageModel | PathLike] = (),
    weights: Weights | PathLike | None = None,
    scoring: str | None = None,
    graph: Graph | PathLike | None = None,
    model: AcousticModel | PathLike | None = None,
    options: SearchOptions | None = None,
    nbest: int = DEFAULT_NBEST,
    frame_shift: float | None = None,
    jobs: int | None = None,
) -> Iterator[NBestList]:
    """Run both passes: `decode`, then a `Rescorer` with `lms`, `weights` and `scoring`."""
    rescorer = Rescorer(lms, weights, scoring=scoring) if lms or weights is not None else None
    lists = decode(
        inputs, graph=graph, model=model, options=options, nbest=nbest, frame_shift=frame_shift, jobs=jobs
    )
    return rescorer.rescore_all(lists) if rescorer else lists
