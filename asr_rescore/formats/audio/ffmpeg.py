"""These functions read m4a, video and the other formats of FFmpeg, through PyAV.

Headers and timestamps are too coarse to find a sample by. So a file is first decoded once, to note where the sound
of each packet belongs. A later read seeks to a little before its start, and recognises the packet that it meets.
"""

from __future__ import annotations

import contextlib
import functools
import logging
import re
import zlib
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import IO, Any, NoReturn

import av
import numpy as np

from asr_lm.shared.errors import InputError
from asr_rescore.formats.audio.stretches import BLOCK_FRAMES, Link, Stretch, Track, View, read_at

LONGEST_HOURS = 48
MOST_TRACKS = 64
_LONGEST_SECONDS = 3600 * LONGEST_HOURS
_WARM_UP_SECONDS = 1.0  # A decoder needs the packets before the first one that is wanted.
_WARM_UP_PACKETS = 4
_SHORTEST_GAP = 0.1  # A smaller jump in timestamps is their jitter.
# Gaps may add this many seconds more than the sound has. Larger jumps are faults of the clock.
_SPARE_SILENCE = 600.0
_END_TOLERANCE = 0.5
_NO_TIME = -(1 << 63)
_HEAD_BYTES = 1024
_PLAYLIST = re.compile(rb"(\xef\xbb\xbf)?\s*(#EXTM3U|ffconcat |\[playlist\]|v=0\s)|<MPD")
# These formats name other files or addresses.
_INDIRECT_FORMATS = {"concat", "dash", "hls", "image2", "imf", "lavfi", "rtp", "rtsp", "sap", "sdp", "vobsub"}
# These state their length. For others, FFmpeg estimates it.
_TIMED_FORMATS = {"mov", "matroska", "flac", "asf", "avi", "flv", "wv", "tta", "ape"}
_logger = logging.getLogger(__name__)


@dataclass
class _Run:
    """A _Run is packets whose sound has one rate and number of channels. `starts` has the first frame of each."""

    rate: int
    channels: int
    first_packet: int
    starts: array[int] = field(default_factory=lambda: array("q"))
    frames: int = 0


class _Survey:
    """A _Survey notes the timestamp and checksum of each packet of a track, and where its sound belongs."""

    def __init__(self, link: Link, index: int, origin: float) -> None:
        self.link = link
        self.index = index
        self.times = array("q")
        self.checksums = array("L")
        self.runs: list[_Run] = []
        self.damaged_packets = 0
        self._expected_time = origin
        self._heard_seconds = 0.0
        self._silent_seconds = 0.0

    def add(self, packet: Any) -> None:
        """Decode and note the next packet."""
        frames = _decoded(packet)
        self.damaged_packets += frames is None or packet.is_corrupt
        if frames:
            self._place(frames)
        elif self.runs:
            self.runs[-1].starts.append(self.runs[-1].frames)
        if packet.size:  # The last one is empty, and only drains the decoder.
            self.times.append(_NO_TIME if packet.pts is None else packet.pts)
            self.checksums.append(zlib.crc32(packet))

    def _place(self, frames: list[Any]) -> None:
        rate, channels = _layout(frames[0])
        if rate <= 0 or any(_layout(frame) != (rate, channels) for frame in frames):
            raise InputError("the audio is damaged: a packet has no single sample rate")
        if not self.runs or (self.runs[-1].rate, self.runs[-1].channels) != (rate, channels):
            self.runs.append(_Run(rate, channels, len(self.times)))
        run = self.runs[-1]
        time = self._expected_time if frames[0].time is None else frames[0].time
        gap = time - self._expected_time
        if _SHORTEST_GAP < gap < _SPARE_SILENCE + self._heard_seconds - self._silent_seconds:
            run.frames += round(gap * rate)
            self._silent_seconds += gap
        count = sum(frame.samples for frame in frames)
        run.starts.append(run.frames)
        run.frames += count
        self._expected_time = time + count / rate
        self._heard_seconds += count / rate
        if self._heard_seconds > _LONGEST_SECONDS:
            raise _too_long()

    def track(self) -> Track:
        """Return the sound that was found."""
        return [
            Stretch(run.rate, run.channels, run.frames, functools.partial(_blocks, self, run))
            for run in self.runs
        ]

    def number_of(self, packet: Any) -> int | None:
        """Return the number of a packet that was met after a seek, or None if it is not recognised."""
        if packet.pts is None or not self._times_rise:
            return None
        number = bisect_left(self.times, packet.pts)
        is_known = number < len(self.times) and self.times[number] == packet.pts
        return number if is_known and self.checksums[number] == zlib.crc32(packet) else None

    @functools.cached_property
    def _times_rise(self) -> bool:
        times = np.asarray(self.times)
        return bool((times[1:] > times[:-1]).all())


def ffmpeg_tracks(stream: IO[bytes], link: Link, name: str) -> list[Track]:
    """Return the audio tracks of a link, with the default one first. Warnings of lost sound call it `name`."""
    if _PLAYLIST.search(read_at(View(stream, link.pieces), 0, _HEAD_BYTES).split(b"\0")[0]):
        raise InputError("this is a playlist, not audio", remedy="Name the audio files themselves.")
    with _opened(stream, link) as container:
        audio = sorted(container.streams.audio, key=_is_default, reverse=True)
        if not audio:
            raise InputError("this is not audio, and has no audio track")
        if len(audio) > MOST_TRACKS:
            raise InputError(f"a file can have at most {MOST_TRACKS} audio tracks")
        is_timed = container.format.name.split(",")[0] in _TIMED_FORMATS
        stated = (container.duration or 0) / av.time_base if is_timed else 0.0
        if stated > _LONGEST_SECONDS:
            raise _too_long()
        origin = (container.start_time or 0) / av.time_base
        surveys = {each.index: _Survey(link, each.index, origin) for each in audio}
        end = 0.0
        for packet in container.demux():
            if packet.pts is not None and packet.time_base:
                end = max(end, (packet.pts + (packet.duration or 0)) * float(packet.time_base))
            if survey := surveys.get(packet.stream.index):
                survey.add(packet)
    tracks = [survey.track() for survey in surveys.values() if survey.runs]
    if not tracks:
        raise InputError("the audio is truncated or damaged, or FFmpeg has no decoder for it")
    if damaged := sum(survey.damaged_packets for survey in surveys.values()):
        _logger.warning("%s: the audio is damaged, and the sound of %s packets is lost", name, f"{damaged:,}")
    if stated > end + _END_TOLERANCE:
        _logger.warning("%s: the audio seems truncated: it ends at %.2f s of %.2f s", name, end, stated)
    return tracks


def _is_default(track: Any) -> bool:
    return bool(track.disposition & av.stream.Disposition.default)


def _too_long() -> InputError:
    return InputError(
        f"audio in this format can last at most {LONGEST_HOURS} hours", remedy="Cut it into parts."
    )


@contextlib.contextmanager
def _opened(stream: IO[bytes], link: Link) -> Iterator[Any]:
    """Open a link so that FFmpeg can open nothing else. Within the block, its errors become InputErrors."""
    options = {"protocol_whitelist": "none", "format_whitelist": _direct_formats()}
    view: Any = View(stream, link.pieces)
    try:
        container = av.open(view, "r", container_options=options, metadata_errors="replace", io_open=_refuse)
    except (av.FFmpegError, ValueError, OverflowError):
        raise InputError(
            "this is not audio in a known format, or it is truncated or its header is damaged",
            remedy="Samples without a header must be converted, for example to WAV.",
        ) from None
    with container:
        try:
            yield container
        except av.FFmpegError as error:
            raise InputError(f"the audio is truncated or damaged ({error.strerror})") from None


@functools.cache
def _direct_formats() -> str:
    return ",".join(sorted(av.formats_available - _INDIRECT_FORMATS))


def _refuse(*_: object) -> NoReturn:
    raise InputError("this file refers to other files", remedy="Name the audio files themselves.")


def _decoded(packet: Any) -> list[Any] | None:
    """Return the frames of a packet, or None if it cannot be decoded."""
    if packet.stream.codec_context is None:
        return None
    try:
        return [frame for frame in packet.decode() if frame.samples]
    except av.FFmpegError:
        return None


def _layout(frame: Any) -> tuple[int, int]:
    return frame.sample_rate, frame.layout.nb_channels


def _plane(frame: Any, index: int) -> Any:
    """Return one buffer of a frame. It is made directly, so that the count of channels alone bounds the index."""
    plane: Any = av.audio.plane.AudioPlane
    return plane(frame, index)


def _samples(frame: Any) -> np.ndarray:
    """Return a frame of any number format as float32 [frames, channels], with full scale 1."""
    types = {"u8": "u1", "s16": "i2", "s32": "i4", "s64": "i8", "flt": "f4", "dbl": "f8"}
    kind = np.dtype(types[frame.format.name.removesuffix("p")])
    channels = frame.layout.nb_channels
    if frame.format.is_planar:
        planes = [np.frombuffer(_plane(frame, index), kind, frame.samples) for index in range(channels)]
        values = np.stack(planes, axis=1)
    else:
        values = np.frombuffer(_plane(frame, 0), kind, frame.samples * channels).reshape(-1, channels)
    samples = values.astype(np.float32)
    if kind.kind != "f":
        samples /= 2.0 ** (8 * kind.itemsize - 1)
    return samples - 1 if kind.kind == "u" else samples


def _blocks(survey: _Survey, run: _Run, stream: IO[bytes], frames: range) -> Iterator[np.ndarray]:
    """Yield some frames of a run in blocks, with silence where no packet has sound."""
    with contextlib.closing(_placed(survey, run, stream, frames.start)) as placed:
        start = 0
        samples = np.zeros((0, run.channels), np.float32)
        for first in frames[::BLOCK_FRAMES]:
            stop = min(first + BLOCK_FRAMES, frames.stop)
            block = np.zeros((stop - first, run.channels), np.float32)
            while start < stop:
                end = start + len(samples)
                if end > first:
                    inside = samples[max(first - start, 0) : stop - start]
                    block[max(start - first, 0) :][: len(inside)] = inside
                if end >= stop:
                    break
                start, samples = next(placed, (frames.stop, samples))
            yield block


def _placed(survey: _Survey, run: _Run, stream: IO[bytes], frame: int) -> Any:
    """Yield the first frame and the samples of each piece of a run, starting somewhat before `frame`."""
    early = bisect_right(run.starts, frame - _WARM_UP_SECONDS * run.rate)
    first = max(run.first_packet + early - _WARM_UP_PACKETS, 0)
    for number, packet in _packets_from(survey, stream, first):
        place = number - run.first_packet
        if place >= len(run.starts):
            return
        start = run.starts[max(place, 0)]
        for each in _decoded(packet) or ():
            if place >= 0 and _layout(each) == (run.rate, run.channels):
                yield start, _samples(each)
                start += each.samples


def _packets_from(survey: _Survey, stream: IO[bytes], first: int) -> Iterable[tuple[int, Any]]:
    """Yield numbered packets from number `first`. If seeking does not find it, they are counted from the start."""
    if 0 < first < len(survey.times) and survey.times[first] != _NO_TIME:
        with _opened(stream, survey.link) as container:
            track = container.streams[survey.index]
            packets = container.demux(track)
            number = None
            with contextlib.suppress(av.FFmpegError):
                container.seek(survey.times[max(first - _WARM_UP_PACKETS, 0)], stream=track)
                for packet in islice(packets, _WARM_UP_PACKETS):
                    if (number := survey.number_of(packet)) is not None:
                        break
            if number is not None and number <= first:
                yield from islice(enumerate(chain([packet], packets), number), first - number, None)
                return
    with _opened(stream, survey.link) as container:
        yield from islice(enumerate(container.demux(container.streams[survey.index])), first, None)
