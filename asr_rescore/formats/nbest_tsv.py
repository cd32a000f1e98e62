"""N-best lists as tab-separated rows: id, rank, natural-log score, words."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable, Iterator

from asr_lm.errors import InputError, PathLike
from asr_lm.textio import split_words
from asr_rescore.hypothesis import Hypothesis, NBestList

COLUMN = "score"
_LAYOUT = "Each row is id, rank, score and words, separated by tabs."


def recognises(line: str) -> bool:
    return line.count("\t") >= 2


def parse(lines: Iterable[tuple[int, str]], path: PathLike) -> Iterator[NBestList]:
    """Rows may come in any order, so the whole file is read before the first list is given."""
    utterances: dict[str, dict[int, Hypothesis]] = {}
    for index, (number, line) in enumerate(lines):
        fields = [field.strip(" ") for field in line.split("\t", 3)]
        if index == 0 and [field.lower() for field in fields[1:3]] == ["rank", COLUMN]:
            continue
        try:
            name, rank, hypothesis = _row(fields)
        except InputError as error:
            raise InputError(error.cause, path=path, line=number, remedy=_LAYOUT) from None
        if utterances.setdefault(name, {}).setdefault(rank, hypothesis) is not hypothesis:
            raise InputError(f"rank {rank} of the id {name!r} is repeated", path=path, line=number)
    if not utterances:
        raise InputError("the file holds no N-best lists", path=path)
    for name, ranked in utterances.items():
        yield NBestList(name, tuple(ranked[rank] for rank in sorted(ranked)), {COLUMN: 1.0})


def _row(fields: list[str]) -> tuple[str, int, Hypothesis]:
    if len(fields) < 3:
        raise InputError("the row has fewer than three fields")
    name, rank, score, *text = fields
    if text and "\t" in text[0].strip():
        raise InputError("the row has more than four fields")
    if split_words(name) != [name]:
        raise InputError(f"the id {name!r} is empty or holds a space")
    if not rank.isdecimal() or len(rank) > 18:
        raise InputError(f"the rank {rank!r} is not a whole number")
    try:
        value = float(score.replace(",", ".").replace("−", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"the score {score!r} is not a finite number")
    words = tuple(map(sys.intern, split_words("".join(text))))
    return name, int(rank), Hypothesis(words, {COLUMN: value})
