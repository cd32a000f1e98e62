"""`asr-rescore lm`: the commands that take any kind of model."""

from __future__ import annotations

import itertools
import json
import logging
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated

import typer

import asr_lm
from asr_lm.shared.errors import InputError
from asr_lm.shared.parallel import limited_to, ordered_map
from asr_rescore.cli import lm_train
from asr_rescore.cli.commands import Program
from asr_rescore.cli.options import JobsOption, ScoringOption, SeedOption, beside, count, numbers, protect

app = Program(no_args_is_help=True, help="Train, measure and convert language models.")
app.add_typer(lm_train.app, name="train")
_logger = logging.getLogger(__name__)

_STANDARD_STREAM = Path("-")
_BATCH_SENTENCES = 500

ModelArgument = Annotated[
    Path, typer.Argument(metavar="MODEL", help="A model file, an ARPA file or another toolkit's model.")
]
_LatentModel = Annotated[Path, typer.Argument(metavar="MODEL", help="A latent words model.")]
_TextOutput = Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="Where to write.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON.")]


@app.command()
def ppl(
    model: ModelArgument,
    text: Annotated[
        list[Path],
        typer.Argument(metavar="TEXT...", help="Files with a sentence a line; - is standard input."),
    ],
    scoring: ScoringOption = None,
    jobs: JobsOption = None,
    as_json: JsonOption = False,
) -> None:
    """Print a model's perplexity on a text.

    The end of each sentence counts as a token. Unknown words (OOVs) are scored as <unk>.

    \b
    Example:
      asr-rescore lm ppl domain.lm held-out.txt
    """
    with limited_to(jobs):
        loaded = asr_lm.load(model)
    if scoring:
        loaded = loaded.with_scoring(scoring)
    result = asr_lm.perplexity(loaded, text, jobs=jobs)
    if _scores_best_path(loaded):
        _logger.warning("this is a Viterbi perplexity, which cannot be compared with a true perplexity")
    if as_json:
        keys = ("perplexity", "perplexity_without_oovs", "tokens", "oovs", "sentences")
        values = {key: getattr(result, key) for key in keys}
        # JSON has no way to write an infinite perplexity.
        finite = {key: value if math.isfinite(value) else None for key, value in values.items()}
        print(json.dumps(finite))
    else:
        print(f"perplexity {result.perplexity:.6g} ({result.perplexity_without_oovs:.6g} without OOVs)")
        share = result.oovs / result.tokens
        print(f"{result.sentences:,} sentences, {result.tokens:,} tokens, {result.oovs:,} OOVs ({share:.2%})")


def _scores_best_path(model: asr_lm.LanguageModel) -> bool:
    """Tell whether a model, or one of a mixture, scores a best path of latent words instead of summing them all."""
    parts = getattr(model, "models", ())
    return getattr(model, "scoring", "marginal") != "marginal" or any(map(_scores_best_path, parts))


@app.command()
def info(model: ModelArgument, as_json: JsonOption = False) -> None:
    """Describe a model: its kind, unit and size.

    \b
    Example:
      asr-rescore lm info domain.lm
    """
    facts = asr_lm.load(model).info()
    if as_json:
        print(json.dumps(facts))
    else:
        for name, value in facts.items():
            print(f"{name}: {value}")


@app.command()
def export(model: ModelArgument, output: lm_train.OutputOption) -> None:
    """Write a model in another format: ARPA, or a model file, which opens at once.

    \b
    Example:
      asr-rescore lm export big.arpa.gz -o big.lm
    """
    asr_lm.load(model).save(output)


@app.command()
def mix(
    models: Annotated[list[Path], typer.Argument(metavar="MODEL...", help="Models of any kinds.")],
    output: lm_train.OutputOption,
    dev: Annotated[Path | None, typer.Option(metavar="TEXT", help="Fit the weights to this text.")] = None,
    weights: Annotated[
        str | None, typer.Option(metavar="X,Y,...", help="Or give them. Default: equal.")
    ] = None,
    merge: Annotated[bool, typer.Option(help="Make one back-off model, if all are n-gram models.")] = True,
    jobs: JobsOption = None,
) -> None:
    """Interpolate models token by token.

    \b
    Example:
      asr-rescore lm mix general.lm domain.lm --dev held-out.txt -o both.arpa
    """
    protect([output], [dev])
    with limited_to(jobs):
        loaded = [asr_lm.load(path) for path in models]
    given_weights = None if weights is None else numbers(weights, float)
    mixture = asr_lm.mix(loaded, dev=dev, weights=given_weights, jobs=jobs)
    for path, weight in zip(models, mixture.weights, strict=True):
        _logger.info("%.4f %s", weight, path)
    if merge and all(model.kind == "ngram" for model in loaded):
        mixture.merged(jobs=jobs).save(output)
    else:
        mixture.save(output)


@app.command()
def prune(
    model: ModelArgument,
    output: lm_train.OutputOption,
    threshold: Annotated[
        float | None,
        typer.Option(metavar="X", help="Drop n-grams that change perplexity by a smaller fraction."),
    ] = None,
    size: Annotated[
        str | None, typer.Option(metavar="N", help="Or keep this many n-grams, such as 500k.")
    ] = None,
) -> None:
    """Shrink an n-gram model by entropy pruning.

    \b
    Example:
      asr-rescore lm prune big.lm --size 2M -o small.lm
    """
    loaded = asr_lm.load(model)
    most_ngrams = None if size is None else count(size)
    pruned = asr_lm.prune(loaded, threshold=threshold, size=most_ngrams)
    lm_train.save_ngrams(pruned, output)


@app.command()
def sample(
    model: ModelArgument,
    words: Annotated[
        str, typer.Option(metavar="N", help="Stop after this many words, such as 100M.")
    ] = "200",
    output: _TextOutput = _STANDARD_STREAM,
    seed: SeedOption = 0,
    jobs: JobsOption = None,
) -> None:
    """Draw random sentences from an n-gram or latent words model.

    \b
    Example:
      asr-rescore lm sample latent.lm --words 10M | asr-rescore lm train ngram - -o sampled.lm
    """
    from asr_lm.sampling import write_sample

    protect([output], [model])
    write_sample(asr_lm.load(model), count(words), output, seed=seed, jobs=jobs)


@app.command()
def approximate(
    model: _LatentModel,
    output: lm_train.OutputOption,
    words: Annotated[str, typer.Option(metavar="N", help="Words to sample. More are better.")] = "100M",
    order: Annotated[
        int | None, typer.Option(metavar="N", help="Of the result. Default: the model's.")
    ] = None,
    min_counts: Annotated[
        str | None,
        typer.Option(metavar="N,N,...", help="Drop rarer bigrams, trigrams and so on. Default: 1,1,2."),
    ] = None,
    seed: SeedOption = 0,
    jobs: JobsOption = None,
) -> None:
    """Turn a latent words model into an n-gram model, for the first pass.

    If it is interrupted, the same command resumes from a folder beside the output.

    \b
    Example:
      asr-rescore lm approximate latent.lm --words 200M -o approximation.lm
    """
    from asr_lm.latent_words.checkpoints import remove_checkpoints

    protect([output], [model])
    checkpoints = beside(output, "checkpoints")
    result = asr_lm.approximate(
        asr_lm.load(model),
        count(words),
        order=order,
        min_counts=None if min_counts is None else numbers(min_counts, int),
        checkpoints=checkpoints,
        seed=seed,
        jobs=jobs,
    )
    lm_train.save_ngrams(result, output)
    if checkpoints:
        remove_checkpoints(checkpoints)


@app.command()
def latent(
    model: _LatentModel,
    text: Annotated[
        Path, typer.Argument(metavar="[TEXT]", help="A sentence a line. Default: standard input.")
    ] = _STANDARD_STREAM,
    chain: Annotated[int, typer.Option(metavar="N", help="Which chain's latent words, from 0.")] = 0,
    jobs: JobsOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show the latent words behind sentences, under the words that they emit.

    \b
    Example:
      echo consumers may want to move | asr-rescore lm latent latent.lm
    """
    from asr_lm.corpus import Corpus, corpus_for
    from asr_lm.shared.textio import read_fields

    loaded = asr_lm.load(model)
    if not isinstance(loaded, asr_lm.LatentWordsModel):
        raise InputError(f"this is a {loaded.kind} model, which has no latent words", path=model)

    def with_latent_words(batch: list[list[str]]) -> Iterator[tuple[list[str], list[str]]]:
        if loaded.unit == "character":
            characters = corpus_for(loaded, Corpus.from_sentences(batch))
            batch = list(itertools.chain.from_iterable(characters.batches(_BATCH_SENTENCES)))
        return zip(batch, loaded.latent_words(batch, chain=chain), strict=True)

    sentences = (words for _, words in read_fields(text))
    is_typed = text == _STANDARD_STREAM or not text.is_file()  # Each line is then answered as it comes.
    batch_size = 1 if is_typed else _BATCH_SENTENCES
    batches = iter(lambda: list(itertools.islice(sentences, batch_size)), [])
    results = ordered_map(with_latent_words, batches, 1 if is_typed else jobs)
    for words, hidden in itertools.chain.from_iterable(results):
        if as_json:
            print(json.dumps({"words": words, "latent": hidden}, ensure_ascii=False), flush=True)
        else:
            _print_in_columns(words, hidden)


def _print_in_columns(upper: Sequence[str], lower: Sequence[str]) -> None:
    """Print two rows of words, lined up even where characters are double width, and then an empty line."""
    from rich.cells import cell_len, set_cell_size

    widths = [max(cell_len(above), cell_len(below)) for above, below in zip(upper, lower, strict=True)]
    for row in (upper, lower):
        cells = map(set_cell_size, row, widths)
        print(" ".join(cells).rstrip(" "))
    print(flush=True)
