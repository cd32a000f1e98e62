"""Measure the wall time and peak memory of commands, from a first use with nothing cached or compiled (Linux).

With --data it also times the first use of three texts. Times are on the clock, so leave the machine idle.

    python tools/bench_start_up.py [--data DATA]
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

from measuring import run_command

RECIPES = Path(__file__).resolve().parent.parent / "egs"
CLIP = RECIPES / "demo/clips/clip1.ogg"
SIX_LINES = RECIPES / "demo/reference.txt"
SHORT_TEXT_WORDS = 100_000

sys.path.append(str(RECIPES / "little_text"))
from texts import BOOKS, EARNINGS, first_words  # noqa: E402


def text_commands(data: Path, folder: Path) -> dict[str, list]:
    """Return the commands that learn from a text, by the name of their row. The first compiles the training."""
    short_text = first_words(data / EARNINGS, SHORT_TEXT_WORDS, folder)
    texts = {
        "`transcribe --text` of 500 lines, first use of any text": RECIPES / "demo/kitchen.txt",
        "with a new text of 100,000 words": short_text,
        "with a new text of 2 M words": data / BOOKS,
        "with that text again": data / BOOKS,
    }
    return {name: ["transcribe", CLIP, "--text", text] for name, text in texts.items()}


def main() -> None:
    """Run each command in turn, starting from empty caches, and print its cost."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", type=Path)
    data = parser.parse_args().data
    commands = {
        "`transcribe`, a 2.5 s file, first use": ["transcribe", CLIP],
        "the same again": ["transcribe", CLIP],
        "`--help`": ["--help"],
        "`wer`, six lines": ["wer", SIX_LINES, SIX_LINES],
    }
    print("| command | seconds | CPU seconds | peak memory, MB |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as cache:
        if data:
            commands |= text_commands(data, Path(cache))
        environment = {**os.environ, "ASR_RESCORE_CACHE": cache, "NUMBA_CACHE_DIR": cache}
        for name, arguments in commands.items():
            cost = run_command(*arguments, env=environment)
            print(f"| {name} | {cost.seconds:.2f} | {cost.cpu:.2f} | {cost.megabytes:.0f} |", flush=True)


if __name__ == "__main__":
    main()
