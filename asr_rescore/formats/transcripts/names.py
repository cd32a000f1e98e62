"""These functions name a recording after its file, and find the names on two sides that mean the same."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from pathlib import Path

from asr_lm.shared.errors import PathLike
from asr_rescore.formats.audio.names import MEDIA_SUFFIX

_COMPRESSION = re.compile(r"\.(gz|bz2|xz)$", re.IGNORECASE)
_SUFFIX = re.compile(r"(?<=.)\.[A-Za-z][\w-]{0,9}$")
_SUFFIXES = re.compile(r"(?<=.)(\.[A-Za-z][\w-]{0,9}){1,4}$")


def recording_name(path: PathLike) -> str:
    """Return a file's name as an id, so that ``talk.txt``, ``talk.wav.json`` and ``talk.srt.gz`` all give ``talk``."""
    name = Path(path).name
    for ending in (_COMPRESSION, _SUFFIX, MEDIA_SUFFIX):
        name = ending.sub("", name)
    return "_".join(name.encode(errors="replace").decode().split()) or "_"


def same_names(given: Collection[str], wanted: Collection[str], *, loosely: bool) -> dict[str, str]:
    """Map each given id to the wanted id that names the same audio in another way, where exactly one does.

    An id may be the name or the path of an audio file. With `loosely`, which is for the names of files and
    recordings, letter case and suffixes such as ``.en`` do not matter either.
    """
    spellings: list[Callable[[str], str]] = [_without_media_suffix, _audio_stem]
    if loosely:
        spellings += [str.lower, _without_suffixes]
    renamed: dict[str, str] = {}
    for spelling in spellings:
        taken = set(renamed.values())
        ours = _unique([name for name in given if name not in wanted and name not in renamed], spelling)
        theirs = _unique([name for name in wanted if name not in given and name not in taken], spelling)
        for key in ours.keys() & theirs.keys():
            in_two_folders = "/" in ours[key] and "/" in theirs[key]
            if spelling is not _audio_stem or not in_two_folders:
                renamed[ours[key]] = theirs[key]
    taken = set(renamed.values())
    return renamed | _same_tails(
        [name for name in given if name not in wanted and name not in renamed],
        [name for name in wanted if name not in given and name not in taken],
    )


def _same_tails(given: list[str], wanted: list[str]) -> dict[str, str]:
    """Pair paths of which one is the end of the other, such as ``yes/1`` and ``/data/yes/1``, longest first."""
    ours = {name: _folders_and_stem(name) for name in given}
    theirs = {name: _folders_and_stem(name) for name in wanted}
    renamed = {}
    for length in sorted({len(parts) for side in (ours, theirs) for parts in side.values()}, reverse=True):
        our_tails = _by_tail(ours, length)
        their_tails = _by_tail(theirs, length)
        for tail in our_tails.keys() & their_tails.keys():
            one = our_tails[tail]
            other = their_tails[tail]
            if length in (len(ours[one]), len(theirs[other])):
                renamed[one] = other
                del ours[one], theirs[other]
    return renamed


def _folders_and_stem(name: str) -> list[str]:
    return [part for part in re.split(r"[/\\]", _without_media_suffix(name)) if part not in ("", ".")]


def _by_tail(paths: dict[str, list[str]], length: int) -> dict[str, str]:
    long_enough = [name for name, parts in paths.items() if len(parts) >= length > 0]
    return _unique(long_enough, lambda name: "/".join(paths[name][-length:]))


def _unique(names: list[str], spelling: Callable[[str], str]) -> dict[str, str]:
    """Return the names under their spellings, without those that share one."""
    groups: dict[str, list[str]] = {}
    for name in names:
        groups.setdefault(spelling(name), []).append(name)
    return {key: group[0] for key, group in groups.items() if len(group) == 1}


def _without_media_suffix(name: str) -> str:
    return MEDIA_SUFFIX.sub("", name)


def _audio_stem(name: str) -> str:
    return _without_media_suffix(re.split(r"[/\\]", name)[-1])


def _without_suffixes(name: str) -> str:
    return _SUFFIXES.sub("", name).lower()
