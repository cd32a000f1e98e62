"""The `wer` command."""

from __future__ import annotations

import dataclasses
import enum
import json
import math
import unicodedata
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
    nfkc: Annotated[
        bool, typer.Option("--nfkc", help="Compare in Unicode form NFKC, which evens out widths.")
    ] = False,
    lines: Annotated[
        bool, typer.Option("--lines", help="The files have no ids: line n goes with line n.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Print the word or character error rate.

    Transcripts are joined by id. Letter case is ignored, and nothing else is normalised. With --unit
    character, precision, recall and F by longest common subsequence (LCS) are printed too.

    \b
    Example:
      asr-rescore wer reference.txt out/text
    """
    from asr_rescore.formats.transcripts import read_transcripts
    from asr_rescore.scoring import error_rate
    from asr_rescore.scoring.lcs import lcs_counts

    references, hypotheses = (read_transcripts(path, ids=not lines) for path in (ref, hyp))
    if not references:
        raise InputError("the file holds no transcripts", path=ref)
    if lines and len(references) != len(hypotheses):
        raise InputError(f"{ref} has {len(references):,} lines, but {hyp} has {len(hypotheses):,}")
    if nfkc:
        references, hypotheses = (
            {
                name: tuple(unicodedata.normalize("NFKC", word) for word in words)
                for name, words in each.items()
            }
            for each in (references, hypotheses)
        )
    counts = error_rate(references, hypotheses, unit=unit.value, ignore_case=not case_sensitive)
    matches = {}
    if unit == Unit.character:
        common = lcs_counts(references, hypotheses, ignore_case=not case_sensitive)
        matches = {"lcs_precision": common.precision, "lcs_recall": common.recall, "lcs_f": common.f_measure}
    if as_json:
        settings = {"unit": unit.value, "ignore_case": not case_sensitive, "nfkc": nfkc}
        print(json.dumps({**counts_record(counts), **matches, **settings}))
        return
    print(f"{RATE_NAMES[unit]} {counts}")
    if matches:
        print("LCS precision {:.2%}, recall {:.2%}, F {:.2%}".format(*matches.values()))
    wrong = f"{counts.utterances_with_errors} of {counts.utterances} utterances have errors"
    print(f"{wrong} (sentence accuracy {counts.sentence_accuracy:.2%})")
    print(case_note(case_sensitive) + ("; text is compared after NFKC" if nfkc else ""))


def counts_record(counts: ErrorCounts) -> dict[str, float | None]:
    rate = counts.error_rate if math.isfinite(counts.error_rate) else None
    return {
        "error_rate": rate,
        "errors": counts.errors,
        "sentence_accuracy": counts.sentence_accuracy,
        **dataclasses.asdict(counts),
    }


def case_note(case_sensitive: bool) -> str:
    return "Letter case counts" if case_sensitive else "Letter case is ignored (--case-sensitive counts it)"
