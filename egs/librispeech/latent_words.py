"""Reproduce table 5 of Masumura et al. (2019): what a latent words model adds to an n-gram model of the same text.

Models are kept in --out, and training resumes, so an interrupted run continues.
"""

import argparse
import logging
from pathlib import Path

from sets import GROUPS, best, load, wer

import asr_lm
import asr_rescore
from asr_rescore.languages.english.lexicon import english_lexicon, english_tokens

BASELINE = "MKN3"
SECOND_PASSES = ["MKN3", "MKN3 + LW", "LW-VA", "HPY3 + LW-VA", "HPY3 + LW"]
FIRST_PASSES = ["MKN3", "LW-NA", "HPY3+LW-NA"]
SAMPLED_WORDS = 100_000_000  # The n-gram approximation is trained on this much generated text.


class Remembering(asr_lm.LanguageModel):
    """Remembering wraps a model so that it scores each batch once, since every row asks for the same batches."""

    def __init__(self, model: asr_lm.LanguageModel) -> None:
        self.model = model
        self.vocabulary = model.vocabulary
        self.scores = {}

    def score_words(self, sentences: list) -> asr_lm.TokenScores:
        """Return the wrapped model's scores, from memory if it has seen the batch."""
        key = hash(tuple(sentences))
        if key not in self.scores:
            self.scores[key] = self.model.score_words(sentences)
        return self.scores[key]


def model(name: str, args: argparse.Namespace) -> asr_lm.LanguageModel:
    """Return the model that the paper calls `name`, training it first unless it is kept already."""
    if name == "LW-VA":
        return model("LW", args).with_scoring("viterbi")
    text = sorted(args.data.glob("text/books/part*"))[: args.parts]
    path = args.out / f"{name}.{args.parts}.lm"
    recipes = {
        "MKN3": lambda: asr_lm.train_ngram(text),
        "HPY3": lambda: asr_lm.train_ngram(text, smoothing="pitman-yor"),
        "LW": lambda: asr_lm.train_latent_words(
            text,
            instances=args.instances,
            jobs=args.jobs,
            checkpoints=f"{path}.checkpoints",
        ),
        "LW-NA": lambda: asr_lm.train_ngram(
            asr_lm.sample(model("LW", args), SAMPLED_WORDS), min_counts=[1, 2]
        ),
        "HPY3+LW-NA": lambda: asr_lm.mix([model("HPY3", args), model("LW-NA", args)]).merged(),
    }
    if not path.exists():
        recipes[name]().save(path)
    return asr_lm.load(path)


def second_pass_table(group: str, rows: list[str], args: argparse.Namespace) -> None:
    """Print the WER of a group of sets after rescoring with the models of each row."""
    sets = [load(args.data, args.out, group, name, nbest=1000) for name in GROUPS[group]]
    names = dict.fromkeys(name for row in rows for name in row.split(" + "))
    models = {name: Remembering(model(name, args)) for name in names}
    print(f"\n| second pass | {' | '.join(GROUPS[group])} |\n|---|---|---|---|")
    print(f"| none | {' | '.join(wer(references, best(lists)) for lists, references in sets)} |")
    baseline = []
    for row in rows:
        chosen = {name: models[name] for name in row.split(" + ")}
        rescorer = asr_rescore.Rescorer(chosen, asr_rescore.tune(*sets[0], chosen).weights)
        results = [best(rescorer.rescore_all(lists)) for lists, _ in sets]
        cells = [wer(each.references, new) for each, new in zip(sets, results, strict=True)]
        if row == BASELINE:
            baseline = results
        else:
            for index, each in enumerate(sets):
                cells[index] += f" ({asr_rescore.compare(each.references, baseline[index], results[index])})"
        print(f"| {row} | {' | '.join(cells)} |", flush=True)


def first_pass_table(args: argparse.Namespace) -> None:
    """Print the WER of the speech sets with each n-gram model in the decoding graph."""
    print(f"\n| first pass | {' | '.join(GROUPS['speech'])} |\n|---|---|---|---|")
    for name in FIRST_PASSES:
        graph = asr_rescore.build_graph(english_tokens(), english_lexicon(), model(name, args))
        sets = [load(args.data, args.out, "speech", each, graph=graph, nbest=1) for each in GROUPS["speech"]]
        cells = [wer(references, best(lists)) for lists, references in sets]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def main() -> None:
    """Print the tables of the second pass, then that of the first."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument(
        "--parts", type=int, default=1, help="of text/books to train on; above 1, only the first two rows"
    )
    parser.add_argument("--instances", type=int, default=8)
    parser.add_argument("--jobs", type=int)
    args = parser.parse_args()
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
    for group in reversed(GROUPS):
        all_rows = args.parts == 1 and group == "nbest"
        second_pass_table(group, SECOND_PASSES if all_rows else SECOND_PASSES[:2], args)
    if args.parts == 1:
        first_pass_table(args)


if __name__ == "__main__":
    main()
