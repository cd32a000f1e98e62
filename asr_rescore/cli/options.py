"""Options that several commands share, and the reading of their values."""

from __future__ import annotations

import functools
import inspect
import logging
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import product
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from asr_lm.shared.errors import InputError, first_few
from asr_lm.shared.textio import open_bytes

T = TypeVar("T")
_KALDI_ARCHIVE = re.compile(rb"\s*\S+\s+(\[\s+-?[0-9]|\x00B)")
_HEAD_BYTES = 1024
_logger = logging.getLogger(__name__)

JobsOption = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Threads. Default: one for each core.")
]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")
]
SeedOption = Annotated[int, typer.Option(min=0, metavar="N", help="Equal seeds give equal results.")]
ScoringOption = Annotated[
    str | None,
    typer.Option(metavar="marginal|viterbi|gibbs", help="How latent words models score. Default: marginal."),
]
RewriteOption = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", help="Rewrite the output: rows of spoken and written forms, or OpenFst text."
    ),
]
RewriteLmOption = Annotated[
    Path | None, typer.Option(metavar="MODEL", help="An n-gram model of the rewritten text.")
]


def with_options(
    name: str, group: Callable[..., Any]
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command the options of the function `group`, and pass it what that returns as the argument `name`."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        own = inspect.signature(command, eval_str=True).parameters
        shared = inspect.signature(group, eval_str=True).parameters

        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            group_arguments = {key: arguments.pop(key) for key in shared}
            arguments[name] = group(**group_arguments)
            command(**arguments)

        parameters = [
            parameter.replace(kind=parameter.KEYWORD_ONLY)
            for parameter in (*own.values(), *shared.values())
            if parameter.name != name
        ]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


def protect(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    """Refuse to write over a file that the command reads."""
    read = [path for path in inputs if path and path.is_file()]
    for path in outputs:
        if path and path.is_file() and any(map(path.samefile, read)):
            raise InputError(
                "the output would overwrite this input", path=path, remedy="Choose another output."
            )


def protect_with_folders(outputs: Sequence[Path | None], inputs: Sequence[Path | None]) -> None:
    """Refuse two outputs in one place, and an output that would replace an input or a file of an input folder.

    Such a file is known by having the ending of most of the folder's files, so a report may be kept among them.
    """
    written = [path.resolve() for path in outputs if path and (str(path) == "-" or is_regular(path))]
    if len(set(written)) < len(written):
        raise InputError("two outputs would go to one place", remedy="Give each a file of its own.")
    protect(outputs, inputs)
    folders = [path.resolve() for path in inputs if path and path.is_dir()]
    for output, folder in product(filter(Path.is_file, written), folders):
        if output.is_relative_to(folder) and _has_usual_ending(output, folder):
            raise InputError(
                "the output would overwrite a file of an input folder",
                path=output,
                remedy="Choose another output.",
            )


def _has_usual_ending(file: Path, folder: Path) -> bool:
    endings = Counter(path.suffix for path in folder.rglob("[!.]*") if path.is_file())
    return 2 * endings[file.suffix] > endings.total()


def gather_text(
    inputs: list[Path], text: list[Path], is_input: Callable[[Path], bool] | None = None
) -> tuple[list[Path], list[Path]]:
    """Return the inputs and the texts of a command line, with each file where it was meant to go.

    A shell turns ``--text notes/*`` into one text and further inputs. An input that is a document in the same folder
    as a text is therefore a text too, unless it is a Kaldi archive of scores or `is_input` says otherwise.
    """
    beside = [path for path in inputs if any(_may_share_pattern(path, each) for each in text)]
    strays = [path for path in beside if _is_document(path) and not (is_input and is_input(path))]
    if not strays or len(strays) == len(inputs):
        return inputs, text
    _logger.info("Taking as --text too: %s", first_few([str(path) for path in strays]))
    return [path for path in inputs if path not in strays], [*text, *strays]


def _may_share_pattern(path: Path, text: Path) -> bool:
    """Tell whether one pattern may have given both names. In the working folder, they need the same ending."""
    if path.parent != text.parent or not (path.suffix and text.suffix):
        return False
    return path.suffix == text.suffix or text.parent != Path()


def _is_document(path: Path) -> bool:
    from asr_rescore.formats.documents.files import has_document_name

    if not (path.is_file() and has_document_name(path)):
        return False
    with open_bytes(path) as stream:
        return not _KALDI_ARCHIVE.match(stream.read(_HEAD_BYTES))


def numbers(text: str, kind: Callable[[str], T]) -> list[T]:
    """Read numbers between commas, each as a `kind` such as int."""
    try:
        return [kind(part) for part in text.split(",")] if text else []
    except ValueError:
        raise InputError(f"expected numbers between commas, such as 1,2, but got {text!r}") from None


def count(text: str) -> int:
    """Read a count such as ``20k``."""
    return round(_with_unit(text, {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}, "5000, 20k or 1.5M"))


def size(text: str) -> int:
    """Read a size such as ``4G``, and return it in bytes."""
    units: dict[str, float] = {"": 1, "k": 2**10, "m": 2**20, "g": 2**30, "t": 2**40}
    return round(_with_unit(text.rstrip("bB"), units, "500M or 4G"))


def seconds(text: str) -> float:
    """Read a time such as ``20m``, and return it in seconds."""
    return _with_unit(text, {"": 1, "s": 1, "m": 60, "h": 3600}, "90s, 20m or 2h")


def _with_unit(text: str, units: dict[str, float], examples: str) -> float:
    match = re.fullmatch(r"(?P<amount>[0-9]{1,15}(?:\.[0-9]+)?)(?P<unit>[a-z]?)", text.lower())
    if not match or match["unit"] not in units:
        raise InputError(f"expected an amount such as {examples}, but got {text!r}")
    return float(match["amount"]) * units[match["unit"]]


def is_regular(output: Path) -> bool:
    """Tell whether an output is a plain file, beside which a run can keep what it needs to resume."""
    return str(output) != "-" and (output.is_file() or not output.exists())


def beside(output: Path, suffix: str) -> Path | None:
    """Return where a run keeps what it needs to resume, or None if its output is not a plain file."""
    return Path(f"{output}.{suffix}") if is_regular(output) else None
