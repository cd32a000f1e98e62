"""These functions run a command and measure its time and memory."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple


class Cost(NamedTuple):
    """A Cost holds a program's time on the clock and its CPU time, both in seconds, and its peak memory."""

    seconds: float
    cpu: float
    megabytes: float


def run_program(*arguments: object, **options: object) -> Cost:
    """Run a program and return its cost, or exit if it fails. `options` go to `subprocess.run`.

    A child's peak memory starts from its parent's. So the program is started by a small process, which runs this file.
    """
    with tempfile.NamedTemporaryFile() as report:
        launcher = [sys.executable, __file__, report.name, *map(str, arguments)]
        if subprocess.run(launcher, **{"stdout": subprocess.DEVNULL, **options}).returncode:
            sys.exit(f"this failed: {arguments}")
        return Cost(*json.load(report))


def run_command(*arguments: object, **options: object) -> Cost:
    """Run `asr-rescore` with these arguments, and return its cost."""
    return run_program(sys.executable, "-m", "asr_rescore", "--quiet", *arguments, **options)


def _launch(report: str, *command: str) -> None:
    """Run a command, write its cost to the file `report`, and exit with its status."""
    started = time.perf_counter()
    _, status, usage = os.wait4(os.posix_spawnp(command[0], command, os.environ), 0)
    cost = Cost(
        seconds=time.perf_counter() - started,
        cpu=usage.ru_utime + usage.ru_stime,
        megabytes=usage.ru_maxrss / 1024,
    )
    Path(report).write_text(json.dumps(cost))
    sys.exit(os.waitstatus_to_exitcode(status))


if __name__ == "__main__":
    _launch(*sys.argv[1:])
