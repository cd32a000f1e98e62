"""This module converts the words of a text again, from their own readings and from near ones."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from asr_rescore.hypothesis import WORD_COUNT
from asr_rescore.kana.alternatives import ReadWord
from asr_rescore.kana.converter import Converter
from asr_rescore.kana.reconversion.near_readings import NearReading, near_readings

_MARGIN = 4  # A word is converted with at least this many kana on either side, where it has them.
_OTHER_READING = 0.3  # the distance of a reading that the characters have, but not in this context
_LIST_SIZE = 10
_NEAR_LIST_SIZE = 3
_UNLISTED = 2.0  # A spelling that a list lacks is taken to be this far behind the last one.
_DISTANCE_COST = 4.0  # The promise of a near reading falls by this much for each unit of its distance.
_MOST_NEAR = 4  # the number of near readings of a word that are converted in full
_KANA_BONUS = 2.0  # Without it, a reading would gain just by being shorter.
_LEAST_PROMISE = -4.0
_LEAST_ADAPTED_PROMISE = 0.0
_LONGEST_PHRASE = 24  # words
_PHRASE_LIST_SIZE = 30
_CACHED_CONVERSIONS = 1 << 13
_CACHED_WINDOWS = 1 << 12


class Respelling(NamedTuple):
    """A Respelling is another way to write the characters from `start` up to `end`, with the evidence for it.

    Attributes:
        start: The first character that is replaced.
        end: The character after the last one.
        text: What is written instead.
        reading: The reading of `text`.
        distance: How unlike the written reading that is.
        gain: How much more likely the converter finds it than what was written, in nats.
    """

    start: int
    end: int
    text: str
    reading: str
    distance: float
    gain: float


class _Window(NamedTuple):
    """A _Window is a word with its neighbours. `centre` is the index of that word."""

    surfaces: tuple[str, ...]
    readings: tuple[str, ...]
    centre: int

    @classmethod
    def of(cls, words: Sequence[ReadWord], centre: int) -> _Window:
        """Return the window of some words, with their likeliest readings."""
        return cls(tuple(word.surface for word in words), tuple(word.readings[0] for word in words), centre)

    def read_as(self, reading: str) -> _Window:
        """Return the window with another reading for its word."""
        return self._replace(
            readings=(*self.readings[: self.centre], reading, *self.readings[self.centre + 1 :])
        )


class _Result(NamedTuple):
    """A _Result is a converter's words, with the number of them that end by each kana at which one ends."""

    words: tuple[str, ...]
    word_at: dict[int, int]
    score: float


class _Conversion(NamedTuple):
    """A _Conversion is what a converter writes for the least stretch of whole words around a window's word."""

    start: int
    end: int
    text: str
    reading: str
    score: float


class Respeller:
    """A Respeller asks converters for other spellings.

    Args:
        general: The default converter. It is quick, so it tries every near reading of each word.
        adapted: The converter of a user's text, if there is one. It converts whole phrases, and the best near readings.
    """

    def __init__(self, general: Converter, adapted: Converter | None) -> None:
        self._general = general
        self._adapted = adapted
        self._convert = lru_cache(_CACHED_CONVERSIONS)(_convert)
        self._of_word = lru_cache(_CACHED_WINDOWS)(self._respell_word)

    def respellings(self, words: Sequence[ReadWord]) -> Iterator[Respelling]:
        """Yield the other spellings around each word. No change reaches over a word that has no reading."""
        for phrase in _phrases(words):
            for index, word in enumerate(phrase):
                before = _margin(phrase[:index][::-1])[::-1]
                around = [*before, word, *_margin(phrase[index + 1 :])]
                found = self._of_word(_Window.of(around, len(before)), word.readings[1:])
                yield from _moved(found, around[0].start)
                if self._adapted:
                    found = self._respell(self._adapted, _Window.of(phrase, index), _PHRASE_LIST_SIZE, [])
                    yield from _moved(found, phrase[0].start)

    def _respell_word(self, window: _Window, other_readings: tuple[str, ...]) -> list[Respelling]:
        """Return the other spellings of a window's word, from all of its readings."""
        promise = self._promise(window, other_readings)
        ranked = sorted(promise, key=promise.__getitem__, reverse=True)
        nearest = [near for near in ranked[:_MOST_NEAR] if promise[near] > _LEAST_PROMISE]
        found = self._respell(self._general, window, _LIST_SIZE, nearest)
        if self._adapted and nearest and promise[nearest[0]] > _LEAST_ADAPTED_PROMISE:
            found += self._respell(self._adapted, window, _LIST_SIZE, nearest[:1])
        return found

    def _respell(
        self, converter: Converter, window: _Window, size: int, nearest: Sequence[NearReading]
    ) -> list[Respelling]:
        """Return one converter's other spellings of a window's word, placed from the window's start."""
        written = "".join(window.surfaces)
        exact = self._conversions(converter, window, size)
        unchanged = [each.score for each in exact if each.text == written[each.start : each.end]]
        own_score = max(unchanged, default=exact[-1].score - _UNLISTED)
        conversions = [(0.0, each) for each in exact]
        for reading, distance in nearest:
            near = self._conversions(converter, window.read_as(reading), _NEAR_LIST_SIZE)
            conversions += [(distance, each) for each in near]
        best: dict[tuple[int, int, str], Respelling] = {}
        for distance, (start, end, text, reading, score) in conversions:
            if text and text != written[start:end]:
                best.setdefault(
                    (start, end, text), Respelling(start, end, text, reading, distance, score - own_score)
                )
        return list(best.values())

    def _promise(self, window: _Window, other_readings: tuple[str, ...]) -> dict[NearReading, float]:
        """Return what the default converter gains by each other reading of a window's word, less its cost."""
        own = window.readings[window.centre]

        def score(reading: str) -> float:
            return self._convert(self._general, "".join(window.read_as(reading).readings), 1)[0].score

        own_score = score(own)
        readings = [NearReading(reading, _OTHER_READING) for reading in other_readings]
        readings += [near for near in near_readings(own) if near.reading not in ("", *other_readings)]
        return {near: score(near.reading) - own_score - _DISTANCE_COST * near.distance for near in readings}

    def _conversions(self, converter: Converter, window: _Window, size: int) -> list[_Conversion]:
        """Convert a window, and return what each result makes of its word, best first."""
        reading = "".join(window.readings)
        kana_edges = list(itertools.accumulate(map(len, window.readings), initial=0))
        character_edges = itertools.accumulate(map(len, window.surfaces), initial=0)
        character_at = dict(zip(kana_edges, character_edges, strict=True))
        conversions = []
        for words, word_at, score in self._convert(converter, reading, size):
            first = max(edge for edge in kana_edges[: window.centre + 1] if edge in word_at)
            last = min(edge for edge in kana_edges[window.centre + 1 :] if edge in word_at)
            text = "".join(words[word_at[first] : word_at[last]])
            conversions.append(
                _Conversion(character_at[first], character_at[last], text, reading[first:last], score)
            )
        return conversions


def _phrases(words: Sequence[ReadWord]) -> Iterator[list[ReadWord]]:
    """Yield the runs of words that have readings. A long run comes in pieces."""
    for has_readings, group in itertools.groupby(words, lambda word: bool(word.readings)):
        if has_readings:
            run = list(group)
            yield from (run[first : first + _LONGEST_PHRASE] for first in range(0, len(run), _LONGEST_PHRASE))


def _moved(respellings: list[Respelling], offset: int) -> Iterator[Respelling]:
    return (each._replace(start=offset + each.start, end=offset + each.end) for each in respellings)


def _margin(words: Sequence[ReadWord]) -> list[ReadWord]:
    """Return as many of the first words as make a margin."""
    kept = []
    length = 0
    for word in words:
        if length >= _MARGIN:
            break
        kept.append(word)
        length += len(word.readings[0])
    return kept


def _convert(converter: Converter, reading: str, size: int) -> list[_Result]:
    """Return a converter's best results for a reading."""
    nbest = converter.nbest(reading, size, romaji=False)
    results = []
    for hypothesis in nbest.hypotheses:
        word_at = {int(end): index for index, (_, end) in enumerate(hypothesis.times or (), 1)}
        word_at |= {0: 0, len(reading): len(hypothesis.words)}
        scores = {**hypothesis.scores, WORD_COUNT: len(hypothesis.words)}
        score = sum(weight * scores.get(name, 0.0) for name, weight in nbest.weights.items())
        results.append(_Result(hypothesis.words, word_at, score + _KANA_BONUS * len(reading)))
    return results
