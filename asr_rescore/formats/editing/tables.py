"""These functions find the words in tables: with a header, without one, and of N-best lists."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Iterator, Sequence

from asr_lm.shared.errors import InputError
from asr_lm.shared.tables import split_rows
from asr_rescore.formats.editing.contents import Replacement, replaced, replaced_part
from asr_rescore.formats.editing.copies import Copy, copy_of, squeezed
from asr_rescore.formats.editing.lines import Finder
from asr_rescore.formats.editing.reading import OpenFile, Part
from asr_rescore.formats.editing.views import Slot, View
from asr_rescore.formats.nbest.rows import hypothesis
from asr_rescore.formats.nbest.tables import ID_NAMES, TEXT_NAMES, names_id_and_text
from asr_rescore.formats.transcripts import plain, records, segment_lists

_SEPARATORS = "\t;,|"
_RANKED_COLUMNS = (0, 3)  # of the id and the words, in N-best lists without a header
_DOUBLED_QUOTE = (re.compile('""'), '"')
_FORMULA = re.compile(r"[=@]|[-+][^\d\s]")


def in_table(opened: OpenFile) -> Finder:
    """Find the column of texts under a header."""
    (_, header), *rows = split_rows(opened.file.lines, opened.stored.path, records.is_header)
    names = (
        segment_lists.TEXT_NAMES if opened.transcripts.is_document else records.TEXT_NAMES[opened.file.side]
    )
    column = _column(header, names)
    if opened.transcripts.is_document:
        order = rows_of_segments(opened, [_field(fields, column) for _, fields in rows])
        rows = [rows[place] for place in order]
    return lambda part: [copy_of([_cell(opened, *rows[row], column) for row in part.rows])]


def _column(header: Sequence[str], names: Sequence[str]) -> int:
    """Return the place of the column that the readers take, which has the first of `names` that the header has."""
    places = {name.lower(): place for place, name in enumerate(header)}
    return next(places[name] for name in names if name in places)


def _field(fields: Sequence[str], column: int) -> str:
    return fields[column] if column < len(fields) else ""


def rows_of_segments(opened: OpenFile, texts: Sequence[str]) -> list[int]:
    """Return the row of each segment of a document. The reader has sorted them, so they are known by their texts."""
    waiting: dict[str, deque[int]] = {}
    for place, text in enumerate(texts):
        waiting.setdefault(squeezed(text), deque()).append(place)
    return [waiting[squeezed(segment.text or "")].popleft() for segment in opened.transcripts.segments]


def in_pairs(opened: OpenFile) -> Finder:
    """Find the second field of each row."""
    rows = plain.rows_of_pairs(opened.file)
    return lambda part: [copy_of([_cell(opened, *rows[part.rows[0]], 1)])]


def in_ranked_rows(opened: OpenFile) -> Finder:
    """Find the first row that has an utterance's id and the words of its best hypothesis."""
    rows = list(split_rows(opened.file.lines, opened.stored.path, names_id_and_text))
    _, first_row = rows[0]
    id_column, text_column = _RANKED_COLUMNS
    if names_id_and_text(first_row):
        id_column = _column(first_row, ID_NAMES)
        text_column = _column(first_row, TEXT_NAMES)
    rows_by_id: dict[str, list[tuple[int, list[str]]]] = {}
    for line, fields in rows:
        rows_by_id.setdefault(_field(fields, id_column), []).append((line, fields))

    def find(part: Part) -> list[Copy]:
        for line, fields in rows_by_id.get(part.recording.id, []):
            if hypothesis(_field(fields, text_column), {}).text == part.recording.text:
                return [copy_of([_cell(opened, line, fields, text_column)])]
        raise InputError(
            f"the best hypothesis of {part.recording.id!r} cannot be edited in this kind of N-best list",
            path=opened.stored.path,
            remedy="Correct the text that `asr-rescore rescore` prints for it.",
        )

    return find


def _cell(opened: OpenFile, line: int, fields: list[str], column: int) -> Slot:
    """Return the slot of a field, by the separator and the quoting with which the row reads as it did."""
    source = opened.stored.text
    start, end = opened.stored.line(line)
    start += source.startswith("\ufeff", start)
    wanted = [squeezed(field) for field in [*fields, *[""] * column][: column + 1]]
    separators = sorted(_SEPARATORS, key=lambda each: source.find(each, start, end) < 0)
    for separator in separators:
        plain = rf"(?P<plain>[^{separator}\r\n]*)"
        for cell in (rf' *"(?P<quoted>(?:[^"]++|"")*+)" *(?![^{separator}\r\n])|{plain}', plain):
            matches = list(_cells(re.compile(cell), source, start, separator, column + 1))
            views = [_view(source, match) for match in matches]
            if [squeezed(view.text) for view in views] == wanted:
                return _slot(opened, views[-1], matches[-1], separator)
    raise InputError(
        "this row has no cell in which to write its correction", path=opened.stored.path, line=line
    )


def _cells(
    cell: re.Pattern[str], source: str, start: int, separator: str, count: int
) -> Iterator[re.Match[str]]:
    for _ in range(count):
        match = next(cell.finditer(source, start))
        yield match
        if not source.startswith(separator, match.end()):
            return
        start = match.end() + 1


def _view(source: str, cell: re.Match[str]) -> View:
    if cell.lastgroup == "quoted":
        return View.of(source, *cell.span("quoted"), [_DOUBLED_QUOTE]).stripped()
    return View.of(source, *cell.span()).stripped()


def _slot(opened: OpenFile, view: View, cell: re.Match[str], separator: str) -> Slot:
    def splices(replacements: Sequence[Replacement]) -> Iterator[Replacement]:
        new = replaced(view.text, replacements).strip()
        if _FORMULA.match(new) and not _FORMULA.match(view.text):
            cause = f"a spreadsheet would take the corrected cell {new[:40]!r} for a formula"
            raise InputError(cause, path=opened.stored.path)
        if cell.lastgroup == "quoted":
            yield from view.slot(lambda text: text.replace('"', '""')).splices(replacements)
            return
        edits = list(view.slot().splices(replacements))
        has_new_quote = any('"' in edit.text for edit in edits) and (separator != "\t" or new.startswith('"'))
        if separator != "|" and (separator in new or has_new_quote):
            doubled = replaced_part(opened.stored.text, *cell.span(), edits).replace('"', '""')
            edits = [Replacement(*cell.span(), f'"{doubled}"')]
        yield from edits

    return Slot(view.text, splices)
