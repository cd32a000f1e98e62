import os
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from asr_rescore.cli import main

ROOT = Path(__file__).resolve().parent.parent
# Every kernel checks its indices under test. Those builds are kept apart from the ones for real use.
os.environ["NUMBA_BOUNDSCHECK"] = "1"
os.environ["NUMBA_CACHE_DIR"] = str(Path(sys.prefix) / "checked-kernels")


@pytest.fixture(scope="session")
def data():
    """The folder of public data sets, which is not part of the repository."""
    folder = Path(os.environ.get("ASR_RESCORE_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public data sets are not here; set ASR_RESCORE_DATA to their folder")
    return folder


@pytest.fixture(scope="session")
def stored():
    """Small files in every released format. They must open in all later releases: never regenerate them."""
    return ROOT / "tests" / "stored"


@dataclass
class Result:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run the command line in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Result(stop.value.code, *capsys.readouterr())

    return run
