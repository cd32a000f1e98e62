"""This module reads written Japanese back into kana, in each way that a recogniser may have meant it."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterator
from functools import lru_cache

import regex

from asr_rescore.kana.alternatives import ReadWord
from asr_rescore.kana.learning.readings import default_readings
from asr_rescore.languages.japanese.script import KANA, Pair, as_reading
from asr_rescore.languages.japanese.tagger import Tagger, surface_and_reading

_JAPANESE = regex.compile(r"[\p{Han}ぁ-ゖァ-ヶー]{1,1000}")
_ONE_KANJI = regex.compile(r"\p{Han}")
_LEAST_SHARE = 0.02  # Less likely readings of a word's characters are left out.
_MOST_READINGS = 5
_LONGEST_SPELLED = 4  # A longer word is not read character by character.
_CACHED_WORDS = 1 << 14


class Reader:
    """A Reader cuts a text into words and finds their readings, with MeCab. It needs the extra ``ja``."""

    def __init__(self) -> None:
        self._tagger = Tagger()
        self._characters = default_readings().characters
        self._readings = lru_cache(_CACHED_WORDS)(self._find_readings)

    def words(self, text: str) -> list[ReadWord]:
        """Return words that cover the whole text, in order."""
        words = []
        position = 0
        for run in _JAPANESE.finditer(text):
            if position < run.start():
                words.append(ReadWord(position, run.start(), text[position : run.start()], ()))
            position = run.start()
            tagged = list(map(_pair, self._tagger.lines(run.group())))
            for surface, reading in _with_compounds(tagged):
                end = position + len(surface)
                words.append(ReadWord(position, end, surface, self._readings(surface, reading)))
                position = end
        if position < len(text):
            words.append(ReadWord(position, len(text), text[position:], ()))
        return words

    def _find_readings(self, surface: str, tagged: str) -> tuple[str, ...]:
        """Return the tagger's reading of a word, and then the likeliest that its characters have one by one."""
        readings = [tagged] if tagged else []
        if len(surface) <= _LONGEST_SPELLED:
            is_compound = len(_ONE_KANJI.findall(surface)) > 1
            choices = [self._character_readings(character, is_compound) for character in surface]
            shares = {
                "".join(reading for _, reading in way): math.prod(share for share, _ in way)
                for way in itertools.product(*choices)
            }
            ranked = sorted(shares, key=shares.__getitem__, reverse=True)
            readings += ranked[:1] + [reading for reading in ranked[1:] if shares[reading] >= _LEAST_SHARE]
        return tuple(dict.fromkeys(readings))[:_MOST_READINGS]

    def _character_readings(self, character: str, is_compound: bool) -> list[tuple[float, str]]:
        """Return the likeliest readings of a character, each after its probability."""
        if as_reading(character) in KANA:
            return [(1.0, as_reading(character))]
        known = self._characters.get(character, {})
        shares = ((each.compound if is_compound else each.alone, reading) for reading, each in known.items())
        return heapq.nlargest(_MOST_READINGS, shares)


def _with_compounds(words: list[Pair]) -> Iterator[Pair]:
    """Join single kanji in a row into words without a reading. They are a compound that the tagger does not know."""
    for is_single, group in itertools.groupby(words, lambda word: bool(_ONE_KANJI.fullmatch(word[0]))):
        run = list(group)
        if not is_single or len(run) == 1:
            yield from run
            continue
        for first in range(0, len(run), _LONGEST_SPELLED):
            yield "".join(surface for surface, _ in run[first : first + _LONGEST_SPELLED]), ""


def _pair(line: str) -> Pair:
    """Return the surface and the reading in a line of MeCab's output. The reading is kana, or else empty."""
    surface, listed = surface_and_reading(line)
    for reading in map(as_reading, (surface, listed)):
        if reading and KANA.issuperset(reading):
            return surface, reading
    return surface, ""
