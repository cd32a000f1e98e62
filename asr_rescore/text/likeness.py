"""Finding the spans of a transcript that sound or look like the entries of a word list. No audio is needed."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from asr_rescore.formats.word_entries import WordEntry
from asr_rescore.languages.english.g2p import english_tokens
from asr_rescore.languages.english.mishearing import WORD_END
from asr_rescore.languages.english.pronouncing import Pronunciations, pronunciations
from asr_rescore.languages.letters import letters_of
from asr_rescore.text.bare import bare_words

_SPARE_WORDS = 2  # A recogniser may write an entry as so many more words than it has.
_MOST_SPAN_WORDS = 8
_MOST_A_SPAN = 6
_MOST_PAIRS = 1 << 22  # The table of distances is filled in blocks of this size.
_FAMILIES = (
    *("p b", "t d ɾ", "k g ɡ x", "f v θ ð", "s z", "ʃ ʒ t͡ʃ d͡ʒ", "m n ŋ", "ɹ r ɝ"),
    *("i ɪ eɪ e ɛ æ aɪ j", "ə a ɑ ʌ ɔ o oʊ ʊ u aʊ ɔɪ"),
)
"""The phones of one family are easily taken for each other."""
_FIRST_SYMBOL = 0x21


class Match(NamedTuple):
    """A Match says that the written words from `first` up to `end` are like the entry with the number `entry`."""

    first: int
    end: int
    entry: int
    distance: float
    """It runs from 0, for the same sounds and letters, to 1."""


class _Form(NamedTuple):
    """A _Form is a span or an entry as three strings, whose edit distances are averaged."""

    families: str
    phones: str
    letters: str


class Matcher:
    """A Matcher compares spans with all the entries of a list: by sound and spelling, or by spelling alone."""

    def __init__(self, entries: Sequence[WordEntry], sounds: Sequence[Pronunciations] | None = None) -> None:
        """Index the entries. With `sounds`, which are their `entry_pronunciations`, transcripts are read as English."""
        self._by_sound = sounds is not None
        longest = max((len(entry.text.split()) for entry in entries), default=0)
        self._span_words = min(longest + _SPARE_WORDS, _MOST_SPAN_WORDS)
        self._forms: list[list[_Form]] = []
        if sounds is not None:
            for entry, ways in zip(entries, sounds, strict=True):
                # The user gives a pronunciation where the letters mislead.
                letters = "" if entry.pronunciation and ways else letters_of(entry.text)
                self._forms.append([_sounded(way, letters) for way in ways] or [_spelled(letters)])
        else:
            for entry in entries:
                spellings = filter(None, map(letters_of, (entry.text, entry.pronunciation)))
                self._forms.append(list(map(_spelled, spellings)))
        index = dict.fromkeys(
            (form.families, number) for number, forms in enumerate(self._forms) for form in forms
        )
        self._families = [families for families, _ in index]
        self._entries = np.array([number for _, number in index], int)

    def matches(self, words: Sequence[str], farthest: float) -> list[Match]:
        """Return the matches of some written words within a distance, nearest first. A span has only a few."""
        spans = self._spans(words)
        places = list(spans)
        found = []
        block = max(_MOST_PAIRS // max(len(self._families), 1), 1)
        for start in range(0, len(places), block):
            some = places[start : start + block]
            table = process.cdist(
                [spans[place].families for place in some],
                self._families,
                scorer=Levenshtein.normalized_distance,
            )
            for place, row in zip(some, table, strict=True):
                near = np.flatnonzero(row <= farthest)
                nearest = near[np.argsort(row[near], kind="stable")[: _MOST_A_SPAN**2]]
                entries = dict.fromkeys(self._entries[nearest].tolist())
                matches = [Match(*place, entry, self._distance(spans[place], entry)) for entry in entries]
                found += _nearest(matches, farthest)[:_MOST_A_SPAN]
        return _nearest(found, farthest)

    def distance(self, words: Sequence[str], entry: int) -> float:
        """Return the distance between all of some written words and an entry."""
        return self._distance(_joined(self._word_forms(words)), entry)

    def _distance(self, span: _Form, entry: int) -> float:
        return min((_form_distance(span, form) for form in self._forms[entry]), default=1.0)

    def _spans(self, words: Sequence[str]) -> dict[tuple[int, int], _Form]:
        """Return the form of each short span that begins and ends with a word that is said."""
        forms = self._word_forms(words)
        return {
            (first, end): _joined(forms[first:end])
            for first in range(len(words))
            for end in range(first + 1, min(first + self._span_words, len(words)) + 1)
            if forms[first].letters and forms[end - 1].letters
        }

    def _word_forms(self, words: Sequence[str]) -> list[_Form]:
        if not self._by_sound:
            return [_spelled(letters_of(word)) for word in words]
        said = bare_words(words, "en")
        distinct = list(dict.fromkeys(word for group in said for word in group))
        tokens = {
            word: ways[0] for word, ways in zip(distinct, pronunciations(distinct), strict=True) if ways
        }
        return [
            _sounded([token for word in group for token in tokens.get(word, ())], letters_of(written))
            for written, group in zip(words, said, strict=True)
        ]


def _form_distance(span: _Form, entry: _Form) -> float:
    """Return the mean distance of the strings that the entry has."""
    distances = [Levenshtein.normalized_distance(*pair) for pair in zip(span, entry, strict=True) if pair[1]]
    return sum(distances) / len(distances) if distances else 1.0


def _nearest(matches: Iterable[Match], farthest: float) -> list[Match]:
    return sorted(
        (match for match in matches if match.distance <= farthest), key=lambda match: match.distance
    )


def _joined(forms: Sequence[_Form]) -> _Form:
    return _Form(*map("".join, zip(*forms, strict=True))) if forms else _spelled("")


def _spelled(letters: str) -> _Form:
    return _Form(letters, letters, letters)


def _sounded(tokens: Iterable[int], letters: str) -> _Form:
    phones = "".join(chr(_FIRST_SYMBOL + token) for token in tokens if token < WORD_END)
    return _Form(phones.translate(_family_table()), phones, letters)


@cache
def _family_table() -> dict[int, int]:
    """Return the table that turns the symbol of each phone into that of the first of its family."""
    symbols = {token: _FIRST_SYMBOL + index for index, token in enumerate(english_tokens())}
    return {symbols[phone]: symbols[family.split()[0]] for family in _FAMILIES for phone in family.split()}
