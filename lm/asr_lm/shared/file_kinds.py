"""Recognising a file of the wrong kind, so that an error can say what it really is."""

from __future__ import annotations

import os
import re

from asr_lm.shared.errors import InputError, PathLike

_LFS_MARK = b"version https://git-lfs.github.com/spec/"
_HEAD_BYTES = 1024  # every mark lies within them

# This maps a pattern for the start of a file to the words that a message uses for such a file.
_MARKS = {
    rb"(?s).{8}\{\"__metadata__\"": "a model file",
    rb"(?sm).{0,500}^\s*\\data\\\s+ngram\s+1\s*=": "an ARPA model",
    rb"mmap lm http": "a KenLM binary",
    rb"\xd6\xfd\xb2\x7e": "an OpenFst binary file",
    rb"(?s)RIFF.{4}WAVE|fLaC|OggS|ID3[\x02-\x04]": "audio",
    rb"\x93NUMPY": "a NumPy array",
    rb"PK\x03\x04": "a zip archive, such as a spreadsheet or a Word document",
    rb"%PDF-": "a PDF document",
}


def refuse_pointer(path: PathLike, head: bytes | None = None) -> None:
    """Refuse the small file that Git LFS leaves in place of a large one.

    `head` is the start of the file. If it is not given, it is read, provided that the file is a regular one.
    """
    if head is None and os.path.isfile(path) and os.access(path, os.R_OK):
        with open(path, "rb") as stream:
            head = stream.read(len(_LFS_MARK))
    if head and head.startswith(_LFS_MARK):
        raise InputError(
            "this is a Git LFS pointer, not the file itself",
            path=path,
            remedy="Fetch it with `git lfs pull`.",
        )


def kind_of(head: bytes) -> str | None:
    """Say what kind of file starts with these bytes, such as "a PDF document", or return None."""
    for mark, name in _MARKS.items():
        if re.match(mark, head[:_HEAD_BYTES]):
            return name
    return None


def wrong_kind(path: PathLike, head: bytes, wanted: str) -> InputError:
    """Return the error for a file that is not what was `wanted`. A Git LFS pointer raises its own error."""
    refuse_pointer(path, head)
    kind = kind_of(head)
    cause = f"this is {kind}, not {wanted}" if kind else f"this is not {wanted}"
    return InputError(cause, path=path)
