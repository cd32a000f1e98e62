"""SRILM has three N-best formats, each with one utterance in a file. Its manual page nbest-format has the details."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

from asr_lm.shared.errors import InputError, PathLike
from asr_lm.shared.tables import number
from asr_lm.shared.textio import split_words
from asr_rescore.formats.file_names import file_id
from asr_rescore.formats.nbest.rows import SCORE, Row, hypothesis, lists_of, score_of
from asr_rescore.formats.nbest.sources import TextFile
from asr_rescore.hypothesis import Hypothesis, NBestList

# One unit of SRILM's "bytelog" scores stands for this natural logarithm.
_BYTELOG = 1024 * math.log(1.0001)
_LEADING_FIELDS = 3  # without a header, the words follow an acoustic score, an LM score and their count
_WORD_FIELDS = 11  # WORD ( st: START et: END g: SCORE a: SCORE )
_START_FIELD = 3
_END_FIELD = 5


def recognises(file: TextFile) -> bool:
    """Tell whether a file starts with one of SRILM's headers, or with two scores and a count."""
    line = file.first_line
    if line.strip() in _PARSERS_BY_HEADER:
        return True
    fields = split_words(line)
    if len(fields) < _LEADING_FIELDS or "\t" in line:
        return False
    *scores, count = fields[:_LEADING_FIELDS]
    return None not in map(number, scores) and bool(re.fullmatch("[0-9]+", count))


def read(file: TextFile) -> Iterator[NBestList]:
    """Read the one list in a file, and give it the file's name for an id."""
    return lists_of(_rows(file), file.path, may_be_costs=False)


def _rows(file: TextFile) -> Iterator[Row]:
    name = file_id(file.path)
    parse = _parse_without_header
    for line, text in file.lines():
        fields = split_words(text)
        if fields[0] in _PARSERS_BY_HEADER:
            parse = _PARSERS_BY_HEADER[fields[0]]
        else:
            yield Row(name, rank=line, hypothesis=parse(fields, file.path, line), line=line)


def _parse_without_header(fields: list[str], path: PathLike, line: int) -> Hypothesis:
    """Parse ``ACOUSTIC LM COUNT WORD...``, whose scores are logarithms to base 10."""
    if len(fields) < _LEADING_FIELDS:
        raise InputError("expected two scores, a count and the words", path=path, line=line)
    acoustic, graph, _, *words = fields
    scores = {
        "acoustic": math.log(10) * score_of(acoustic, path, line),
        "graph": math.log(10) * score_of(graph, path, line),
    }
    return hypothesis(" ".join(words), scores)


def _parse_version_1(fields: list[str], path: PathLike, line: int) -> Hypothesis:
    """Parse ``(SCORE) WORD...``."""
    total, *words = fields
    return hypothesis(" ".join(words), _total_score(total, path, line))


def _parse_version_2(fields: list[str], path: PathLike, line: int) -> Hypothesis:
    """Parse ``(SCORE)`` and then words, each followed by its times and scores."""
    total, *details = fields
    scores = _total_score(total, path, line)
    if len(details) % _WORD_FIELDS:
        cause = "each word must be followed by ( st: START et: END g: SCORE a: SCORE )"
        raise InputError(cause, path=path, line=line)
    words = []
    times = []
    last_end = -math.inf
    for at in range(0, len(details), _WORD_FIELDS):
        start = max(score_of(details[at + _START_FIELD], path, line), 0)
        end = max(score_of(details[at + _END_FIELD], path, line), 0)
        if end > last_end:  # otherwise this is a phone or a state within the word before it
            words.append(details[at])
            times.append((start, end))
            last_end = end
    return hypothesis(" ".join(words), scores, times)


def _total_score(field: str, path: PathLike, line: int) -> dict[str, float]:
    return {SCORE: _BYTELOG * score_of(field.strip("()"), path, line)}


_PARSERS_BY_HEADER = {"NBestList1.0": _parse_version_1, "NBestList2.0": _parse_version_2}
