"""Options that several commands share, and the reading of their values."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from asr_lm.errors import InputError

T = TypeVar("T")

JobsOption = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Threads. Default: one for each core.")
]
SeedOption = Annotated[int, typer.Option(min=0, metavar="N", help="Equal seeds give equal results.")]
ScoringOption = Annotated[
    str | None,
    typer.Option(metavar="marginal|viterbi|gibbs", help="How latent words models score. Default: marginal."),
]


def protect(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    """Refuse to write over a file that the command reads."""
    read = [path for path in inputs if path and path.is_file()]
    for path in outputs:
        if path and path.is_file() and any(map(path.samefile, read)):
            raise InputError(
                "the output would overwrite this input", path=path, remedy="Choose another output."
            )


def numbers(text: str, kind: Callable[[str], T]) -> list[T]:
    try:
        return [kind(part) for part in text.split(",")] if text else []
    except ValueError:
        raise InputError(f"expected numbers between commas, such as 1,2, but got {text!r}") from None


def count(text: str) -> int:
    return round(_with_unit(text, {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}, "5000, 20k or 1.5M"))


def seconds(text: str) -> float:
    return _with_unit(text, {"": 1, "s": 1, "m": 60, "h": 3600}, "90s, 20m or 2h")


def _with_unit(text: str, units: dict[str, float], examples: str) -> float:
    match = re.fullmatch(r"([0-9]{1,15}(?:\.[0-9]+)?)([a-z]?)", text.lower())
    if not match or match[2] not in units:
        raise InputError(f"expected an amount such as {examples}, but got {text!r}")
    return float(match[1]) * units[match[2]]
