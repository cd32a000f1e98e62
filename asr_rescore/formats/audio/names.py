"""These functions tell audio files by their names, and give files of one name ids of their own."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

PLAIN_SUFFIXES = (".wav", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".aif", ".aiff", ".sph")
_OTHER_AUDIO = (
    ".aac .ac3 .aifc .amr .ape .au .awb .caf .dss .dts .eac3 .m4a .m4b .mka .mp2 .mpc .mpga .ra .rf64 .shn .spx "
    ".tta .voc .w64 .wave .weba .wma .wv"
)
_VIDEO = ".3g2 .3gp .3gpp .asf .avi .flv .m2ts .m4v .mkv .mov .mp4 .mpeg .mpg .mts .mxf .ogv .rm .ts .vob .webm .wmv"
MEDIA_SUFFIXES = (*PLAIN_SUFFIXES, *_OTHER_AUDIO.split(), *_VIDEO.split())
"""A folder is searched for files with these suffixes."""

MEDIA_SUFFIX = re.compile(f"({'|'.join(map(re.escape, MEDIA_SUFFIXES))})$", re.IGNORECASE)
"""This matches the suffix of a file of audio or video."""

_TRANSPORT_STREAM_SYNC = b"G"
_TRANSPORT_PACKET_BYTES = 188


class FoundFile(NamedTuple):
    """A FoundFile is a file with the folder that was searched for it, or else with its own folder."""

    path: Path
    root: Path


def is_media(path: Path) -> bool:
    """Tell whether a file in a folder is audio or video. TypeScript shares its suffixes with transport streams."""
    suffix = path.suffix.lower()
    if suffix not in (".ts", ".mts") or not os.access(path, os.R_OK) or not path.is_file():
        return suffix in MEDIA_SUFFIXES
    with open(path, "rb") as stream:
        head = stream.read(_TRANSPORT_PACKET_BYTES)
    return b"\0" in head and _TRANSPORT_STREAM_SYNC in head


def distinct_names(files: Sequence[FoundFile]) -> list[str]:
    """Name files that share a stem by their paths from the folder that holds all their roots.

    Files that differ only in their suffixes keep those, except for a lone plain audio file among them.
    """
    top = os.path.commonpath([os.path.abspath(file.root) for file in files])
    paths = [Path(os.path.relpath(file.path, top)) for file in files]
    by_folder: dict[Path, list[Path]] = {}
    for path in paths:
        by_folder.setdefault(path.parent, []).append(path)
    names = []
    for path in paths:
        rivals = by_folder[path.parent]
        plain = [each for each in rivals if each.suffix.lower() in PLAIN_SUFFIXES]
        needs_suffix = len(set(rivals)) > 1 and plain != [path]
        names.append((path if needs_suffix else path.with_name(path.stem)).as_posix())
    return names
