"""The 4-gram of text/books beside KenLM: training, reading ARPA, scoring N-best lists, and the model file.

lmplz and build_binary come from KenLM's source distribution. Times are on the clock, so leave the machine idle.

    python tools/bench_ngram.py --data DATA --kenlm KENLM/build/bin
"""

import argparse
import gzip
import resource
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import kenlm
import numpy as np
from measuring import run_command, run_program

import asr_lm
import asr_rescore


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def row(name: str, ours: float, peer: float) -> None:
    print(f"| {name} | {ours:.3g} | {peer:.3g} | {peer / ours:.1f} |", flush=True)


def limit_memory() -> None:
    resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--kenlm", type=Path, required=True)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        text, arpa, model, binary = (
            Path(folder, name) for name in ("text", "kenlm.arpa", "ours.lm", "kenlm.bin")
        )
        text.write_bytes(
            b"".join(
                gzip.decompress(path.read_bytes()) for path in sorted(args.data.glob("text/books/part*"))
            )
        )
        train, quiet = ("lm", "train", "ngram", text, "--order", 4), {"stderr": subprocess.DEVNULL}
        run_command("lm", "train", "ngram", __file__, "-o", arpa, **quiet)  # compiles the kernels
        asr_lm.load(arpa).score(["a"])
        print("| | ours | KenLM | KenLM over ours |\n|---|---|---|---|")
        peer = run_program(
            args.kenlm / "lmplz", "-o", 4, "-S", "1G", "-T", folder, "--text", text, "--arpa", arpa, **quiet
        )
        own = run_command(*train, "-o", model)
        row("training, s", own.seconds, peer.seconds)
        row("training, peak GB", own.megabytes / 1024, peer.megabytes / 1024)
        row("training to ARPA, s", run_command(*train, "-o", f"{model}.arpa").seconds, peer.seconds)
        row(
            "training with `--memory 1G` and `ulimit -d` of 1 GB, s",
            run_command(*train, "--memory", "1G", "-o", model, preexec_fn=limit_memory).seconds,
            peer.seconds,
        )
        row(
            "reading KenLM's ARPA file, s",
            seconds(lambda: asr_lm.load(arpa)),
            seconds(lambda: kenlm.Model(str(arpa))),
        )
        run_program(args.kenlm / "build_binary", arpa, binary, **quiet)
        row("model file (KenLM: probing), GB", model.stat().st_size / 2**30, binary.stat().st_size / 2**30)
        row(
            "opening it, s",
            seconds(lambda: asr_lm.load(model), 3),
            seconds(lambda: kenlm.Model(str(binary)), 3),
        )
        ours, theirs = asr_lm.load(model), kenlm.Model(str(binary))
        batch = [
            h.text
            for nbest in asr_rescore.read_nbest(args.data / "nbest/test_clean.nbest.tsv.gz")
            for h in nbest.hypotheses
        ]
        row(
            "scoring nbest/test_clean, s",
            seconds(lambda: ours.score(batch).totals(), 5),
            seconds(lambda: [*map(theirs.score, batch)], 5),
        )
        gap = np.abs(ours.score(batch).totals() - asr_lm.load(binary).score(batch).totals()).max()
        print(
            f"\nThe largest difference from the KenLM binary, opened as a model, is {gap:.1g} for a sentence."
        )


if __name__ == "__main__":
    main()
