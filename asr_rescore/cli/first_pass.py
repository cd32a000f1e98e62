"""`asr-rescore decode` and `asr-rescore transcribe`."""

import logging
from pathlib import Path
from typing import Annotated, Any

import typer

import asr_rescore
from asr_rescore.cli import runs
from asr_rescore.cli.destinations import folder_destination, transcript_destination
from asr_rescore.cli.grouped_help import HelpOption
from asr_rescore.cli.options import (
    JobsOption,
    RewriteLmOption,
    RewriteOption,
    SchedulerOption,
    ScoringOption,
    gather_text,
    seconds,
    with_options,
)
from asr_rescore.cli.read_files import protect_texts, warn_of_feedback
from asr_rescore.formats.word_entries import DEFAULT_WORD_WEIGHT
from asr_rescore.search.options import DEFAULT_NBEST, SearchOptions

_DEFAULT = SearchOptions()
_ChannelOption = Annotated[
    str | None,
    typer.Option(
        metavar="N|each", help="Decode one channel, counted from 0, or each apart. Default: their mix."
    ),
]
_Inputs = Annotated[
    list[Path],
    typer.Argument(
        metavar="INPUT...",
        help="Audio or video files, - for standard input, folders, Kaldi data folders, lhotse or NeMo manifests, "
        "or scores (.npy, .npz, .ark, .scp).",
    ),
]


def first_pass_options(
    graph: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="A graph folder, HLG.fst or HLG.pt. Default: made for --model, or English."
        ),
    ] = None,
    model: Annotated[
        Path | None,
        typer.Option(
            metavar="MODEL",
            help="whisper, whisper:NAME or a Whisper folder; a CTC model from Hugging Face, sherpa-onnx or "
            "NeMo, or torchaudio:BUNDLE; or, with --graph, ONNX, TorchScript or a Sphinx folder. "
            "Default: a small English CTC model.",
        ),
    ] = None,
    language: Annotated[
        str | None, typer.Option(metavar="CODE", help="For --model, such as de. Default: detected.")
    ] = None,
    compute_type: Annotated[
        str | None, typer.Option(metavar="TYPE", help="For Whisper, such as float16. Default on a CPU: int8.")
    ] = None,
    reconvert: Annotated[
        bool,
        typer.Option(help="Correct Japanese homophones by converting Whisper's text again from its kana."),
    ] = True,
    acoustic_check: Annotated[
        bool, typer.Option(help="Let the CTC model judge Whisper's English too.")
    ] = True,
    sample_rate: Annotated[
        int | None, typer.Option(min=1, metavar="HZ", help="The rate that --model expects. Default: 16000.")
    ] = None,
    features: Annotated[
        str | None,
        typer.Option(
            metavar="KIND",
            help="What --model takes, such as waveform, normalised-waveform or fbank. Default: by the file.",
        ),
    ] = None,
    frame_shift: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS", help="Seconds a frame of scores. Default: measured for audio, else 0.02."
        ),
    ] = None,
    words: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Add words or phrases: one a line, with commas, or a table."),
    ] = None,
    words_weight: Annotated[
        float, typer.Option(metavar="X", help="Added to their log probabilities.")
    ] = DEFAULT_WORD_WEIGHT,
    only_words: Annotated[bool, typer.Option("--only-words", help="Recognise nothing but --words.")] = False,
    rewrite: RewriteOption = None,
    rewrite_lm: RewriteLmOption = None,
    nbest: Annotated[
        int, typer.Option(min=1, metavar="N", help="Hypotheses to keep for each utterance.")
    ] = DEFAULT_NBEST,
    lattices: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write each lattice, as HTK SLF.")
    ] = None,
    lm_weight: Annotated[
        float, typer.Option(metavar="X", help="Weight of the graph's scores.")
    ] = _DEFAULT.lm_weight,
    word_bonus: Annotated[
        float, typer.Option(metavar="X", help="Added for each word.")
    ] = _DEFAULT.word_bonus,
    beam: Annotated[
        float, typer.Option(metavar="X", help="Search beam; wider is slower and more exact.")
    ] = _DEFAULT.beam,
    max_active: Annotated[
        int, typer.Option(metavar="N", help="Most paths to follow at a frame.")
    ] = _DEFAULT.max_active,
    lattice_beam: Annotated[
        float, typer.Option(metavar="X", help="Keep paths within this of the best.")
    ] = _DEFAULT.lattice_beam,
    backend: Annotated[str, typer.Option(metavar="native|k2", help="Which search to use.")] = "native",
    device: Annotated[
        str, typer.Option(metavar="NAME", help="For Whisper, k2 and PyTorch, such as cuda:0.")
    ] = "cpu",
    allow_commands: Annotated[
        bool, typer.Option("--allow-commands", help="Run the shell commands in a wav.scp.")
    ] = False,
) -> dict[str, Any]:
    """Turn the options of the first pass into the fields of `FirstPass`."""
    options = SearchOptions(
        lm_weight=lm_weight,
        word_bonus=word_bonus,
        beam=beam,
        max_active=max_active,
        lattice_beam=lattice_beam,
    )
    return {
        "graph": graph,
        "model": model,
        "sample_rate": sample_rate,
        "features": features,
        "frame_shift": frame_shift,
        "options": options,
        "nbest": nbest,
        "words": words,
        "words_weight": words_weight,
        "only_words": only_words,
        "rewrite": rewrite,
        "rewrite_lm": rewrite_lm,
        "backend": backend,
        "device": device,
        "language": language,
        "compute_type": compute_type,
        "acoustic_check": acoustic_check,
        "reconvert": reconvert,
        "allow_commands": allow_commands,
        "lattices": lattices,
    }


@with_options("first_pass", first_pass_options)
def decode(
    inputs: _Inputs,
    first_pass: dict[str, Any],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write.")],
    channel: _ChannelOption = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    shard: runs.ShardOption = "1/1",
    show_help: HelpOption = False,
) -> None:
    """Run the first pass, writing DIR/text and DIR/nbest.jsonl. If it is interrupted, the same command resumes.

    \b
    Examples:
      asr-rescore decode data/dev --model whisper -o exp/dev
      asr-rescore decode data/dev --words names.txt -o exp/dev
      asr-rescore decode logits.npz --graph graph --nbest 1000 -o exp/dev
    """
    destination = folder_destination(output, [*inputs, *_files_among(first_pass)])
    run = runs.Run(jobs, scheduler, shard, destination.journal)
    run.write(
        asr_rescore.decode(inputs, channel=channel, execution=run.execution, **first_pass),
        destination.outputs,
    )
    logging.getLogger(__name__).info("Wrote %s", output)


@with_options("first_pass", first_pass_options)
def transcribe(
    inputs: _Inputs,
    first_pass: dict[str, Any],
    lm: runs.ModelsOption = None,
    weights: runs.WeightsOption = None,
    text: runs.TextOption = None,
    time_budget: runs.TextBudgetOption = "3m",
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="PATH",
            help="A file to write (.srt, .vtt, .txt, .ctm, .json, .jsonl), or a folder for text, "
            "nbest.jsonl and each recording's subtitles. If it is interrupted, the same command resumes.",
        ),
    ] = None,
    format: runs.FormatOption = "text",
    channel: _ChannelOption = None,
    scoring: ScoringOption = None,
    remove_lm: runs.RemoveLmOption = None,
    mbr: runs.MbrOption = False,
    confidences: runs.ConfidencesOption = False,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    shard: runs.ShardOption = "1/1",
    show_help: HelpOption = False,
) -> None:
    """Turn audio into text with both passes, printing `id words` for each utterance.

    \b
    Examples:
      asr-rescore transcribe talk.wav --model whisper --format plain
      asr-rescore transcribe talk.wav --model whisper -o talk.srt
      asr-rescore transcribe talk.wav --model whisper --text slides.txt --words names.txt
      asr-rescore transcribe talks/ --model whisper:small --language de --format vtt -o subtitles
      asr-rescore transcribe call.m4a --channel each -o call.ctm
      asr-rescore transcribe talk.wav --model wav2vec2-base-960h/ --lm domain.arpa
      asr-rescore transcribe recordings/ --lm domain.lm -o exp/recordings
    """
    inputs, text = gather_text(inputs, text or [])
    read = [*inputs, *(lm or []), weights, remove_lm, *_files_among(first_pass)]
    destination = transcript_destination(output, format, inputs, read)
    protect_texts(destination.files, text)
    warn_of_feedback(destination.files, text)
    run = runs.Run(jobs, scheduler, shard, destination.journal)
    lists = asr_rescore.transcribe(
        inputs,
        lms=lm or (),
        weights=weights,
        text=text,
        time_budget=seconds(time_budget),
        scoring=scoring,
        remove_lm=remove_lm,
        mbr=mbr,
        confidences=confidences or format == "ctm",
        channel=channel,
        execution=run.execution,
        **first_pass,
    )
    run.write(lists, destination.outputs)
    if output and output != runs.PRINTED:
        logging.getLogger(__name__).info("Wrote the folder %s" if output.is_dir() else "Wrote %s", output)


def _files_among(first_pass: dict[str, Any]) -> list[Path]:
    """Return the files that the first pass reads besides the audio."""
    return [value for value in first_pass.values() if isinstance(value, Path) and value.is_file()]
