"""The finished work of a run, kept so that a killed run can go on.

The first line of a journal describes the settings. Each batch then has its lists, a line each, and a line with
its errors that closes it.
"""

from __future__ import annotations

import contextlib
import json
import logging
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, NamedTuple

from asr_lm.shared.errors import InputError, PathLike
from asr_rescore.formats.nbest.jsonl import format_nbest, parse_nbest
from asr_rescore.hypothesis import NBestList
from asr_rescore.rescore.fingerprints import value_fingerprint

_CLOSING = b'{"errors"'
_logger = logging.getLogger(__name__)


class Outcome(NamedTuple):
    """What one batch gave: the lists of its usable inputs, and an error for each of the others."""

    lists: list[NBestList]
    errors: list[InputError]


class Journal:
    """A file of finished batches, which only a run with the same settings may continue."""

    def __init__(self, path: PathLike, settings: Mapping[str, str]) -> None:
        """Remember the file. `settings` describes everything that the results depend on, by name."""
        self.path = Path(path)
        self._settings = {name: value_fingerprint(value) for name, value in settings.items()}

    @contextlib.contextmanager
    def opened(self) -> Iterator[IO[bytes]]:
        """Open and lock the file for `replay` and `record`."""
        with contextlib.ExitStack() as stack:
            with self._file_errors():
                self.path.parent.mkdir(parents=True, exist_ok=True)
                stream = stack.enter_context(open(self.path, "a+b", buffering=0))
                _lock(stream, self.path)
                self._refuse_other_file(stream)
            try:
                yield stream
            except BaseException:
                if _is_empty(stream):  # The run failed before it finished any work.
                    self.path.unlink(missing_ok=True)
                raise

    def replay(self, stream: IO[bytes]) -> Iterator[Outcome]:
        """Yield the batches that were finished, and then cut off whatever follows the last of them."""
        finished_bytes = 0
        with self._file_errors(), open(self.path, "rb") as lines:
            header = lines.readline()
            batch_lines = []
            for line in lines:
                batch_lines.append(line)
                if not (line.startswith(_CLOSING) and line.endswith(b"\n")):
                    continue
                if not finished_bytes:
                    self._check(header)
                    _logger.info("Resuming from %s", self.path)
                    finished_bytes = len(header)
                yield self._outcome(batch_lines)
                finished_bytes += sum(map(len, batch_lines))
                batch_lines = []
            stream.truncate(finished_bytes)

    def record(self, stream: IO[bytes], outcome: Outcome) -> None:
        """Append a finished batch."""
        errors = [[error.cause, error.path, error.line, error.remedy] for error in outcome.errors]
        lines = [*map(format_nbest, outcome.lists), json.dumps({"errors": errors})]
        with self._file_errors():
            if _is_empty(stream):
                _write_line(stream, json.dumps(self._settings))
            _write_line(stream, "\n".join(lines))

    @contextlib.contextmanager
    def _file_errors(self) -> Iterator[None]:
        """Report a failure of the journal's own file, such as a full disk."""
        try:
            yield
        except OSError as error:
            remedy = "Run the same command again to resume."
            raise InputError(f"cannot be written: {error.strerror}", path=self.path, remedy=remedy) from None

    def _refuse_other_file(self, stream: IO[bytes]) -> None:
        """Refuse a file that does not start as a journal does, because `replay` would empty it."""
        opening, _, _ = json.dumps(self._settings).encode().partition(b":")
        stream.seek(0)
        found = stream.read(len(opening)).rstrip(b"\0")  # A power cut can leave zeros for unwritten bytes.
        if not opening.startswith(found):
            raise InputError(
                "this file is not the journal of a run, and would be overwritten",
                path=self.path,
                remedy="Choose another name, or delete it.",
            )

    def _check(self, header: bytes) -> None:
        """Refuse a journal that was written with other settings, and name them."""
        changed = ["settings"]
        with contextlib.suppress(ValueError, AttributeError):
            recorded = json.loads(header)
            names = {**self._settings, **dict.fromkeys(recorded.keys())}
            changed = [name for name in names if recorded.get(name) != self._settings.get(name)]
        if changed:
            raise InputError(
                f"this is an unfinished run with other {' and '.join(changed).replace('_', ' ')}",
                path=self.path,
                remedy="Repeat that run's command to resume it, or delete this file to start afresh.",
            )

    def _outcome(self, lines: list[bytes]) -> Outcome:
        *list_lines, closing_line = lines
        try:
            errors = [
                InputError(cause, path=path, line=line, remedy=remedy)
                for cause, path, line, remedy in json.loads(closing_line)["errors"]
            ]
            return Outcome([parse_nbest(line.decode()) for line in list_lines], errors)
        except (ValueError, TypeError):
            raise InputError(
                "the record of the unfinished run is damaged",
                path=self.path,
                remedy="Delete it to start afresh.",
            ) from None


def _is_empty(stream: IO[bytes]) -> bool:
    return os.fstat(stream.fileno()).st_size == 0


def _write_line(stream: IO[bytes], text: str) -> None:
    """Write all of the text, of which an unbuffered stream may take only a part at a time."""
    data = memoryview((text + "\n").encode())
    while data:
        written = stream.write(data)
        data = data[written:]


def _lock(stream: IO[bytes], path: Path) -> None:
    if os.name != "posix":
        return
    import fcntl

    try:
        fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError("another run is writing this output", path=path) from None
    except OSError:  # Some network file systems have no locks.
        pass
