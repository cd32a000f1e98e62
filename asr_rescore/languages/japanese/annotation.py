"""This module gives raw text word boundaries and readings, from MeCab with the JUMAN dictionary."""

from __future__ import annotations

import re
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

from asr_lm.corpus import Paths, listed
from asr_lm.shared.kana import compose, narrow
from asr_lm.shared.progress import track
from asr_rescore.languages.japanese.formats.annotated import annotated_sentences
from asr_rescore.languages.japanese.numbers import before_counter, number_reading
from asr_rescore.languages.japanese.restyling import Example, Style
from asr_rescore.languages.japanese.script import Pair, as_reading
from asr_rescore.languages.japanese.tagger import Tagger, surface_and_reading

# Text is tagged in chunks, because MeCab refuses very long input and does not treat wide spaces as spaces.
_CHUNK = re.compile(r"[^\s。]{1,1000}。?|。")
_KANJI = re.compile("[\u3400-\u9fff\U00020000-\U0003ffff々]")
_CACHED_WORDS = 1 << 17


class _Word(NamedTuple):
    """A _Word is what one line of MeCab's output says. `is_number` is true for a number written in digits."""

    surface: str
    reading: str
    is_number: bool


class Annotator:
    """An Annotator cuts raw Japanese text into words and gives each a reading. It needs the extra ``ja``.

    The result is model-labelled, and has the tagger's mistakes.

    Args:
        like: One or more annotated files whose word units and readings to follow, so that the corpora can be mixed.

    Raises:
        InputError: If the extra is not installed, or a file of `like` is unreadable or malformed.
    """

    def __init__(self, like: Paths = ()) -> None:
        self._tagger = Tagger()
        sentences = chain.from_iterable(map(annotated_sentences, listed(like)))
        self._style = Style(map(self._example, track(sentences, "Learning the word units")))

    def annotate(self, sentence: str) -> list[tuple[str, str]]:
        """Find the words of a sentence and their readings.

        Args:
            sentence: Raw text. Its spaces are dropped, and its wide digits and letters are made narrow.

        Returns:
            The surface and the reading of each word. A word whose kanji the tagger cannot read has itself as its
            reading.
        """
        return self._style.apply(self._tag(narrow(compose(sentence))))

    def _example(self, words: list[Pair]) -> Example:
        """Return an annotated sentence together with what the tagger makes of its text."""
        annotated = [(narrow(surface), as_reading(reading)) for surface, reading in words]
        text = "".join(surface for surface, _ in annotated)
        return Example(self._tag(text), annotated)

    def _tag(self, text: str) -> list[Pair]:
        """Return the tagger's own words, with each number and its counter read as they sound together."""
        words: list[Pair] = []
        after_number = False
        for line in chain.from_iterable(map(self._tagger.lines, _CHUNK.findall(text))):
            surface, reading, is_number = _word(line)
            if after_number and _KANJI.search(surface) and reading != surface:
                digits, number = words[-1]
                number, reading = before_counter(number, reading)
                words[-1] = (digits, number)
            words.append((surface, reading))
            after_number = is_number
        return words


@lru_cache(_CACHED_WORDS)
def _word(line: str) -> _Word:
    """Interpret a line of MeCab's output. Only a word with kanji takes its reading from the dictionary."""
    surface, own_reading = surface_and_reading(line)
    if surface.isascii() and surface.isdigit():
        return _Word(surface, number_reading(surface), is_number=True)
    reading = own_reading if own_reading and _KANJI.search(surface) else surface
    return _Word(surface, as_reading(reading), is_number=False)
