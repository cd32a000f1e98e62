"""The `tune` command."""

from __future__ import annotations

import json
import logging
from pathlib import Path
from typing import Annotated, Any

import typer

import asr_rescore
from asr_lm.shared.errors import InputError
from asr_rescore.cli import runs
from asr_rescore.cli.comparison import comparison_options
from asr_rescore.cli.options import (
    JobsOption,
    ScoringOption,
    protect,
    protect_with_folders,
    seconds,
    with_options,
)
from asr_rescore.cli.read_files import gather_for_lists, protect_lists, protect_texts
from asr_rescore.cli.second_pass import (
    Audio,
    BeamWidth,
    FrameShift,
    Interpolate,
    Lists,
    LmWeight,
    Symbols,
    shift_for,
)
from asr_rescore.cli.wer import JsonOption, counts_record
from asr_rescore.formats.read_options import ReadOptions

_logger = logging.getLogger(__name__)


@with_options("comparison", comparison_options)
def tune(
    nbest: Lists,
    ref: Annotated[Path, typer.Option("--ref", metavar="REF", help="References: lines of `id words`.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="WEIGHTS", help="The file to write.")],
    comparison: Any,
    lm: runs.ModelsOption = None,
    text: runs.TextOption = None,
    time_budget: runs.TextBudgetOption = "3m",
    interpolate: Interpolate = True,
    scoring: ScoringOption = None,
    remove_lm: runs.RemoveLmOption = None,
    symbols: Symbols = None,
    lm_weight: LmWeight = None,
    frame_shift: FrameShift = None,
    beam_width: BeamWidth = None,
    neighbours: Annotated[
        bool, typer.Option(help="Also favour words of nearby utterances. The lists must be in spoken order.")
    ] = False,
    cache: Annotated[
        bool, typer.Option(help="Keep the models' scores, so that tuning again is quick.")
    ] = True,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Seed of the random restarts.")] = 0,
    as_json: JsonOption = False,
    audio: Audio = None,
    jobs: JobsOption = None,
    for_correct: Annotated[
        bool,
        typer.Option("--correct", help="Tune `correct`. The inputs are then transcripts of the same speech."),
    ] = False,
    words: Annotated[Path | None, typer.Option(metavar="FILE", help="The word list of `correct`.")] = None,
) -> None:
    """Find rescoring weights on a dev set.

    Tunes the weight and unknown-word penalty of each model, the first-pass weights and the word bonus. Given
    --words, or transcripts that are no N-best lists, it tunes the weights of `correct`.

    \b
    Examples:
      asr-rescore tune dev/nbest.jsonl --ref dev.txt --lm domain.lm -o weights.json
      asr-rescore tune whisper.tsv --ref dev.txt --lm domain.lm --normalise english -o weights.json
      asr-rescore tune whisper.tsv --ref dev.txt --audio dev-clips/ --normalise english -o weights.json
      asr-rescore tune azure/ google/ aws/ --correct --ref dev/ --words names.txt -o weights.json
    """
    from asr_rescore.kana.reconversion.inputs import prepared
    from asr_rescore.rescore.inputs import as_list, read_items

    options = ReadOptions(
        symbols, lm_weight, frame_shift if audio else shift_for("text", frame_shift), beam_width
    )
    is_correction = bool(for_correct or words or _are_transcripts(nbest[0], options))
    if is_correction:
        protect_with_folders([output], nbest)
    else:
        nbest, text, audio = gather_for_lists(nbest, text or [], audio or [])
        protect_lists([output], nbest)
    protect_with_folders([output], [ref, symbols, remove_lm, words, *(lm or [])])
    protect([output], audio or [])
    protect_texts([output], text or [])
    if is_correction:
        describes_lists = any(value is not None for value in (symbols, lm_weight, frame_shift, beam_width))
        if describes_lists or remove_lm or neighbours or scoring or not interpolate:
            raise InputError(
                "--remove-lm, --symbols, --lm-weight, --frame-shift, --beam-width, --neighbours, --scoring and "
                "--no-interpolate are for N-best lists, and `correct` has none of them"
            )
        if not for_correct:
            _logger.info("Tuning the weights of `correct`, which `rescore` and `transcribe` cannot use")
        result = asr_rescore.tune_correction(
            nbest,
            ref,
            words=words,
            text=text or (),
            lms=lm or (),
            audio=audio or (),
            comparison=comparison,
            language=comparison.language,
            time_budget=seconds(time_budget),
            seed=seed,
            jobs=jobs,
        )
    else:
        references = asr_rescore.read_transcripts(ref)
        items = read_items(nbest, options)
        models, items, reconversion = prepared(
            lm or [], text or [], items, None, time_budget=seconds(time_budget), jobs=jobs
        )
        lists = map(as_list, items)
        if reconversion:
            lists = map(reconversion.open(), lists)
        result = asr_rescore.tune(
            asr_rescore.with_neighbours(lists) if neighbours else lists,
            references,
            models,
            remove_lm=remove_lm,
            cache=cache,
            seed=seed,
            comparison=comparison,
            interpolate=interpolate,
            scoring=scoring,
            audio=audio or (),
            jobs=jobs,
        )
    result.weights.save(output)
    if str(output) == "-":
        return
    if as_json:
        settings = {
            "unit": comparison.unit,
            "ignore_case": comparison.ignore_case,
            "normalisation": comparison.describe(),
        }
        print(json.dumps({**_tuning_record(result), **settings}))
    else:
        _print_error_rates(result, comparison)
        _print_weights(result)


def _are_transcripts(path: Path, options: ReadOptions) -> bool:
    """Tell whether a file or folder cannot be read as lists or lattices, and is clearly a kind of transcripts."""
    from asr_rescore.formats.transcripts.files import load_transcripts
    from asr_rescore.rescore.inputs import read_items

    if not (path.is_file() or path.is_dir()):
        return False
    first_item = next(read_items([path], options), None)
    if not isinstance(first_item, InputError):
        return False
    try:
        transcripts = load_transcripts(path, None, "hyp")
    except InputError:
        return False
    return transcripts.is_document or transcripts.format in ("ctm", "stm", "trn")


def _stages(result: asr_rescore.TuningResult) -> dict[str, asr_rescore.ErrorCounts]:
    return {"first_pass": result.first_pass, "tuned": result.tuned, "oracle": result.oracle}


def _tuning_record(result: asr_rescore.TuningResult) -> dict[str, object]:
    return {
        **{name: counts_record(counts) for name, counts in _stages(result).items()},
        "coverage": result.coverage,
        "weights": result.weights.columns,
        "interpolation": result.weights.interpolation,
    }


def _print_error_rates(result: asr_rescore.TuningResult, scoring: asr_rescore.Scoring) -> None:
    from asr_rescore.scoring.reports import RATE_NAMES

    for name, counts in _stages(result).items():
        print(f"{name.replace('_', ' '):<10}  {RATE_NAMES[scoring.unit]} {counts}")
    print(f"In these scores, {scoring.describe()}.")


def _print_weights(result: asr_rescore.TuningResult) -> None:
    width = max(map(len, ["column", *result.weights.columns]))
    print(f"\n{'column':<{width}}    weight  coverage")
    for name, weight in result.weights.columns.items():
        coverage = f"{result.coverage[name]:10.2%}" if name in result.coverage else ""
        print(f"{name:<{width}}  {weight:8.3f}{coverage}")
    if shares := result.weights.interpolation:
        print("\nmixture = " + " + ".join(f"{share:.3f} {name}" for name, share in shares.items()))
