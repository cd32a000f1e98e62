"""Wall time and peak memory of commands, from a first use with nothing cached or compiled (Linux).

python tools/bench_start_up.py
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

DEMO = Path(__file__).resolve().parent.parent / "egs" / "demo"


def main() -> None:
    clip, text = DEMO / "clips" / "clip1.ogg", DEMO / "reference.txt"
    commands = {
        "`transcribe`, a 2.5 s file, first use": ["transcribe", clip],
        "the same again": ["transcribe", clip],
        "`--help`": ["--help"],
        "`wer`, six lines": ["wer", text, text],
    }
    print("| command | seconds | peak memory, MB |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as cache:
        environment = {**os.environ, "ASR_RESCORE_CACHE": cache, "NUMBA_CACHE_DIR": cache}
        for name, arguments in commands.items():
            started = time.perf_counter()
            command = [sys.executable, "-m", "asr_rescore", *arguments]
            process = subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL)
            _, status, usage = os.wait4(process.pid, 0)
            if status:
                sys.exit(f"failed: {command}")
            print(f"| {name} | {time.perf_counter() - started:.2f} | {usage.ru_maxrss / 1024:.0f} |")


if __name__ == "__main__":
    main()
