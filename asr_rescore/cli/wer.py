"""The `wer` command."""

from __future__ import annotations

import dataclasses
import enum
import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from asr_lm.errors import InputError

if TYPE_CHECKING:
    from asr_rescore.scoring import ErrorCounts


class Unit(enum.StrEnum):
    word = "word"
    character = "character"


UnitOption = Annotated[Unit, typer.Option(help="What to count. Spaces are not characters.")]
CaseOption = Annotated[
    bool, typer.Option("--case-sensitive", help="Count a difference of letter case as an error.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON, with rates as fractions.")]
RATE_NAMES = {Unit.word: "WER", Unit.character: "CER"}


def wer(
    ref: Annotated[Path, typer.Argument(metavar="REF", help="References: lines of `id words`.")],
    hyp: Annotated[Path, typer.Argument(metavar="HYP", help="Hypotheses, likewise; - is standard input.")],
    unit: UnitOption = Unit.word,
    case_sensitive: CaseOption = False,
    as_json: JsonOption = False,
) -> None:
    """Print the word or character error rate.

    Transcripts are joined by id. Letter case is ignored, and nothing else is normalised.

    \b
    Example:
      asr-rescore wer reference.txt out/text
    """
    from asr_rescore.formats.transcripts import read_transcripts
    from asr_rescore.scoring import error_rate

    references = read_transcripts(ref)
    if not references:
        raise InputError("the file holds no transcripts", path=ref)
    counts = error_rate(references, read_transcripts(hyp), unit=unit.value, ignore_case=not case_sensitive)
    if as_json:
        settings = {"unit": unit.value, "ignore_case": not case_sensitive}
        print(json.dumps({**counts_record(counts), **settings}))
    else:
        print(f"{RATE_NAMES[unit]} {counts}")
        print(f"{counts.utterances_with_errors} of {counts.utterances} utterances have errors")
        print(case_note(case_sensitive))


def counts_record(counts: ErrorCounts) -> dict[str, float | None]:
    rate = counts.error_rate if math.isfinite(counts.error_rate) else None
    return {"error_rate": rate, "errors": counts.errors, **dataclasses.asdict(counts)}


def case_note(case_sensitive: bool) -> str:
    return "Letter case counts" if case_sensitive else "Letter case is ignored (--case-sensitive counts it)"
