"""The output folder of a run."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path

from asr_lm.errors import PathLike
from asr_lm.outputs import write_text
from asr_rescore.formats.nbest import format_nbest
from asr_rescore.formats.transcripts import format_transcript
from asr_rescore.hypothesis import NBestList


def recorded(lists: Iterable[NBestList], folder: PathLike) -> Iterator[NBestList]:
    """Pass lists through, writing `folder`/text and `folder`/nbest.jsonl, which appear after the last one."""
    with write_text(Path(folder) / "text") as text, write_text(Path(folder) / "nbest.jsonl") as jsonl:
        for nbest in lists:
            text.write(format_transcript(nbest.id, nbest.best.words) + "\n")
            jsonl.write(format_nbest(nbest) + "\n")
            yield nbest
