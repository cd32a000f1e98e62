"""`wer` beside jiwer and sclite on 100,000 utterances, and on one pair of 100,000 words. Whole commands, CPU time.

python tools/bench_wer.py --data DATA     # needs jiwer and Debian's sctk
"""

import argparse
import sys
import tempfile
from itertools import chain, cycle, islice
from pathlib import Path

from measuring import run_command, run_program

import asr_rescore

JIWER = (
    "import sys, jiwer; jiwer.process_words(*([l.rpartition('(')[0] for l in open(f)] for f in sys.argv[1:]))"
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", type=Path, required=True)
    data = parser.parse_args().data / "formats/sclite/espnet_test_other"
    with tempfile.TemporaryDirectory() as folder:
        many, long = ([Path(folder, f"{side}.{kind}") for side in ("ref", "hyp")] for kind in ("trn", "long"))
        for side, trn, single in zip(("ref", "hyp"), many, long, strict=True):
            texts = asr_rescore.read_transcripts(data / f"{side}.trn").values()
            trn.write_text(
                "".join(
                    f"{' '.join(words)} (s{i % 50}_{i})\n"
                    for i, words in enumerate(islice(cycle(texts), 100_000))
                )
            )
            single.write_text("u " + " ".join(islice(cycle(chain.from_iterable(texts)), 100_000)))
        print("| | CPU seconds | peak memory, MB |\n|---|---|---|")
        for name, cost in (
            ("`wer`", run_command("wer", *many)),
            ("`wer --sclite`", run_command("wer", *many, "--sclite")),
            ("jiwer", run_program(sys.executable, "-c", JIWER, *many)),
            (
                "sclite",
                run_program(
                    "sctk", "sclite", "-r", many[0], "-h", many[1], "-i", "spu_id", "-o", "sum", "stdout"
                ),
            ),
            ("`wer --alignments`, one pair of 100,000 words", run_command("wer", *long, "--alignments")),
        ):
            print(f"| {name} | {cost.cpu:.1f} | {cost.megabytes:.0f} |")


if __name__ == "__main__":
    main()
