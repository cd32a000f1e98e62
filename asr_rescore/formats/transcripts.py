"""Kaldi's `text`: an utterance id, then its words, a line an utterance."""

from __future__ import annotations

from collections.abc import Sequence

from asr_lm.errors import InputError, PathLike
from asr_lm.textio import read_fields, read_lines, split_words


def read_transcripts(path: PathLike, *, ids: bool = True) -> dict[str, tuple[str, ...]]:
    """The words of each utterance, in file order. An id alone on its line is an empty transcript.

    Without `ids`, each line is a transcript, and its number is its id.
    """
    if not ids:
        return {str(number): tuple(split_words(line)) for number, line in read_lines(path)}
    transcripts: dict[str, tuple[str, ...]] = {}
    lines: dict[str, int] = {}
    for number, (name, *words) in read_fields(path):
        if not lines and name.startswith('{"'):
            raise InputError(
                "this is JSON, not a transcript file",
                path=path,
                line=number,
                remedy="Give lines of `id words`, such as the file `text` that `decode` writes.",
            )
        if name in lines:
            raise InputError(
                f"the id {name!r} is repeated (first on line {lines[name]})",
                path=path,
                line=number,
                remedy="Each line must start with an utterance id of its own.",
            )
        lines[name] = number
        transcripts[name] = tuple(words)
    return transcripts


def format_transcript(id: str, words: Sequence[str]) -> str:
    """One line, without its end."""
    return " ".join((id, *words))
