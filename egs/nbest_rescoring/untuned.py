"""Measure `--text` with no references, in the right and the wrong domain, and lattices against 1,000-best lists."""

import argparse
import logging
import sys
from pathlib import Path

import numpy as np

import asr_rescore

sys.path.append(str(Path(__file__).parent.parent / "librispeech"))
from sets import GROUPS, best, frame_scores, load, wer

TEXTS = {
    "none": [],
    "meetings/dev.txt": ["text/meetings/dev.txt"],
    "books/part0": ["text/books/part0.txt.gz"],
}
SCORE_TOLERANCE = 1e-3  # Smaller differences of total score are rounding.


def text_table(args: argparse.Namespace) -> None:
    """Print the WER with each text and default weights."""
    names = GROUPS["speech"]
    lists, references = load(args.data, args.out, "nbest", "dev_other")
    print(f"| --text | {' | '.join(names)} | nbest/dev_other |\n|---|---|---|---|---|")
    for row, files in TEXTS.items():
        text = [args.data / file for file in files]
        cells = []
        for name in names:
            found = list(asr_rescore.transcribe(frame_scores(args.data, args.out, name), text=text))
            cells.append(wer(asr_rescore.read_transcripts(args.data / f"speech/{name}/text"), best(found)))
        # These are the same models, which match the lists' capitals by themselves.
        found = lists
        if text:
            found = list(asr_rescore.Rescorer(asr_rescore.adapt(text, language="en")).rescore_all(lists))
        print(f"| {row} | {' | '.join(cells)} | {wer(references, best(found))} |", flush=True)


def best_total(nbest: asr_rescore.NBestList) -> float:
    """Return the weighted score of a list's best hypothesis. The one weight without a score is for the word count."""
    scores = nbest.best.scores
    return sum(weight * scores.get(column, len(nbest.best.words)) for column, weight in nbest.weights.items())


def lattice_table(args: argparse.Namespace) -> None:
    """Print the WER of rescoring 1,000-best lists and of rescoring whole lattices."""
    model = args.out / "books4.lm"
    decoder = asr_rescore.Decoder(asr_rescore.english_graph())
    dev = load(args.data, args.out, "speech", "clean_dev")
    rescorer = asr_rescore.Rescorer([model], asr_rescore.tune(dev.lists, dev.references, [model]).weights)
    print(
        "\n| set | 1,000-best lists | whole lattices | utterances where the lattice scores higher / "
        "lower |\n|---|---|---|---|"
    )
    for name in GROUPS["speech"][1:]:
        lattices = {
            key: decoder.decode(scores)
            for key, scores in np.load(frame_scores(args.data, args.out, name)).items()
        }
        lists = [rescorer.rescore(lattice.nbest(1000, id=key)) for key, lattice in lattices.items()]
        whole = [rescorer.nbest(lattice, 1, id=key) for key, lattice in lattices.items()]
        gains = np.array([best_total(each) for each in whole]) - [best_total(each) for each in lists]
        references = asr_rescore.read_transcripts(args.data / f"speech/{name}/text")
        print(
            f"| {name} | {wer(references, best(lists))} | {wer(references, best(whole))} | "
            f"{(gains > SCORE_TOLERANCE).sum()} / {(gains < -SCORE_TOLERANCE).sum()} |",
            flush=True,
        )


def main() -> None:
    """Print both tables, or the one that --only names."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--out", type=Path, required=True, help="that of run.py")
    parser.add_argument("--only", choices=["lattice_table", "text_table"])
    args = parser.parse_args()
    logging.basicConfig(level=logging.ERROR)
    for table in (lattice_table, text_table):
        if args.only in (None, table.__name__):
            table(args)


if __name__ == "__main__":
    main()
