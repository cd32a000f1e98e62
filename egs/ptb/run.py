"""Table 2 and figure 2 of Masumura et al. (2019) on the Penn Treebank.

Models and scores are kept in --out, so an interrupted run continues.
"""

import argparse
import logging
from collections.abc import Callable
from pathlib import Path

import numpy as np

import asr_lm
from asr_lm.interpolation import Components

SAMPLED_WORDS = 800_000_000
ROWS = {  # the models mixed, and the paper's valid and test perplexity
    "MKN5": "148.0 / 141.2",
    "HPY5": "145.1 / 139.3",
    "LW": "",
    "HPY5 + LW": "",
    "LW-NA": "138.7 / 131.7",
    "HPY5 + LW-NA": "128.6 / 123.1",
    "LW-VA": "148.4 / 142.9",
    "HPY5 + LW-VA": "109.2 / 107.0",
    "LW-NA + LW-VA": "115.7 / 112.0",
    "HPY5 + LW-NA + LW-VA": "107.1 / 105.4",
    "LSTM": "(RNN) 134.4 / 128.9",
    "HPY5 + LSTM": "(RNN) 111.4 / 107.9",
    "HPY5 + LW + LSTM": "",
    "HPY5 + LW-VA + LSTM": "",
}


class Experiment:
    def __init__(self, data: Path, out: Path) -> None:
        self.train, self.out = asr_lm.Corpus.from_files(data / "text/ptb/train.txt"), out
        self._scores: dict[tuple[str, str], asr_lm.TokenScores] = {}
        self.valid = data / "text/ptb/valid.txt"
        files = {"valid": "ptb/valid.txt", "test": "ptb/test.txt", "meetings": "meetings/test.txt"}
        self.sets = {name: self._read(data / "text" / file) for name, file in files.items()}

    def _read(self, path: Path) -> list[list[str]]:
        """As in the paper, every text is limited to the training vocabulary."""
        sentences = [
            line.lower().split() for line in path.read_text(encoding="utf-8").splitlines() if line.strip()
        ]
        known = {word.lower(): word for word in self.train.vocabulary.words}
        return [[known.get(word, "<unk>") for word in sentence] for sentence in sentences]

    def model(self, name: str) -> asr_lm.LanguageModel:
        if name == "LW-VA":
            return self.model("LW").with_scoring("viterbi")
        recipes: dict[str, Callable[[], asr_lm.LanguageModel]] = {
            "MKN5": lambda: asr_lm.train_ngram(self.train, order=5),
            "HPY5": lambda: asr_lm.train_ngram(self.train, order=5, smoothing="pitman-yor"),
            "LW": lambda: asr_lm.train_latent_words(
                self.train, order=5, checkpoints=self.out / "LW.checkpoints"
            ),
            "LSTM": lambda: asr_lm.train_lstm(
                self.train, dev=self.valid, checkpoint=self.out / "LSTM.checkpoint"
            ),
            "LW-NA": lambda: asr_lm.approximate(
                self.model("LW"), SAMPLED_WORDS, checkpoints=self.out / "LW-NA.checkpoints"
            ),
        }
        path = self.out / f"{name}.lm"
        if not path.exists():
            recipes[name]().save(path)
        return asr_lm.load(path)

    def components(self, row: str, text: str) -> Components:
        models = [self.model(name) for name in row.split(" + ")]
        for name, model in zip(row.split(" + "), models, strict=True):
            if (name, text) not in self._scores:
                self._scores[name, text] = model.score(self.sets[text])
        return Components([self._scores[name, text] for name in row.split(" + ")], models)


def perplexity(scores: asr_lm.TokenScores) -> float:
    return float(np.exp(-scores.log_probs.mean()))


def draw_figure(experiment: Experiment, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3), layout="constrained")
    shares = np.linspace(0, 1, 21)
    for axes, text in zip(figure.subplots(1, 3), experiment.sets, strict=True):
        for row, label in (("HPY5 + LW-VA", "Viterbi (not normalised)"), ("HPY5 + LW", "marginal")):
            components = experiment.components(row, text)
            axes.plot(shares, [perplexity(components.mixed([s, 1 - s])) for s in shares], label=label)
        axes.set(title=text, xlabel="weight of HPY5", ylabel="perplexity")
    axes.legend()
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--without", default="", metavar="MODEL", help="leave out the rows with this model")
    args = parser.parse_args()
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    experiment = Experiment(args.data, args.out)

    print("| model | valid | test | meetings | paper's valid / test |\n|---|---|---|---|---|")
    for row, paper in ROWS.items():
        if args.without in row.split(" + "):
            continue
        components = [experiment.components(row, text) for text in experiment.sets]
        weights = components[0].fit()
        figures = " | ".join(f"{perplexity(each.mixed(weights)):.1f}" for each in components)
        print(f"| {row} | {figures} | {paper} |", flush=True)
    draw_figure(experiment, args.out / "figure2.png")


if __name__ == "__main__":
    main()
