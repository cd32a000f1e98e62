"""What a command costs."""

import os
import subprocess
import sys
import time
from typing import NamedTuple


class Cost(NamedTuple):
    seconds: float
    cpu: float
    megabytes: float


def run_program(*arguments: object, **options: object) -> Cost:
    started = time.perf_counter()
    process = subprocess.Popen([*map(str, arguments)], **{"stdout": subprocess.DEVNULL, **options})
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"this failed: {arguments}")
    return Cost(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def run_command(*arguments: object, **options: object) -> Cost:
    """Run `asr-rescore` with these arguments."""
    return run_program(sys.executable, "-m", "asr_rescore", "--quiet", *arguments, **options)
