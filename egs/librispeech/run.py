"""Both passes on LibriSpeech audio, and the second pass on another recogniser's N-best lists.

Finished steps are kept in --out, so an interrupted run continues.
"""

import argparse
import logging
from pathlib import Path

import asr_lm
import asr_rescore

GROUPS = {  # the first set of each is for tuning
    "speech": ("clean_dev", "clean_test", "other_test"),
    "nbest": ("dev_clean", "dev_other", "test_clean"),
}


def load(data: Path, out: Path, group: str, name: str) -> tuple[list[asr_rescore.NBestList], dict]:
    """A set's N-best lists and references."""
    if group == "nbest":
        lists, references = data / f"nbest/{name}.nbest.tsv.gz", data / f"nbest/{name}.ref.txt"
    else:
        lists, references = out / f"{name}.nbest.jsonl", data / f"speech/{name}/text"
        if not lists.exists():
            asr_rescore.write_nbest(asr_rescore.decode(data / "speech" / name), lists)
    return list(asr_rescore.read_nbest(lists)), asr_rescore.read_transcripts(references)


def wer(references: dict, lists: list[asr_rescore.NBestList]) -> float:
    return 100 * asr_rescore.error_rate(references, {n.id: n.best.words for n in lists}).error_rate


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--out", type=Path, required=True)
    args = parser.parse_args()
    logging.basicConfig(level=logging.INFO, format="%(message)s")

    lm = args.out / "books4.lm"
    if not lm.exists():
        asr_lm.train_ngram(sorted(args.data.glob("text/books/part*")), order=4).save(lm)

    print(
        "| set | first pass | + 4-gram, default weights | + 4-gram, tuned | oracle |\n|---|---|---|---|---|"
    )
    for group, names in GROUPS.items():
        weights = asr_rescore.tune(*load(args.data, args.out, group, names[0]), [lm]).weights
        for name in names:
            lists, references = load(args.data, args.out, group, name)
            rescored = (list(asr_rescore.Rescorer([lm], w).rescore_all(lists)) for w in (None, weights))
            figures = [wer(references, each) for each in (lists, *rescored)]
            figures.append(100 * asr_rescore.oracle_error_rate(references, lists).error_rate)
            print(
                f"| {group}/{name} | " + " | ".join(f"{figure:.2f}" for figure in figures) + " |", flush=True
            )


if __name__ == "__main__":
    main()
