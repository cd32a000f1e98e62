"""Weighted lists of words, and the symbols that the words are spelled in."""

from __future__ import annotations

import logging
import math
import re
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from asr_lm.shared.errors import InputError, PathLike, first_few
from asr_lm.shared.kana import is_kana, split_morae
from asr_lm.shared.tables import column_of, in_order, number, read_rows
from asr_lm.shared.textio import split_words

SYMBOLS = ("morae", "phones", "letters")
_LAYOUT = "Each row is a word or reading, then optionally a count and a spelling, with tabs between them."
_COUNT_HEADINGS = ("count", "weight", "frequency")
_READING_HEADINGS = ("reading", "pronunciation", "phones", "kana", "yomi")
_WORD_HEADINGS = ("word", "name", "surname")
_SPELLING_HEADINGS = ("spelling", "surface", "written", "kanji")
_TOTAL_NAMES = ("total", "sum", "grand total", "合計", "総計", "計")
_COUNT_COLUMN = 1
_MOST_COLUMNS = 3
_THOUSANDS = re.compile("[1-9][0-9]{0,2}(,[0-9]{3})+")
_QUOTED_CHARACTERS = 60
_COUNT_LIMIT = 1e100  # Below this, no sum of counts overflows.
_logger = logging.getLogger(__name__)


class ListEntry(NamedTuple):
    """A ListEntry is one row of a list: a word or reading, its count, and its spelling or ``""``."""

    word: str
    weight: float
    spelling: str


class WordList(NamedTuple):
    """A WordList holds the distinct words of a list, in parallel sequences."""

    keys: list[str]
    """Each key is a distinct string of symbols, as `key_of` writes it."""
    weights: np.ndarray
    """These float64 values are the share of each key. They sum to one."""
    spellings: list[str]
    """Each spelling is the likeliest way that its key is written."""


class Members:
    """Members looks up the listed words of a class. Its tables are built when they are first used."""

    def __init__(self, words: WordList, symbols: str) -> None:
        self.keys = words.keys
        self.weights = words.weights
        self.spellings = words.spellings
        self._symbols = symbols

    def key(self, word: str) -> str:
        """Return the key that a word or reading has, whether or not it is listed."""
        return key_of(split_symbols(word, self._symbols), self._symbols)

    @cached_property
    def shares(self) -> dict[str, float]:
        """Return the share of each listed key."""
        return dict(zip(self.keys, self.weights.tolist(), strict=True))

    @cached_property
    def key_by_spelling(self) -> dict[str, str]:
        """Return the likeliest key of each spelling."""
        rarest_first = np.argsort(self.weights, kind="stable").tolist()
        return {self.spellings[index]: self.keys[index] for index in rarest_first}


def split_symbols(text: str, symbols: str) -> list[str]:
    """Split a word into morae, phones or lower-case letters. Spaces or ``_`` stand between phones."""
    if symbols == "morae":
        return split_morae(text)
    if symbols == "phones":
        return split_words(text.replace("_", " "))
    return list(text.lower())


def key_of(parts: Sequence[str], symbols: str) -> str:
    """Join symbols into a string without spaces, which `split_symbols` splits again."""
    separator = "_" if symbols == "phones" else ""
    return separator.join(parts)


def read_word_list(path: PathLike) -> list[ListEntry]:
    """Read a list with rows of a word or reading, then optionally a count and a spelling."""
    table = list(read_rows(path, _is_heading))
    if table and _is_heading(table[0][1]):
        _, heading = table.pop(0)
        columns = _named_columns(heading, path)
        rows = [(line, in_order(cells, columns)) for line, cells in table]
    else:
        rows = [(line, _columns(cells)) for line, cells in table]
    if not rows:
        raise InputError("the list is empty", path=path, remedy=_LAYOUT)

    counts = _counts([row for _, row in rows])
    entries = []
    for (line, row), count in zip(rows, counts, strict=True):
        word, _, spelling = in_order(row, range(_MOST_COLUMNS))
        if count is None or not 0 < count < _COUNT_LIMIT or len(row) > _MOST_COLUMNS or not word:
            shown = " ".join(row).strip()[:_QUOTED_CHARACTERS]
            raise InputError(f"cannot read the row {shown!r}", path=path, line=line, remedy=_LAYOUT)
        entries.append(ListEntry(word, count, spelling))
    if _ends_in_total(entries):
        _logger.warning("%s: the last row is the total of the others, and is left out", path)
        entries.pop()
    return entries


def _ends_in_total(entries: list[ListEntry]) -> bool:
    """Tell whether the last row is a spreadsheet's total, which would take half of the list's probability."""
    *others, last = entries
    is_sum = math.isclose(last.weight, sum(entry.weight for entry in others))
    return is_sum and len(others) > 1 and last.word.lower() in _TOTAL_NAMES


def _counts(rows: list[list[str]]) -> list[float | None]:
    """Return the count of each row: 1 if it has none, and None if it is not a number.

    Commas part thousands if all of them can, as in 1,887. Otherwise they are decimal commas.
    """
    cells = [row[_COUNT_COLUMN] if len(row) > _COUNT_COLUMN else "" for row in rows]
    if all(_THOUSANDS.fullmatch(cell) for cell in cells if "," in cell):
        cells = [cell.replace(",", "") for cell in cells]
    return [number(cell) if cell else 1.0 for cell in cells]


def _is_heading(cells: list[str]) -> bool:
    """Tell whether a row names the columns. The entry for the word "count" itself has a number."""
    names_count = column_of(cells, _COUNT_HEADINGS) is not None
    return len(cells) > 1 and names_count and not any(cell[:1].isdigit() for cell in cells)


def _named_columns(heading: list[str], path: PathLike) -> list[int | None]:
    """Return the places of the word or reading, the count and the spelling, and warn of any other columns."""
    count = column_of(heading, _COUNT_HEADINGS)
    reading = column_of(heading, _READING_HEADINGS)
    word = column_of(heading, _WORD_HEADINGS)
    spelling = column_of(heading, _SPELLING_HEADINGS)
    unnamed = [place for place in range(len(heading)) if place not in (count, reading, word, spelling)]

    # Columns with other names fill the gaps. A word is its own spelling, so it leaves none.
    if word is not None:
        candidates = [reading, spelling, word] if reading is not None else [word, spelling]
    elif reading is not None:
        candidates = [reading, spelling, *unnamed]
    else:
        candidates = [*unnamed[:1], spelling, *unnamed[1:]]
    first, second, *_ = [*(place for place in candidates if place is not None), None]

    columns = [first, count, second]
    if unused := [name for place, name in enumerate(heading) if name and place not in columns]:
        _logger.warning("%s: these columns are left out: %s", path, first_few(unused))
    return columns


def _columns(cells: list[str]) -> list[str]:
    """Return the columns of a row. Spaces separate them too, if the row is one cell with a count second."""
    if len(cells) == 1:
        words = split_words(cells[0])
        if 1 < len(words) <= _MOST_COLUMNS and _counts([words]) != [None]:
            return words
    return cells


def guess_symbols(words: Sequence[str]) -> str:
    """Return the kind of symbols that most of the words are written in."""
    half = len(words) / 2
    if sum(map(is_kana, words)) > half:
        return "morae"
    if sum(" " in word for word in words) > half:
        return "phones"
    return "letters"


def merged(entries: Iterable[tuple[str, float, str]], symbols: str) -> WordList:
    """Add up the counts of entries that have the same symbols, and keep the commonest spelling."""
    totals: dict[str, float] = {}
    highest_counts: dict[str, float] = {}
    spellings: dict[str, str] = {}
    for word, count, spelling in entries:
        if not (split_words(word) and 0 < count < math.inf):
            raise InputError(f"an entry needs a word and a count above 0, and has {word!r} and {count}")
        if symbols != "phones":
            word = "_".join(split_words(word))
        key = key_of(split_symbols(word, symbols), symbols)
        totals[key] = totals.get(key, 0.0) + count
        if count > highest_counts.get(key, 0.0):
            highest_counts[key] = count
            spellings[key] = "_".join(split_words(spelling or word))
    weights = np.array(list(totals.values()))
    return WordList(list(totals), weights / weights.sum(), [spellings[key] for key in totals])
