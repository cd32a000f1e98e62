"""These functions read a folder that has a file of transcripts for each recording."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Iterator
from pathlib import Path

from asr_lm.shared.errors import InputError, PathLike, first_few
from asr_rescore.formats.audio.names import MEDIA_SUFFIX
from asr_rescore.formats.transcripts import plain
from asr_rescore.formats.transcripts.contents import Channel, Guess, TimedWord, Transcripts
from asr_rescore.formats.transcripts.first_words import FirstWords
from asr_rescore.formats.transcripts.names import recording_name
from asr_rescore.formats.transcripts.recordings import recordings_of, renamed, with_segments

_CLUTTER = ("thumbs.db", "desktop.ini", "__macosx")
_logger = logging.getLogger(__name__)


def kaldi_text(folder: PathLike) -> Path | None:
    """Return the file that has all the transcripts of a folder, if there is one."""
    path = Path(folder, plain.KALDI_TEXT)
    return path if path.is_file() else None


def read_folder(folder: PathLike, load: Callable[[Path], Transcripts]) -> Transcripts:
    """Read every file in a folder and its subfolders with `load`, except audio and hidden files.

    A file with one recording comes under its own name, without suffixes. Any other file keeps the ids that it has.
    """
    parts = {}
    for name, paths in files_of(folder).items():
        versions = [_named(load(path), name) for path in paths]
        parts[paths[0]] = one_of(versions, paths)
    return _together(parts)


def files_of(folder: PathLike) -> dict[str, list[Path]]:
    """Return the files of transcripts in a folder, under the names that their recordings would have."""
    files_by_name: dict[str, list[Path]] = {}
    for path in _files(Path(folder)):
        name = path.relative_to(folder).with_name(recording_name(path)).as_posix()
        files_by_name.setdefault("_".join(name.split()), []).append(path)
    if not files_by_name:
        raise InputError("the folder holds no transcripts", path=folder)
    return files_by_name


def _files(folder: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise InputError(f"cannot be read: {error.strerror}", path=error.filename)

    for parent, subfolders, names in os.walk(folder, onerror=refuse):
        subfolders[:] = sorted(filter(_is_wanted, subfolders))
        yield from (Path(parent, name) for name in sorted(names) if _is_wanted(name))


def _is_wanted(name: str) -> bool:
    is_scratch = name.startswith((".", "~$")) or name.endswith("~")
    return not (is_scratch or name.lower() in _CLUTTER or MEDIA_SUFFIX.search(name))


def _named(part: Transcripts, name: str) -> Transcripts:
    """Return the transcripts of one file, under the ids that they have within the folder."""
    if part.guess:
        part = plain.reread(part, with_ids=has_ids(part.guess))
    if part.format == "lines":
        return renamed(part, {number: f"{name}-{number}" for number in part.texts})
    recordings = recordings_of(part)
    return renamed(part, dict.fromkeys(recordings, name)) if len(recordings) == 1 else part


def has_ids(guess: Guess) -> bool:
    """Tell whether a plain file lists utterances by id, or has one line that starts with the file's own name."""
    firsts = plain.first_words(guess.file)
    if len(firsts) != 1 or guess.first_words is FirstWords.WORDS:
        return bool(firsts) and guess.first_words is FirstWords.IDS
    if MEDIA_SUFFIX.sub("", firsts[0]) == recording_name(guess.file.path):
        return True
    if guess.first_words is FirstWords.IDS:
        message = "%s: %r is taken for a word; if the files start with ids, give --%s-format kaldi"
        _logger.warning(message, guess.file.path, firsts[0], guess.file.side)
    return False


def one_of(versions: list[Transcripts], paths: list[Path]) -> Transcripts:
    """Return the first of several files of one name, such as Whisper writes, provided that they say the same."""
    wordings = {"".join("".join(version.texts.values()).split()) for version in versions}
    if len(wordings) > 1:
        raise InputError(
            f"{first_few([path.name for path in paths])} have the same name but for the suffix, and different words",
            path=paths[0].parent,
            remedy="Keep one file for each recording in the folder.",
        )
    return versions[0]


def _together(parts: dict[Path, Transcripts]) -> Transcripts:
    """Return the transcripts of all the files as one."""
    all_are_ctm = all(part.timed is not None for part in parts.values())
    is_marked = any(part.segments or part.timed for part in parts.values())
    whole = Transcripts(format="folder", is_document=any(part.is_document for part in parts.values()))
    timed: dict[Channel, list[TimedWord]] = {}
    sources: dict[str, Path] = {}
    for path, part in parts.items():
        for name in part.texts:
            if sources.setdefault(name, path) != path:
                raise InputError(f"the id {name!r} is also in {sources[name]}", path=path)
        whole.texts |= part.texts
        whole.speakers |= part.speakers
        whole.lists += part.lists
        timed.update(part.timed or {})
        if is_marked and not all_are_ctm:
            whole.segments += with_segments(part)
    whole.timed = timed if all_are_ctm else None
    return whole
