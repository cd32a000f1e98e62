"""The model of one class's words: p(string) = p(length) p(symbols | length)."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from asr_lm.corpus import Paths, listed
from asr_lm.model import LanguageModel, TokenScores
from asr_lm.oov.units import (
    EXTRA_ROWS,
    STAGES,
    UNSEEN,
    Bigram,
    Units,
    Words,
    children,
    choose_units,
    estimate,
    score_strings,
)
from asr_lm.oov.word_list import (
    SYMBOLS,
    ListEntry,
    Members,
    WordList,
    guess_symbols,
    merged,
    read_word_list,
    split_symbols,
)
from asr_lm.shared.errors import InputError
from asr_lm.shared.model_file import ModelFile, pack_strings, within

EXTRA_UNITS = 200
_VERSION = 1
_MOST_UNITS = 4000  # The bigram's tables grow with the square of this.
_LONGEST = 24  # From this length on, lengths fall off geometrically.
_LENGTHS_SUMMED = 10 * _LONGEST  # Longer words have no probability to speak of.
_DEVIATIONS_KEPT = 3  # Lengths up to this many standard deviations above the mean have their own ending.
_LEAST_ENDING = 1e-5  # These two bounds keep every length possible.
_MOST_ENDING = 0.99
_ROUNDING = 1e-3  # A stored probability may exceed one by this much.
_LEAST_STORED_ENDING = 1e-300


class SpellingTables(NamedTuple):
    """SpellingTables holds all that is needed to follow a `WordModel` symbol by symbol."""

    alphabet: list[str]
    """These are the symbols by number. The first stands for any that the list lacks."""
    units: Units
    child: np.ndarray
    """This int32 [units, symbols] table has the unit that each unit grows into by each symbol, or -1."""
    bigram: Bigram
    endings: np.ndarray
    """Element i is the probability of ending after i + 1 symbols, given that many. The last holds from there on."""

    def last_symbol(self, unit: int) -> str:
        """Return the symbol that a unit ends in."""
        return self.alphabet[self.units.lasts[unit]]


class WordModel(LanguageModel):
    """A WordModel is a distribution over all non-empty strings of morae, phones or letters.

    Get one from `train_oov_class` or `load`. Each word of a sentence is scored alone. A word of phones has ``_``
    between them.

    Args:
        symbols: What words are spelled in: ``morae``, ``phones`` or ``letters``.
        alphabet: The symbols by number. The first stands for any that the list lacks.
        units: Two int32 arrays with each subword unit's parent, or -1 for none, and its last symbol.
        bigram: The log probabilities of starting, growing and closing units.
        endings: The probability of ending after 1, 2, ... symbols, given that many. The last holds from there on.
        members: The listed words that the model was trained on.

    Attributes:
        symbols: What words are spelled in: ``morae``, ``phones`` or ``letters``.
    """

    kind = "oov-class"

    def __init__(
        self,
        symbols: str,
        alphabet: list[str],
        units: tuple[np.ndarray, np.ndarray],
        bigram: Bigram,
        endings: np.ndarray,
        members: WordList,
    ) -> None:
        self.symbols = symbols
        child = children(*units, len(alphabet))
        self._tables = SpellingTables(alphabet, Units(*units), child, bigram, endings)
        self._members = Members(members, symbols)
        self._ids = {symbol: index for index, symbol in enumerate(alphabet)}

    @property
    def tables(self) -> SpellingTables:
        """Return the tables from which a graph spells words. It is not part of the public API."""
        return self._tables

    @property
    def members(self) -> Members:
        """Return the listed words that the model was trained on. It is not part of the public API."""
        return self._members

    def log_probs(self, words: Iterable[str]) -> np.ndarray:
        """Score words by their symbols.

        Args:
            words: The words or readings to score.

        Returns:
            A float64 array with the natural log probability of each word.
        """
        strings = [split_symbols(word, self.symbols) or [""] for word in words]
        ids, offsets = _numbered(strings, self._ids)
        totals = _length_log_probs(np.diff(offsets), self._tables.endings)
        score_strings(self._tables.bigram, self._tables.child, ids, offsets, totals)
        return totals

    def score_words(self, sentences: Sequence[Sequence[str]]) -> TokenScores:
        """Score each word alone.

        Args:
            sentences: The sentences, each split into words.

        Returns:
            The score of each token. The end of a sentence scores 0, and no word is unknown.
        """
        word_offsets = np.cumsum([0, *map(len, sentences)])
        word_scores = self.log_probs(chain.from_iterable(sentences))
        log_probs = np.insert(word_scores, word_offsets[1:], 0.0)
        token_offsets = word_offsets + np.arange(len(word_offsets))
        return TokenScores(log_probs, np.zeros(len(log_probs), bool), token_offsets)

    def info(self) -> dict[str, Any]:
        """Describe the model.

        Returns:
            What ``lm info`` prints, including the numbers of symbols, extra units and listed words.
        """
        symbol_count = len(self._tables.alphabet)
        return {
            **super().info(),
            "symbols": self.symbols,
            "alphabet": symbol_count - 1,  # The stand-in for unseen symbols does not count.
            "extra_units": len(self._tables.units.parents) - symbol_count,
            "members": len(self._members.keys),
        }

    def to_model_file(self) -> ModelFile:
        """Pack the model for `save`. It is not part of the public API."""
        tables = self._tables
        metadata = {"kind": self.kind, "version": _VERSION, "unit": self.unit, "symbols": self.symbols}
        arrays = {
            "parents": tables.units.parents,
            "lasts": tables.units.lasts,
            "endings": tables.endings,
            "enter": tables.bigram.enter,
            "close": tables.bigram.close,
            "weights": self._members.weights,
            "alphabet": pack_strings(tables.alphabet),
            "keys": pack_strings(self._members.keys),
            "spellings": pack_strings(self._members.spellings),
        }
        return ModelFile(metadata, arrays)

    @classmethod
    def from_model_file(cls, file: ModelFile) -> WordModel:
        """Unpack and check what `to_model_file` packed. It is not part of the public API."""
        file.expect(cls.kind, _VERSION)
        alphabet = file.strings("alphabet")
        symbols = file.field("symbols", str)
        units = _read_units(file, len(alphabet))
        file.check(symbols in SYMBOLS, "units")
        bigram = _read_bigram(file, len(units.parents))
        endings = file.array("endings", np.float64)
        file.check(len(endings) and within(endings, _LEAST_STORED_ENDING, 1), "lengths")
        return cls(symbols, alphabet, units, bigram, endings, _read_members(file))


def _read_units(file: ModelFile, symbols: int) -> Units:
    parents = file.array("parents", np.int32)
    lasts = file.array("lasts", np.int32)
    units = len(parents)
    file.check(0 < symbols <= units == len(lasts) and within(lasts, 0, symbols), "units")
    file.check(within(parents[symbols:], 0, units) and (parents < np.arange(units)).all(), "units")
    return Units(parents, lasts)


def _read_bigram(file: ModelFile, units: int) -> Bigram:
    shape = (STAGES, units + EXTRA_ROWS, units)
    bigram = Bigram(file.array("enter", np.float32, len(shape)), file.array("close", np.float32, len(shape)))
    for table in bigram:
        file.check(table.shape == shape and within(table, -np.inf, _ROUNDING), "bigram")
    return bigram


def _read_members(file: ModelFile) -> WordList:
    members = WordList(file.strings("keys"), file.array("weights", np.float64), file.strings("spellings"))
    file.check(len(members.keys) == len(members.weights) == len(members.spellings), "members")
    file.check(within(members.weights, 0, 1 + _ROUNDING), "members")
    return members


def train_oov_class(
    words: Paths | Mapping[str, float], *, symbols: str | None = None, units: int = EXTRA_UNITS
) -> WordModel:
    """Train the model of a class of words, such as family names.

    Args:
        words: One or more lists with rows of a word or reading, a count and a spelling, of which the last two
            are optional. It can also be a mapping from words to counts.
        symbols: What words are spelled in: ``morae``, ``phones`` (with spaces between them) or ``letters``.
            The default suits the list.
        units: The number of subword units to add to the single symbols.

    Returns:
        A model that gives a probability to any string, and more to those that resemble the list's.

    Raises:
        InputError: A list is empty or cannot be read, `symbols` is unknown, or there are too many units.

    Example:
        >>> import asr_lm
        >>> names = asr_lm.train_oov_class({"anna": 3, "hanna": 2, "nana": 1}, units=2)
        >>> alike, unlike = names.log_probs(["hana", "xqzw"])
        >>> bool(alike > unlike)
        True
    """
    if isinstance(words, Mapping):
        entries = [ListEntry(word, count, "") for word, count in words.items()]
    else:
        entries = [entry for path in listed(words) for entry in read_word_list(path)]
    return fit_word_model(entries, symbols, units)


def fit_word_model(entries: Sequence[tuple[str, float, str]], symbols: str | None, units: int) -> WordModel:
    """Do what `train_oov_class` does, for entries in memory that have the fields of a `ListEntry`."""
    symbols = symbols or guess_symbols([word for word, _, _ in entries])
    if symbols not in SYMBOLS:
        raise InputError(f"unknown symbols {symbols!r}", remedy=f"Choose from {', '.join(SYMBOLS)}.")
    if not entries:
        raise InputError("the list is empty")
    members = merged(entries, symbols)
    strings = [split_symbols(key, symbols) or [key] for key in members.keys]
    alphabet = ["<unk>", *sorted(set(chain.from_iterable(strings)) - {"<unk>"})]
    if not 0 <= units <= _MOST_UNITS - len(alphabet):
        raise InputError(
            f"there are {len(alphabet):,} symbols and {units:,} more units, and a model has at most {_MOST_UNITS:,}"
        )
    ids, offsets = _numbered(strings, {symbol: index for index, symbol in enumerate(alphabet)})
    words = Words(ids, offsets, counts=members.weights * len(strings))
    chosen = choose_units(words, len(alphabet), units)
    bigram = estimate(words, chosen.parents, chosen.lasts, len(alphabet))
    endings = _gamma_endings(np.diff(offsets), members.weights)
    return WordModel(symbols, alphabet, chosen, bigram, endings, members)


def _numbered(strings: Sequence[Sequence[str]], ids: Mapping[str, int]) -> tuple[np.ndarray, np.ndarray]:
    """Return the ids of all symbols in one array, and the offsets at which the strings begin and end."""
    flat = np.array([ids.get(symbol, UNSEEN) for string in strings for symbol in string], np.int32)
    return flat, np.cumsum([0, *map(len, strings)])


def _length_log_probs(lengths: np.ndarray, endings: np.ndarray) -> np.ndarray:
    """Return the log probability of going on up to each length, and of ending there."""
    going_on = np.log1p(-endings)
    reaching = np.append(0, np.cumsum(going_on))
    capped = np.minimum(lengths, len(endings))
    totals = reaching[capped - 1] + (lengths - capped) * going_on[-1]
    totals += np.log(endings[capped - 1])
    return totals


def _gamma_endings(lengths: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return `SpellingTables.endings` for a Gamma density, taken at whole numbers.

    The density has the mean and variance of the weighted lengths.
    """
    mean = float(lengths @ weights)
    variance = float((lengths - mean) ** 2 @ weights) + 1 / len(lengths)
    sizes = np.arange(1, _LENGTHS_SUMMED)
    log_density = (mean * mean / variance - 1) * np.log(sizes) - sizes * mean / variance
    log_at_least = np.logaddexp.accumulate(log_density[::-1])[::-1]
    endings = np.exp(log_density - log_at_least)
    kept = min(math.ceil(mean + _DEVIATIONS_KEPT * math.sqrt(variance)), _LONGEST)
    return np.clip(endings[:kept], _LEAST_ENDING, _MOST_ENDING)
