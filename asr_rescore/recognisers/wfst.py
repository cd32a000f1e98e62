"""The WFST first pass: an acoustic model, a graph, and our search or k2's."""

from __future__ import annotations

import dataclasses
import logging
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice, pairwise
from pathlib import Path

import numpy as np

import asr_lm
from asr_lm.model import LanguageModel
from asr_lm.shared.errors import InputError
from asr_lm.vocabulary import END
from asr_rescore.acoustic.inputs import Utterance, utterance_scores
from asr_rescore.acoustic.model import AcousticModel
from asr_rescore.acoustic.opening import open_model
from asr_rescore.acoustic.own_tokens import own_tokens
from asr_rescore.acoustic.pauses import cut_points
from asr_rescore.acoustic.scores import FrameScores
from asr_rescore.formats.word_entries import DEFAULT_WORD_WEIGHT, WordEntry
from asr_rescore.graph.graph import Graph
from asr_rescore.languages.english.acoustic_model import english_model
from asr_rescore.languages.english.graph import english_graph
from asr_rescore.lattice.lattice import Lattice
from asr_rescore.recognisers.contract import Recogniser, Recognition
from asr_rescore.recognisers.settings import COMMON_SETTINGS, FirstPass, option_names
from asr_rescore.rescore.fingerprints import field_fingerprints, value_fingerprint
from asr_rescore.search.columns import may_fit
from asr_rescore.search.decoder import Decoder

MOST_NEW_WORDS = 10_000
_K2_BATCH_SIZE = 8
_MODEL_FILE_SETTINGS = ("sample_rate", "features")
_TEXT_SHARE = 0.5  # The user's text counts as half of the evidence on how common a new word is.
_logger = logging.getLogger(__name__)


@dataclasses.dataclass(frozen=True)
class ScoredUtterance(Utterance):
    """A ScoredUtterance carries its frame scores, which a live stream made with the audio around it."""

    scores: FrameScores = dataclasses.field(kw_only=True, compare=False, repr=False)


class WfstRecogniser(Recogniser):
    """A recogniser that searches a graph with the frame scores of audio, or with saved scores."""

    def __init__(self, settings: FirstPass, has_audio: bool, text_model: Path | None = None) -> None:
        """Keep the settings. The default acoustic model is not needed unless the run `has_audio`."""
        self._settings = settings
        self._has_audio = has_audio
        self._text_model = text_model
        self.batch_size = _K2_BATCH_SIZE if settings.backend == "k2" else 1

    def words(self) -> Sequence[str]:
        """Return the words of the graph."""
        return self._given_graph.words[1:]

    def language_model(self) -> LanguageModel | None:
        """Return the n-gram model of an on-the-fly graph. A static graph does not keep its model."""
        lm = self._given_graph.lm
        return lm.model if lm else None

    def with_text(self, model: Path) -> WfstRecogniser:
        """Return a recogniser whose graph also has the commonest new words of the text."""
        return WfstRecogniser(self._settings, self._has_audio, model)

    def fingerprint(self) -> Mapping[str, str]:
        """Describe each setting of the WFST pass, and the text."""
        settings = field_fingerprints(self._settings, besides=COMMON_SETTINGS)
        return {**settings, "text": value_fingerprint(self._text_model)}

    def load(self) -> None:
        """Open the acoustic model and the graph, and add the user's words to the graph."""
        settings = self._settings
        self._model = self._open_model()
        graph = self._extended_graph()
        if settings.graph is not None and self._has_models_tokens(graph):
            graph = with_models_own_tokens(graph)
        self._decoder = Decoder(graph, settings.options)
        self._k2 = None
        if settings.backend == "k2":
            from asr_rescore.search.k2_backend import K2Decoder

            self._k2 = K2Decoder(graph, settings.options, device=settings.device)
        width = getattr(self._model, "num_tokens", None)
        if self._has_audio and width and not may_fit(width, graph.tokens):
            raise InputError(
                f"the acoustic model has {width} tokens, but the graph has {len(graph.tokens)}",
                remedy="Use a graph built from this acoustic model's token list, blank included.",
            )

    def model_and_decoder(self) -> tuple[AcousticModel, Decoder]:
        """Return what `load` opened for audio, so that a live stream can be followed frame by frame."""
        assert self._model is not None
        return self._model, self._decoder

    def recognise(self, utterance: Utterance) -> Lattice:
        """Search all of an utterance's frames at once."""
        (lattice,) = self._search([self._scores(utterance)])
        return lattice

    def recognise_batch(
        self, utterances: Sequence[Utterance]
    ) -> Iterator[tuple[Utterance, Recognition | InputError]]:
        """Search the utterances together. Long ones that could not be cut as audio are cut here, as scores."""
        parts = []
        scores = []
        for utterance in utterances:
            try:
                whole = self._scores(utterance)
            except InputError as error:
                yield utterance, error
                continue
            for part, part_scores in self._cut(utterance, whole):
                parts.append(part)
                scores.append(part_scores)
        yield from zip(parts, self._search(scores), strict=True)

    @cached_property
    def _given_graph(self) -> Graph:
        """The graph that the settings name, before any words are added."""
        graph = self._settings.graph
        if graph is None:
            return english_graph()
        return graph if isinstance(graph, Graph) else Graph.load(graph)

    def _open_model(self) -> AcousticModel | None:
        settings = self._settings
        if isinstance(settings.model, str | os.PathLike):
            return open_model(
                settings.model,
                settings.sample_rate,
                settings.features,
                settings.frame_shift,
                settings.device,
                settings.language,
            )
        if unused := [name for name in _MODEL_FILE_SETTINGS if getattr(settings, name) is not None]:
            _logger.warning(
                "%s describes a --model file, and is ignored. Audio of any rate is converted by itself.",
                option_names(unused),
            )
        if settings.model is None and self._has_audio:
            return english_model()
        return settings.model

    def _has_models_tokens(self, graph: Graph) -> bool:
        """Tell whether a graph has the very tokens and blank that the acoustic model's files state."""
        source = self._settings.model
        if self._model is None or not isinstance(source, str | os.PathLike):
            return False
        try:
            own = own_tokens(source, self._model, self._settings.language)
        except InputError:
            return False
        return own.symbols == graph.tokens.symbols and own.blank == own.symbols[graph.tokens.blank]

    def _extended_graph(self) -> Graph:
        """Return the graph with the new words of the text, and then the listed words."""
        settings = self._settings
        graph = self._given_graph
        takes_new_words = len(graph.hubs) and not settings.only_words and not graph.paired
        if self._text_model and takes_new_words and (entries := new_words(self._text_model, graph)):
            from asr_rescore.languages.added_words import add_words

            try:
                graph = add_words(graph, entries)
            except InputError as error:
                _logger.warning("the text's new words are not added: %s", error.cause)
        return self._with_listed_words(graph)

    def _with_listed_words(self, graph: Graph) -> Graph:
        settings = self._settings
        if settings.words is None:
            return graph
        from asr_rescore.languages.added_words import add_words

        return add_words(graph, settings.words, weight=settings.words_weight, only=settings.only_words)

    def _scores(self, utterance: Utterance) -> FrameScores:
        if isinstance(utterance, ScoredUtterance):
            return utterance.scores
        scores = utterance_scores(utterance, self._model)
        matrix, frame_shift = self._decoder.checked_scores(scores, self._settings.frame_shift)
        return FrameScores(matrix, frame_shift)

    def _cut(self, utterance: Utterance, scores: FrameScores) -> Iterator[tuple[Utterance, FrameScores]]:
        """Yield the utterance whole or, if it is long, in parts that meet where blanks and silences are likeliest."""
        matrix = scores.log_probs
        frame_shift = scores.frame_shift
        assert frame_shift is not None
        spans = []
        if utterance.part is None and len(matrix):
            tokens = self._decoder.graph.tokens
            quiet_tokens = [token for token in (tokens.blank, *tokens.silences) if token >= 0]
            activity = -np.exp(matrix[:, quiet_tokens]).sum(axis=1)
            spans = list(pairwise(cut_points(activity, frame_shift)))
        if len(spans) <= 1:
            yield utterance, scores
            return
        for index, (begin, end) in enumerate(spans):
            part = dataclasses.replace(utterance, start=utterance.start + begin * frame_shift, part=index)
            yield part, FrameScores(matrix[begin:end], frame_shift)

    def _search(self, scores: Sequence[FrameScores]) -> Iterator[Lattice]:
        if self._k2:
            return iter(self._k2.decode_batch(scores))
        return map(self._decoder.decode, scores)


def with_models_own_tokens(graph: Graph) -> Graph:
    """Return a graph whose tokens are known to name the columns rightly, however odd the scores look."""
    return dataclasses.replace(graph, tokens=dataclasses.replace(graph.tokens, are_models_own=True))


def new_words(text_model: Path, graph: Graph) -> list[WordEntry]:
    """Return the commonest words of a text's n-gram model that the graph lacks."""
    model = asr_lm.load(text_model)
    assert isinstance(model, asr_lm.NgramModel)
    words = model.vocabulary.words
    unigrams = model.trie.log_prob[1 : 1 + len(words)]
    known = set(graph.words)
    commonest_first = np.argsort(-unigrams, kind="stable").tolist()
    new_ids = (index for index in commonest_first if index > END and words[index] not in known)
    return [
        WordEntry(words[index], weight=text_word_weight(float(unigrams[index])))
        for index in islice(new_ids, MOST_NEW_WORDS)
    ]


def text_word_weight(log_prob: float) -> float:
    """Weigh a new word by its log probability in the text, but never above the default of a listed word."""
    from asr_rescore.graph.resolving import NEW_WORD

    return min(log_prob + math.log(_TEXT_SHARE) - NEW_WORD, DEFAULT_WORD_WEIGHT)
