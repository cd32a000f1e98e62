"""This module makes lattices in which the models of raw texts have a say beside a converter's own."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from asr_lm.shared.errors import InputError, PathLike
from asr_lm.shared.model_file import ModelFile
from asr_lm.ssc.bigram import LONGEST
from asr_rescore.kana.learning.choices import Choices, gather_choices
from asr_rescore.kana.learning.search import NO_TOKEN, Task, search_choices
from asr_rescore.kana.learning.text_model import TextModel
from asr_rescore.kana.learning.weights import TextWeights, text_shares, weights_for
from asr_rescore.kana.source import Source
from asr_rescore.lattice.lattice import Lattice
from asr_rescore.rescore.defaults import TEXT_COLUMN
from asr_rescore.search.options import SearchOptions

_GRAPH_COLUMN = "graph"
_CONVERTER_BEAM = 12.0
_BEAM = 11.0
_MOST_TOKENS = 24  # at one frame
_KANJI = re.compile("[\u3400-\u9fff]")
_SHORTEST_REPEATED = 2  # characters of a word that gains from being in the context
_CONTEXT_CHARACTERS = 400


class Links(NamedTuple):
    """Links are the arcs that a search kept, in order of their sources. Tokens are numbered from 0, the start.

    Attributes:
        sources: The token that each leaves.
        targets: The token that each leads to. The last token is the end.
        arcs: The CHOICE record of each.
        evidence: The EVIDENCE record of each.
    """

    sources: np.ndarray
    targets: np.ndarray
    arcs: np.ndarray
    evidence: np.ndarray


class LearningSource:
    """A LearningSource is the `Source` that adds the words and the statistics of raw texts to another source.

    Args:
        converter: The source of the general model.
        texts: The models of the texts.
        log_shares: The log of P(reading | surface) for those of the converter's words for which it is not 0.

    Attributes:
        texts: The models of the texts.
        weights: How far the texts are trusted.
    """

    def __init__(
        self, converter: Source, texts: Sequence[TextModel], log_shares: Mapping[str, float]
    ) -> None:
        self._converter = converter
        self.texts = texts
        self._log_shares = log_shares
        self._shares = text_shares([text.size for text in texts])
        self.weights: TextWeights = weights_for(max(text.size for text in texts))

    def __repr__(self) -> str:
        characters = sum(text.ssc.info()["characters"] for text in self.texts)
        return f"{self._converter!r} and any substring of {characters:,} characters"

    def knows(self, reading: str) -> bool:
        """Tell whether the converter has every character of a reading."""
        return self._converter.knows(reading)

    def save(self, folder: PathLike) -> ModelFile:
        """Refuse to save, because the models of the texts are in the cache folder already."""
        remedy = "Call `adapt_converter` again: it finds the trained models in the cache folder."
        raise InputError("a converter that learned from text cannot be saved", path=folder, remedy=remedy)

    def lattice(self, reading: str, context: str, options: SearchOptions) -> Lattice:
        """Search the converter's lattice for a reading again, with the words and models of the texts."""
        if not reading.strip():
            return self._converter.lattice(reading, context, options)
        # Leading spaces would get an arc without a word, and every choice must read a frame.
        unindented = reading.lstrip()
        lattice = self._adapted_lattice(unindented, context, options)
        assert lattice.times is not None
        return dataclasses.replace(lattice, times=lattice.times + len(reading) - len(unindented))

    def _adapted_lattice(self, reading: str, context: str, options: SearchOptions) -> Lattice:
        """Do the work of `lattice` for a reading that does not start with a space."""
        lattice = self.converter_lattice(reading, context, options)
        if lattice.partial:
            return lattice
        choices, links = self.search(lattice, reading, context)
        # This happens if only added words were left, and nothing follows them.
        if links.arcs["end"].max() < len(reading.rstrip()):
            return lattice
        own = links.evidence["converter"].copy()
        scores = {name: np.zeros(len(own)) for name in lattice.scores}
        scores |= {_GRAPH_COLUMN: own, TEXT_COLUMN: self.weights.scores(links.evidence) - own}
        adapted = dataclasses.replace(
            lattice,
            words=choices.names,
            first_arc=np.searchsorted(links.sources, np.arange(links.targets.max() + 2)),
            targets=links.targets.astype(np.int32),
            labels=links.arcs["label"].astype(np.int32),
            scores=scores,
            times=np.column_stack([links.arcs["start"], links.arcs["end"]]).astype(np.float64),
            weights={**lattice.weights, _GRAPH_COLUMN: 1.0, TEXT_COLUMN: 1.0},
        )
        return adapted.pruned(options.lattice_beam)

    def converter_lattice(self, reading: str, context: str, options: SearchOptions) -> Lattice:
        """Return the converter's own lattice, with all the words that a text could still make win."""
        wide = dataclasses.replace(options, lattice_beam=_CONVERTER_BEAM)
        return self._converter.lattice(reading, context, wide)

    def search(self, lattice: Lattice, reading: str, context: str) -> tuple[Choices, Links]:
        """Return the choices that the converter's lattice and the texts give, and the links within the beam."""
        choices = gather_choices(lattice, reading, self.texts, self._log_shares)
        context = context[-_CONTEXT_CHARACTERS:]
        sentence_start = context.rpartition("。")[2]
        strings = [*choices.surfaces, _last_word(self.texts, sentence_start)]
        task = Task(
            arcs=choices.arcs,
            node_frames=choices.node_frames,
            is_repeated=np.array([_is_repeated(surface, context) for surface in choices.surfaces]),
            texts=tuple(text.surfaces(strings) for text in self.texts),
            shares=self._shares,
            states=np.array([text.state_after(sentence_start) for text in self.texts], np.int64),
            weights=self.weights,
            beam=_BEAM,
            most_tokens=_MOST_TOKENS,
        )
        links = search_choices(task)
        links = links[links["target"] != NO_TOKEN]
        return choices, Links(links["source"], links["target"], choices.arcs[links["arc"]], links["evidence"])


def _last_word(texts: Sequence[TextModel], context: str) -> str:
    """Return the end of a context that is most often a word in the texts."""
    if not context:
        return ""
    endings = (context[-size:] for size in range(1, LONGEST + 1))
    return max(endings, key=lambda ending: sum(text.ssc.expected_count([ending]) for text in texts))


def _is_repeated(surface: str, context: str) -> bool:
    """Tell whether a word with kanji stands in the context already."""
    return len(surface) >= _SHORTEST_REPEATED and surface in context and bool(_KANJI.search(surface))
