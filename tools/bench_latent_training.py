"""Measure the perplexity of latent words models of 2 M words against the CPU time of their training.

It uses only the public API, so the Python of an earlier release can run it too.

    python tools/bench_latent_training.py --data DATA
"""

import argparse
import gzip
import itertools
import tempfile
import time
from pathlib import Path

import asr_lm

CHAIN_COUNTS = (1, 2, 8)
HELD_OUT_LINES = 3000


def held_out_text(books: Path) -> asr_lm.Corpus:
    """Return the first lines of a part of the books that is not trained on."""
    with gzip.open(books / "part1.txt.gz", "rt", encoding="utf-8") as lines:
        return asr_lm.Corpus.from_sentences(itertools.islice(lines, HELD_OUT_LINES))


def perplexity(model: asr_lm.LanguageModel, text: asr_lm.Corpus) -> float:
    """Return the perplexity over the tokens that the model knows."""
    return asr_lm.perplexity(model, text).perplexity_without_oovs


def main() -> None:
    """Print a row for each number of chains. Each row's training goes on from the chains of the row before."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", type=Path, required=True)
    books = parser.parse_args().data / "text/books"
    training = asr_lm.Corpus.from_files(books / "part0.txt.gz")
    held_out = held_out_text(books)
    print(f"A Kneser-Ney trigram has {perplexity(asr_lm.train_ngram(training), held_out):.1f}.\n")

    # A tiny model compiles the kernels before anything is timed.
    asr_lm.train_latent_words(asr_lm.Corpus.from_sentences(["a b c", "b c a"]), instances=1, sweeps=4)
    print("| chains | CPU seconds | perplexity |\n|---|---|---|")
    seconds = 0.0
    with tempfile.TemporaryDirectory() as checkpoints:
        for chains in CHAIN_COUNTS:
            started = time.process_time()
            model = asr_lm.train_latent_words(training, instances=chains, checkpoints=checkpoints, jobs=1)
            seconds += time.process_time() - started
            print(f"| {chains} | {seconds:.0f} | {perplexity(model, held_out):.1f} |", flush=True)


if __name__ == "__main__":
    main()
