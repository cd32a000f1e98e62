"""An alignment is laid out here in columns, which stay straight whatever the script and its direction."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from asr_rescore.scoring.alignment import GAP, Alignment, error_kind

LONGEST_UTTERANCE = 200
"""An alignment with more pairs than this is shown as a document, in numbered parts."""

_ROW_LABELS = ("REF", "HYP", "   ")
_LABEL_WIDTH = len(_ROW_LABELS[0])
_MARKS = {"substitutions": "S", "deletions": "D", "insertions": "I"}
_COLOURS = {"S": 33, "D": 31, "I": 36}  # These are the terminal's codes for yellow, red and cyan.
_CACHED_TOKENS = 1 << 14

_CONTROLS = (*range(0x20), *range(0x7F, 0xA0))
# These break or reorder the rest of a line.
_LAYOUT_CONTROLS = (*range(0x2028, 0x202F), *range(0x2066, 0x206A))
_ESCAPES = {
    **{code: f"\\x{code:02x}" for code in _CONTROLS},
    **{code: f"\\u{code:04x}" for code in _LAYOUT_CONTROLS},
}

_ISOLATE = "\N{FIRST STRONG ISOLATE}"
_RIGHT_TO_LEFT_ISOLATE = "\N{RIGHT-TO-LEFT ISOLATE}"
_END_ISOLATE = "\N{POP DIRECTIONAL ISOLATE}"
_RIGHT_TO_LEFT_MARK = "\N{RIGHT-TO-LEFT MARK}"
_RIGHT_TO_LEFT_CLASSES = {"R", "AL"}
_REORDERED_CLASSES = {*_RIGHT_TO_LEFT_CLASSES, "AN"}  # Neighbouring Arabic numbers change places too.
_JOINING_JAMO = range(0x1160, 0x1200)  # Korean vowels and finals share the cells of the letter before them.


class _Column(NamedTuple):
    """A _Column holds what the three rows show of one pair, and the cells that it takes."""

    reference: str
    hypothesis: str
    mark: str
    width: int


def printable(text: str) -> str:
    """Return a text with escapes in place of the control characters that a terminal would obey."""
    return text.translate(_ESCAPES)


def is_right_to_left(pairs: Alignment) -> bool:
    """Tell whether more tokens of an alignment are in right-to-left scripts than in the others."""
    return sum(_direction(token) for pair in pairs for token in pair) < 0


def alignment_lines(pairs: Alignment, width: int, colour: bool) -> Iterator[str]:
    """Yield rows of the reference, the hypothesis and the kind of error, wrapped at `width` terminal cells.

    In a long document, each part says at which token of the reference it starts, and parts without errors are
    left out.
    """
    is_document = len(pairs) > LONGEST_UTTERANCE
    right_to_left = is_right_to_left(pairs)
    position = 1
    for part, columns in _wrapped(pairs, width):
        if not is_document:
            yield from _rows(columns, colour, right_to_left)
        elif any(column.mark for column in columns):
            yield ""
            yield f"at {position:,}"
            yield from _rows(columns, colour, right_to_left)
        position += sum(reference != GAP for reference, _ in part)


def _wrapped(pairs: Alignment, width: int) -> Iterator[tuple[Alignment, list[_Column]]]:
    """Cut an alignment into parts that fit a line, and yield the pairs and the columns of each."""
    part: Alignment = []
    columns: list[_Column] = []
    used = _LABEL_WIDTH
    for pair in pairs:
        column = _column(*pair)
        if columns and used + 1 + column.width > width:
            yield part, columns
            part = []
            columns = []
            used = _LABEL_WIDTH
        part.append(pair)
        columns.append(column)
        used += 1 + column.width
    yield part, columns


def _column(reference: str, hypothesis: str) -> _Column:
    """Return the column of a pair, with stars in place of a gap."""
    mark = "" if reference == hypothesis else _MARKS[error_kind(reference, hypothesis)]
    expected = _visible(reference)
    heard = _visible(hypothesis)
    width = max(_cells(expected), _cells(heard), 1)
    gap = "*" * width
    return _Column(expected or gap, heard or gap, mark, width)


def _rows(columns: list[_Column], colour: bool, right_to_left: bool) -> Iterator[str]:
    """Yield the three rows of some columns.

    A terminal may reorder a line by Unicode's bidirectional algorithm. The isolates make it give all three rows the
    same order of columns, and take no room on a terminal that does not.
    """
    for row, label in enumerate(_ROW_LABELS):
        cells = []
        for column in columns:
            text = (column.reference, column.hypothesis, column.mark)[row]
            padding = " " * (column.width - _cells(text))
            if text and (right_to_left or not _classes(text).isdisjoint(_REORDERED_CLASSES)):
                text = _ISOLATE + text + _END_ISOLATE
            if column.mark and colour:
                text = f"\x1b[{_COLOURS[column.mark]}m{text}\x1b[0m"
            cells.append(text + padding)
        line = " ".join(cells)
        if right_to_left:  # Without the mark, the padding at the end of the row would not turn round with it.
            line = _RIGHT_TO_LEFT_ISOLATE + line + _RIGHT_TO_LEFT_MARK + _END_ISOLATE
        yield f"{label} {line}".rstrip(" ")


@lru_cache(_CACHED_TOKENS)
def _visible(token: str) -> str:
    """Return a token in a form that can be seen, and that does not join the space before it."""
    text = printable(token).replace(" ", "\N{OPEN BOX}")
    if text and unicodedata.category(text[0]).startswith("M"):
        return "\N{DOTTED CIRCLE}" + text
    return text if _cells(text) else text.encode("unicode_escape").decode()


@lru_cache(_CACHED_TOKENS)
def _cells(text: str) -> int:
    """Return how many cells a text takes, as the C library counts them. Rich's count varies with its version."""
    return sum(map(_character_cells, text))


def _character_cells(character: str) -> int:
    """Return how many cells one character takes."""
    if character == "\N{SOFT HYPHEN}":
        return 1
    if unicodedata.category(character) in ("Mn", "Me", "Cf") or ord(character) in _JOINING_JAMO:
        return 0
    return 2 if unicodedata.east_asian_width(character) in ("W", "F") else 1


@lru_cache(_CACHED_TOKENS)
def _classes(text: str) -> frozenset[str]:
    """Return the bidirectional classes of a text's characters."""
    return frozenset(map(unicodedata.bidirectional, text))


def _direction(token: str) -> int:
    """Return -1 for a token with right-to-left letters, 1 for one with only other letters, and otherwise 0."""
    classes = _classes(token)
    if not classes.isdisjoint(_RIGHT_TO_LEFT_CLASSES):
        return -1
    return int("L" in classes)
