"""A report must not replace a transcript that the user meant as an input."""

import re
from collections.abc import Sequence
from pathlib import Path

from asr_lm.shared.errors import InputError
from asr_lm.shared.textio import open_bytes

# This matches the start of a page, of the rows of `wer --csv`, and of a list of changes as JSON or as text.
_REPORT = re.compile(
    rb'\W*(doctype html|system"?[,;]|\Z)|\W*id": [^\n]*?\s*"old": |0 changes\s|[^\n]*\n  [^\n]*%  [^\n]*\['
)
_TRANSCRIPT_SUFFIXES = (".txt", ".srt", ".vtt", ".stm", ".ctm", ".trn")
_HEAD_BYTES = 4096


def protect_transcript(option: str, report: Path | None, transcripts: Sequence[Path]) -> None:
    """Refuse to write a report over a file that is named like the transcripts, unless it is an earlier report.

    In ``wer --html ref.txt a.txt b.txt`` the option was taken for a switch, and the references would be lost.
    """
    if report is None or not report.is_file():
        return
    is_like_input = report.suffix in {path.suffix for path in transcripts if path.is_file()}
    if not (is_like_input or report.suffix.lower() in _TRANSCRIPT_SUFFIXES):
        return
    with open_bytes(report) as stream:
        is_report = _REPORT.match(stream.read(_HEAD_BYTES))
    if not is_report:
        raise InputError(
            f"{option} would overwrite this file, which is not a report",
            path=report,
            remedy=f"After {option}, name the file to write.",
        )
