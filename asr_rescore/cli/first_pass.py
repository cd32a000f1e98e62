"""`asr-rescore decode` and `asr-rescore transcribe`."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from asr_rescore.cli.options import JobsOption, ScoringOption
from asr_rescore.search.options import DEFAULT_NBEST, SearchOptions

if TYPE_CHECKING:
    from asr_rescore.acoustic.model import AcousticModel

_DEFAULT = SearchOptions()
_Inputs = Annotated[
    list[Path],
    typer.Argument(
        metavar="INPUT...",
        help="Audio files, folders, Kaldi data folders, or scores (.npy, .npz, .ark, .scp).",
    ),
]
_Graph = Annotated[Path | None, typer.Option(metavar="DIR", help="A graph folder. Default: English.")]
_Model = Annotated[Path | None, typer.Option(metavar="FILE", help="An ONNX CTC model. Default: English.")]
_SampleRate = Annotated[
    int | None, typer.Option(min=1, metavar="HZ", help="The rate that --model expects. Default: 16000.")
]
_Features = Annotated[
    str | None,
    typer.Option(
        metavar="KIND",
        help="What --model takes: waveform, normalised-waveform, fbank, kaldi-fbank or nemo-fbank. "
        "Default: waveform or fbank, by its input's shape.",
    ),
]
_FrameShift = Annotated[
    float | None,
    typer.Option(
        metavar="SECONDS", help="Seconds a frame of scores. Default: measured for audio, else 0.02."
    ),
]
_NBest = Annotated[int, typer.Option(min=1, metavar="N", help="Hypotheses to keep for each utterance.")]
_LmWeight = Annotated[float, typer.Option(metavar="X", help="Weight of the graph's scores.")]
_WordBonus = Annotated[float, typer.Option(metavar="X", help="Added for each word.")]
_Beam = Annotated[float, typer.Option(metavar="X", help="Search beam; wider is slower and more exact.")]
_MaxActive = Annotated[int, typer.Option(metavar="N", help="Most paths to follow at a frame.")]
_LatticeBeam = Annotated[float, typer.Option(metavar="X", help="Keep paths within this of the best.")]


def decode(
    inputs: _Inputs,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write.")],
    graph: _Graph = None,
    model: _Model = None,
    sample_rate: _SampleRate = None,
    features: _Features = None,
    frame_shift: _FrameShift = None,
    nbest: _NBest = DEFAULT_NBEST,
    lm_weight: _LmWeight = _DEFAULT.lm_weight,
    word_bonus: _WordBonus = _DEFAULT.word_bonus,
    beam: _Beam = _DEFAULT.beam,
    max_active: _MaxActive = _DEFAULT.max_active,
    lattice_beam: _LatticeBeam = _DEFAULT.lattice_beam,
    jobs: JobsOption = None,
) -> None:
    """Run the first pass, writing DIR/text and DIR/nbest.jsonl.

    \b
    Examples:
      asr-rescore decode data/dev -o exp/dev
      asr-rescore decode logits.npz --graph graph --nbest 1000 -o exp/dev
    """
    from asr_rescore.batch import passes, results

    options = SearchOptions(
        lm_weight=lm_weight,
        word_bonus=word_bonus,
        beam=beam,
        max_active=max_active,
        lattice_beam=lattice_beam,
    )
    lists = passes.decode(
        inputs,
        graph=graph,
        model=_acoustic_model(model, sample_rate, features, frame_shift),
        options=options,
        nbest=nbest,
        frame_shift=frame_shift,
        jobs=jobs,
    )
    count = sum(1 for _ in results.recorded(lists, output))
    logging.getLogger(__name__).info("Wrote %s utterances to %s", f"{count:,}", output)


def transcribe(
    inputs: _Inputs,
    lm: Annotated[
        list[Path] | None,
        typer.Option(metavar="MODEL", help="A second-pass language model. May be repeated."),
    ] = None,
    weights: Annotated[Path | None, typer.Option(metavar="FILE", help="Weights from `tune`.")] = None,
    scoring: ScoringOption = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="Also write DIR/text and DIR/nbest.jsonl."),
    ] = None,
    graph: _Graph = None,
    model: _Model = None,
    sample_rate: _SampleRate = None,
    features: _Features = None,
    frame_shift: _FrameShift = None,
    nbest: _NBest = DEFAULT_NBEST,
    lm_weight: _LmWeight = _DEFAULT.lm_weight,
    word_bonus: _WordBonus = _DEFAULT.word_bonus,
    beam: _Beam = _DEFAULT.beam,
    max_active: _MaxActive = _DEFAULT.max_active,
    lattice_beam: _LatticeBeam = _DEFAULT.lattice_beam,
    jobs: JobsOption = None,
) -> None:
    """Turn audio into text with both passes, printing `id words` for each utterance.

    \b
    Examples:
      asr-rescore transcribe talk.wav
      asr-rescore transcribe recordings/ --lm domain.lm -o exp/recordings
    """
    from asr_rescore.batch import passes, results
    from asr_rescore.formats.transcripts import format_transcript

    options = SearchOptions(
        lm_weight=lm_weight,
        word_bonus=word_bonus,
        beam=beam,
        max_active=max_active,
        lattice_beam=lattice_beam,
    )
    lists = passes.transcribe(
        inputs,
        lms=lm or (),
        weights=weights,
        scoring=scoring,
        graph=graph,
        model=_acoustic_model(model, sample_rate, features, frame_shift),
        options=options,
        nbest=nbest,
        frame_shift=frame_shift,
        jobs=jobs,
    )
    for result in results.recorded(lists, output) if output else lists:
        print(format_transcript(result.id, result.best.words), flush=True)


def _acoustic_model(
    path: Path | None, sample_rate: int | None, features: str | None, frame_shift: float | None
) -> "AcousticModel | None":
    from asr_rescore.acoustic.model import OnnxModel

    return (
        None
        if path is None
        else OnnxModel(path, sample_rate=sample_rate, features=features, frame_shift=frame_shift)
    )
