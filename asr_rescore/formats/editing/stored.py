"""A file is kept here as the bytes that it had, so that only the edited stretches are encoded again."""

from __future__ import annotations

import codecs
import contextlib
import os
import re
import sys
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path

from asr_lm.shared.errors import InputError, PathLike
from asr_lm.shared.outputs import staged, write_bytes
from asr_lm.shared.textio import detect_encoding, open_bytes
from asr_rescore.formats.editing.contents import Replacement
from asr_rescore.formats.transcripts.contents import stand_in

_LINE = re.compile(r"([^\r\n]*)(?:\r\n|\r|\n|\Z)")


class StoredFile:
    """A StoredFile is the content of a file or of standard input.

    Attributes:
        path: Its name.
        data: Its bytes, after any compression is undone.
    """

    def __init__(self, path: PathLike) -> None:
        self.path = path
        try:
            self._packed = sys.stdin.buffer.read() if os.fspath(path) == "-" else Path(path).read_bytes()
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}", path=path) from None
        with self.readable() as readable, open_bytes(readable) as stream:
            data = stream.read()
        self.data = self._packed if data == self._packed else data
        self._encoding = detect_encoding(self.data)
        if self._encoding in ("utf-16", "utf-32"):
            # With its byte order named, a codec leaves the mark in the text.
            self._encoding += "-le" if self.data.startswith(codecs.BOM_UTF16_LE) else "-be"

    @contextlib.contextmanager
    def readable(self, data: bytes | None = None) -> Iterator[PathLike]:
        """Yield a path of the same name from which the file, or other `data` in its place, can be read."""
        if data is None and os.fspath(self.path) != "-" and os.path.isfile(self.path):
            yield self.path
            return
        with stand_in(self.path, self._packed if data is None else data) as copy:
            yield copy

    @cached_property
    def text(self) -> str:
        """The text has its line ends, its Unicode form and any byte-order mark as they are in the file."""
        return self.data.decode(self._encoding)

    @cached_property
    def _lines(self) -> list[tuple[int, int]]:
        return [match.span(1) for match in _LINE.finditer(self.text)]

    def line(self, number: int) -> tuple[int, int]:
        """Return where a line, counted from 1, starts and ends in the text, without its line end."""
        return self._lines[number - 1]

    def spliced(self, splices: Iterable[Replacement]) -> bytes:
        """Return the bytes after replacements in the text, which may come in any order."""
        pieces = []
        copied = position = 0
        for start, end, new in sorted(splices, key=lambda splice: (splice.start, splice.end)):
            # Some characters have two codes in a legacy encoding, so the old bytes are copied and only counted here.
            kept = len(self.text[copied:start].encode(self._encoding))
            pieces += [self.data[position : position + kept], self._encoded(new)]
            position += kept + len(self.text[start:end].encode(self._encoding))
            copied = end
        return b"".join(pieces) + self.data[position:]

    def _encoded(self, text: str) -> bytes:
        try:
            return text.encode(self._encoding)
        except UnicodeEncodeError as error:
            raise InputError(
                f"a correction has {text[error.start]!r}, which the encoding {self._encoding} cannot hold",
                path=self.path,
                remedy="Save the transcript as UTF-8 and correct that.",
            ) from None

    def write(self, path: PathLike, data: bytes) -> None:
        """Write new content, which is compressed if the name asks for it."""
        is_compressed = self._packed is not self.data
        is_named_alike = os.fspath(path) != "-" and Path(path).suffix == Path(self.path).suffix
        if is_compressed and is_named_alike and data == self.data:  # No two compressors give the same bytes.
            with staged(path) as temporary:
                temporary.write_bytes(self._packed)
            return
        with write_bytes(path) as stream:
            stream.write(data)
