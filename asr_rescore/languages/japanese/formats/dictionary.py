"""This module reads Japanese word lists: MeCab's CSV, SKK, and lines of a reading and a surface.

The format of a file is recognised by its first entries. A row that cannot be used is reported and left out.
"""

from __future__ import annotations

import csv
import logging
import re
from collections.abc import Callable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from asr_lm.shared.errors import InputError, PathLike
from asr_lm.shared.pairs import split_fields
from asr_lm.shared.tables import Rows, column_of, find_header, in_order, split_rows
from asr_lm.shared.textio import read_lines, split_words
from asr_rescore.languages.japanese.formats import skk
from asr_rescore.languages.japanese.script import usual_kana

# An entry starts with its surface, two context ids, which a user's dictionary may leave empty, and its cost.
_MECAB = re.compile(r'(?:"(?:[^"]|"")*"|[^,]*),-?[0-9]*,-?[0-9]*,-?[0-9]+,')
_KANA = re.compile("[ぁ-ゖァ-ヶー]+")
_HIRAGANA = re.compile("[ぁ-ゖー]+")
_COMMENT_MARKS = (";;", "# ", "!")
_READING_HEADINGS = {
    *("reading", "yomi", "kana", "furigana"),
    *("読み", "読み方", "読み仮名", "よみ", "ヨミ", "よみがな", "ふりがな", "フリガナ", "かな", "カナ"),
}
_SURFACE_HEADINGS = {
    *("surface", "word", "spelling", "kanji", "term", "name"),
    *("単語", "語句", "用語", "表記", "漢字", "氏名", "名前"),
}
_TITLE_LINES = 20  # A header is looked for in so many lines.
_QUOTED_CHARACTERS = 60
_NO_READING = "expected a reading in kana"
_NO_PAIR = f"{_NO_READING} and a surface"
_REPORTED_ROWS = 5
_MOST_ENTRIES = 3_000_000  # These take about 1 GB.
_logger = logging.getLogger(__name__)

# The columns of a MeCab entry are counted from 0.
_SURFACE_COLUMN = 0
_COST_COLUMN = 3
_JUMAN_READING_COLUMN = 9
_IPADIC_READING_COLUMN = 11
_COST_OF_A_NAT = 2000  # MeCab's costs are not probabilities, so they only nudge
_SKK_SCORE_PER_RANK = -0.5  # SKK lists the surfaces of a reading with the likeliest first


class Entry(NamedTuple):
    """An Entry is one word of a dictionary.

    Attributes:
        surface: How it is written.
        reading: How it is read, in any kind of kana.
        score: How likely the dictionary says it is, as a logarithm, up to a constant.
    """

    surface: str
    reading: str
    score: float = 0.0


_Parsed = Entry | str  # an entry, or what was expected in its place


def read_dictionary(path: PathLike) -> list[Entry]:
    """Return the entries of a file, or of every ``.csv`` file in a folder, and warn of unusable rows.

    Raises:
        InputError: If no row can be used, or if there are more than three million entries.
    """
    files = sorted(Path(path).glob("*.csv")) if Path(path).is_dir() else [path]
    entries: list[Entry] = []
    faults = []
    fault_count = 0
    for entry in chain.from_iterable(map(_entries, files)):
        if isinstance(entry, InputError):
            fault_count += 1
            if fault_count <= _REPORTED_ROWS:
                faults.append(entry)
        elif len(entries) < _MOST_ENTRIES:
            entries.append(entry)
        else:
            cause = f"the dictionary has more than {_MOST_ENTRIES:,} entries"
            raise InputError(cause, path=path, remedy="Keep only the words that you need.")
    if not entries:
        raise faults[0] if faults else InputError("the dictionary has no entries with a reading", path=path)
    for fault in faults:
        _logger.warning("%s. It is left out.", fault)
    if fault_count > len(faults):
        _logger.warning("%s: %s more entries are left out.", path, f"{fault_count - len(faults):,}")
    return entries


def _entries(path: PathLike) -> Iterator[Entry | InputError]:
    """Yield the entries of one file, with an error in place of each that cannot be used."""
    lines = ((number, line) for number, line in read_lines(path) if _has_content(line))
    head = list(islice(lines, _TITLE_LINES))
    parse = _parser_for([line for _, line in head])
    if parse is _parse_plain and find_header(head, _is_heading) is not None:
        yield from _table_entries(split_rows(chain(head, lines), path, _is_heading), path)
        return
    for number, line in chain(head, lines):
        is_first = number == head[0][0]
        for entry in parse(line):
            is_header = is_first and (
                _is_heading(line.split()) or (isinstance(entry, str) and line.isascii())
            )
            if not is_header:
                yield _checked(entry, line, path, number)


def _table_entries(rows: Rows, path: PathLike) -> Iterator[Entry | InputError]:
    """Yield the entries below a header. If it names no surface, that is the first column besides the reading."""
    _, header = next(rows)
    reading_column = column_of(header, _READING_HEADINGS)
    surface_column = column_of(header, _SURFACE_HEADINGS)
    if surface_column is None:
        surface_column = 1 if reading_column == 0 else 0
    for number, fields in rows:
        written_reading, surface = in_order(fields, [reading_column, surface_column])
        reading = usual_kana(written_reading)
        entry = Entry(surface, reading) if surface and _KANA.fullmatch(reading) else _NO_PAIR
        yield _checked(entry, "\t".join(fields), path, number)


def _checked(entry: _Parsed, row: str, path: PathLike, number: int) -> Entry | InputError:
    """Return an entry whose surface is a single word, or else the error for its row."""
    if isinstance(entry, Entry) and split_words(entry.surface) == [entry.surface]:
        return entry
    expected = entry if isinstance(entry, str) else "expected a surface of one word, without spaces"
    return InputError(f"{expected}, but found {row[:_QUOTED_CHARACTERS]!r}", path=path, line=number)


def _is_heading(fields: list[str]) -> bool:
    """Tell whether a row names columns. A row with a field in kana is an entry, unless it names the surface too."""
    names = {field.lower() for field in fields}
    if len(names) <= 1 or names.isdisjoint(_READING_HEADINGS):
        return False
    return not names.isdisjoint(_SURFACE_HEADINGS) or not any(map(_KANA.fullmatch, names))


def _has_content(line: str) -> bool:
    """Tell whether a line is neither blank nor a comment."""
    return bool(line.strip()) and not line.startswith(_COMMENT_MARKS)


def _parser_for(lines: list[str]) -> Callable[[str], Iterator[_Parsed]]:
    """Return the function that parses lines like most of these."""
    for recognises, parse in ((_MECAB.match, _parse_mecab), (skk.LINE.fullmatch, _parse_skk)):
        if 2 * sum(bool(recognises(line)) for line in lines) >= len(lines):
            return parse
    return _parse_plain


def _parse_mecab(line: str) -> Iterator[_Parsed]:
    """Yield the entry on a line of IPADIC or JUMAN, unless it is a symbol, which is read as it is written."""
    row = _csv_fields(line, ",") if '"' in line else line.split(",")
    if not _MECAB.match(line) or len(row) <= _JUMAN_READING_COLUMN:
        yield "expected a MeCab entry: surface, two ids, a cost and features with a reading"
        return
    column = _IPADIC_READING_COLUMN if len(row) > _IPADIC_READING_COLUMN else _JUMAN_READING_COLUMN
    reading = usual_kana(row[column])
    if _KANA.fullmatch(reading):
        yield Entry(row[_SURFACE_COLUMN], reading, -int(row[_COST_COLUMN]) / _COST_OF_A_NAT)
    elif row[column] != row[_SURFACE_COLUMN]:
        yield _NO_READING


def _parse_skk(line: str) -> Iterator[_Parsed]:
    """Yield the entries on a line of SKK."""
    try:
        reading, candidates = skk.split_line(line)
    except ValueError as error:
        yield str(error)
        return
    reading = usual_kana(reading)
    if candidates and not _KANA.fullmatch(reading):
        yield _NO_READING
        return
    for rank, candidate in enumerate(candidates):
        try:
            yield Entry(skk.surface_of(candidate), reading, _SKK_SCORE_PER_RANK * rank)
        except ValueError as error:
            yield str(error)


def _parse_plain(line: str) -> Iterator[_Parsed]:
    """Yield the entry on a line of a reading and a surface."""
    yield _plain_entry(_plain_fields(line))


def _plain_entry(fields: list[str]) -> _Parsed:
    """Return the entry that the fields of a row make.

    The reading comes first, unless only the other field is kana. Further fields, such as a part of speech, are
    ignored.
    """
    if len(fields) > 1:
        first, second, *_ = fields
        for script in (_HIRAGANA, _KANA):
            for reading, surface in ((usual_kana(first), second), (usual_kana(second), first)):
                if script.fullmatch(reading) and surface:
                    return Entry(surface, reading)
    return _NO_PAIR


def _plain_fields(line: str) -> list[str]:
    """Split a line at tabs, or else at semicolons or commas, spaces or slashes: the first that gives an entry."""
    if "\t" in line.strip():
        return [field for field in _csv_fields(line, "\t") if field]
    for fields in (_csv_fields(line, ";"), _csv_fields(line, ","), line.split()):
        if isinstance(_plain_entry(fields), Entry):
            return fields
    return split_fields(line.strip())


def _csv_fields(line: str, separator: str) -> list[str]:
    """Return the fields of a line of CSV, or none if it is not one."""
    try:
        row = next(csv.reader([line.strip()], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []
    return [field.strip() for field in row]
