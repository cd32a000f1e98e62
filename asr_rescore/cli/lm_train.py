"""`asr-rescore lm train`: a command for each family of models."""

from __future__ import annotations

import logging
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import asr_lm
from asr_lm.shared.outputs import refuse_arpa
from asr_rescore.cli import options
from asr_rescore.cli.commands import Program
from asr_rescore.cli.options import (
    JobsOption,
    SchedulerOption,
    SeedOption,
    beside,
    numbers,
    protect,
    seconds,
    with_options,
)
from asr_rescore.cli.read_files import protect_texts
from asr_rescore.cli.training_text import TextReader, Unit, reading_options

app = Program(no_args_is_help=True, help="Train a language model on text.")
_logger = logging.getLogger(__name__)

TextArgument = Annotated[
    list[Path],
    typer.Argument(
        metavar="TEXT...", help="Files with a sentence a line, documents or folders; - is standard input."
    ),
]
OutputOption = Annotated[
    Path,
    typer.Option(
        "--output", "-o", metavar="MODEL", help="Where to write. A name ending in .arpa or .arpa.gz is ARPA."
    ),
]
ModelOption = Annotated[Path, typer.Option("--output", "-o", metavar="MODEL", help="Where to write.")]
OrderOption = Annotated[int, typer.Option(metavar="N", help="Length of the longest n-grams.")]
SmoothingOption = Annotated[
    str, typer.Option(metavar="NAME", help="kneser-ney, pitman-yor or deleted-interpolation.")
]
PhrasesOption = Annotated[bool, typer.Option(help="Join word sequences into phrases.")]
ClassesOption = Annotated[bool, typer.Option(help="Cluster words and phrases into classes.")]
BoundariesOption = Annotated[
    str,
    typer.Option(
        metavar="posterior|accuracy|best", help="How raw text gets its word boundary probabilities."
    ),
]
_SentencePiece = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Model the pieces of this SentencePiece model, and remember it."),
]
_TimeBudget = Annotated[
    str | None, typer.Option(metavar="TIME", help="Do less, to finish in this time: 90s, 20m, 2h.")
]
_Units = Annotated[int, typer.Option(metavar="N", help="Subword units to add to the single symbols.")]


UnitOption = Annotated[
    Unit, typer.Option(help="The tokens: character cuts the text up, and pair is surface/reading.")
]


@app.command()
@with_options("reader", reading_options)
def ngram(
    reader: TextReader,
    text: TextArgument,
    output: OutputOption,
    order: OrderOption = 3,
    smoothing: SmoothingOption = "kneser-ney",
    min_counts: Annotated[
        str, typer.Option(metavar="N,N,...", help="Kneser-Ney: drop rarer bigrams, trigrams and so on.")
    ] = "",
    sweeps: Annotated[int, typer.Option(metavar="N", help="Pitman-Yor: passes over the text.")] = 60,
    samples: Annotated[int, typer.Option(metavar="N", help="Pitman-Yor: seatings to average.")] = 15,
    sentencepiece: _SentencePiece = None,
    unit: UnitOption = Unit.word,
    seed: SeedOption = 0,
    jobs: JobsOption = None,
    memory: Annotated[
        str | None, typer.Option(metavar="SIZE", help="Keep to this, such as 1G, by spilling to disk.")
    ] = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Train a back-off n-gram model.

    \b
    Examples:
      asr-rescore lm train ngram domain.txt --order 4 -o domain.lm
      asr-rescore lm train ngram notes/ report.pdf -o notes.lm
      asr-rescore lm train ngram chinese.txt --unit character --order 5 -o characters.lm
    """
    protect_texts([output], [*text, sentencepiece])
    train: Callable[..., asr_lm.LanguageModel] = asr_lm.train_ngram
    if sentencepiece:
        if unit == Unit.character:
            raise asr_lm.InputError(
                "--sentencepiece and --unit character are two ways to cut words: choose one"
            )
        train = partial(asr_lm.train_piece_ngram, sentencepiece=sentencepiece)
    corpus, _ = reader.corpora(text, unit=unit, on_disk=bool(memory))
    model = train(
        corpus,
        order=order,
        smoothing=smoothing,
        min_counts=numbers(min_counts, int),
        sweeps=sweeps,
        samples=samples,
        seed=seed,
        jobs=jobs,
        memory=options.size(memory) if memory else None,
        client=scheduler,
    )
    model.unit = unit.value
    save_ngrams(model, output)


@app.command()
@with_options("reader", reading_options)
def phrase_class(
    reader: TextReader,
    text: TextArgument,
    output: ModelOption,
    order: OrderOption = 2,
    phrases: PhrasesOption = True,
    classes: ClassesOption = True,
    smoothing: SmoothingOption = "kneser-ney",
    unit: UnitOption = Unit.word,
) -> None:
    """Train a phrase class n-gram model: about as good as a higher order, and much smaller.

    \b
    Example:
      asr-rescore lm train phrase-class domain.txt -o classes.lm
    """
    protect_texts([output], text)
    refuse_arpa(output, "phrase-class")
    corpus, _ = reader.corpora(text, unit=unit)
    model = asr_lm.train_phrase_class(
        corpus, order=order, phrases=phrases, classes=classes, smoothing=smoothing
    )
    model.unit = unit.value
    model.save(output)
    facts = model.info()
    _logger.info("Wrote %s: %s phrases and %s classes", output, facts["phrases"], facts["classes"])


@app.command()
@with_options("reader", reading_options)
def latent_words(
    reader: TextReader,
    text: TextArgument,
    output: ModelOption,
    order: OrderOption = 3,
    instances: Annotated[int, typer.Option(metavar="M", help="Sampled models to average.")] = 8,
    chains: Annotated[
        int | None,
        typer.Option(metavar="N", help="Independent chains that they come from. Default: one each."),
    ] = None,
    sweeps: Annotated[int, typer.Option(metavar="N", help="Length of a chain. Four make a pass.")] = 50,
    alpha: Annotated[float, typer.Option(metavar="X", help="Strength of the emissions' prior.")] = 1.0,
    dev: Annotated[
        Path | None, typer.Option(metavar="TEXT", help="Show the perplexity of this held-out text.")
    ] = None,
    time_budget: _TimeBudget = None,
    unit: UnitOption = Unit.word,
    seed: SeedOption = 0,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Train a latent words model. If it is interrupted, the same command resumes from MODEL.checkpoints.

    \b
    Example:
      asr-rescore lm train latent-words domain.txt --dev held-out.txt -o latent.lm
    """
    from asr_lm.latent_words.checkpoints import remove_checkpoints

    protect_texts([output], [*text, dev])
    refuse_arpa(output, "latent-words")
    checkpoints = beside(output, "checkpoints")
    corpus, held_out = reader.corpora(text, dev, unit)
    model = asr_lm.train_latent_words(
        corpus,
        order=order,
        instances=instances,
        chains=chains,
        sweeps=sweeps,
        alpha=alpha,
        dev=held_out,
        time_budget=None if time_budget is None else seconds(time_budget),
        checkpoints=checkpoints,
        client=scheduler,
        seed=seed,
        jobs=jobs,
    )
    model.unit = unit.value
    model.save(output)
    if checkpoints:
        remove_checkpoints(checkpoints)
    _logger.info("Wrote %s", output)


@app.command()
@with_options("reader", reading_options)
def ssc(
    reader: TextReader,
    text: TextArgument,
    output: ModelOption,
    annotated: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="General text with spaces between words. Default: tag a sample (extra ja)."
        ),
    ] = None,
    dev: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Fit the weights to this spaced text.")
    ] = None,
    order: OrderOption = 2,
    boundaries: BoundariesOption = "posterior",
    jobs: JobsOption = None,
) -> None:
    """Train an infinite-vocabulary model of unsegmented text, in which every substring is a word.

    \b
    Example:
      asr-rescore lm train ssc raw.txt --annotated corpus.txt -o raw.lm
    """
    from asr_rescore import train_ssc

    annotated = annotated or []
    dev = dev or []
    protect_texts([output], [*text, *annotated, *dev])
    refuse_arpa(output, "ssc")
    with reader.lines(text, [], bare=False) as (files, _):
        model = train_ssc(files, annotated=annotated, dev=dev, order=order, boundaries=boundaries, jobs=jobs)
    model.save(output)
    _logger.info("Wrote %s", output)


@app.command()
def oov_class(
    lists: Annotated[
        list[Path], typer.Argument(metavar="LIST...", help="Rows of: word or reading [count [spelling]].")
    ],
    output: ModelOption,
    symbols: Annotated[
        str | None, typer.Option(metavar="morae|phones|letters", help="Default: by the look of the list.")
    ] = None,
    units: _Units = 200,
) -> None:
    """Train the model of a class of words, such as family names, which gives any string a probability.

    \b
    Example:
      asr-rescore lm train oov-class family.tsv -o family.lm
    """
    protect([output], lists)
    refuse_arpa(output, "oov-class")
    model = asr_lm.train_oov_class(lists, symbols=symbols, units=units)
    model.save(output)
    _logger.info("Wrote %s", output)


@app.command()
@with_options("reader", reading_options)
def class_ngram(
    reader: TextReader,
    text: TextArgument,
    output: ModelOption,
    classes: Annotated[
        list[str] | None,
        typer.Option(
            "--class", metavar="NAME=FILE", help="A class and its list or oov-class model. May be repeated."
        ),
    ] = None,
    order: OrderOption = 3,
    members: Annotated[
        float, typer.Option(metavar="X", help="Share of a class for its listed words, 0 to 1.")
    ] = 0.5,
    rare: Annotated[bool, typer.Option(help="Make a class of the words that occur once.")] = True,
    units: _Units = 200,
    jobs: JobsOption = None,
) -> None:
    """Train an n-gram model that scores unknown words by their spelling and class.

    \b
    Examples:
      asr-rescore lm train class-ngram domain.txt --order 4 -o open.lm
      asr-rescore lm train class-ngram tagged.txt --class FAMILY=family.lm --class GIVEN=given.tsv -o names.lm
    """
    sources = _class_files(classes or [])
    protect_texts([output], [*text, *sources.values()])
    refuse_arpa(output, "class-ngram")
    corpus, _ = reader.corpora(text)
    model = asr_lm.train_class_ngram(
        corpus, sources, order=order, members=members, rare=rare, units=units, jobs=jobs
    )
    model.save(output)
    _logger.info("Wrote %s", output)


@app.command()
@with_options("reader", reading_options)
def lstm(
    reader: TextReader,
    text: TextArgument,
    output: ModelOption,
    dev: Annotated[
        Path | None,
        typer.Option(metavar="TEXT", help="Held-out text for early stopping. Default: a part of TEXT."),
    ] = None,
    size: Annotated[int, typer.Option(metavar="N", help="Of the embeddings and the state.")] = 320,
    layers: Annotated[int, typer.Option(metavar="N", help="Of the LSTM.")] = 1,
    epochs: Annotated[float, typer.Option(metavar="X", help="Passes over the text.")] = 12,
    dropout: Annotated[
        float | None, typer.Option(metavar="X", help="Default: up to 0.35, by the epochs.")
    ] = None,
    vocabulary: Annotated[int, typer.Option(metavar="N", help="The most words to keep.")] = 30_000,
    sentencepiece: _SentencePiece = None,
    time_budget: _TimeBudget = None,
    seed: SeedOption = 0,
    jobs: JobsOption = None,
) -> None:
    """Train a recurrent model (extra neural). If it is interrupted, the same command resumes from MODEL.checkpoint.

    \b
    Example:
      asr-rescore lm train lstm domain.txt --time-budget 30m -o lstm.lm
    """
    protect_texts([output], [*text, dev, sentencepiece])
    refuse_arpa(output, "lstm")
    checkpoint = beside(output, "checkpoint")
    corpus, held_out = reader.corpora(text, dev)
    model = asr_lm.train_lstm(
        corpus,
        dev=held_out,
        size=size,
        layers=layers,
        epochs=epochs,
        dropout=dropout,
        vocabulary=vocabulary,
        sentencepiece=sentencepiece,
        time_budget=None if time_budget is None else seconds(time_budget),
        checkpoint=checkpoint,
        seed=seed,
        jobs=jobs,
    )
    model.save(output)
    if checkpoint:
        checkpoint.unlink(missing_ok=True)
    _logger.info("Wrote %s", output)


def _class_files(values: list[str]) -> dict[str, Path]:
    """Return the file of each class, given the values of --class."""
    files = {}
    for value in values:
        name, equals, file = value.partition("=")
        if not (equals and file):
            raise asr_lm.InputError(f"expected --class NAME=FILE, but got {value!r}")
        if name in files:
            raise asr_lm.InputError(
                f"the class {name} is given twice",
                remedy="Make one model of its lists with `lm train oov-class`, and give that.",
            )
        files[name] = Path(file)
    return files


def save_ngrams(model: asr_lm.LanguageModel, output: Path) -> None:
    """Save an n-gram model, and log how many n-grams of each order it has."""
    model.save(output)
    sizes = " + ".join(f"{count:,}" for count in model.info()["ngrams"])
    _logger.info("Wrote %s: %s n-grams", output, sizes)
