"""`asr-rescore kana`: the commands that convert kana to Japanese text, and that prepare the models for it."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import Annotated

import typer

import asr_rescore
from asr_lm.shared.errors import InputError
from asr_lm.shared.outputs import write_text
from asr_lm.shared.pairs import join_pair
from asr_lm.shared.progress import track
from asr_lm.shared.textio import read_lines
from asr_rescore.cli.commands import Program
from asr_rescore.cli.lm_train import BoundariesOption, ClassesOption, PhrasesOption, SmoothingOption
from asr_rescore.cli.options import protect

app = Program(no_args_is_help=True, help="Kana-kanji conversion.")
_logger = logging.getLogger(__name__)

_LEAST_RESCORED = 50  # the second pass chooses among at least this many hypotheses
_STANDARD_STREAM = Path("-")
_SYMBOL_TABLES = ("tokens.txt", "words.txt")  # These are the text files in a converter's folder.
_SAMPLE_LINES = 20
_WORD_ROW = re.compile(r";;|\S+ /.+/$|[^\t]+\t\S|[ぁ-ヿ]+,\S*[一-鿿A-Za-z]")  # SKK, TSV or CSV

_Input = Annotated[Path, typer.Argument(metavar="[FILE]", help="Default: standard input.")]
_Output = Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="Where to write.")]


@app.command()
def convert(
    file: _Input = _STANDARD_STREAM,
    model: Annotated[
        Path | None, typer.Option(metavar="DIR", help="From `kana train`. Default: Mozc's dictionary.")
    ] = None,
    dictionary: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="Your words: readings and surfaces, SKK or MeCab CSV. May be repeated."
        ),
    ] = None,
    text: Annotated[
        list[Path] | None,
        typer.Option(metavar="PATH", help="Documents of your domain to learn from. May be repeated."),
    ] = None,
    nbest: Annotated[int, typer.Option(min=1, metavar="N", help="Print up to N results, between tabs.")] = 1,
    words: Annotated[bool, typer.Option("--words", help="Print words as surface/reading.")] = False,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print N-best lists for `tune` and `rescore`.")
    ] = False,
    context: Annotated[str, typer.Option(metavar="TEXT", help="The text just before each line.")] = "",
    tab_context: Annotated[
        bool, typer.Option("--tab-context", help="Each line is its context, a tab, the reading.")
    ] = False,
    romaji: Annotated[
        bool | None,
        typer.Option(help="Read lower-case words as romaji. Default: in lines without kana or kanji."),
    ] = None,
    lm: Annotated[
        list[Path] | None, typer.Option(metavar="MODEL", help="A second-pass model. May be repeated.")
    ] = None,
    weights: Annotated[Path | None, typer.Option(metavar="FILE", help="Weights from `tune`.")] = None,
) -> None:
    """Convert readings to Japanese text, printing a line for each line read.

    \b
    Examples:
      echo きょうはいいてんきですね | asr-rescore kana convert --nbest 3
      asr-rescore kana convert typed.txt --dictionary my-words.tsv --text reports/
    """
    from asr_rescore.formats.nbest.jsonl import format_nbest

    if file == _STANDARD_STREAM and _STANDARD_STREAM in [*(dictionary or ()), *(text or ())]:
        raise InputError("standard input cannot be both the readings and --dictionary or --text")
    if words and not tab_context and _is_word_list(file):
        remedy = "Give it as --dictionary. --words takes no file: it prints each word with its reading."
        raise InputError("this is a list of words, not readings to convert", path=file, remedy=remedy)
    converter = _open_converter(model, dictionary or [], text or [])
    rescorer = asr_rescore.Rescorer(lm or [], weights) if lm or weights else None
    lines: Iterable[tuple[int, str]] = read_lines(file, normalise=False)
    if file != _STANDARD_STREAM:
        lines = track(lines, "Converting lines")
    needs_hypotheses = rescorer or words or as_json
    size = max(nbest, _LEAST_RESCORED) if rescorer else nbest
    for number, line in lines:
        before, reading = _split_context(line) if tab_context else (context, line)
        if not needs_hypotheses:
            _print_row(converter.candidates(reading, nbest, context=before, romaji=romaji))
            continue
        result = converter.nbest(reading, size, context=before, romaji=romaji, id=str(number))
        if rescorer:
            result = rescorer.rescore(result)
        if as_json:
            print(format_nbest(result), flush=True)
            continue
        if words:
            texts = [_as_pairs(hypothesis) for hypothesis in result.hypotheses]
        else:
            typed = converter.normalise(reading, romaji=romaji)
            texts = [converter.spell(typed, hypothesis) for hypothesis in result.hypotheses]
        distinct_texts = list(dict.fromkeys(texts))
        _print_row(distinct_texts[:nbest])


def _open_converter(model: Path | None, dictionaries: list[Path], text: list[Path]) -> asr_rescore.Converter:
    """Return the converter that the options of `convert` ask for."""
    if not text:
        return asr_rescore.Converter.load(model, dictionaries=dictionaries)
    if model:
        remedy = "Leave out --model, or give the text to `kana train` as --raw."
        raise InputError("--text teaches only the default converter", remedy=remedy)
    return asr_rescore.adapt_converter(text, dictionaries=dictionaries)


def _is_word_list(file: Path) -> bool:
    """Tell whether a file begins with rows of a reading and a surface. Other commands take one as --words."""
    if not file.is_file():
        return False
    rows = [line for _, line in islice(read_lines(file), _SAMPLE_LINES) if line.strip()]
    return bool(rows) and all(map(_WORD_ROW.match, rows))


def _split_context(line: str) -> tuple[str, str]:
    """Return what comes before a line's last tab, which is its context, and the reading after it."""
    context, _, reading = line.rpartition("\t")
    return context, reading


def _as_pairs(hypothesis: asr_rescore.Hypothesis) -> str:
    """Return the words of a hypothesis as surface/reading, with spaces between them."""
    return " ".join(map(join_pair, hypothesis.words, hypothesis.readings or ()))


def _print_row(texts: Iterable[str]) -> None:
    """Print the results for one line between tabs, and at once, because another program may be waiting."""
    print("\t".join(texts), flush=True)


@app.command()
def train(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write.")],
    annotated: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Sentences of surface/reading. May be repeated.")
    ] = None,
    raw: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Unsegmented text of your domain. May be repeated."),
    ] = None,
    characters: Annotated[
        Path | None, typer.Option(metavar="FILE", help="KANJIDIC: makes any substring of --raw a candidate.")
    ] = None,
    dictionary: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="MeCab CSV (or its folder), SKK, or readings and surfaces. May be repeated."
        ),
    ] = None,
    dev: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Weigh the annotated files to suit this held-out text."),
    ] = None,
    unit: Annotated[
        str, typer.Option(metavar="pair|word", help="Model words with their readings, or apart.")
    ] = "pair",
    order: Annotated[
        int | None, typer.Option(metavar="N", help="Of the n-gram. Default: 3, or 2 with --raw.")
    ] = None,
    phrases: PhrasesOption = False,
    classes: ClassesOption = False,
    smoothing: SmoothingOption = "kneser-ney",
    boundaries: BoundariesOption = "posterior",
    readings: Annotated[str, typer.Option(metavar="learned|uniform", help="Of --characters.")] = "learned",
) -> None:
    """Train a converter.

    \b
    Examples:
      asr-rescore kana train --annotated corpus.txt --dictionary SKK-JISYO.L -o converter
      asr-rescore kana train --annotated corpus.txt --raw domain.txt --characters kanjidic2.xml.gz -o converter
    """
    inputs = [*(annotated or ()), *(raw or ()), characters, *(dictionary or ()), *(dev or ())]
    protect([output / name for name in _SYMBOL_TABLES], inputs)
    converter = asr_rescore.train_converter(
        annotated or (),
        raw=raw or (),
        characters=characters,
        boundaries=boundaries,
        readings=readings,
        dictionaries=dictionary or (),
        dev=dev or (),
        unit=unit,
        order=order,
        phrases=phrases,
        classes=classes,
        smoothing=smoothing,
    )
    converter.save(output)
    _logger.info("Wrote %s: %r", output, converter)


@app.command()
def annotate(
    file: _Input = _STANDARD_STREAM,
    like: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Follow this annotated corpus's units. May be repeated."),
    ] = None,
    output: _Output = _STANDARD_STREAM,
) -> None:
    """Give raw text word boundaries and readings, for `kana train`. The result is model-labelled.

    \b
    Example:
      asr-rescore kana annotate raw.txt --like corpus.txt -o annotated.txt
    """
    corpora = like or []
    protect([output], [file, *corpora])
    if file == _STANDARD_STREAM and _STANDARD_STREAM in corpora:
        raise InputError("standard input cannot be both the text and --like")
    annotator = asr_rescore.Annotator(corpora)
    with write_text(output) as stream:
        for _, line in track(read_lines(file), "Annotating lines"):
            pairs = [join_pair(surface, reading) for surface, reading in annotator.annotate(line)]
            stream.write(" ".join(pairs) + "\n")


@app.command()
def lexicon(
    annotated: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Sentences of surface/reading.")],
    units: Annotated[
        str, typer.Option(metavar="phones|morae", help="What the acoustic model emits.")
    ] = "phones",
    output: _Output = _STANDARD_STREAM,
) -> None:
    """Write a pronunciation lexicon for Japanese speech.

    \b
    Example:
      asr-rescore kana lexicon corpus.txt -o lexicon.txt
      asr-rescore lm train ngram corpus.txt --unit pair -o pairs.lm
      asr-rescore graph --tokens phones.txt --lexicon lexicon.txt --lm pairs.lm --silence pau -o graph
    """
    protect([output], annotated)
    entries = asr_rescore.japanese_lexicon(annotated, units=units)
    with write_text(output) as stream:
        stream.writelines(f"{word} {' '.join(tokens)}\n" for word, tokens in entries)
