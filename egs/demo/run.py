"""Transcribe six synthesised clips, rescore them with a model of their domain, and score both passes."""

import argparse
import itertools
import logging
from pathlib import Path

import kitchen

import asr_lm
import asr_rescore

HERE = Path(__file__).resolve().parent


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True, help="folder for the text and the model")
    out = parser.parse_args().out
    out.mkdir(parents=True, exist_ok=True)
    logging.basicConfig(level=logging.INFO, format="%(message)s")

    references = asr_rescore.read_transcripts(HERE / "reference.txt")
    unspoken = (line for line in kitchen.sentences(seed=1) if tuple(line.split()) not in references.values())
    (out / "kitchen.txt").write_text("".join(f"{line}\n" for line in itertools.islice(unspoken, 2000)))
    asr_lm.train_ngram(out / "kitchen.txt").save(out / "kitchen.lm")

    first = list(asr_rescore.decode(HERE / "clips"))
    second = list(asr_rescore.Rescorer([out / "kitchen.lm"]).rescore_all(first))

    print("\nThe speech is synthesised (flite). The domain text has none of its sentences.\n")
    for before, after in zip(first, second, strict=True):
        print(f"{before.id}  spoken       {' '.join(references[before.id])}")
        print(f"       first pass   {before.best.text}\n       second pass  {after.best.text}\n")
    for name, lists in (("first", first), ("second", second)):
        counts = asr_rescore.error_rate(references, {nbest.id: nbest.best.words for nbest in lists})
        print(
            f"WER, {name} pass: {counts.error_rate:.1%} ({counts.errors} of {counts.reference_length} words)"
        )
    print(f"\nNow your own file:\n  .venv/bin/asr-rescore transcribe your.wav [--lm {out / 'kitchen.lm'}]")


if __name__ == "__main__":
    main()
