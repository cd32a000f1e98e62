"""These functions read N-best lists that have a hypothesis in each row.

A ranked table has the columns id, rank, score and words. A named table has a header, or is JSON objects whose keys
serve as one.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping

from asr_lm.shared.errors import InputError, PathLike
from asr_lm.shared.tables import Rows, find_header
from asr_rescore.formats.json_values import plain_text
from asr_rescore.formats.nbest.rows import SCORE, Row, hypothesis, lists_of, score_of
from asr_rescore.formats.nbest.sources import JsonFile, TextFile
from asr_rescore.hypothesis import NBestList

Records = Iterator[tuple[int, Mapping[str, object]]]
"""Each item is a line number and the cells of a row under their column names, which are in lower case."""

ID_NAMES = (
    "id", "utt", "utt_id", "uttid", "utterance", "utterance_id", "key", "cut_id", "audio_filepath", "file", "path"
)  # fmt: skip
TEXT_NAMES = ("hyp", "hypothesis", "pred_text", "text", "transcript", "sentence", "words")
_RANK_NAMES = ("rank", "n", "nbest", "hyp_id", "index")
# Each of our usual score columns has a pattern for the names that other tools give it.
_SCORE_PATTERNS = {
    SCORE: "(total_?)?(score|cost)|log_?prob|confidence",
    "acoustic": "(acoustic|am|ac|asr)(_?(score|cost))?",
    "graph": "(graph|lm)(_?(score|cost))?",
}
# This is Whisper's log probability for each token, which is read if there is no other score.
_MEAN_SCORE = "avg_logprob"
_RANKED_FIELDS = 4  # id, rank, score and words
_FEWEST_RANKED_FIELDS = 3  # an empty hypothesis has no words
_RANKED_LAYOUT = "Each row is id, rank, score and words, separated by tabs."
_MOST_RANK_DIGITS = 15  # a float holds this many exactly


def is_ranked_table(file: TextFile) -> bool:
    """Tell whether the first row can be an id, a rank, a score and words."""
    if len(file.first_row) < _FEWEST_RANKED_FIELDS:
        return False
    _, rank, *_ = file.first_row
    return "\t" in file.first_line or rank.isdecimal()


def read_ranked_table(file: TextFile) -> Iterator[NBestList]:
    """Read rows of id, rank, score and words, which may come in any order."""
    ids = (name for _, (name, *_) in file.rows()) if file.repeatable else None
    return lists_of(_ranked_rows(file), file.path, ids)


def _ranked_rows(file: TextFile) -> Iterator[Row]:
    path = file.path
    for line, fields in file.rows():
        if not _FEWEST_RANKED_FIELDS <= len(fields) <= _RANKED_FIELDS:
            cause = f"the row has {len(fields)} fields, not three or four"
            raise InputError(cause, path=path, line=line, remedy=_RANKED_LAYOUT)
        name, rank, score, *text = fields
        if not rank.isdecimal() or len(rank) > _MOST_RANK_DIGITS:
            cause = f"the rank {rank!r} is not a whole number"
            raise InputError(cause, path=path, line=line, remedy=_RANKED_LAYOUT)
        scores = {SCORE: score_of(score, path, line)}
        yield Row(name, int(rank), hypothesis("".join(text), scores), line)


def is_named_table(file: TextFile) -> bool:
    """Tell whether one of the first rows is a header that names an id and a text."""
    return find_header(file.head, names_id_and_text) is not None


def read_named_table(file: TextFile) -> Iterator[NBestList]:
    """Read the rows under a header."""

    def records() -> Records:
        return records_of(file.rows(names_id_and_text), file.path)

    return _named_lists(records, file.path, file.repeatable)


def is_named_json(file: JsonFile) -> bool:
    """Tell whether the first object has an id and a text."""
    return names_id_and_text(file.first_object)


def read_named_json(file: JsonFile) -> Iterator[NBestList]:
    """Read an object for each hypothesis, whose keys are those that the header of a table would have."""

    def records() -> Records:
        for line, record in file.objects():
            yield line, {key.lower(): value for key, value in record.items()}

    return _named_lists(records, file.path, file.repeatable)


def names_id_and_text(header: Iterable[str]) -> bool:
    """Tell whether some names of columns include one for the id and one for the text."""
    names = {name.lower() for name in header}
    return not names.isdisjoint(ID_NAMES) and not names.isdisjoint(TEXT_NAMES)


def records_of(rows: Rows, path: PathLike) -> Records:
    """Take the first row for a header, and yield the others with their cells named. A missing cell is empty."""
    _, header = next(rows)
    names = [name.lower() for name in header]
    for line, fields in rows:
        if len(fields) > len(names):
            raise InputError(
                "the row has more fields than the header",
                path=path,
                line=line,
                remedy="Put quotes around text with a comma.",
            )
        padding = [""] * (len(names) - len(fields))
        yield line, dict(zip(names, fields + padding, strict=True))


def pick(record: Mapping[str, object], names: Iterable[str]) -> object:
    """Return the value under the first of `names` that a record has, or None if it has none of them."""
    return next((record[name] for name in names if name in record), None)


def _named_lists(read: Callable[[], Records], path: PathLike, repeatable: bool) -> Iterator[NBestList]:
    """Make lists of the records that `read` gives. If the file is repeatable, it is first read for its ids."""
    ids = (str(pick(record, ID_NAMES)) for _, record in read()) if repeatable else None
    return lists_of(_named_rows(read(), path), path, ids)


def _named_rows(records: Records, path: PathLike) -> Iterator[Row]:
    columns: dict[str, str] = {}
    lengths: dict[str, int] = {}
    for line, record in records:
        if not columns:
            columns = _score_columns(record, path)
        name = pick(record, ID_NAMES)
        text = pick(record, TEXT_NAMES)
        if name is None or not isinstance(text, str):
            raise InputError("the row has no id or no text", path=path, line=line)
        scores = {}
        for key, column in columns.items():
            value = score_of(record.get(key), path, line)
            scores[column] = -value if "cost" in key else value
        if _MEAN_SCORE in columns:
            # One length for the whole list gives its scores the size of sums, and keeps their order.
            scores[SCORE] *= lengths.setdefault(str(name), len(text.split()) + 1)
        stated_rank = pick(record, _RANK_NAMES)
        rank = None if stated_rank is None else score_of(stated_rank, path, line)
        yield Row(str(name), rank, hypothesis(plain_text(text), scores), line)


def _score_columns(record: Mapping[str, object], path: PathLike) -> dict[str, str]:
    """Map each key that holds a score to our name for its column.

    A key holds a score if it is a usual name for one, or has ``score`` or ``cost`` in it.
    """
    columns: dict[str, str] = {}
    for key in record:
        usual = next((name for name, pattern in _SCORE_PATTERNS.items() if re.fullmatch(pattern, key)), None)
        if usual and usual not in columns.values():
            columns[key] = usual
        elif key in _SCORE_PATTERNS:  # an earlier key has taken this name
            columns[key] = f"{key}_"
        elif usual or "score" in key or "cost" in key:
            columns[key] = key
    if not columns and _MEAN_SCORE in record:
        return {_MEAN_SCORE: SCORE}
    if not columns:
        raise InputError("there is no column of scores", path=path, remedy="Name one score, acoustic or lm.")
    return columns
