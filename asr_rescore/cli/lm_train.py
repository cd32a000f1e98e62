"""`asr-rescore lm train`: a command for each family of models."""

from __future__ import annotations

import logging
from pathlib import Path
from typing import Annotated

import typer

import asr_lm
from asr_lm.errors import InputError

app = typer.Typer(no_args_is_help=True, help="Train a language model on text.")
_logger = logging.getLogger(__name__)

TextArgument = Annotated[
    list[Path], typer.Argument(metavar="TEXT...", help="Files with a sentence a line; - is standard input.")
]
OutputOption = Annotated[
    Path,
    typer.Option(
        "--output", "-o", metavar="MODEL", help="Where to write. A name ending in .arpa or .arpa.gz is ARPA."
    ),
]


@app.command()
def ngram(
    text: TextArgument,
    output: OutputOption,
    order: Annotated[int, typer.Option(metavar="N", help="Length of the longest n-grams.")] = 3,
) -> None:
    """Train an interpolated modified Kneser-Ney n-gram model.

    \b
    Example:
      asr-rescore lm train ngram domain.txt --order 4 -o domain.lm
    """
    _protect(text, output)
    model = asr_lm.train_ngram(text, order=order)
    model.save(output)
    sizes = " + ".join(f"{count:,}" for count in model.info()["ngrams"])
    _logger.info("Wrote %s: %s n-grams", output, sizes)


def _protect(text: list[Path], output: Path) -> None:
    if output.is_file() and any(path.exists() and path.samefile(output) for path in text):
        raise InputError("the model would overwrite its own training text", path=output)
