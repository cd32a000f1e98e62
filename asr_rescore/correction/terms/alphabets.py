"""Words become strings to compare: of phones in English, and of letters in any other language."""

from __future__ import annotations

import logging
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cache

import numpy as np

from asr_lm.shared.errors import InputError
from asr_rescore.correction.terms.search import FULL_COST, GAP
from asr_rescore.formats.word_entries import WordEntry
from asr_rescore.languages.english.files import pocketsphinx_file
from asr_rescore.languages.english.g2p import english_tokens
from asr_rescore.languages.english.lexicon import look_up
from asr_rescore.languages.english.mishearing import WORD_END, phone_costs
from asr_rescore.languages.english.pronouncing import entry_pronunciations, pronunciations
from asr_rescore.languages.english.short_forms import is_spelled
from asr_rescore.languages.letters import letters_of

_MOST_WAYS = 3
_SYMBOLS = 256
_SHORTEST_WORD_IN_CAPITALS = 3
# The costs of `phone_costs` for a like phone, for another vowel and for any other phone become these.
_HEARD_COSTS = (0.0, 4.0, 5.0, 7.0)
_COSTS = (0, 5, 7, FULL_COST)
_CLOSE = ("ə ɪ", "ɑ ɔ", "s z", "t d", "i ɪ", "ə ɛ", "ə ɑ", "ə æ", "ə oʊ", "n ŋ", "i j", "u ʊ")
"""Dictionaries, and guesses at names, often differ in these."""
_CLOSE_COST = 3
_FAINT = "ə h t d ɹ j"
_FAINT_GAP_COST = 6
_GAP_COST = 8
_PLAINER = {"ʌ": "ə", "ɝ": "ə ɹ"}
_logger = logging.getLogger(__name__)


class Alphabet(ABC):
    """An Alphabet writes words as strings.

    Attributes:
        costs: What it costs to take one symbol for another, as int32 [symbols, symbols].
        endings: The symbols with which a plural or a possessive ends. The first is added to a term to make one.
        is_heard: Whether the symbols are phones.
    """

    costs: np.ndarray
    endings: bytes
    is_heard: bool

    @abstractmethod
    def of_entries(self, entries: Sequence[WordEntry]) -> list[list[bytes]]:
        """Return the strings that each entry may be, likeliest first."""

    @abstractmethod
    def of_words(self, words: Sequence[str]) -> list[bytes]:
        """Return the string of each written word of a transcript."""


class Letters(Alphabet):
    """Letters compare words by spelling alone. The letters of one alphabet all get different symbols."""

    def __init__(self) -> None:
        self.costs = FULL_COST * (1 - np.eye(_SYMBOLS, dtype=np.int32))
        self.endings = b""
        self.is_heard = False

    def of_entries(self, entries: Sequence[WordEntry]) -> list[list[bytes]]:
        return [list(filter(None, self.of_words([entry.text, entry.pronunciation]))) for entry in entries]

    def of_words(self, words: Sequence[str]) -> list[bytes]:
        return [bytes(1 + ord(letter) % (_SYMBOLS - 1) for letter in letters_of(word)) for word in words]


class Phones(Alphabet):
    """Phones compare English words by sound."""

    def __init__(self) -> None:
        self.costs = _phone_costs()
        self.endings = _symbols("z s")
        self.is_heard = True
        self._known: dict[str, bytes] = {}

    def of_entries(self, entries: Sequence[WordEntry]) -> list[list[bytes]]:
        return [
            list(dict.fromkeys(map(_string, ways)))[:_MOST_WAYS] for ways in entry_pronunciations(entries)
        ]

    def of_words(self, words: Sequence[str]) -> list[bytes]:
        new = [word for word in dict.fromkeys(words) if word not in self._known]
        plain = [word for word in new if _is_plain(word)]
        others = sorted(set(new) - set(plain))
        said = pronunciations([word.lower() for word in plain])
        if others:
            # A word in lower case keeps the others from being read as a list that was typed in capitals.
            said += entry_pronunciations([*others, "a"])[:-1]
        for word, ways in zip(plain + others, said, strict=True):
            self._known[word] = _string(ways[0]) if ways else b""
        return [self._known[word] for word in words]


def alphabet_of(language: str | None) -> Alphabet:
    """Return phones for English if the extra ``en`` is installed, and otherwise letters."""
    if language != "en":
        return Letters()
    try:
        pocketsphinx_file("cmudict-en-us.dict")
        return Phones()
    except InputError:
        _logger.warning(
            "terms are matched by spelling alone. To match them by sound: pip install 'asr-rescore[en]'"
        )
        return Letters()


def _is_plain(word: str) -> bool:
    """Tell whether a word is said as it would be in lower case. SAG is, because a dictionary has "sag"."""
    lower = word.lower()
    if not lower.replace("'", "").isalpha():
        return False
    if word[1:] == lower[1:]:
        return True
    return len(word) >= _SHORTEST_WORD_IN_CAPITALS and not is_spelled(lower) and bool(look_up(lower))


def _string(tokens: Sequence[int]) -> bytes:
    table = _token_strings()
    return b"".join(table[token] for token in tokens if token < WORD_END)


@cache
def _token_strings() -> list[bytes]:
    """Return the string of each phone. A phone's symbol is its token id, and `GAP` is the id of none."""
    tokens = english_tokens()
    return [_symbols(_PLAINER[each]) if each in _PLAINER else bytes([id]) for id, each in enumerate(tokens)]


def _symbols(phones: str) -> bytes:
    return bytes(map(english_tokens().index, phones.split()))


def _phone_costs() -> np.ndarray:
    costs = np.interp(phone_costs(), _HEARD_COSTS, _COSTS).round().astype(np.int32)
    for first, second in map(_symbols, _CLOSE):
        costs[first, second] = costs[second, first] = _CLOSE_COST
    costs[GAP] = _GAP_COST
    costs[GAP, list(_symbols(_FAINT))] = _FAINT_GAP_COST
    costs[:, GAP] = costs[GAP]
    return costs
