"""The options that say what is compared are defined here once, for `wer` and `tune`."""

import enum
from pathlib import Path
from typing import Annotated, Any

import typer

from asr_rescore.cli.options import protect

_OUTPUT_OPTIONS = ("output", "html", "csv")


class Unit(enum.StrEnum):
    """A Unit is one of the choices of ``--unit``."""

    word = "word"
    character = "character"
    mixed = "mixed"


class Normaliser(enum.StrEnum):
    """A Normaliser is one of the choices of ``--normalise``."""

    english = "english"
    basic = "basic"


def comparison_options(
    context: typer.Context,
    unit: Annotated[
        Unit,
        typer.Option(
            help="What to count. mixed: characters in scripts without spaces, and words in the others."
        ),
    ] = Unit.word,
    normalise: Annotated[
        Normaliser | None,
        typer.Option(
            "--normalise",
            "--normalize",
            help="english: Whisper's normaliser, as in papers. basic: drop punctuation and symbols in any language.",
        ),
    ] = None,
    language: Annotated[
        str | None,
        typer.Option(metavar="CODE", help="The texts' language, such as tr for Turkish letter case."),
    ] = None,
    case_sensitive: Annotated[
        bool, typer.Option("--case-sensitive", help="Count a difference of letter case as an error.")
    ] = False,
    ignore_punctuation: Annotated[
        bool, typer.Option("--ignore-punctuation", help="Drop punctuation.")
    ] = False,
    nfkc: Annotated[
        bool, typer.Option("--nfkc", help="Compare in Unicode form NFKC, which evens out widths.")
    ] = False,
    merge_compounds: Annotated[
        bool, typer.Option("--merge-compounds", help="Words that differ only by spaces are right: t v, tv.")
    ] = False,
    count_spaces: Annotated[
        bool,
        typer.Option("--count-spaces", help="With --unit character, count the spaces between words too."),
    ] = False,
    mapping: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Rows of a phrase and its replacement.")
    ] = None,
    missing: Annotated[
        str, typer.Option(metavar="error|skip|empty", help="For ids that only one file has.")
    ] = "error",
    sclite: Annotated[bool, typer.Option("--sclite", help="Use sclite's costs and alternations.")] = False,
    optional_words: Annotated[
        bool, typer.Option("--optional-words", help="sclite's -D: (words) may be deleted.")
    ] = False,
    fragments: Annotated[
        bool, typer.Option("--fragments", help="sclite's -F: frag- matches fragment.")
    ] = False,
    delete_hyphens: Annotated[bool, typer.Option("--delete-hyphens", help="sclite's -c DH.")] = False,
) -> Any:
    """Return the `Scoring` that these options describe. It is typed as Any so that it can be imported late.

    A command takes the options with ``@with_options("scoring", comparison_options)``.
    """
    from asr_rescore.scoring.normalising import Scoring, read_mapping

    outputs = filter(None, map(context.params.get, _OUTPUT_OPTIONS))
    protect(map(Path, outputs), [mapping])
    return Scoring(
        unit=unit.value,
        normalise=normalise.value if normalise else None,
        language=language,
        ignore_case=not case_sensitive,
        ignore_punctuation=ignore_punctuation,
        nfkc=nfkc,
        merge_compounds=merge_compounds,
        count_spaces=count_spaces,
        mapping=read_mapping(mapping) if mapping else {},
        missing=missing,
        sclite=sclite,
        optional_words=optional_words,
        fragments=fragments,
        delete_hyphens=delete_hyphens,
    )
