"""`asr-rescore lm`: the commands that take any kind of model."""

from __future__ import annotations

import json
import math
from pathlib import Path
from typing import Annotated

import typer

import asr_lm
from asr_rescore.cli import lm_train

app = typer.Typer(no_args_is_help=True, help="Train, measure and convert language models.")
app.add_typer(lm_train.app, name="train")

ModelArgument = Annotated[
    Path, typer.Argument(metavar="MODEL", help="A model file, an ARPA file or a Sphinx binary trie.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON.")]


@app.command()
def ppl(model: ModelArgument, text: lm_train.TextArgument, as_json: JsonOption = False) -> None:
    """Print a model's perplexity on a text.

    The end of each sentence counts as a token. Unknown words (OOVs) are scored as <unk>.

    \b
    Example:
      asr-rescore lm ppl domain.lm held-out.txt
    """
    result = asr_lm.perplexity(asr_lm.load(model), text)
    if as_json:
        keys = ("perplexity", "perplexity_without_oovs", "tokens", "oovs", "sentences")
        values = {key: getattr(result, key) for key in keys}
        print(json.dumps({key: value if math.isfinite(value) else None for key, value in values.items()}))
    else:
        print(f"perplexity {result.perplexity:.6g} ({result.perplexity_without_oovs:.6g} without OOVs)")
        share = result.oovs / result.tokens
        print(f"{result.sentences:,} sentences, {result.tokens:,} tokens, {result.oovs:,} OOVs ({share:.2%})")


@app.command()
def info(model: ModelArgument, as_json: JsonOption = False) -> None:
    """Describe a model: its kind, unit and size.

    \b
    Example:
      asr-rescore lm info domain.lm
    """
    facts = asr_lm.load(model).info()
    print(json.dumps(facts) if as_json else "\n".join(f"{name}: {value}" for name, value in facts.items()))


@app.command()
def export(model: ModelArgument, output: lm_train.OutputOption) -> None:
    """Write a model in another format: ARPA, or a model file, which opens at once.

    \b
    Example:
      asr-rescore lm export big.arpa.gz -o big.lm
    """
    asr_lm.load(model).save(output)
