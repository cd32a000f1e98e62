"""The `asr-rescore` program: its own options, logging and exit status."""

from __future__ import annotations

import atexit
import gc
import io
import logging
import sys
from collections.abc import Sequence
from functools import partial
from typing import Annotated, NoReturn

import typer

from asr_lm.shared.errors import InputError
from asr_lm.shared.textio import legacy_encoding
from asr_rescore.cli.command_table import CommandTable
from asr_rescore.cli.commands import ENCODING_HELP, PACKAGES, QUIET_HELP

_FAILURE = 2  # the exit status for bad input, which is also Typer's for bad usage

app = typer.Typer(
    cls=CommandTable,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


class _StderrHandler(logging.Handler):
    """This handler looks up sys.stderr for each message, because a progress bar replaces it while it is drawn."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        print(prefix + record.getMessage(), file=sys.stderr, flush=True)


def _print_version(wanted: bool) -> None:
    """Print the version and exit, if --version was given."""
    if wanted:
        from importlib.metadata import version

        print(version("asr-rescore"))
        raise typer.Exit


@app.callback()
def _options(
    context: typer.Context,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help=QUIET_HELP)] = False,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help=ENCODING_HELP)] = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Two-pass speech recognition: decode, rescore with language models, and score.

    \b
    Example:
      asr-rescore lm train ngram domain.txt -o domain.lm
      asr-rescore transcribe talk.wav --lm domain.lm
    """
    context.with_resource(legacy_encoding(encoding))
    _log_to_stderr(context, logging.WARNING if quiet else logging.INFO)


def _log_to_stderr(context: typer.Context, level: int) -> None:
    """Show both packages' messages of this level and above until the command ends."""
    handler = _StderrHandler()
    for package in PACKAGES:
        logger = logging.getLogger(package)
        logger.setLevel(level)
        logger.addHandler(handler)
        context.call_on_close(partial(logger.removeHandler, handler))


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the program with these arguments, or with those of the command line, and exit."""
    if arguments is None:
        # Python would search all of numba's objects for garbage as it ends, which takes a tenth of a short run.
        atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        app(arguments, prog_name="asr-rescore")
    except (InputError, OSError) as error:  # an OSError can be a full disk behind standard output
        _fail(str(error))
    except MemoryError:
        _fail("there is not enough memory")


def _fail(message: str) -> NoReturn:
    """Print an error without a traceback, and exit."""
    print(f"error: {message}", file=sys.stderr)
    sys.exit(_FAILURE)
