"""Transcribe six synthesised clips, rescore them with models of their domain, and score both passes."""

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
    ngram, latent = out / "ngram.lm", out / "latent-words.lm"
    asr_lm.train_ngram(out / "kitchen.txt").save(ngram)
    asr_lm.train_latent_words(out / "kitchen.txt").save(latent)

    first = list(asr_rescore.decode(HERE / "clips"))
    second = list(asr_rescore.Rescorer([ngram, latent]).rescore_all(first))

    print("\nThe speech is synthesised (flite). The second pass mixes a trigram and a latent words model")
    print("of 2,000 cooking instructions, none of which is spoken here.\n")
    for before, after in zip(first, second, strict=True):
        print(f"{before.id}  spoken       {' '.join(references[before.id])}")
        print(f"       first pass   {before.best.text}\n       second pass  {after.best.text}\n")
    for name, lists in (("first", first), ("second", second)):
        counts = asr_rescore.error_rate(references, {nbest.id: nbest.best.words for nbest in lists})
        print(
            f"WER, {name} pass: {counts.error_rate:.1%} ({counts.errors} of {counts.reference_length} words)"
        )
    print(f"\nNow your own file:\n  .venv/bin/asr-rescore transcribe your.wav [--lm {latent}]")


if __name__ == "__main__":
    main()
