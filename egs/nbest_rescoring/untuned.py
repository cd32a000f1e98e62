"""`--text` with no references, in the right and the wrong domain; and whole lattices against 1,000-best lists."""

import argparse
import logging
import sys
import time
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


def text_table(args: argparse.Namespace) -> None:
    names, (lists, references) = GROUPS["speech"], load(args.data, args.out, "nbest", "dev_other")
    print(
        f"| --text | {' | '.join(names)} | `rescore` of nbest/dev_other | seconds until the first "
        f"result |\n|---|---|---|---|---|---|"
    )
    for row, files in TEXTS.items():
        text, cells, started = [args.data / file for file in files], [], time.monotonic()
        next(asr_rescore.transcribe(frame_scores(args.data, args.out, names[0]), text=text))
        ready = time.monotonic() - started
        for name in names:
            found = list(asr_rescore.transcribe(frame_scores(args.data, args.out, name), text=text))
            cells.append(wer(asr_rescore.read_transcripts(args.data / f"speech/{name}/text"), best(found)))
        # The same models, which match the lists' capitals by themselves.
        found = asr_rescore.Rescorer(asr_rescore.adapt(text, ["a"])).rescore_all(lists) if text else lists
        print(f"| {row} | {' | '.join(cells)} | {wer(references, best(found))} | {ready:.0f} |", flush=True)


def lattice_table(args: argparse.Namespace) -> None:
    model, decoder = args.out / "books4.lm", asr_rescore.Decoder(asr_rescore.english_graph())
    rescorer = asr_rescore.Rescorer(
        [model], asr_rescore.tune(*load(args.data, args.out, "speech", "clean_dev"), [model]).weights
    )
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
        totals = [
            [sum(w * n.best.scores.get(c, len(n.best.words)) for c, w in n.weights.items()) for n in each]
            for each in (lists, whole)
        ]
        gains, references = (
            np.diff(totals, axis=0),
            asr_rescore.read_transcripts(args.data / f"speech/{name}/text"),
        )
        print(
            f"| {name} | {wer(references, best(lists))} | {wer(references, best(whole))} | "
            f"{(gains > 1e-3).sum()} / {(gains < -1e-3).sum()} |",
            flush=True,
        )


def main() -> None:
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
