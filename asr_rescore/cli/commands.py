"""What all commands have in common: the program's own options, and help without the names of Python types."""

from __future__ import annotations

import logging
import re
from collections.abc import Callable
from functools import cache
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from asr_lm.shared.errors import InputError
from asr_lm.shared.textio import legacy_encoding

PACKAGES = ("asr_lm", "asr_rescore")
QUIET_HELP = "Show no progress."
ENCODING_HELP = "Encoding of text files that are not Unicode."
# --text and --lm may be repeated, so people repeat these too.
_JOINABLE = ("--words", "--ref", "--dev")

# Typer's ways of writing types and ranges, each with what a user is shown instead.
_TYPE = re.compile(r" <(?P<type>[^ ]+)>$")
_TYPE_NAMES = {"int": "N", "float": "X", "path": "PATH", "str": "TEXT"}
_RANGES = {
    re.compile(r"([\d.]+)<=x<=([\d.]+)"): r"from \1 to \2",
    re.compile(r"\bx>=([\d.]+)"): r"at least \1",
}
_BRACED_ARGUMENT = re.compile(r"\{([^{}]+)\}(\.\.\.)?")


def _be_quiet(quiet: bool) -> None:
    for package in PACKAGES if quiet else ():
        logging.getLogger(package).setLevel(logging.WARNING)


def _use_encoding(context: typer.Context, encoding: str | None) -> None:
    if encoding:
        context.with_resource(legacy_encoding(encoding))


def _program_options(
    quiet: Annotated[
        bool, typer.Option("--quiet", "-q", callback=_be_quiet, expose_value=False, help=QUIET_HELP)
    ] = False,
    encoding: Annotated[
        str | None,
        typer.Option(metavar="NAME", callback=_use_encoding, expose_value=False, help=ENCODING_HELP),
    ] = None,
) -> None:
    """These options stand before the command or after it."""


@cache
def _program_parameters() -> list[Any]:
    holder = typer.Typer(add_completion=False)
    holder.command()(_program_options)
    return typer.main.get_command(holder).params


class Command(TyperCommand):
    """A Command also takes the program's own options, and has plain help."""

    def __init__(self, *arguments: Any, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.params = [*self.params, *_program_parameters()]

    def parse_args(self, context: Any, args: list[str]) -> list[str]:
        """Read the command line, and refuse a second file where only the last one would count."""
        _, _, given = self.make_parser(context).parse_args(args=list(args))
        for option in filter(_takes_one_file, given):
            if given.count(option) > 1:
                raise InputError(
                    f"{option.opts[0]} can be given only once", remedy="Join the files into one."
                )
        return super().parse_args(context, args)

    def collect_usage_pieces(self, context: Any) -> list[str]:
        """Return the parts of the usage line, with each argument as it is named."""
        return [_BRACED_ARGUMENT.sub(r"\1", piece) for piece in super().collect_usage_pieces(context)]

    def format_options(self, context: Any, formatter: Any) -> None:
        """Write the arguments, and then the options."""
        parameters = self.get_params(context)
        write_section("Arguments", [each for each in parameters if not is_option(each)], context, formatter)
        write_section("Options", list(filter(is_option, parameters)), context, formatter)


class Program(typer.Typer):
    """A Program is a group of commands of the class `Command`."""

    def command(self, *arguments: Any, **settings: Any) -> Callable[[Any], Any]:
        """Return the decorator that adds a command."""
        return super().command(*arguments, cls=Command, **settings)


def _takes_one_file(parameter: Any) -> bool:
    return parameter.opts[0] in _JOINABLE and not (parameter.multiple or parameter.is_flag)


def is_option(parameter: Any) -> bool:
    """Tell an option from an argument."""
    return parameter.opts[0].startswith("-")


def write_section(heading: str, parameters: list[Any], context: Any, formatter: Any) -> None:
    """Write the help of some arguments or options under a heading, unless all of them are hidden."""
    rows = []
    for parameter in parameters:
        if record := parameter.get_help_record(context):
            name, description = record
            for pattern, words in _RANGES.items():
                description = pattern.sub(words, description)
            rows.append((_TYPE.sub(_value_name if is_option(parameter) else "", name), description))
    if rows:
        with formatter.section(heading):
            formatter.write_dl(rows)


def _value_name(match: re.Match[str]) -> str:
    """Return the name of an option's value. A choice such as ``word|character`` stays as it is."""
    kind = match["type"].removeprefix("list[").removesuffix("]")
    return " " + _TYPE_NAMES.get(kind.lower(), kind)
