"""These are the terms that the readers of audio share: views of a file's bytes, and stretches of its sound."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from typing import IO, NamedTuple

import numpy as np

BLOCK_FRAMES = 1 << 18
"""Audio is read in blocks of about this many frames. A frame is one sample of each channel."""

LOWEST_RATE = 1000
HIGHEST_RATE = 1_000_000
"""A sample rate in hertz that is not between these two is taken for a mistake."""

Piece = bytes | range
"""A Piece is some bytes, or else the offsets at which they stand in a file."""


class Link(NamedTuple):
    """A Link is one of the files that were joined to make a file. Most files are a single link.

    Attributes:
        pieces: Its content, with any header mended.
        needs_ffmpeg: Whether libsndfile would read only a part of it.
        frames: The number of its frames, if they were counted because no header states it.
    """

    pieces: tuple[Piece, ...]
    needs_ffmpeg: bool = False
    frames: int | None = None


class Stretch(NamedTuple):
    """A Stretch is sound with one sample rate and one number of channels.

    Attributes:
        rate: The sample rate in hertz.
        channels: The number of channels.
        frames: The number of frames, which is huge if it is not known.
        read: A function of the open file and a range of frames, which yields float32 [frames, channels].
    """

    rate: int
    channels: int
    frames: int
    read: Callable[[IO[bytes], range], Iterator[np.ndarray]]

    @property
    def seconds(self) -> float:
        """The length in seconds."""
        return self.frames / self.rate


Track = list[Stretch]
"""A Track is stretches that follow each other. A video may have a track for each language or microphone."""


class View:
    """A View reads pieces as if they were one file. It has no name, so its content alone decides the format."""

    def __init__(self, stream: IO[bytes], pieces: Sequence[Piece]) -> None:
        self._stream = stream
        self._pieces = pieces
        self._size = sum(map(len, pieces))
        self._position = 0

    def tell(self) -> int:
        """Return the position."""
        return self._position

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        """Move, but not to before the start. Nothing is raised, as no exception can pass through a decoder."""
        origins = {os.SEEK_CUR: self._position, os.SEEK_END: self._size}
        position = origins.get(whence, 0) + offset
        if 0 <= position < 1 << 63:
            self._position = position
        return self._position

    def read(self, count: int) -> bytes:
        """Read at most `count` bytes."""
        data = b""
        skipped = self._position
        for piece in self._pieces:
            wanted = piece[skipped : skipped + count - len(data)]
            if wanted:
                data += (
                    wanted if isinstance(wanted, bytes) else read_at(self._stream, wanted.start, len(wanted))
                )
            skipped = max(skipped - len(piece), 0)
        self._position += len(data)
        return data


def read_at(stream: IO[bytes] | View, offset: int, count: int) -> bytes:
    """Read at most `count` bytes from an offset."""
    stream.seek(offset)
    return stream.read(count)
