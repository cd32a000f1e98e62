"""The converter: a reading becomes one-hot frames, and the first pass does the rest."""

from __future__ import annotations

import dataclasses
import math
import re
from functools import cached_property
from pathlib import Path

import numpy as np

from asr_lm.errors import InputError, PathLike, at_least
from asr_lm.model_file import ModelFile
from asr_lm.pairs import split_fields
from asr_lm.vocabulary import UNKNOWN
from asr_rescore.graph.graph import Graph
from asr_rescore.hypothesis import Hypothesis, NBestList
from asr_rescore.kana.lexicon import OTHER
from asr_rescore.kana.romaji import from_romaji
from asr_rescore.kana.script import KANA, as_reading, compose, narrow
from asr_rescore.lattice.lattice import Lattice
from asr_rescore.search.decoder import Decoder
from asr_rescore.search.options import SearchOptions

OPTIONS = SearchOptions(lm_weight=1.0, beam=14.0, max_active=300, lattice_beam=10.0)
_FILE, _KIND, _VERSION = "converter.safetensors", "converter", 1
_JAPANESE = re.compile("[\u3041-\u30ff\u3400-\u9fff]")
_CONTEXT_CHARACTERS, _UNKNOWN_CHARACTER = 24, -25.0
_MOST_SEGMENTATIONS = 64  # looked at for each distinct text wanted


class Converter:
    """Converts kana to ordinary Japanese text. Get one from `train_converter` or `Converter.load`.

    Input is hiragana, katakana, half-width kana or romaji. Digits, Latin letters, symbols, kanji and spaces
    pass through as typed. Each method takes:

    - `context`: the text just before, as it was converted.
    - `romaji`: whether lower-case words are romaji. The default is yes if the input has no kana or kanji.
    """

    def __init__(self, graph: Graph, priors: np.ndarray) -> None:
        self.graph, self._priors = graph, priors
        self._tokens = {symbol: index for index, symbol in enumerate(graph.tokens.symbols)}
        self._decoder = Decoder(graph, OPTIONS)
        self._best_decoder = Decoder(graph, dataclasses.replace(OPTIONS, lattice_beam=0.0))

    @classmethod
    def load(cls, folder: PathLike | None = None) -> Converter:
        """Open a saved converter, or the default one, which needs the extra ``ja`` and is built on first use."""
        if folder is None:
            from asr_rescore.kana.default import default_folder

            folder = default_folder()
        if not (Path(folder) / _FILE).is_file():
            remedy = "Make one with `asr-rescore kana train`."
            raise InputError(f"this is not a converter: it has no {_FILE}", path=folder, remedy=remedy)
        file, graph = ModelFile.read(Path(folder) / _FILE), Graph.load(folder)
        file.expect(_KIND, _VERSION)
        priors = file.array("priors", np.float32)
        file.check(
            len(priors) == len(graph.words) and graph.paired and OTHER in graph.tokens.symbols, "graph"
        )
        return cls(graph, priors)

    def save(self, folder: PathLike) -> None:
        """The folder is also a graph folder for `decode`."""
        self.graph.save(folder)
        ModelFile({"kind": _KIND, "version": _VERSION}, {"priors": self._priors}).write(Path(folder) / _FILE)

    def convert(self, text: str, *, context: str = "", romaji: bool | None = None) -> str:
        """The best conversion."""
        typed = self.normalise(text, romaji=romaji)
        return self.spell(typed, self._list(typed, self._lattice(typed, context, 1), 1, "").best)

    def candidates(self, text: str, size: int, *, context: str = "", romaji: bool | None = None) -> list[str]:
        """Up to `size` different conversions, best first."""
        typed, wanted = self.normalise(text, romaji=romaji), size
        lattice = self._lattice(typed, context, size)
        while True:
            found = self._list(typed, lattice, wanted, "").hypotheses
            texts = list(dict.fromkeys(self.spell(typed, hypothesis) for hypothesis in found))
            if len(texts) >= size or len(found) < wanted or wanted >= _MOST_SEGMENTATIONS * size:
                return texts[:size]
            wanted *= 4

    def nbest(
        self, text: str, size: int = 1, *, context: str = "", romaji: bool | None = None, id: str = ""
    ) -> NBestList:
        """Word sequences with their readings and scores, for a `Rescorer`. Times are offsets into `normalise(text)`."""
        typed = self.normalise(text, romaji=romaji)
        return self._list(typed, self._lattice(typed, context, size), size, id)

    @staticmethod
    def normalise(text: str, *, romaji: bool | None = None) -> str:
        """The input with a character for each frame: romaji and half-width kana become kana."""
        text = compose(text)
        return from_romaji(text) if romaji or (romaji is None and not _JAPANESE.search(text)) else text

    @staticmethod
    def spell(typed: str, hypothesis: Hypothesis) -> str:
        """The text of a hypothesis for the normalised input `typed`, with the input's spaces."""
        parts, position = [], 0
        for word, (start, end) in zip(hypothesis.words, hypothesis.times or (), strict=True):
            parts += [typed[position : int(start)], word]
            position = int(end)
        return "".join(parts) + typed[position:]

    def _frames(self, typed: str) -> list[int]:
        blank, other = self.graph.tokens.blank, self._tokens[OTHER]
        return [blank if c.isspace() else self._tokens.get(c, other) for c in as_reading(typed)]

    def _lattice(self, typed: str, context: str, size: int) -> Lattice:
        at_least(1, size=size)
        decoder = self._best_decoder if size == 1 else self._decoder
        return decoder._decode_one_hot(self._frames(typed), self._history(context) if context else ())

    def _list(self, typed: str, lattice: Lattice, size: int, id: str) -> NBestList:
        nbest = lattice.nbest(size, id=id)
        if narrow(typed) == typed and all(c in self._tokens for c in as_reading(typed)):
            return nbest
        return dataclasses.replace(nbest, hypotheses=tuple(_restored(typed, h) for h in nbest.hypotheses))

    def _history(self, context: str) -> list[int]:
        """The language model's words for the end of a text, cut into the likeliest words taken singly."""
        assert self.graph.lm is not None
        text = "".join(narrow(compose(context)).split())[-_CONTEXT_CHARACTERS:]
        best: list[tuple[float, list[int]]] = [(0.0, [])]
        for end in range(1, len(text) + 1):
            options = [(best[-1][0] + _UNKNOWN_CHARACTER, [*best[-1][1], UNKNOWN])]
            for start, (score, words) in enumerate(best):
                if label := self._by_surface.get(text[start:end]):
                    options.append((score + self._priors[label], [*words, int(self.graph.lm.words[label])]))
            best.append(max(options))
        return best[-1][1]

    @cached_property
    def _by_surface(self) -> dict[str, int]:
        labels = np.argsort(self._priors, kind="stable")[np.count_nonzero(self._priors <= -1e4) :].tolist()
        return {
            split_fields(name)[0]: label for label in labels if " " not in (name := self.graph.words[label])
        }


def _restored(typed: str, hypothesis: Hypothesis) -> Hypothesis:
    """Put back what passed through as it was typed: wide characters, and those that the model lacks."""
    words, readings = [], []
    for word, (start, end) in zip(hypothesis.words, hypothesis.times or (), strict=True):
        span, characters, place = typed[math.floor(start) : math.floor(end)], list(word), 0
        for original, folded in zip(span, as_reading(span), strict=True):
            if folded not in KANA:
                while place < len(characters) and characters[place] not in (folded, OTHER):
                    place += 1
                characters[place : place + 1] = [original]
                place += 1
        words.append("".join(characters))
        readings.append(as_reading(span))
    return dataclasses.replace(hypothesis, words=tuple(words), readings=tuple(readings))
