"""The `tune` and `rescore` commands."""

from __future__ import annotations

import contextlib
import json
from pathlib import Path
from typing import Annotated

import typer

from asr_lm.errors import InputError
from asr_rescore.cli.options import ScoringOption, protect
from asr_rescore.cli.wer import RATE_NAMES, CaseOption, JsonOption, Unit, UnitOption, case_note, counts_record

Lists = Annotated[
    Path,
    typer.Argument(
        metavar="NBEST", help="nbest.jsonl from `decode`, or tab-separated rows of id, rank, score, words."
    ),
]
Models = Annotated[
    list[Path] | None, typer.Option("--lm", metavar="MODEL", help="A language model. May be repeated.")
]
Interpolate = Annotated[
    bool, typer.Option(help="Mix several models token by token, as the column `mixture`.")
]


def tune(
    nbest: Lists,
    ref: Annotated[Path, typer.Option("--ref", metavar="REF", help="References: lines of `id words`.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="WEIGHTS", help="The file to write.")],
    lm: Models = None,
    interpolate: Interpolate = True,
    scoring: ScoringOption = None,
    unit: UnitOption = Unit.word,
    case_sensitive: CaseOption = False,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Seed of the random restarts.")] = 0,
    as_json: JsonOption = False,
) -> None:
    """Find rescoring weights on a dev set.

    Tunes the weight and unknown-word penalty of each model, the first-pass weights and the word bonus.

    \b
    Example:
      asr-rescore tune dev/nbest.jsonl --ref dev.txt --lm domain.lm -o weights.json
    """
    from asr_rescore import rescore as library
    from asr_rescore.formats.nbest import read_nbest
    from asr_rescore.formats.transcripts import read_transcripts

    protect([output], [nbest, ref, *(lm or [])])
    result = library.tune(
        read_nbest(nbest),
        read_transcripts(ref),
        lm or [],
        seed=seed,
        unit=unit.value,
        ignore_case=not case_sensitive,
        interpolate=interpolate,
        scoring=scoring,
    )
    result.weights.save(output)
    if str(output) == "-":
        return
    stages = {"first_pass": result.first_pass, "tuned": result.tuned, "oracle": result.oracle}
    if as_json:
        record = {name: counts_record(counts) for name, counts in stages.items()}
        settings = {"unit": unit.value, "ignore_case": not case_sensitive}
        print(
            json.dumps(
                {
                    **record,
                    "coverage": result.coverage,
                    "weights": result.weights.columns,
                    "interpolation": result.weights.interpolation,
                    **settings,
                }
            )
        )
        return
    for name, counts in stages.items():
        print(f"{name.replace('_', ' '):<10}  {RATE_NAMES[unit]} {counts}")
    print(case_note(case_sensitive))
    width = max(map(len, ["column", *result.weights.columns]))
    print(f"\n{'column':<{width}}    weight  coverage")
    for name, weight in result.weights.columns.items():
        coverage = f"{result.coverage[name]:10.2%}" if name in result.coverage else ""
        print(f"{name:<{width}}  {weight:8.3f}{coverage}")
    if shares := result.weights.interpolation:
        print("\nmixture = " + " + ".join(f"{share:.3f} {name}" for name, share in shares.items()))


def rescore(
    nbest: Lists,
    lm: Models = None,
    interpolate: Interpolate = True,
    scoring: ScoringOption = None,
    weights: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Weights from `tune`. Default: cautious ones.")
    ] = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="Where to write the transcripts.")
    ] = Path("-"),
    nbest_output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the re-ranked lists, as JSON Lines.")
    ] = None,
) -> None:
    """Rescore N-best lists with language models.

    Prints `id words` for the best hypothesis of each list.

    \b
    Example:
      asr-rescore rescore test/nbest.jsonl --lm domain.lm --weights weights.json > test.txt
    """
    from asr_lm.outputs import write_text
    from asr_lm.progress import track
    from asr_rescore.formats.nbest import format_nbest, read_nbest
    from asr_rescore.formats.transcripts import format_transcript
    from asr_rescore.rescore import Rescorer

    if not lm and weights is None:
        raise InputError("there is nothing to rescore with", remedy="Give --lm MODEL or --weights FILE.")
    if output == nbest_output:
        raise InputError(
            "the transcripts and the lists would go to one place", remedy="Give -o another file."
        )
    protect([output, nbest_output], [nbest, weights, *(lm or [])])
    rescorer = Rescorer(lm or [], weights, interpolate=interpolate, scoring=scoring)
    with contextlib.ExitStack() as stack:
        text = stack.enter_context(write_text(output))
        lists = stack.enter_context(write_text(nbest_output)) if nbest_output else None
        for rescored in track(rescorer.rescore_all(read_nbest(nbest)), "Rescoring"):
            text.write(format_transcript(rescored.id, rescored.best.words) + "\n")
            if lists:
                lists.write(format_nbest(rescored) + "\n")
