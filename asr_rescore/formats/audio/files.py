"""These functions read audio files as one channel, at the sample rate that a model wants."""

from __future__ import annotations

from collections.abc import Iterator
from numbers import Integral
from typing import IO

import numpy as np
import soxr

from asr_lm.shared.errors import InputError, PathLike
from asr_rescore.formats.audio.channels import Turns, mixed
from asr_rescore.formats.audio.opening import Contents, opened
from asr_rescore.formats.audio.stretches import Stretch, Track

Channels = int | tuple[int, ...] | None
"""This is one channel counted from 0, several to average, or None for all."""

_END_TOLERANCE = 0.5  # seconds that a segment may run past its recording, as in Kaldi's extract-segments


def read_audio(
    path: PathLike | IO[bytes],
    sample_rate: int,
    *,
    start: float = 0.0,
    end: float | None = None,
    channel: Channels = None,
) -> np.ndarray:
    """Read a recording, or a part of it, as one channel at a given sample rate.

    Args:
        path: The name of a file, or a binary stream. Its content decides the format, such as WAV, MP3 or MP4.
        sample_rate: The rate in hertz to which the audio is resampled.
        start: The time in seconds at which to start.
        end: The time in seconds at which to stop. The default is the end of the recording.
        channel: The channel to take, counted from 0, or a tuple of those to average. The default is the mean of
            all. In a file with several audio tracks, the count runs on through them, and the default is the first.

    Returns:
        The samples as a one-dimensional float32 array, in which full scale is 1.

    Raises:
        InputError: The file cannot be read, is not audio, or is truncated or damaged, or it lacks the channel or
            the times asked for.

    Example:
        >>> import asr_rescore, numpy, soundfile
        >>> soundfile.write("silence.wav", numpy.zeros((8000, 2)), 8000)
        >>> asr_rescore.read_audio("silence.wav", 16000, end=0.5).shape
        (8000,)
    """
    if not sample_rate > 0:
        raise InputError(f"the sample rate must be above 0, not {sample_rate}")
    if end is not None and not start <= end:
        raise InputError(f"a segment cannot run from {start:g} s to {end:g} s")
    blocks = audio_blocks(path, sample_rate, start, end, channel)
    return np.concatenate([np.zeros(0, np.float32), *blocks])


def audio_seconds(path: PathLike | IO[bytes]) -> float:
    """Return the length of a file's longest track, which is huge for FLAC whose header states none."""
    with opened(path) as (_, contents):
        return max(map(_seconds, contents.tracks))


def audio_channels(path: PathLike | IO[bytes]) -> int:
    """Return the number of channels in all the tracks of a file."""
    with opened(path) as (_, contents):
        return sum(contents.channels)


def audio_blocks(
    source: PathLike | IO[bytes], sample_rate: int, start: float, end: float | None, channel: Channels
) -> Iterator[np.ndarray]:
    """Yield the samples that `read_audio` returns, a block at a time."""
    with opened(source) as (stream, contents):
        track, columns = _chosen(contents, channel)
        _check_times(start, end, max(map(_seconds, contents.tracks)))
        turns = Turns()
        for stretch, frames in _frames_between(track, start, end):
            resampler = (
                soxr.ResampleStream(stretch.rate, sample_rate, 1) if stretch.rate != sample_rate else None
            )
            for block in stretch.read(stream, frames):
                if not np.isfinite(block).all():
                    raise InputError("the audio has samples that are NaN or infinite")
                if columns is None:
                    turns.add(block, stretch.rate)
                mono = mixed(block if columns is None else _columns_of(block, columns))
                yield resampler.resample_chunk(mono) if resampler else mono
            if resampler:
                yield resampler.resample_chunk(np.zeros(0, np.float32), last=True)
        if turns.are_taken():
            contents.warn(
                "the channels seem to hold different speakers, and are mixed; give --channel each to decode them apart"
            )


def _chosen(contents: Contents, channel: Channels) -> tuple[Track, list[int] | None]:
    """Return the track that has some channels, and their numbers within it."""
    counts = contents.channels
    if channel is None:
        if len(counts) > 1:
            others = _numbers(range(counts[0], sum(counts)))
            contents.warn(
                f"only the first of {len(counts)} audio tracks is read; "
                f"for the others, give --channel {others}, or --channel each"
            )
        return contents.tracks[0], None
    wanted = channel if isinstance(channel, tuple) else (channel,)
    for number in wanted:
        if not isinstance(number, Integral) or not 0 <= number < sum(counts):
            remedy = f"Channels are counted from 0, so give {_numbers(range(sum(counts)))}."
            raise InputError(f"the audio has no channel {number}", remedy=remedy)
    first = 0
    for track, count in zip(contents.tracks, counts, strict=True):
        if wanted and all(first <= number < first + count for number in wanted):
            return track, [number - first for number in wanted]
        first += count
    raise InputError(f"the channels {list(wanted)} are not those of one audio track")


def _numbers(numbers: range) -> str:
    return f"{numbers[0]} to {numbers[-1]}" if len(numbers) > 1 else str(numbers[0])


def _columns_of(block: np.ndarray, columns: list[int]) -> np.ndarray:
    """Return some channels. Where a track has fewer for a time, one sounds in all, and any others are silent."""
    if block.shape[1] == 1:
        return block
    missing = max(columns) + 1 - block.shape[1]
    return (np.pad(block, [(0, 0), (0, missing)]) if missing > 0 else block)[:, columns]


def _seconds(track: Track) -> float:
    return sum(stretch.seconds for stretch in track)


def _check_times(start: float, end: float | None, seconds: float) -> None:
    if not 0 <= start <= seconds or (end is not None and end > seconds + _END_TOLERANCE):
        until = "the end" if end is None else f"{end:g} s"
        raise InputError(f"the segment from {start:g} s to {until} is outside the audio, of {seconds:.2f} s")


def _frames_between(track: Track, start: float, end: float | None) -> Iterator[tuple[Stretch, range]]:
    """Yield each stretch that has frames between two times in seconds, with those frames."""
    offset = 0.0
    for stretch in track:
        first = max(round((start - offset) * stretch.rate), 0)
        stop = stretch.frames if end is None else min(round((end - offset) * stretch.rate), stretch.frames)
        if first < stop:
            yield stretch, range(first, stop)
        offset += stretch.seconds
