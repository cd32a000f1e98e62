"""These functions open an audio file and find its tracks, which are remembered for the next read of that file."""

from __future__ import annotations

import contextlib
import logging
import os
import tempfile
import threading
import zlib
from collections import OrderedDict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from itertools import chain, zip_longest
from typing import IO, Any

from asr_lm.shared.errors import InputError, PathLike
from asr_lm.shared.file_kinds import refuse_pointer
from asr_rescore.formats.audio.integrity import check_container
from asr_rescore.formats.audio.links import find_links
from asr_rescore.formats.audio.sndfile import sndfile_stretch
from asr_rescore.formats.audio.stretches import HIGHEST_RATE, LOWEST_RATE, Link, Track, read_at

MOST_PIPED_BYTES = 16 << 30
_COPIED_BYTES = 1 << 20
_HELD_BYTES = 1 << 25  # More than this from a pipe goes to a temporary file.
_HEAD_BYTES = 1 << 16
_REMEMBERED_FILES = 64
_logger = logging.getLogger(__name__)


@dataclass
class Contents:
    """Contents has the tracks of a file, and the name that warnings call it by."""

    name: str
    tracks: list[Track]
    _warnings: set[str] = field(default_factory=set)

    @property
    def channels(self) -> list[int]:
        """The number of channels in each track."""
        return [max(stretch.channels for stretch in track) for track in self.tracks]

    def warn(self, message: str) -> None:
        """Give a warning once, however many parts of the file are read."""
        if message not in self._warnings:
            self._warnings.add(message)
            _logger.warning("%s: %s", self.name, message)


_remembered: OrderedDict[Hashable, Contents] = OrderedDict()
_lock = threading.Lock()


@contextlib.contextmanager
def opened(source: PathLike | IO[bytes]) -> Iterator[tuple[IO[bytes], Contents]]:
    """Open and check a file or a stream. Within the block, an InputError gains the name of the file."""
    path: Any = source if isinstance(source, str | os.PathLike) else None
    with contextlib.ExitStack() as stack:
        try:
            stream: Any = source if path is None else stack.enter_context(open(path, "rb"))
            if not stream.seekable():
                copy = stack.enter_context(tempfile.SpooledTemporaryFile(_HELD_BYTES))
                copy_pipe(stream, copy)
                stream = copy
            yield stream, _contents(stream, path)
        except InputError as error:
            raise InputError(error.cause, path=path, remedy=error.remedy) from None
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}", path=path) from None


def copy_pipe(pipe: IO[bytes], copy: IO[bytes]) -> None:
    """Copy all that a pipe gives, because most formats cannot be read without going back and forth."""
    while block := pipe.read(_COPIED_BYTES):
        copy.write(block)
        if copy.tell() > MOST_PIPED_BYTES:
            cause = f"a pipe can give at most {MOST_PIPED_BYTES >> 30} GiB of audio"
            raise InputError(cause, remedy="Write it to a file, and name that.")


def _contents(stream: IO[bytes], path: PathLike | None) -> Contents:
    head = read_at(stream, 0, _HEAD_BYTES)
    refuse_pointer(path or "", head)
    if path is None or not os.path.isfile(path):
        return _find_contents(stream, "the audio" if path is None else os.fspath(path))
    status = os.fstat(stream.fileno())
    version = (os.fspath(path), status.st_ino, status.st_size, status.st_ctime_ns, zlib.crc32(head))
    with _lock:
        contents = _remembered.pop(version, None)
        if contents:
            _remembered[version] = contents
            return contents
    contents = _find_contents(stream, os.fspath(path))
    with _lock:
        contents = _remembered.setdefault(version, contents)
        if len(_remembered) > _REMEMBERED_FILES:
            _remembered.popitem(last=False)
    return contents


def _find_contents(stream: IO[bytes], name: str) -> Contents:
    check_container(stream, name)
    by_link = [_tracks_of(stream, link, name) for link in find_links(stream, name)]
    tracks = [list(chain(*parts)) for parts in zip_longest(*by_link, fillvalue=())]
    for stretch in chain(*tracks):
        if not LOWEST_RATE <= stretch.rate <= HIGHEST_RATE:
            raise InputError(
                f"the header gives a sample rate of {stretch.rate:,} Hz, which is not that of speech"
            )
    return Contents(name, tracks)


def _tracks_of(stream: IO[bytes], link: Link, name: str) -> list[Track]:
    if not link.needs_ffmpeg and (stretch := sndfile_stretch(stream, link)):
        return [[stretch]]
    from asr_rescore.formats.audio.ffmpeg import ffmpeg_tracks

    return ffmpeg_tracks(stream, link, name)
