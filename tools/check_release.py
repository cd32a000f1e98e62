"""Install the committed tree as a wheel and from a git URL, outside the checkout, and run the main job.

Each of python3.11, python3.12 and python3.13 that is on PATH gets a fresh environment, which is then made read-only.
Permissions do not bind root, so as root the job runs without that power.

    python tools/check_release.py
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from urllib.parse import quote

ROOT = Path(__file__).resolve().parent.parent
URL = f"git+file://localhost{quote(ROOT.as_posix())}"  # older versions of pip want a host
JOB = """
test ! -w "$(dirname "$(command -v asr-rescore)")"
asr-rescore -q lm train ngram reference.txt -o domain.lm
asr-rescore -q transcribe clips --lm domain.lm > hyp.txt
asr-rescore wer reference.txt hyp.txt --html page.html
"""


def run(*command: object, **options: object) -> None:
    subprocess.run([*map(str, command)], check=True, **options)


def main() -> None:
    pythons = [name for name in ("python3.11", "python3.12", "python3.13") if shutil.which(name)]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run(
            sys.executable,
            "-m",
            "pip",
            "wheel",
            "--quiet",
            "--no-deps",
            URL,
            "--wheel-dir",
            folder,
        )
        sources = [f"{next(folder.glob('*.whl'))}[en]", f"asr-rescore[en] @ {URL}"]
        for index, python in enumerate(pythons):
            environment, work = folder / python, folder / f"work{index}"
            run(python, "-m", "venv", environment)
            for source in sources[:: 1 if index % 2 else -1]:  # the one that is run alternates
                run(
                    environment / "bin/pip",
                    "uninstall",
                    "--quiet",
                    "--yes",
                    "asr-rescore",
                    stderr=subprocess.DEVNULL,
                )
                run(environment / "bin/pip", "install", "--quiet", "--no-compile", source)
            run("chmod", "-R", "a-w", environment)
            shutil.copytree(ROOT / "egs/demo", work)
            print(f"== {python}, {source}", flush=True)
            variables = {"PATH": f"{environment}/bin:/usr/bin:/bin", "HOME": str(work)}
            bound = ["setpriv", "--bounding-set", "-dac_override"] if os.geteuid() == 0 else []
            run(*bound, "sh", "-ec", JOB, cwd=work, env=variables)
            run("chmod", "-R", "u+w", environment)


if __name__ == "__main__":
    main()
