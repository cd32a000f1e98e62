"""The `rescore` and `convert` commands."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import asr_rescore
from asr_lm.shared.errors import InputError
from asr_rescore.cli import runs
from asr_rescore.cli.options import (
    JobsOption,
    SchedulerOption,
    ScoringOption,
    beside,
    protect,
    protect_with_folders,
    seconds,
)
from asr_rescore.cli.read_files import gather_for_lists, protect_lists, protect_texts, warn_of_feedback
from asr_rescore.formats.read_options import ReadOptions
from asr_rescore.hypothesis import NBestList

if TYPE_CHECKING:
    from asr_rescore.rescore.inputs import Item, NamedLattice

Lists = Annotated[
    list[Path],
    typer.Argument(
        metavar="NBEST...", help="N-best lists from `decode` or another recogniser, or HTK or Kaldi lattices."
    ),
]
Symbols = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="words.txt for Kaldi's lists and lattices. Default: beside them."),
]
LmWeight = Annotated[
    float | None,
    typer.Option(
        metavar="X",
        help="The first pass's LM weight. Default: the files'. Kaldi's have none, and usually need about 10.",
    ),
]
FrameShift = Annotated[
    float | None,
    typer.Option(metavar="SECONDS", help="A frame of Kaldi's lattices: 0.01, or 0.03 for chain models."),
]
BeamWidth = Annotated[
    int | None,
    typer.Option(
        min=1, metavar="N", help="Rows for each utterance in NeMo's table. Default: found from the rows."
    ),
]
Audio = Annotated[
    list[Path] | None,
    typer.Option(
        metavar="PATH",
        help="The lists' English audio: a file, folder, Kaldi data folder or manifest. It adds the acoustic column "
        "and word times. May be repeated.",
    ),
]
Interpolate = Annotated[
    bool, typer.Option(help="Mix several models token by token, as the column `mixture`.")
]


def rescore(
    nbest: Lists,
    lm: runs.ModelsOption = None,
    weights: runs.WeightsOption = None,
    text: runs.TextOption = None,
    time_budget: runs.TextBudgetOption = "3m",
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="FILE", help="Where to write. With a file, a run resumes."),
    ] = runs.PRINTED,
    format: runs.FormatOption = "text",
    nbest_output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the re-ranked lists, as JSON Lines.")
    ] = None,
    interpolate: Interpolate = True,
    scoring: ScoringOption = None,
    mbr: runs.MbrOption = False,
    confidences: runs.ConfidencesOption = False,
    remove_lm: runs.RemoveLmOption = None,
    symbols: Symbols = None,
    lm_weight: LmWeight = None,
    frame_shift: FrameShift = None,
    beam_width: BeamWidth = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    shard: runs.ShardOption = "1/1",
    audio: Audio = None,
    words: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Names and terms with their readings, for Japanese lists."),
    ] = None,
) -> None:
    """Rescore N-best lists or lattices with language models, or against their audio.

    Prints `id words` for the best hypothesis of each, as it was written. Each model reads the hypotheses
    with its own capitals, punctuation and numbers.

    \b
    Examples:
      asr-rescore rescore their-lists.tsv --text domain.txt > better.txt
      asr-rescore rescore test/nbest.jsonl --lm domain.lm --weights weights.json > test.txt
      asr-rescore rescore talk.json --audio talk.mp3 --format srt -o talk.srt
    """
    if not (lm or text or words or audio or weights or mbr or confidences):
        raise InputError(
            "there is nothing to rescore with",
            remedy="Give --lm MODEL, --text FILE, --audio PATH or --weights FILE.",
        )
    nbest, text, audio = gather_for_lists(nbest, text or [], audio or [])
    written = [output, nbest_output]
    protect_with_folders(written, [symbols, weights, words, remove_lm, *(lm or [])])
    protect(written, audio)
    protect_lists(written, nbest)
    protect_texts(written, text)
    warn_of_feedback(written, text)
    run = runs.Run(jobs, scheduler, shard, beside(output, "journal"))
    lists = asr_rescore.rescore_files(
        nbest,
        lms=lm or (),
        weights=weights,
        text=text,
        words=words,
        audio=audio,
        time_budget=seconds(time_budget),
        interpolate=interpolate,
        scoring=scoring,
        remove_lm=remove_lm,
        mbr=mbr,
        confidences=confidences or format == "ctm",
        nbest=None if nbest_output or format == "json" else 1,
        symbols=symbols,
        lm_weight=lm_weight,
        frame_shift=frame_shift if nbest_output or audio else shift_for(format, frame_shift),
        beam_width=beam_width,
        execution=run.execution,
    )
    outputs = {output: format}
    if nbest_output:
        outputs[nbest_output] = "json"
    run.write(lists, outputs, text)


def convert(
    nbest: Lists,
    to: Annotated[
        str,
        typer.Option(metavar="FORMAT", help="text, json or ctm; or, into a folder, srt, vtt, slf or kaldi."),
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="PATH", help="The file or folder to write.")
    ] = runs.PRINTED,
    size: Annotated[
        int, typer.Option("--nbest", min=1, metavar="N", help="Hypotheses to take from a lattice.")
    ] = 200,
    symbols: Symbols = None,
    lm_weight: LmWeight = None,
    frame_shift: FrameShift = None,
    beam_width: BeamWidth = None,
) -> None:
    """Write N-best lists or lattices in another format.

    \b
    Examples:
      asr-rescore convert exp/talks/nbest.jsonl --to srt -o subtitles
      asr-rescore convert lattices/ --to kaldi -o kaldi-lattices
      asr-rescore convert lat.txt --symbols words.txt --lm-weight 10 --frame-shift 0.03 --to ctm
    """
    from asr_lm.shared.outputs import write_text
    from asr_rescore.formats.transcripts.timed_text import SUBTITLES
    from asr_rescore.lattice.files import FORMATS as LATTICE_FORMATS
    from asr_rescore.rescore.inputs import as_list, read_items

    protect([output], [symbols])
    protect_lists([output], nbest)
    items = read_items(nbest, ReadOptions(symbols, lm_weight, shift_for(to, frame_shift), beam_width))
    if to in LATTICE_FORMATS:
        if output == runs.PRINTED:
            raise InputError("lattices are written into a folder", remedy="Give -o DIR.")
        _protect_lattices(output, to, nbest, symbols)
        asr_rescore.write_lattices(runs.distinct(map(_as_lattice, items), set()), output, to)
        return
    lists = (as_list(item, size if to == "json" else 1) for item in items)
    files: Mapping[Path, Iterable[NBestList]] = {output: lists}
    if to in SUBTITLES:
        files = _subtitle_files(runs.distinct(lists, set()), output, to)
    for path, own_lists in files.items():
        with write_text(path) as stream:
            stream.writelines(line + "\n" for line in asr_rescore.format_results(own_lists, to))


def shift_for(format: str, frame_shift: float | None) -> float | None:
    """Return the frame shift to read with. Text shows no times, so it needs no warning about a missing one."""
    from asr_rescore.formats.lattices.kaldi import FRAME_SHIFT

    return FRAME_SHIFT if frame_shift is None and format == "text" else frame_shift


def _protect_lattices(folder: Path, format: str, inputs: list[Path], symbols: Path | None) -> None:
    """Refuse to write lattices over those that are read, which may hold fields that would be lost."""
    from asr_rescore.lattice.files import lattice_files

    if not folder.is_dir():
        return
    read = [file for path in inputs for file in lattice_files(path)]
    slf_names = [file.name for file in read if file.suffix == ".slf"]
    names = slf_names if format == "slf" else ["lattices.txt", "words.txt"]
    targets = {(folder / name).resolve() for name in names}
    for path in filter(None, [*read, symbols]):
        if path.resolve() in targets:
            raise InputError(
                "the output would overwrite this input", path=path, remedy="Choose another folder."
            )


def _as_lattice(item: Item) -> NamedLattice:
    if isinstance(item, InputError):
        raise item
    if isinstance(item, NBestList):
        raise InputError(f"{item.id!r} is an N-best list, and only a lattice can be written so")
    return item


def _subtitle_files(
    lists: Iterable[NBestList], output: Path, format: str
) -> Mapping[Path, Iterable[NBestList]]:
    """Return the lists of each file of subtitles. An output whose name asks for no format is a folder."""
    named = runs.format_named_by(output)
    if output == runs.PRINTED or named in (format, "text"):
        return {output: lists}
    if named:
        raise InputError(
            f"this name asks for {named}, but --to is {format}", path=output, remedy="Change one of them."
        )
    return _by_recording(lists, output, format)


def _by_recording(lists: Iterable[NBestList], folder: Path, format: str) -> dict[Path, list[NBestList]]:
    """Give each recording a file in the folder, with the best hypothesis of each of its lists."""
    files: dict[Path, list[NBestList]] = {}
    for nbest in lists:
        path = runs.subtitle_file(folder, nbest.recording or nbest.id, format)
        files.setdefault(path, []).append(dataclasses.replace(nbest, hypotheses=nbest.hypotheses[:1]))
    return files
