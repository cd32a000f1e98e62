"""Reading a recording in parts that fit Whisper's window, without the long stretches in which nobody speaks."""

from __future__ import annotations

import contextlib
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import IO

import numpy as np
import soxr

from asr_lm.shared.errors import InputError, PathLike
from asr_rescore.acoustic.inputs import Utterance, fields_of, run_command, utterance_blocks
from asr_rescore.formats.audio.files import audio_seconds
from asr_rescore.hypothesis import NBestList
from asr_rescore.lattice.lattice import TIME_DECIMALS
from asr_rescore.recognisers.whisper.cutting import part_cuts
from asr_rescore.recognisers.whisper.network import FULL_WINDOW, SAMPLE_RATE
from asr_rescore.recognisers.whisper.seams import Seams
from asr_rescore.recognisers.whisper.voice import FRAME, activity

_WINDOW_SAMPLES = round(FULL_WINDOW * SAMPLE_RATE)
_SURELY_FITS = FULL_WINDOW - 0.01  # Resampling can add a sample to a length in seconds.


@dataclass(frozen=True)
class _ReadUtterance(Utterance):
    """A _ReadUtterance carries its samples, or the error that reading them gave.

    A pipe cannot be read twice, a command should not run for each part, and MP3 cannot be entered exactly.
    """

    content: np.ndarray | InputError = field(kw_only=True, compare=False, repr=False)
    seams: Seams = field(kw_only=True, default=Seams())

    @classmethod
    def of(cls, utterance: Utterance, content: np.ndarray | InputError) -> _ReadUtterance:
        return cls(**fields_of(utterance), content=content)

    def audio(self, sample_rate: int) -> np.ndarray:
        if isinstance(self.content, InputError):
            raise self.content
        if sample_rate == SAMPLE_RATE:
            return self.content
        return np.asarray(soxr.resample(self.content, SAMPLE_RATE, sample_rate))


def speech_parts(utterance: Utterance) -> Iterator[Utterance]:
    """Yield the utterance whole if it fits Whisper's window, or else its speech in parts that are cut at pauses.

    Nothing is raised. Audio that cannot be read fails when it is recognised, like any other.
    """
    try:
        if not utterance.is_audio or _is_known_to_fit(utterance):
            yield utterance
            return
        with _rereadable(utterance) as source:
            yield from _parts(utterance, source)
    except InputError as error:
        named = InputError(error.cause, path=error.path or utterance.path, remedy=error.remedy)
        yield _ReadUtterance.of(utterance, named)


def with_mended_seams(utterance: Utterance, nbest: NBestList) -> NBestList:
    """Return the list of a part without the full stop and capital that a cut inside a sentence gave it."""
    if not isinstance(utterance, _ReadUtterance):
        return nbest
    mended = (replace(each, words=utterance.seams.mended(each.words)) for each in nbest.hypotheses)
    return replace(nbest, hypotheses=tuple(mended))


def _is_plain_file(utterance: Utterance) -> bool:
    return not utterance.command and os.path.isfile(utterance.path)


def _is_known_to_fit(utterance: Utterance) -> bool:
    if utterance.end is not None:
        return utterance.end - utterance.start <= _SURELY_FITS
    return _is_plain_file(utterance) and audio_seconds(utterance.path) - utterance.start <= _SURELY_FITS


@contextlib.contextmanager
def _rereadable(utterance: Utterance) -> Iterator[PathLike | IO[bytes]]:
    """Give the utterance's file, or a temporary one with all that its pipe or command writes."""
    if _is_plain_file(utterance):
        yield utterance.path
        return
    with tempfile.TemporaryFile() as copy:
        try:
            if utterance.command:
                run_command(utterance.command, copy)
            else:
                with open(utterance.path, "rb") as pipe:
                    shutil.copyfileobj(pipe, copy)
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}") from None
        yield copy


def _parts(utterance: Utterance, source: PathLike | IO[bytes]) -> Iterator[Utterance]:
    """Go through the audio once to find the cuts, and again to hand out the samples."""

    def blocks() -> Iterator[np.ndarray]:
        return utterance_blocks(utterance, source, SAMPLE_RATE)

    def seconds(sample: int) -> float:
        return round(utterance.start + sample / SAMPLE_RATE, TIME_DECIMALS)

    (opening,) = _slices(blocks(), [(0, _WINDOW_SAMPLES + 1)])
    if len(opening) <= _WINDOW_SAMPLES:
        yield _ReadUtterance.of(utterance, opening)
        return
    cuts = part_cuts(activity(blocks()))
    spans = [(first.frame * FRAME, last.frame * FRAME) for first, last in cuts]
    if not spans:
        yield _ReadUtterance.of(utterance, np.zeros(0, np.float32))
    for index, samples in enumerate(_slices(blocks(), spans)):
        first, last = cuts[index]
        start = first.frame * FRAME
        part = replace(utterance, start=seconds(start), end=seconds(start + len(samples)), part=index)
        yield replace(
            _ReadUtterance.of(part, samples), seams=Seams(first.is_in_sentence, last.is_in_sentence)
        )


def _slices(blocks: Iterator[np.ndarray], spans: Iterable[tuple[int, int]]) -> Iterator[np.ndarray]:
    """Yield the samples of each span. The spans are in order, and the last may run past the end."""
    held = np.zeros(0, np.float32)
    position = 0  # This is the index of the sample after those that are held.
    for start, stop in spans:
        while position < stop and (block := next(blocks, None)) is not None:
            position += len(block)
            held = np.append(held, block)
            held = held[max(len(held) - (position - start), 0) :]
        first = position - len(held)
        yield held[max(start - first, 0) : stop - first].copy()
