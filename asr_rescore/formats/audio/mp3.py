"""These functions walk through the frames of an MP3 file, to find sound that its header does not count."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, NamedTuple

from asr_rescore.formats.audio.integrity import FIRST_FRAME_BYTES, after_tag, xing_frames
from asr_rescore.formats.audio.stretches import Link, read_at

# A frame starts with four bytes: a sync byte, its kind, its bit rate and sample rate, and its channel mode.
_HEADER_BYTES = 4
_LAYER_III = re.compile(rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb]")
_OTHER_LAYER = re.compile(rb"\xff[\xf4-\xf7\xfc-\xff]")
_NO_CHECKSUM = 1
_LOWEST_BIT_RATE = 0x10
_SAMPLE_RATE_BITS = 0x0C
_MONO = 3
_MPEG1 = 3
_SAMPLE_RATES = {_MPEG1: (44100, 48000, 32000), 2: (22050, 24000, 16000), 0: (11025, 12000, 8000)}
_MPEG1_KILOBITS = (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320)
_MPEG2_KILOBITS = (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160)
_SEARCH_BYTES = 1 << 12
_LONGEST_GAP = 1024  # libsndfile gives up after this many bytes that are no frame
_CONFIRMING_FRAMES = 3  # so many must follow each other before a header among other bytes is believed
_SPARE_FRAMES = 1  # Some encoders count the frame that holds the count, and some do not.


class _Header(NamedTuple):
    """A _Header tells the bytes and the samples of a frame, and what must stay the same within a link."""

    size: int
    samples: int
    layout: tuple[int, bool]


@dataclass
class _Run:
    """A _Run is frames that can be decoded in one go. `stated` is the count in the first, or else 0."""

    start: int
    end: int
    first: _Header
    stated: int
    frames: int = 0


def is_mpeg(stream: IO[bytes]) -> bool:
    """Tell whether a file starts with a frame of MPEG audio, perhaps after tags."""
    head = read_at(stream, after_tag(stream), _HEADER_BYTES)
    return bool(_LAYER_III.match(head) or _OTHER_LAYER.match(head))


def mp3_links(stream: IO[bytes], size: int) -> Iterator[Link]:
    """Yield a link for each of the files that were joined, and for each change of rate or channels."""
    runs = _runs(stream, size)
    run = next(runs, None)
    if run is None:  # It is of another layer, or has a free bit rate.
        yield Link((range(size),), needs_ffmpeg=True)
    is_first = True
    while run:
        following = next(runs, None)
        if is_first and not following:
            run.end = size
        yield _link(stream, run)
        run = following
        is_first = False


def _link(stream: IO[bytes], run: _Run) -> Link:
    """Return a run as libsndfile can read it to its end.

    Without a true count, libsndfile estimates the length from the size of the first frame, and stops reading there.
    A silent frame at the lowest bit rate makes the estimate long enough for any variable rate.
    """
    if run.stated and run.frames - 1 <= run.stated + _SPARE_FRAMES:
        return Link((range(run.start, run.end),))
    sync, kind, rates, mode = read_at(stream, run.start, _HEADER_BYTES)
    header = bytes([sync, kind | _NO_CHECKSUM, _LOWEST_BIT_RATE | (rates & _SAMPLE_RATE_BITS), mode])
    smallest = _header(header)
    if smallest is None or run.end - run.start <= 2 * smallest.size:  # A stub must not pass for audio.
        return Link((range(run.start, run.end),))
    false_counts = 1 if run.stated else 0
    sound = range(run.start + false_counts * run.first.size, run.end)
    frames = (1 + run.frames - false_counts) * run.first.samples
    return Link((header.ljust(smallest.size, b"\0"), sound), frames=frames)


def _runs(stream: IO[bytes], size: int) -> Iterator[_Run]:
    position = after_tag(stream)
    run = None
    while position < size:
        head = read_at(stream, position, FIRST_FRAME_BYTES)
        header = _header(head[:_HEADER_BYTES])
        if header is None:
            if run is None:
                return
            position = _next_frame(stream, after_tag(stream, position), size)
            continue
        stated = xing_frames(head)
        if run is None or stated or header.layout != run.first.layout or position - run.end > _LONGEST_GAP:
            if run:
                yield run
            run = _Run(position, position, header, stated)
        position += header.size
        run.end = min(position, size)
        run.frames += 1
    if run:
        yield run


def _next_frame(stream: IO[bytes], start: int, size: int) -> int:
    """Return the offset of the next true frame, or else the size of the file."""
    for offset in range(start, size, _SEARCH_BYTES):
        for match in _LAYER_III.finditer(read_at(stream, offset, _SEARCH_BYTES + 1)):
            if _starts_frames(stream, offset + match.start()):
                return offset + match.start()
    return size


def _starts_frames(stream: IO[bytes], position: int) -> bool:
    for _ in range(_CONFIRMING_FRAMES):
        header = _header(read_at(stream, position, _HEADER_BYTES))
        if header is None:
            return False
        position += header.size
    return True


@functools.lru_cache(maxsize=1024)
def _header(data: bytes) -> _Header | None:
    """Parse the four bytes that start a frame of layer III, or return None if they are something else."""
    if len(data) < _HEADER_BYTES or not _LAYER_III.match(data):
        return None
    _, kind, rates, mode = data
    version = (kind >> 3) & 0b11
    all_kilobits = _MPEG1_KILOBITS if version == _MPEG1 else _MPEG2_KILOBITS
    bit_rate_index = (rates >> 4) - 1
    rate_index = (rates & _SAMPLE_RATE_BITS) >> 2
    if not 0 <= bit_rate_index < len(all_kilobits) or rate_index >= len(_SAMPLE_RATES[version]):
        return None
    rate = _SAMPLE_RATES[version][rate_index]
    samples = 1152 if version == _MPEG1 else 576
    padding = (rates >> 1) & 1
    size = samples * 1000 * all_kilobits[bit_rate_index] // (8 * rate) + padding
    return _Header(size, samples, (rate, mode >> 6 == _MONO))
