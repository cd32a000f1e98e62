"""`asr-rescore stream`."""

import contextlib
import json
import sys
import time
from collections.abc import Iterator
from typing import Annotated, Any

import typer

import asr_rescore
from asr_lm.shared.errors import InputError
from asr_rescore.cli import runs
from asr_rescore.cli.first_pass import first_pass_options
from asr_rescore.cli.grouped_help import HelpOption
from asr_rescore.cli.options import ScoringOption, seconds, with_options
from asr_rescore.hypothesis import Hypothesis

_READ_BYTES = 1 << 14  # at most; a read returns as soon as there is anything
_PARTIAL_MARK = "... "
_INTERRUPTED = 130  # the exit status that shells give to Ctrl-C


@with_options("first_pass", first_pass_options)
def stream(
    first_pass: dict[str, Any],
    rate: Annotated[
        int | None, typer.Option(metavar="HZ", help="The sample rate of raw audio. WAV states its own.")
    ] = None,
    channels: Annotated[
        int | None, typer.Option(metavar="N", help="The number of channels of raw audio. Default: 1.")
    ] = None,
    channel: Annotated[
        int | None, typer.Option(metavar="N", help="The channel to take, from 0. Default: a mix of all.")
    ] = None,
    sample_format: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="Of raw audio: s16le, s24le, s32le, u8, f32le, f64le, alaw or mulaw."
        ),
    ] = "s16le",
    pause: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="A pause this long ends a line. Default: 1.")
    ] = None,
    partial: Annotated[
        bool,
        typer.Option("--partial", help="Also print the words so far, after `...`, whenever they change."),
    ] = False,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print each result as a line of JSON, with the time of each word.")
    ] = False,
    lm: runs.ModelsOption = None,
    weights: runs.WeightsOption = None,
    text: runs.TextOption = None,
    time_budget: runs.TextBudgetOption = "3m",
    scoring: ScoringOption = None,
    remove_lm: runs.RemoveLmOption = None,
    mbr: runs.MbrOption = False,
    confidences: Annotated[bool, typer.Option("--confidences", help="Add word confidences to JSON.")] = False,
    show_help: HelpOption = False,
) -> None:
    """Transcribe live WAV or raw audio from standard input, printing a line at each pause.

    \b
    Examples:
      arecord -f S16_LE -r 16000 | asr-rescore stream --partial
      ffmpeg -loglevel error -i talk.mp4 -f wav - | asr-rescore stream --model whisper --json
      asr-rescore stream --rate 8000 --sample-format mulaw --words names.txt < call.raw
    """
    from asr_rescore.formats.audio.pcm import PcmReader
    from asr_rescore.recognisers.model_names import is_whisper
    from asr_rescore.recognisers.segmenter import DEFAULT_PAUSE

    if sys.stdin is None or sys.stdin.isatty():
        raise InputError(
            "this command reads audio from standard input",
            remedy="Pipe audio in, as in: arecord -f S16_LE -r 16000 | asr-rescore stream",
        )
    model = first_pass["model"]
    if rate is None and (model is None or is_whisper(model)):
        # These models know their own rate, so it can only be the audio's.
        rate = first_pass.pop("sample_rate")
    PcmReader(rate, channels, sample_format)  # This refuses a mistake before the models are loaded.
    transcriber = asr_rescore.Transcriber(
        lms=lm or (),
        weights=weights,
        text=text or (),
        time_budget=seconds(time_budget),
        scoring=scoring,
        remove_lm=remove_lm,
        mbr=mbr,
        confidences=confidences,
        **first_pass,
    )
    live = transcriber.stream(
        rate,
        channels=channels,
        channel=channel,
        sample_format=sample_format,
        pause=DEFAULT_PAUSE if pause is None else pause,
    )
    printer = _Printer(as_json)
    pace = _Pace()
    has_ended = False
    with contextlib.suppress(KeyboardInterrupt):  # What was said before Ctrl-C is still printed.
        for chunk in _chunks():
            for result in live.feed(chunk):
                printer.final(result.best)
            if partial and pace.is_due():
                with pace.working():
                    printer.partial(live.partial())
        has_ended = True
    for result in live.finish():
        printer.final(result.best)
    if not has_ended:
        raise typer.Exit(_INTERRUPTED)


def _chunks() -> Iterator[bytes]:
    source: Any = sys.stdin.buffer
    chunk = source.read1(_READ_BYTES)
    if not chunk:
        raise InputError("there is no audio on standard input")
    while chunk:
        yield chunk
        chunk = source.read1(_READ_BYTES)


class _Pace:
    """A _Pace keeps slow work, such as Whisper's partial results, to half the time, so that no audio piles up."""

    def __init__(self) -> None:
        self._due = time.monotonic()

    def is_due(self) -> bool:
        """Tell whether the work has rested for as long as it last took."""
        return time.monotonic() >= self._due

    @contextlib.contextmanager
    def working(self) -> Iterator[None]:
        """Time one round of the work."""
        start = time.monotonic()
        yield
        end = time.monotonic()
        self._due = end + (end - start)


class _Printer:
    """A _Printer prints each result at once, and leaves out a partial one that says nothing new."""

    def __init__(self, as_json: bool) -> None:
        self._as_json = as_json
        self._shown: tuple[str, ...] = ()

    def final(self, best: Hypothesis) -> None:
        """Print the result of a pause."""
        self._shown = ()
        print(_json_line(best, is_final=True) if self._as_json else best.text, flush=True)

    def partial(self, best: Hypothesis) -> None:
        """Print the words so far, if they have changed."""
        if best.words and best.words != self._shown:
            self._shown = best.words
            line = _json_line(best, is_final=False) if self._as_json else _PARTIAL_MARK + best.text
            print(line, flush=True)


def _json_line(best: Hypothesis, is_final: bool) -> str:
    words: list[dict[str, Any]] = [{"word": word} for word in best.words]
    for word, (start, end) in zip(words, best.times or (), strict=False):
        word.update(start=start, end=end)
    for word, confidence in zip(words, best.confidences or (), strict=False):
        word.update(confidence=confidence)
    return json.dumps({"final": is_final, "text": best.text, "words": words}, ensure_ascii=False)
