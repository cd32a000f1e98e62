"""This module holds the converter, which turns a reading into one-hot frames for the first pass to search."""

from __future__ import annotations

import dataclasses
import math

from asr_lm.corpus import Paths
from asr_lm.shared.errors import PathLike, at_least
from asr_lm.shared.kana import compose, narrow
from asr_rescore.hypothesis import Hypothesis, NBestList
from asr_rescore.kana.source import Source
from asr_rescore.kana.storage import load_source, save_source
from asr_rescore.kana.typed import Typed, likeliest_kana, plain_kana
from asr_rescore.kana.user_words import read_user_words
from asr_rescore.languages.japanese.script import KANA, OTHER, as_reading
from asr_rescore.lattice.composite import only_text
from asr_rescore.lattice.lattice import Lattice
from asr_rescore.search.options import SearchOptions

OPTIONS = SearchOptions(lm_weight=1.0, beam=14.0, max_active=300, lattice_beam=10.0)
_BEST_ONLY = dataclasses.replace(OPTIONS, lattice_beam=0.0)
_MOST_SEGMENTATIONS = 64  # how many hypotheses are looked at for each distinct text that is wanted
_LIST_GROWTH = 4  # the factor by which a list with too few distinct texts is lengthened


class Converter:
    """A Converter turns kana into ordinary Japanese text. Get one from `train_converter` or `Converter.load`.

    The input may be hiragana, katakana, half-width kana or romaji. Digits, Latin letters, symbols, kanji and
    spaces pass through as they were typed.

    Args:
        source: The model and the search over it, which `train_converter` and `Converter.load` supply.
            It is kept as the attribute `source`, which is private.

    Example:
        >>> from pathlib import Path
        >>> import asr_rescore
        >>> text = "橋/はし を/を 渡る/わたる\\n箸/はし で/で 食べる/たべる\\n"
        >>> _ = Path("annotated.txt").write_text(text * 5, encoding="utf-8")
        >>> asr_rescore.train_converter("annotated.txt").save("converter")
        >>> converter = asr_rescore.Converter.load("converter")
        >>> converter.convert("はしをわたる")
        '橋を渡る'
        >>> converter.convert("hashi de taberu")
        '箸で食べる'
        >>> converter.nbest("はしをわたる").best.readings
        ('はし', 'を', 'わたる')
        >>> _ = Path("mine.csv").write_text("かちどき,勝鬨", encoding="utf-8")
        >>> asr_rescore.Converter.load("converter", dictionaries="mine.csv").convert("kachidoki o wataru")
        '勝鬨を渡る'
    """

    def __init__(self, source: Source) -> None:
        self.source = source

    def __repr__(self) -> str:
        return f"converter with {self.source!r}"

    @classmethod
    def load(cls, folder: PathLike | None = None, *, dictionaries: Paths = ()) -> Converter:
        """Open a saved converter, or the default one.

        Args:
            folder: A folder that `save` wrote. Without it, the default converter is opened, which needs the extra
                ``ja`` and is built on first use.
            dictionaries: Files of a user's words, which join the converter as nouns with no training. Each is a list
                of readings and surfaces, an SKK dictionary, or MeCab CSV. An unusable row gives a warning.

        Returns:
            The converter.

        Raises:
            InputError: If the folder holds no converter or a damaged one, if a dictionary has no usable row,
                or if the extra is missing.
        """
        words = read_user_words(dictionaries)
        if folder is None:
            from asr_rescore.kana.default import default_folder

            folder = default_folder()
        source = load_source(folder)
        return cls(source.with_words(words) if words else source)

    def save(self, folder: PathLike) -> None:
        """Write the converter so that `load` can open it.

        Args:
            folder: Where to write. It then also serves as a graph folder for `decode` or, if the converter was
                trained with raw text, holds the language model ``ssc.lm``.
        """
        save_source(self.source, folder)

    def convert(self, text: str, *, context: str = "", romaji: bool | None = None) -> str:
        """Find the best conversion.

        Args:
            text: The input to convert.
            context: The text just before the input, as it was converted.
            romaji: Whether lower-case words are romaji. By default they are if the input has no kana or kanji.

        Returns:
            The converted text.
        """
        typed = self._read(text, romaji).text
        lattice = self._lattice(typed, context, 1)
        has_no_spaces = typed.split() == [typed]
        # With nothing to put back, the text can be read straight off the lattice, which is faster.
        if has_no_spaces and self._is_plain(typed) and (best := only_text(lattice)):
            return best
        return self.spell(typed, self._list(typed, lattice, 1).best)

    def candidates(self, text: str, size: int, *, context: str = "", romaji: bool | None = None) -> list[str]:
        """Find several different conversions.

        Args:
            text: The input to convert.
            size: The largest number of conversions to return.
            context: The text just before the input, as it was converted.
            romaji: Whether lower-case words are romaji. By default they are if the input has no kana or kanji.

        Returns:
            Up to `size` different texts, with the best first.

        Raises:
            InputError: If `size` is less than 1.
        """
        typed = self._read(text, romaji).text
        lattice = self._lattice(typed, context, size)
        # Many hypotheses are the same text cut into other words, so the list may have to be longer than `size`.
        list_size = size
        while True:
            hypotheses = self._list(typed, lattice, list_size).hypotheses
            texts = list(dict.fromkeys(self.spell(typed, hypothesis) for hypothesis in hypotheses))
            is_exhausted = len(hypotheses) < list_size
            if len(texts) >= size or is_exhausted or list_size >= _MOST_SEGMENTATIONS * size:
                return texts[:size]
            list_size *= _LIST_GROWTH

    def nbest(
        self, text: str, size: int = 1, *, context: str = "", romaji: bool | None = None, id: str = ""
    ) -> NBestList:
        """Find the best word sequences with their readings and scores, as a `Rescorer` takes them.

        Args:
            text: The input to convert.
            size: The largest number of hypotheses to return.
            context: The text just before the input, as it was converted.
            romaji: Whether lower-case words are romaji. By default they are if the input has no kana or kanji.
            id: The id that the list gets.

        Returns:
            The hypotheses, with the best first. Their times are offsets into ``normalise(text)``.

        Raises:
            InputError: If `size` is less than 1.
        """
        typed, offsets = self._read(text, romaji)
        nbest = self._list(typed, self._lattice(typed, context, size), size, id)
        if offsets is None:
            return nbest
        hypotheses = tuple(_moved(hypothesis, offsets) for hypothesis in nbest.hypotheses)
        return dataclasses.replace(nbest, hypotheses=hypotheses)

    @staticmethod
    def normalise(text: str, *, romaji: bool | None = None) -> str:
        """Turn romaji and half-width kana into ordinary kana.

        Args:
            text: The input as it was typed.
            romaji: Whether lower-case words are romaji. By default they are if the input has no kana or kanji.

        Returns:
            The input in kana. Romaji that can be read in several ways is read in the most usual one.
        """
        return plain_kana(text, romaji)

    @staticmethod
    def spell(typed: str, hypothesis: Hypothesis) -> str:
        """Write a hypothesis out as text.

        Args:
            typed: The input, as `normalise` returns it.
            hypothesis: One of the hypotheses that `nbest` found for that input.

        Returns:
            The words of the hypothesis, with spaces only where the input has them.
        """
        parts = []
        position = 0
        for word, (start, end) in zip(hypothesis.words, hypothesis.times or (), strict=True):
            parts += [typed[position : int(start)], word]
            position = int(end)
        return "".join(parts) + typed[position:]

    def _lattice(self, typed: str, context: str, size: int) -> Lattice:
        """Search the normalised input for a lattice that is wide enough for `size` hypotheses."""
        at_least(1, size=size)
        reading = as_reading(typed)
        context = "".join(narrow(compose(context)).split())
        return self.source.lattice(reading, context, _BEST_ONLY if size == 1 else OPTIONS)

    def _read(self, text: str, romaji: bool | None) -> Typed:
        """Return the input in kana. Where romaji can be read in several ways, the model chooses."""
        return likeliest_kana(text, romaji, self._best_score)

    def _best_score(self, typed: str) -> float:
        """Return the score of the best conversion of some kana."""
        lattice = self._lattice(typed, "", 1)
        scores = lattice.nbest().best.scores
        return sum(weight * scores.get(name, 0.0) for name, weight in lattice.weights.items())

    def _is_plain(self, typed: str) -> bool:
        """Tell whether everything that passes through comes out of the search as it was typed."""
        return narrow(typed) == typed and self.source.knows(as_reading(typed))

    def _list(self, typed: str, lattice: Lattice, size: int, id: str = "") -> NBestList:
        """Return the best hypotheses of a lattice, in which what passes through is as it was typed."""
        nbest = lattice.nbest(size, id=id)
        if self._is_plain(typed):
            return nbest
        hypotheses = tuple(_restored(typed, hypothesis) for hypothesis in nbest.hypotheses)
        return dataclasses.replace(nbest, hypotheses=hypotheses)


def _moved(hypothesis: Hypothesis, offsets: list[int]) -> Hypothesis:
    """Return a hypothesis whose times are the `offsets` of its old ones."""
    times = [(float(offsets[int(start)]), float(offsets[int(end)])) for start, end in hypothesis.times or ()]
    return dataclasses.replace(hypothesis, times=tuple(times))


def _restored(typed: str, hypothesis: Hypothesis) -> Hypothesis:
    """Put back what the search changed in passing: wide characters, and those that the model lacks."""
    words = []
    readings = []
    for word, (start, end) in zip(hypothesis.words, hypothesis.times or (), strict=True):
        stretch = typed[math.floor(start) : math.floor(end)]
        words.append(_restored_word(word, stretch))
        readings.append(as_reading(stretch))
    return dataclasses.replace(hypothesis, words=tuple(words), readings=tuple(readings))


def _restored_word(word: str, typed: str) -> str:
    """Return a word in which each character of its input that is not kana is as it was typed."""
    characters = list(word)
    place = 0
    for original, searched in zip(typed, as_reading(typed), strict=True):
        if searched in KANA:
            continue
        while place < len(characters) and characters[place] not in (searched, OTHER):
            place += 1
        characters[place : place + 1] = [original]  # this appends it if the word has no such character left
        place += 1
    return "".join(characters)
