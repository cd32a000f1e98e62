"""The headings that people give the columns of a word list, and which columns are read."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable, Sequence

from asr_lm.shared.errors import InputError, PathLike, first_few
from asr_lm.shared.tables import in_order

_OTHER = "other"
_HEADINGS = {
    "word": "word phrase term keyword hotword vocabulary entry text name product brand company "
    "単語 用語 表記 氏名 名前 "
    "wordorphrase fullname productname brandname companyname drugname speakername customername placename "
    "begriff wort terme término termo termine palabra palavra parola термин",
    "pronunciation": "pronunciation reading respelling soundslike sayas spoken pronounced phones "
    "読み よみ ふりがな フリガナ "
    "howtosayit howtopronounce howitsounds aussprache prononciation pronunciación pronúncia pronuncia",
    "class": "class 分類",
    "weight": "weight boost",
    _OTHER: "id no note comment description definition meaning category type count frequency",
}
"""A header may name each column in these ways. Of two headings for the word, the one that is earlier here counts."""
_COLUMN_OF = {heading: column for column, headings in _HEADINGS.items() for heading in headings.split()}
# These are headings only in pairs, since most of them are also words that people list.
_WRONG = "wrong incorrect heard heardas misheard misheardas mistake from find"
_RIGHT = "right correct corrected correction correctspelling shouldbe to replace replacement replacewith"
_GIVEN_NAME = "firstname givenname forename name vorname prénom nombre"
_FAMILY_NAME = "lastname familyname surname nachname nom apellido apellidos"
# In Amazon's vocabularies, this column has the spelling if it is not the phrase's.
_WRITTEN_FORM = "displayas"
_LONGEST_NAME = 3  # words
_logger = logging.getLogger(__name__)


def _letters(cell: str) -> str:
    return re.sub(r"\(.*\)|[\W_]", "", cell.lower())


def heading_of(cell: str) -> str:
    """Return the known heading that a cell stands for, or ""."""
    letters = _letters(cell)
    return next((name for name in (letters, letters.removesuffix("s")) if name in _COLUMN_OF), "")


def names_words(cell: str) -> bool:
    """Tell whether a cell is a heading for the column of words."""
    return _COLUMN_OF.get(heading_of(cell)) == "word"


def _place_of(header: Sequence[str], headings: str) -> int | None:
    """Return the place of the first of some headings, with spaces between them, that a header has."""
    names = list(map(_letters, header))
    return next((names.index(name) for name in headings.split() if name in names), None)


def _pair(header: Sequence[str], first: str, second: str) -> list[int]:
    """Return the places of two headings if a header has both, and otherwise nothing."""
    places = [_place_of(header, first), _place_of(header, second)]
    return [] if None in places else [place for place in places if place is not None]


def has_paired_headings(row: Sequence[str]) -> bool:
    """Tell whether a row names a wrong and a right spelling, or a first and a last name."""
    return bool(_pair(row, _WRONG, _RIGHT) or _pair(row, _GIVEN_NAME, _FAMILY_NAME))


class Columns:
    """Columns knows where a table with a header has each part of an entry."""

    def __init__(self, header: Sequence[str], path: PathLike, line: int) -> None:
        self._header = header
        self._path = path
        self._places: dict[str, list[int]] = {}
        self._written = _place_of(header, _WRITTEN_FORM)
        headings = list(map(heading_of, header))
        for heading, column in _COLUMN_OF.items():
            if heading in headings and column != _OTHER:
                self._places.setdefault(column, [headings.index(heading)])
        if "word" not in self._places and (correction := _pair(header, _WRONG, _RIGHT)):
            wrong, right = correction
            self._places["word"] = [right]
            self._places.setdefault("pronunciation", [wrong])
        elif name := _pair(header, _GIVEN_NAME, _FAMILY_NAME):
            self._places["word"] = name
        if "word" not in self._places:
            unnamed = [
                place for place, heading in enumerate(headings) if not heading and header[place] != "#"
            ]
            if len(unnamed) != 1:
                raise unnamed_words(path, line)
            self._places["word"] = unnamed

    def cells(self, row: list[str]) -> dict[str, str]:
        """Return the word, pronunciation, class and weight of a row, as far as the table has them."""
        cells = {column: " ".join(in_order(row, places)).strip() for column, places in self._places.items()}
        (written,) = in_order(row, [self._written])
        return cells | {"word": written} if written else cells

    def warn_of_others(self, rows: Sequence[list[str]]) -> None:
        """Name the columns that are left out though they hold names. It is a warning if they seem to be lists too."""
        used = {self._written, *(place for places in self._places.values() for place in places)}
        others = [
            heading
            for place, heading in enumerate(self._header)
            if place not in used
            and _COLUMN_OF.get(heading_of(heading)) != _OTHER
            and _are_names(row[place] for row in rows if place < len(row))
        ]
        if others:
            are_lists = any(names_words(heading) or heading.lower().endswith("s") for heading in others)
            _logger.log(
                logging.WARNING if are_lists else logging.INFO,
                "%s: the entries are taken from %s alone, and not from %s. Put all that you want in one column.",
                self._path,
                first_few([self._header[place] for place in self._places["word"]]),
                first_few(others),
            )


def _are_names(cells: Iterable[str]) -> bool:
    """Tell whether most of the filled cells are short, and have capitals as names do."""
    filled = [cell.split() for cell in cells if cell.strip()]
    names = [words for words in filled if len(words) <= _LONGEST_NAME and not words[-1].islower()]
    return 2 * sum(words[0][0].isalpha() for words in names) > len(filled)


def unnamed_words(path: PathLike, line: int) -> InputError:
    """Return the error for a header in which the column of words cannot be found."""
    cause = "the header does not say which column has the words"
    return InputError(cause, path=path, line=line, remedy="Call that column `word`.")
