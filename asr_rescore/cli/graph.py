"""`asr-rescore graph`."""

import logging
from pathlib import Path
from typing import Annotated

import typer


def graph(
    tokens: Annotated[Path, typer.Option(metavar="FILE", help="The acoustic model's token list.")],
    lexicon: Annotated[Path, typer.Option(metavar="FILE", help="Lines of: word [probability] token...")],
    lm: Annotated[Path, typer.Option(metavar="MODEL", help="An n-gram or phrase class model.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write.")],
    mode: Annotated[
        str,
        typer.Option(
            metavar="auto|static|on-the-fly",
            help="Whether the LM goes into the graph or is composed during the search. auto: static if small.",
        ),
    ] = "auto",
    blank: Annotated[
        str | None,
        typer.Option(metavar="TOKEN", help="The CTC blank, if not <blank>, <blk>, <pad> or the like."),
    ] = None,
    word_boundary: Annotated[
        str | None,
        typer.Option(metavar="TOKEN", help="The token between words; '' for none. Default: | or <space>."),
    ] = None,
    silence: Annotated[
        str | None, typer.Option(metavar="TOKEN", help="A token allowed between words.")
    ] = None,
    biphones: Annotated[
        bool, typer.Option("--biphones", help="Tokens are named left-phone; the lexicon has phones.")
    ] = False,
) -> None:
    """Build a decoding graph from a token list, a lexicon and an n-gram model.

    \b
    Example:
      asr-rescore graph --tokens tokens.txt --lexicon lexicon.txt --lm 3gram.arpa -o graph
    """
    from asr_rescore.graph.build import build_graph

    built = build_graph(
        tokens,
        lexicon,
        lm,
        mode=mode,
        blank=blank,
        word_boundary=word_boundary,
        silence=silence,
        biphones=biphones,
    )
    built.save(output)
    logging.getLogger(__name__).info("Wrote %s: %r", output, built)
