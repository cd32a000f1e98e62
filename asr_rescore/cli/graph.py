"""`asr-rescore graph`: the command that builds a decoding graph."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

import asr_rescore
from asr_rescore.cli.options import RewriteLmOption, RewriteOption, size

_logger = logging.getLogger(__name__)


def graph(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write.")],
    tokens: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The acoustic model's tokens.txt, vocab.json, dict.ltr.txt or the like, or torchaudio:BUNDLE.",
        ),
    ] = None,
    language: Annotated[
        str | None, typer.Option(metavar="CODE", help="Which of the token lists in MMS's vocab.json to take.")
    ] = None,
    lexicon: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Lines of: word [probability] token... Default: spell the words."),
    ] = None,
    lm: Annotated[
        Path | None, typer.Option(metavar="MODEL", help="An n-gram model of words, classes or pieces.")
    ] = None,
    grammar: Annotated[
        Path | None, typer.Option(metavar="FILE", help="In place of --lm: OpenFst text, or a phrase a line.")
    ] = None,
    lang: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="An icefall folder with tokens.txt, and bpe.model or lexicon.txt."),
    ] = None,
    hmm: Annotated[
        Path | None, typer.Option(metavar="DIR", help="In place of --tokens: a CMU Sphinx model.")
    ] = None,
    mode: Annotated[
        str,
        typer.Option(
            metavar="auto|static|on-the-fly",
            help="Whether the LM goes into the graph or is composed during the search. auto: static if small.",
        ),
    ] = "auto",
    blank: Annotated[
        str | None, typer.Option(metavar="TOKEN", help="The CTC blank, if not <blank>, <blk> or the like.")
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
    sentencepiece: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The bpe.model that spells words.")
    ] = None,
    open_vocabulary: Annotated[
        bool, typer.Option("--open-vocabulary", help="Also spell out words that --lm lacks.")
    ] = False,
    optimise: Annotated[
        str, typer.Option(metavar="LEVELS", help="Where to determinise and minimise, or none.")
    ] = "lg,clg,hclg",
    memory: Annotated[
        str | None, typer.Option(metavar="SIZE", help="Budget of a static build, such as 4G.")
    ] = None,
    rewrite: RewriteOption = None,
    rewrite_lm: RewriteLmOption = None,
) -> None:
    """Build a decoding graph from an acoustic model's units, a lexicon and an n-gram model or grammar.

    \b
    Examples:
      asr-rescore graph --tokens tokens.txt --lexicon lexicon.txt --lm 3gram.arpa -o graph
      asr-rescore graph --lang data/lang_bpe_500 --lm 4gram.lm --open-vocabulary -o graph
    """
    if lang:
        tokens = tokens or lang / "tokens.txt"
        if (lang / "bpe.model").is_file():
            sentencepiece = sentencepiece or lang / "bpe.model"
        elif (lang / "lexicon.txt").is_file():
            lexicon = lexicon or lang / "lexicon.txt"
    units = hmm or tokens
    if units is None or (hmm and tokens):
        raise asr_rescore.InputError("give one of --tokens, --lang and --hmm")
    if rewrite_lm and not rewrite:
        raise asr_rescore.InputError("--rewrite-lm needs --rewrite")
    _refuse_others_files(output)
    rewriter = asr_rescore.Rewriter(rewrite, rewrite_lm) if rewrite else None
    if rewrite and mode == "auto":
        mode = "static"  # only a static graph can have the rewriting built in
    built = asr_rescore.build_graph(
        _token_source(units),
        lexicon,
        lm,
        grammar=grammar,
        mode=mode,
        blank=blank,
        word_boundary=word_boundary,
        silence=silence,
        biphones=biphones,
        sentencepiece=sentencepiece,
        open_vocabulary=open_vocabulary,
        optimise=[] if optimise == "none" else optimise.lower().split(","),
        memory=size(memory) if memory else None,
        language=language,
    )
    if rewriter:
        built = rewriter.compose(built)
    built.save(output)
    _logger.info("Wrote %s: %r", output, built)


def _refuse_others_files(output: Path) -> None:
    """Refuse a folder, such as icefall's, in which saving would replace files that are not those of our graph."""
    from asr_rescore.graph.graph import foreign_files_at_risk

    if files := foreign_files_at_risk(output):
        raise asr_rescore.InputError(
            "the graph would overwrite this file", path=files[0], remedy="Give -o a folder of its own."
        )


def _token_source(units: Path) -> Path | Sequence[str]:
    """Return the tokens of a torchaudio bundle if `units` names one, or else the path as it is."""
    from asr_rescore.acoustic.torch_model import BUNDLE, find_bundle

    if str(units).startswith(BUNDLE):
        return find_bundle(str(units)).get_labels()
    return units
