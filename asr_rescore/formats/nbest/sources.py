"""These classes let each N-best format look at the start of a file, and then let one of them read all of it."""

from __future__ import annotations

import os
from collections.abc import Iterator
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

from asr_lm.shared.errors import InputError, PathLike
from asr_lm.shared.tables import HeaderTest, Rows, split_rows
from asr_lm.shared.textio import read_lines
from asr_rescore.formats.file_names import visible_files
from asr_rescore.formats.json_values import json_objects
from asr_rescore.formats.read_options import ReadOptions

_HEAD_LINES = 50  # as many as `split_rows` looks at to find the separator


class Folder(NamedTuple):
    """A Folder is a folder of N-best lists, with what the user has said about them."""

    path: PathLike
    options: ReadOptions


def folder_files(folder: PathLike) -> list[Path]:
    """Return the files directly in a folder, but for hidden ones and the journals of runs that write there."""
    return [file for file in visible_files(Path(folder)) if file.suffix != ".journal"]


class TextFile:
    """A TextFile is an N-best file whose first lines have been read. Blank lines are always left out.

    Attributes:
        path: The name of the file, for messages.
        repeatable: Whether the file can be read more than once, which a pipe cannot.
        options: What the user has said about the file.
        head: The first lines, each as (line number, text).
        first_line: The text of the first line, without the whitespace before it.
        first_line_number: The number of that line.
    """

    def __init__(self, path: PathLike, options: ReadOptions | None = None) -> None:
        self.path = path
        self.options = options or ReadOptions()
        self.repeatable = os.path.isfile(path)
        self._rest = self._open()
        self._started = False
        self.head = list(islice(self._rest, _HEAD_LINES))
        if not self.head:
            raise InputError("the file holds no N-best lists", path=path)
        self.first_line_number, text = self.head[0]
        self.first_line = text.lstrip()

    @cached_property
    def first_row(self) -> list[str]:
        """The fields of the first row, when the file is taken for a table."""
        _, fields = next(split_rows(self.head, self.path), (0, []))
        return fields

    def lines(self) -> Iterator[tuple[int, str]]:
        """Return (line number, text) for every line. Only a repeatable file allows a second call."""
        if self._started:
            return self._open()
        self._started = True
        return chain(self.head, self._rest)

    def rows(self, is_header: HeaderTest | None = None) -> Rows:
        """Return what `lines` does, with each line cut into the fields of a table."""
        return split_rows(self.lines(), self.path, is_header)

    def _open(self) -> Iterator[tuple[int, str]]:
        return ((number, line) for number, line in read_lines(self.path) if line.strip())


class JsonFile:
    """A JsonFile is an N-best file in JSON whose first object has been read.

    Attributes:
        path: The name of the file, for messages.
        repeatable: Whether the file can be read more than once, which a pipe cannot.
        first_object: The first object, or an empty one if there is none.
        first_line_number: The number of the line on which it starts.
    """

    def __init__(self, text: TextFile) -> None:
        self.path = text.path
        self.repeatable = text.repeatable
        self._text = text
        self._rest = self._open()
        self._started = False
        self.first_line_number, self.first_object = next(self._rest, (1, {}))

    def first_objects(self, count: int) -> list[dict[str, Any]]:
        """Return up to `count` objects from the start, which `objects` will still give."""
        peeked = list(islice(self._rest, count - 1))
        self._rest = chain(peeked, self._rest)
        return [self.first_object, *(each for _, each in peeked)]

    def objects(self) -> Iterator[tuple[int, dict[str, Any]]]:
        """Return (line number, object) for every object. Only a repeatable file allows a second call."""
        if self._started:
            return self._open()
        self._started = True
        return chain([(self.first_line_number, self.first_object)], self._rest)

    def _open(self) -> Iterator[tuple[int, dict[str, Any]]]:
        return json_objects(self._text.lines(), self.path)
