"""The table of commands. A command's module is imported only when it runs, so that the program starts quickly."""

from __future__ import annotations

import importlib
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import typer
from typer.core import TyperGroup

from asr_rescore.cli.commands import Program


class _Row(NamedTuple):
    """A _Row has a command's line in `--help`, and its module.

    That module has a function of the command's name or, for a group of commands, a `Program` called ``app``.
    """

    module: str
    summary: str
    is_group: bool = False


_ROWS = {
    "transcribe": _Row("first_pass", "Turn audio into text with both passes."),
    "stream": _Row("stream", "Transcribe live audio from standard input."),
    "correct": _Row("correct", "Correct a transcript from your words, text or other transcripts."),
    "graph": _Row("graph", "Build a decoding graph."),
    "decode": _Row("first_pass", "Run the first pass, and write N-best lists."),
    "tune": _Row("tune", "Find rescoring weights on a dev set."),
    "rescore": _Row("second_pass", "Rescore N-best lists or lattices."),
    "convert": _Row("second_pass", "Write N-best lists or lattices in another format."),
    "wer": _Row("wer", "Print the word or character error rate, and compare systems."),
    "lm": _Row("lm", "Train, measure and convert language models.", is_group=True),
    "kana": _Row("kana", "Kana-kanji conversion.", is_group=True),
}


class _Commands(Mapping[str, Any]):
    """_Commands builds each command when it is asked for."""

    def __getitem__(self, name: str) -> Any:
        row = _ROWS[name]
        module = importlib.import_module(f"asr_rescore.cli.{row.module}")
        holder = Program(rich_markup_mode=None)
        if row.is_group:
            holder.add_typer(module.app, name=name)
        else:
            holder.command()(getattr(module, name))
        return typer.main.get_group(holder).commands[name]

    def __iter__(self) -> Iterator[str]:
        return iter(_ROWS)

    def __len__(self) -> int:
        return len(_ROWS)


class CommandTable(TyperGroup):
    """A CommandTable is the group of all the program's commands, and lists them without building any."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self.commands = _Commands()  # type: ignore[assignment]

    def format_commands(self, context: Any, formatter: Any) -> None:
        """Write each command's summary."""
        with formatter.section("Commands"):
            formatter.write_dl([(name, row.summary) for name, row in _ROWS.items()])
