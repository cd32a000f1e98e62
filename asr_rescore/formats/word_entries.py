"""A word list names words and phrases to add to a graph. It is a table, or a list as someone typed it."""

from __future__ import annotations

import json
import logging
import math
import os
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

from asr_lm.shared.errors import InputError, PathLike
from asr_lm.shared.fields import TAB, Line
from asr_lm.shared.tables import find_header, number, split_rows
from asr_lm.shared.textio import read_lines
from asr_rescore.formats import typed_lists, word_headings
from asr_rescore.formats.word_headings import heading_of

DEFAULT_WORD_WEIGHT = 4.0
LEAST_WORD_WEIGHT = -100.0
MOST_WORD_WEIGHT = 12.0
_MOST_LINES = 1_000_000
_LONGEST_ENTRY = 500  # characters
_MOST_TITLES = 3  # So many lines may stand above a header of which only one name is known.
_FEWEST_ROWS = 3  # A header and two rows show what a column holds.
_COLUMNS = ("word", "pronunciation", "class", "weight")
# Neither "10:30" nor "John 3:16" ends in a weight.
_COLON_WEIGHT = re.compile(r"(?P<text>.*?\S)(?:\s+:\s*|:\s+|(?<![0-9]):)(?P<weight>[-+−]?[0-9]*[.,]?[0-9]+)")
_FAILED_NUMBER = re.compile(r"NaN|-?[Ii]nf(inity)?|[Nn]/[Aa]|#[A-Z/0]+[!?]?")
_FAILED_FORMULA = re.compile(r"#(N/A|DIV/0!|NAME\?|(NULL|NUM|REF|SPILL|VALUE)!)")
_NO_PRONUNCIATION = re.compile(r"(?i)[-–—]+|\?+|#?n/a|tbd")
# Text that is pasted from a page or an address book may have these invisible marks around its words.
_PASTED_MARKS = re.compile("[\u00ad\u200e\u200f\u202a-\u202e\u2066-\u2069]|(?<![^ ])\u200b+|\u200b+(?![^ ])")
_MARKUP = re.compile(r"(?i)\s*(\{\\rtf|<(\?xml|!doctype|html|table))")
_LIST_SUFFIXES = (".txt", ".csv", ".tsv")
_JSON = re.compile(r'\s*(\{\s*("|$)|\[\s*(["{\]]|$))')
_NAME_THE_COLUMNS = "Put a header above the rows, such as `word,pronunciation` or `word,notes`."
_logger = logging.getLogger(__name__)

_Row = tuple[int, list[str]]


@dataclass(frozen=True)
class WordEntry:
    """A WordEntry is a word or phrase for `add_words` to add to a graph.

    Attributes:
        text: The word or phrase as it is written.
        pronunciation: Ordinary words that sound like it ("see plus plus"), its tokens with spaces between
            them, or its reading in kana. If this is empty, the pronunciation is guessed.
        word_class: The class of the language model that it joins, or "" for none.
        weight: The amount added to its log probability. None stands for the weight of the whole list.

    Example:
        >>> import asr_rescore
        >>> asr_rescore.WordEntry("Siobhan", pronunciation="SH AH V AO N", weight=6.0).text
        'Siobhan'
    """

    text: str
    pronunciation: str = field(default="", kw_only=True)
    word_class: str = field(default="", kw_only=True)
    weight: float | None = field(default=None, kw_only=True)


def read_entries(words: PathLike | Iterable[str | WordEntry], default_weight: float) -> list[WordEntry]:
    """Return the entries of a file or a sequence, each with a weight that is safe to decode with."""
    if isinstance(words, str | os.PathLike):
        words = read_word_entries(words)
    if isinstance(words, Mapping) and any(words.values()):
        _logger.warning("only the mapping's keys are listed; WordEntry takes a pronunciation or a weight")
    entries = list(map(given_entry, words))
    entries = [entry for entry in entries if entry.text.strip()]
    weights = [default_weight if entry.weight is None else entry.weight for entry in entries]
    if any(map(math.isnan, weights)):
        raise InputError("a weight is not a number")
    if not entries:
        _logger.warning("the word list is empty")
    if lowered := sum(weight > MOST_WORD_WEIGHT for weight in weights):
        _logger.warning("%s weights are too high to decode with, and are lowered", f"{lowered:,}")
    return [
        replace(entry, weight=min(max(weight, LEAST_WORD_WEIGHT), MOST_WORD_WEIGHT))
        for entry, weight in zip(entries, weights, strict=True)
    ]


def given_entry(item: object) -> WordEntry:
    """Return an item of a list that was given in Python as an entry."""
    if isinstance(item, WordEntry):
        return item
    is_file_name = isinstance(item, str) and item.lower().endswith(_LIST_SUFFIXES) and os.path.isfile(item)
    if is_file_name or isinstance(item, os.PathLike):
        raise InputError(f"{item} is a file, not a word", remedy="Give its name alone, and not in a list.")
    if not isinstance(item, str):
        raise InputError(f"an entry of a word list is a string or a WordEntry, not {item!r:.40}")
    return WordEntry(item)


def read_word_entries(path: PathLike) -> list[WordEntry]:
    """Read a table, a list with entries on lines or between commas, or a JSON array of strings.

    A table without a header has the columns word, pronunciation, class and weight. A number that ends its row is
    the weight, whichever column it is in.
    """
    all_lines = list(islice(read_lines(path), _MOST_LINES + 1))
    if len(all_lines) > _MOST_LINES:
        raise InputError(f"a word list may have at most {_MOST_LINES:,} lines", path=path)
    filled = [(index, line) for index, line in all_lines if line.strip()]
    if filled and _JSON.match(filled[0][1]):
        return _json_entries("\n".join(line for _, line in all_lines), path)
    if filled and _MARKUP.match(filled[0][1]):
        remedy = "Save it as plain text or CSV."
        raise InputError("this is RTF, HTML or XML, not a word list", path=path, remedy=remedy)
    lines = list(typed_lists.without_layout(filled))
    if _has_paired_header(lines):
        return _entries_under_header(list(split_rows(lines, path, word_headings.has_paired_headings)), path)
    if _has_header(lines):
        return _entries_under_header(list(split_rows(lines, path, _is_header)), path)
    if any(TAB in line.strip() for _, line in lines):
        return _entries_in_columns(list(split_rows(lines, path)), path)
    rows = [(index, typed_lists.split_items(line)) for index, line in lines]
    if _is_table([row for _, row in rows]):
        _logger.info("%s is read as a table of %s", path, ", ".join(_COLUMNS))
        return _entries_in_columns(_without_decimal_commas(rows, lines, path), path)
    return _listed_entries(rows, path)


def _json_entries(text: str, path: PathLike) -> list[WordEntry]:
    try:
        items = json.loads(text)
    except (ValueError, RecursionError):
        items = None
    if not isinstance(items, list) or not all(isinstance(item, str) for item in items):
        raise InputError(
            "this looks like JSON, but it is not an array of strings",
            path=path,
            remedy="Write one word or phrase on each line.",
        )
    return [_entry({"word": item}, path, None) for item in items if item.strip()]


def _has_paired_header(lines: list[Line]) -> bool:
    """Tell whether a header such as ``wrong,right`` has rows below it, and nothing but titles above it."""
    for _, line in lines[:-1][: _MOST_TITLES + 1]:
        cells = [cell for cell in re.split("[\t,;]", line) if cell.strip()]
        if len(cells) > 1:
            is_list = line.count(", ") > 1  # No spreadsheet writes that space.
            return word_headings.has_paired_headings(cells) and not is_list
    return False


def _is_header(row: Sequence[str]) -> bool:
    """Tell whether a row names several columns."""
    named = [cell for cell in row if heading_of(cell)]
    if len(row) <= 1 or not named or any(number(cell) is not None for cell in row):
        return False
    return len(named) > 1 or not typed_lists.is_pronunciation(row[1], row[0])


def _has_header(lines: list[Line]) -> bool:
    """Tell whether the lines are a table with a header, and not a list that happens to have a word like "name"."""
    place = find_header(lines, _is_header)
    if place is None:
        return False
    line = lines[place][1]
    cells = [cell for cell in re.split("[\t,;]", line) if cell.strip()]
    named = [cell for cell in cells if heading_of(cell)]
    if place == len(lines) - 1:
        return named == cells and place == 0
    if len(named) > 1:
        return True
    if ", " in line:  # No spreadsheet writes that space.
        return place == 0 and named == cells[:1]
    return place <= _MOST_TITLES


def _entries_under_header(table: list[_Row], path: PathLike) -> list[WordEntry]:
    """Read the columns that the first row names, and leave out the others."""
    (header_line, header), *rows = table
    columns = word_headings.Columns(header, path, header_line)
    columns.warn_of_others([row for _, row in rows])
    entries = []
    for line, row in rows:
        if len(row) > len(header):
            raise InputError(f"the row has more fields than {', '.join(header)}", path=path, line=line)
        cells = columns.cells(row)
        if cells["word"] and row != header:  # Sheets that were joined have the header again.
            entries += _row_entries(cells, path, line)
    return _without_total(entries)


def _row_entries(cells: dict[str, str], path: PathLike, line: int) -> list[WordEntry]:
    """Read the cells of a row. Brackets after the word mean what they do in a list."""
    entry = _entry(cells, path, line)
    if _FAILED_FORMULA.fullmatch(entry.text):
        return []
    if not entry.text.endswith(")"):
        return [entry]
    (word, pronunciation), *others = typed_lists.split_remark(entry.text)
    first = replace(entry, text=word, pronunciation=entry.pronunciation or pronunciation)
    return [first, *(replace(entry, text=other, pronunciation="") for other, _ in others)]


def _is_table(rows: Sequence[list[str]]) -> bool:
    """Tell whether the commas of some rows without a header are between columns, and not between entries."""
    wide = [row for row in rows if len(row) > 1]
    if not wide:
        return False
    if _is_numbered(rows):
        return True
    if any(len(row) > len(_COLUMNS) + 1 for row in wide):  # A decimal comma may add one.
        return False
    fitting = sum(
        number(last) is not None or not second or typed_lists.is_pronunciation(second, word)
        for word, second, last in ((row[0], row[1], row[-1]) for row in wide)
    )
    return fitting > len(wide) / 2


def _without_decimal_commas(rows: list[_Row], lines: list[Line], path: PathLike) -> list[_Row]:
    """Return the rows, cut again at semicolons alone if they have any."""
    if not any(";" in line for _, line in lines):
        return rows
    return list(split_rows([(index, f"{line};") for index, line in lines], path))


def _is_numbered(rows: Sequence[list[str]]) -> bool:
    """Tell whether the first column counts the rows."""
    return len(rows) > 1 and all(len(row) > 1 and row[0] == str(count) for count, row in enumerate(rows, 1))


def _entries_in_columns(rows: list[_Row], path: PathLike) -> list[WordEntry]:
    """Read a table that has no header."""
    if _is_numbered([row for _, row in rows]):
        rows = [(line, row[1:]) for line, row in rows]
    if _has_unknown_header([row for _, row in rows]):
        raise word_headings.unnamed_words(path, rows[0][0])
    entries = []
    for line, row in rows:
        if len(row) > len(_COLUMNS):
            cause = f"the row has more fields than {', '.join(_COLUMNS)}"
            raise InputError(cause, path=path, line=line, remedy=_NAME_THE_COLUMNS)
        if len(row) <= 1:
            entries += _item_entries(typed_lists.split_items("".join(row)), path, line)
            continue
        cells = dict(zip(_COLUMNS, row, strict=False))
        last = _COLUMNS[len(row) - 1]
        if _weight(row[-1]) is not None or _FAILED_NUMBER.fullmatch(row[-1]):
            cells["weight"] = cells.pop(last)
        entries += _row_entries(cells, path, line)
    _warn_of_notes(entries, path)
    return _without_total(entries)


def _has_unknown_header(rows: Sequence[list[str]]) -> bool:
    """Tell whether a heading such as ``Price`` stands above a column of numbers, which are then no weights."""
    if len(rows) < _FEWEST_ROWS or any(len(row) != len(rows[0]) or len(row) == 1 for row in rows):
        return False
    (word, *_, heading), *others = rows
    is_heading = heading.istitle() and not typed_lists.is_alike(heading, word)
    return is_heading and all(_weight(row[-1]) is not None for row in others)


def _without_total(entries: list[WordEntry]) -> list[WordEntry]:
    """Leave out a spreadsheet's last row if it only adds up the weights."""
    if not entries or entries[-1].text.lower() not in ("total", "sum", "grand total"):
        return entries
    *others, last = entries
    total = sum(entry.weight or 0 for entry in others)
    return others if last.weight is not None and math.isclose(last.weight, total) else entries


def _warn_of_notes(entries: Iterable[WordEntry], path: PathLike) -> None:
    """Warn if most of what stands in the place of pronunciations seems to be something else."""
    spoken = [entry for entry in entries if entry.pronunciation]
    unlike = [
        entry
        for entry in spoken
        if entry.pronunciation.isascii()
        and not typed_lists.is_pronunciation(entry.pronunciation, entry.text)
        and not typed_lists.is_alike(entry.pronunciation, entry.text)
    ]
    if len(unlike) > len(spoken) / 2:
        _logger.warning(
            "%s: the second column is read as pronunciations, so %r is said %r. %s",
            path,
            unlike[0].text,
            unlike[0].pronunciation,
            _NAME_THE_COLUMNS,
        )


def _listed_entries(rows: list[_Row], path: PathLike) -> list[WordEntry]:
    """Read rows in which every item is an entry. The first may be the heading of a spreadsheet's only column."""
    rows = [(line, row) for line, row in rows if row]
    if len(rows) > 1 and len(rows[0][1]) == 1 and word_headings.names_words(rows[0][1][0]):
        (_, (heading,)), *rows = rows
        _logger.info("%s: %r is taken for a heading", path, heading)
    entries = [entry for line, row in rows for entry in _item_entries(row, path, line)]
    _warn_of_corrections(entries, path)
    return entries


def _warn_of_corrections(entries: Iterable[WordEntry], path: PathLike) -> None:
    """Warn of an item such as ``zag -> ZAGG``, whose pronunciation is more like the spelling that is wanted."""
    for entry in entries:
        if typed_lists.is_spelling(entry.pronunciation, entry.text):
            _logger.warning(
                "%s: %r is read as the spelling, and %r as how it is said. If the second is the right spelling, "
                "put it first, or make a table with the header `wrong,right`.",
                path,
                entry.text,
                entry.pronunciation,
            )
            return


def _item_entries(items: list[str], path: PathLike, line: int) -> list[WordEntry]:
    """Read items that may each have a remark and a weight."""
    entries = []
    for item in filter(None, items):
        _check_length(item, path, line)
        text, weight = _split_weight(item)
        for word, pronunciation in typed_lists.split_remark(text):
            cells = {"word": word, "pronunciation": pronunciation, "weight": weight}
            entries.append(_entry(cells, path, line))
    return entries


def _weight(cell: str) -> float | None:
    """Read a number, which may follow a colon or have full-width digits."""
    return number(unicodedata.normalize("NFKC", cell).removeprefix(":"))


def _split_weight(text: str) -> tuple[str, str]:
    """Return the two parts of ``PHRASE :3.5``. The second is empty if the text ends in no weight."""
    match = _COLON_WEIGHT.fullmatch(text)
    return (match["text"], match["weight"]) if match else (text, "")


def _check_length(text: str, path: PathLike, line: int | None) -> None:
    if len(text) > _LONGEST_ENTRY:
        raise InputError(
            f"an entry may have at most {_LONGEST_ENTRY} characters",
            path=path,
            line=line,
            remedy="Put commas or line breaks between the entries. For running text, use --text.",
        )


def _entry(cells: dict[str, str], path: PathLike, line: int | None) -> WordEntry:
    for column in _COLUMNS:
        _check_length(cells.get(column, ""), path, line)
    spaced = {column: re.sub("[\u00a0\u202f]", " ", cell).strip() for column, cell in cells.items()}
    text, colon_weight = _split_weight(_PASTED_MARKS.sub("", spaced.get("word", "")).strip())
    pronunciation = spaced.get("pronunciation", "")
    weight_text = spaced.get("weight") or colon_weight
    weight = _weight(weight_text)
    if weight is None and weight_text:
        raise InputError(f"the weight {weight_text!r} is not a finite number", path=path, line=line)
    return WordEntry(
        text,
        pronunciation="" if _NO_PRONUNCIATION.fullmatch(pronunciation) else pronunciation,
        word_class=spaced.get("class", ""),
        weight=weight,
    )
