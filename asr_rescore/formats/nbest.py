"""N-best files: reading any kind, told apart by content, and writing ours."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain

from asr_lm.errors import InputError, PathLike
from asr_lm.outputs import write_text
from asr_lm.textio import read_lines
from asr_rescore.formats import nbest_jsonl, nbest_tsv
from asr_rescore.formats.nbest_jsonl import format_nbest
from asr_rescore.hypothesis import NBestList

__all__ = ["format_nbest", "read_nbest", "write_nbest"]

_FORMATS = (nbest_jsonl, nbest_tsv)


def read_nbest(path: PathLike) -> Iterator[NBestList]:
    """Read our JSON Lines, or tab-separated rows of id, rank, score and words (column ``score``)."""
    lines = ((number, line) for number, line in read_lines(path) if line.strip())
    first = next(lines, None)
    if first is None:
        raise InputError("the file holds no N-best lists", path=path)
    for module in _FORMATS:
        if module.recognises(first[1]):
            yield from module.parse(chain([first], lines), path)
            return
    raise InputError(
        "this is not an N-best file",
        path=path,
        line=first[0],
        remedy="Give the nbest.jsonl that `decode` writes, or tab-separated rows of id, rank, score, words.",
    )


def write_nbest(lists: Iterable[NBestList], path: PathLike) -> None:
    """Write our JSON Lines. A name ending in .gz, .bz2 or .xz is compressed."""
    with write_text(path) as stream:
        for nbest in lists:
            stream.write(format_nbest(nbest) + "\n")
