"""Measure every kind of second-pass model, alone and combined, on another recogniser's lists and on our own.

Models and scores are kept in --out, and training resumes, so an interrupted run continues.
"""

import argparse
import logging
import sys
import time
from pathlib import Path

import numpy as np

import asr_lm
import asr_rescore
from asr_rescore.rescore.fingerprints import fingerprint
from asr_rescore.rescore.score_cache import cached_scores
from asr_rescore.scoring.alignment import GAP, align

sys.path.append(str(Path(__file__).parent.parent / "librispeech"))
from sets import GROUPS, ListSet, best, joined, load, wer

NBEST_ROWS = [
    "4-gram",
    "LW",
    "LSTM",
    "4-gram + LW",
    "4-gram + spelling + LW",
    "4-gram + LSTM",
    "4-gram + LW + LSTM",
    "4-gram − unigram",
    "4-gram + LSTM − unigram",
]
SPEECH_ROWS = ["4-gram", "4-gram + LW", "4-gram + LW + LSTM"]
TUNING_SETS = {"nbest": 2, "speech": 1}  # This many of each group's first sets are for tuning.
TIMED_LISTS = {"nbest": 100, "speech": 5}
WARM_UP_SENTENCES = 10
LEAST_CONFIDENCE = 1e-4  # Confidences are kept this far from 0 and 1, so that their logarithms are finite.


class Timed(asr_lm.LanguageModel):
    """Timed wraps a model so that it scores each sentence once, whichever row asks, and can time the model itself."""

    def __init__(self, path: Path) -> None:
        self.model = asr_lm.load(path)
        self.key = f"recipe {fingerprint(path)}"
        self.vocabulary = self.model.vocabulary
        self.spells_unknown_words = self.model.spells_unknown_words
        self.known: dict[tuple, tuple[np.ndarray, np.ndarray]] = {}

    def score_words(self, sentences: list) -> asr_lm.TokenScores:
        """Return the wrapped model's scores, computing only those of new sentences."""
        if new := [sentence for sentence in sentences if sentence not in self.known]:
            scores = cached_scores(self.key, new, lambda: self.model.score_words(new))
            for sentence, start, end in zip(new, scores.offsets[:-1], scores.offsets[1:], strict=True):
                self.known[sentence] = (scores.log_probs[start:end], scores.unknown[start:end])
        log_probs, unknown = zip(*(self.known[sentence] for sentence in sentences), strict=True)
        offsets = np.cumsum([0, *(len(sentence) + 1 for sentence in sentences)])
        return asr_lm.TokenScores(np.concatenate(log_probs), np.concatenate(unknown), offsets)

    def seconds(self, lists: list[asr_rescore.NBestList]) -> float:
        """Return the CPU seconds that the model takes for 1,000 lists like these."""
        batch = [h.words for nbest in lists for h in nbest.hypotheses]
        self.model.score_words(batch[:WARM_UP_SENTENCES])
        started = time.process_time()
        self.model.score_words(batch)
        return 1000 * (time.process_time() - started) / len(lists)


def trained(args: argparse.Namespace) -> dict[str, Timed]:
    """Return every model by name, training those that are not kept already."""
    books = sorted(args.data.glob("text/books/part*"))
    recipes = {
        "4-gram": ("books4.lm", lambda path: asr_lm.train_ngram(books, order=4)),
        "spelling": ("books4.open.lm", lambda path: asr_lm.train_class_ngram(books, order=4)),
        "unigram": ("books1.lm", lambda path: asr_lm.train_ngram(books, order=1)),
        "LW": (
            "LW.10.lm",  # egs/librispeech/latent_words.py keeps the same model under this name.
            lambda path: asr_lm.train_latent_words(books, instances=3, checkpoints=f"{path}.checkpoints"),
        ),
        "LSTM": (
            "LSTM.lm",
            lambda path: asr_lm.train_lstm(books, size=512, epochs=2, checkpoint=f"{path}.checkpoint"),
        ),
    }
    recipes = {name: recipe for name, recipe in recipes.items() if name not in args.without}
    for file, train in recipes.values():
        if not (args.out / file).exists():
            train(args.out / file).save(args.out / file)
    return {name: Timed(args.out / file) for name, (file, _) in recipes.items()}


def normalised_cross_entropy(references: dict, lists: list[asr_rescore.NBestList]) -> float:
    """Return how much the best words' confidences tell beyond the mean accuracy: 0 is nothing, and 1 is all."""
    is_right = []
    for nbest in lists:
        pairs = align(references[nbest.id], nbest.best.text.upper().split())
        is_right += [expected == heard for expected, heard in pairs if heard != GAP]
    right = np.array(is_right)
    confidences = [each for nbest in lists for each in nbest.best.confidences]
    sure = np.clip(confidences, LEAST_CONFIDENCE, 1 - LEAST_CONFIDENCE)
    with_confidences = np.log(np.where(right, sure, 1 - sure)).sum()
    with_mean_accuracy = np.log(np.where(right, right.mean(), 1 - right.mean())).sum()
    return 1 - with_confidences / with_mean_accuracy


def table(group: str, rows: list[str], models: dict[str, Timed], args: argparse.Namespace) -> None:
    """Print the WER of a group of sets with the models of each row, then with additions to the last row."""
    sets = [load(args.data, args.out, group, name) for name in GROUPS[group]]
    dev = joined(sets[: TUNING_SETS[group]])
    timed_lists = sets[0].lists[: TIMED_LISTS[group]]
    seconds = {name: model.seconds(timed_lists) for name, model in models.items()}
    print(f"\n| {group} | {' | '.join(GROUPS[group])} | CPU s for 1,000 lists |\n|---|---|---|---|---|")
    print(f"| first pass | {' | '.join(wer(references, best(lists)) for lists, references in sets)} | |")

    def report(row: str, rescorer: asr_rescore.Rescorer, cost: str) -> list[asr_rescore.NBestList]:
        results = [list(rescorer.rescore_all(lists)) for lists, _ in sets]
        cells = []
        for (lists, references), rescored in zip(sets, results, strict=True):
            difference = asr_rescore.compare(references, best(lists), best(rescored))
            cells.append(f"{wer(references, best(rescored))} ({difference})")
        print(f"| {row} | {' | '.join(cells)} | {cost} |", flush=True)
        return results[-1]

    for row in rows:
        added, _, less = row.partition(" − ")
        chosen = {name: models[name] for name in added.split(" + ")}
        removed = models.get(less)
        weights = asr_rescore.tune(*dev, chosen, remove_lm=removed).weights
        cost = sum(seconds.get(name, 0) for name in (*chosen, less))
        report(row, asr_rescore.Rescorer(chosen, weights, remove_lm=removed), f"{cost:.1f}")
    if group == "nbest":
        sets[:] = [ListSet(list(asr_rescore.with_neighbours(each.lists)), each.references) for each in sets]
        dev = joined(sets[: TUNING_SETS[group]])
        weights = asr_rescore.tune(*dev, chosen, remove_lm=removed).weights
        report("the last, with neighbours", asr_rescore.Rescorer(chosen, weights, remove_lm=removed), "")
    last = report(
        "the last, by minimum Bayes risk",
        asr_rescore.Rescorer(chosen, weights, remove_lm=removed, mbr=True, confidences=True),
        "",
    )
    print(
        f"\nNormalised cross entropy of its confidences on {GROUPS[group][-1]}: "
        f"{normalised_cross_entropy(sets[-1].references, last):.3f}"
    )


def main() -> None:
    """Print the table of the other recogniser's lists, then that of our own."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument(
        "--without", nargs="+", default=[], choices=["LW", "LSTM"], help="leave out their rows"
    )
    args = parser.parse_args()
    logging.basicConfig(level=logging.WARNING, format="%(message)s")
    models = trained(args)
    for group, rows in {"nbest": NBEST_ROWS, "speech": SPEECH_ROWS}.items():
        kept_rows = [row for row in rows if set(args.without).isdisjoint(row.split())]
        table(group, kept_rows, models, args)


if __name__ == "__main__":
    main()
