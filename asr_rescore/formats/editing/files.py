"""This module opens a file, a folder or a mapping of transcripts for editing, and writes it back.

To make a format editable, write a function that finds its words in the file, and give it a row in `rewriting`.
"""

from __future__ import annotations

import logging
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from asr_lm.shared.errors import InputError, PathLike, first_few
from asr_lm.shared.outputs import write_text
from asr_lm.shared.textio import current_encoding, legacy_encoding
from asr_rescore.formats.editing.contents import Recording, Replacement, replaced
from asr_rescore.formats.editing.copies import Copy, splices_in
from asr_rescore.formats.editing.reading import OpenFile, Origin, Part
from asr_rescore.formats.editing.rewording import of_whole_words
from asr_rescore.formats.editing.rewriting import open_file, rewritten
from asr_rescore.formats.transcripts import folders, plain
from asr_rescore.formats.transcripts.contents import Guess
from asr_rescore.formats.transcripts.files import checked_format, format_transcript, load_transcripts
from asr_rescore.formats.transcripts.first_words import FirstWords
from asr_rescore.formats.transcripts.names import recording_name

_logger = logging.getLogger(__name__)


class _Member(NamedTuple):
    """A _Member is an open file, with the id of each of its parts."""

    opened: OpenFile
    ids: list[str]


class Editable:
    """An Editable is a file, a folder or a mapping of transcripts.

    Attributes:
        name: What messages call it.
        recordings: Its recordings, channels or utterances, each with an id of its own.
        origins: What each id is a part of.
    """

    def __init__(
        self, source: PathLike | None, parts: Sequence[Part], members: Sequence[_Member] = ()
    ) -> None:
        self.name = "the given texts" if source is None else os.fspath(source)
        self.recordings = [part.recording for part in parts]
        self.origins: dict[str, Origin] = {}
        for recording, origin, _ in parts:
            if recording.id in self.origins:
                cause = f"the id {recording.id!r} is also in {self.origins[recording.id].path}"
                raise InputError(cause, path=origin.path)
            self.origins[recording.id] = origin
        self._folder = Path(source) if source is not None and os.path.isdir(source) else None
        self._members = members
        self._encoding = current_encoding()

    def write(self, path: PathLike, replacements: Mapping[str, Sequence[Replacement]]) -> None:
        """Write the transcripts in their own layout, after replacements that are in order and do not overlap.

        A folder goes to a folder. A mapping, and a folder that goes to standard output, become Kaldi text.
        """
        if unknown := [name for name in replacements if name not in self.origins]:
            raise InputError(f"there is no recording called {first_few(unknown)}")
        if not self._members or (self._folder and os.fspath(path) == "-"):
            with write_text(path) as stream:
                for name, text, _ in self.recordings:
                    words = replaced(text, replacements.get(name, ())).split()
                    stream.write(format_transcript("_".join(name.split()), words) + "\n")
            return
        targets = self._targets(path)
        with legacy_encoding(self._encoding):  # Every file is checked before any is written.
            contents = [rewritten(member.opened, self._own(member, replacements)) for member in self._members]
        for member, target, data in zip(self._members, targets, contents, strict=True):
            member.opened.stored.write(target, data)

    def _targets(self, path: PathLike) -> Sequence[PathLike]:
        if self._folder is None:
            return [path]
        if Path(path).resolve().is_relative_to(self._folder.resolve()):
            cause = "the output would be written into the folder of its own input"
            raise InputError(cause, path=path, remedy="Choose another folder.")
        if os.path.exists(path) and not os.path.isdir(path):
            raise InputError("this is a file, and the output is a folder", path=path)
        sources = [Path(member.opened.stored.path) for member in self._members]
        targets = [Path(path, source.relative_to(self._folder)) for source in sources]
        if not {source.resolve() for source in sources}.isdisjoint(target.resolve() for target in targets):
            raise InputError(
                "the output would overwrite its own input", path=path, remedy="Choose another folder."
            )
        return targets

    def _own(
        self, member: _Member, replacements: Mapping[str, Sequence[Replacement]]
    ) -> dict[int, Sequence[Replacement]]:
        """Return the replacements of a file's parts. A second file of a recording gets them in its own text."""
        own = {place: replacements[name] for place, name in enumerate(member.ids) if replacements.get(name)}
        if not own or self.origins[member.ids[0]].path == member.opened.stored.path:
            return own
        texts = {recording.id: recording.text for recording in self.recordings}
        for place, edits in own.items():
            text = texts[member.ids[place]]
            copy = Copy(
                [member.opened.parts[place].recording.text],
                lambda shares: shares[0].replacements if shares else (),
            )
            own[place] = list(splices_in(copy, text, of_whole_words(text, edits)))
        return own


def open_editable(
    source: PathLike | Mapping[str, str], format: str | None = None, *, side: str = "hyp"
) -> Editable:
    """Open anything that `read_transcripts` reads, or a mapping from id to text."""
    format = checked_format(format, side)
    if isinstance(source, Mapping):
        return _of_texts(source, None)
    if not os.path.isdir(source):
        opened = open_file(source, format, side, _may_have_ids)
        parts = opened.parts
        guess = opened.transcripts.guess
        if guess and guess.first_words is not FirstWords.IDS and not opened.transcripts.is_document and parts:
            message = "%s: %r may be an id, so first words stay; if they are words, name the format document"
            _logger.warning(message, source, parts[0].recording.id)
            parts = [_with_held_word(part, part.recording.id, recording_name(source)) for part in parts]
        return Editable(source, parts, [_member(opened, parts)])
    if format == "nbest":  # Such a folder has a file for each rank, and no one place for the best words.
        return _of_texts(load_transcripts(source, format, side).texts, source)
    if text := folders.kaldi_text(source):
        opened = open_file(text, format or "kaldi", side, _may_have_ids)
        return Editable(source, opened.parts, [_member(opened, opened.parts)])
    return _of_folder(source, format, side)


def _of_texts(texts: Mapping[str, str], path: PathLike | None) -> Editable:
    wrong = [
        str(name) for name, text in texts.items() if not (isinstance(name, str) and isinstance(text, str))
    ]
    if wrong:
        raise InputError(f"ids and texts must be strings, unlike those of {first_few(wrong)}")
    parts = [Part(Recording(name, text), Origin(path, name), ()) for name, text in texts.items()]
    return Editable(path, parts)


def _of_folder(folder: PathLike, format: str | None, side: str) -> Editable:
    parts = []
    members: list[_Member] = []
    for name, paths in folders.files_of(folder).items():
        versions = [open_file(path, format, side, _may_have_ids_in_folder) for path in paths]
        folders.one_of([version.transcripts for version in versions], paths)
        named = [_in_folder(version, name) for version in versions]
        parts += max(named, key=lambda own: sum(len(part.recording.marks) for part in own))
        members += map(_member, versions, named)
    return Editable(folder, parts, members)


def _member(opened: OpenFile, parts: Sequence[Part]) -> _Member:
    return _Member(opened, [part.recording.id for part in parts])


def _may_have_ids(guess: Guess) -> bool:
    if guess.first_words is FirstWords.IDS:
        return True
    return (
        guess.first_words is not FirstWords.WORDS
        and bool(guess.file.lines)
        and plain.could_have_ids(guess.file)
    )


def _may_have_ids_in_folder(guess: Guess) -> bool:
    """Tell whether a file in a folder may have ids. There it takes more, since a document is the usual thing."""
    if guess.first_words is FirstWords.IDS:
        return bool(guess.file.lines)
    return folders.has_ids(guess)


def _with_held_word(part: Part, name: str, recording: str) -> Part:
    origin = part.origin._replace(recording=recording, held_word=part.recording.id)
    return Part(part.recording._replace(id=name), origin, part.rows)


def _in_folder(opened: OpenFile, name: str) -> list[Part]:
    """Return the parts of a file under the ids that they have in its folder, where it is called `name`."""
    parts = opened.parts
    guess = opened.transcripts.guess
    is_alone = len(parts) == 1
    if guess and not opened.transcripts.is_document:
        is_own_name = is_alone and recording_name(parts[0].recording.id) == recording_name(opened.stored.path)
        if is_alone and not is_own_name:
            return [_with_held_word(parts[0], name, name)]
    if opened.transcripts.format == "lines":
        names = [f"{name}-{part.recording.id}" for part in parts]
        return [_renamed(part, own, own) for part, own in zip(parts, names, strict=True)]
    if len({part.origin.recording for part in parts}) == 1:
        return [
            _renamed(part, name if is_alone else f"{name}-{part.origin.channel}".lower(), name)
            for part in parts
        ]
    return parts


def _renamed(part: Part, name: str, recording: str) -> Part:
    return Part(part.recording._replace(id=name), part.origin._replace(recording=recording), part.rows)
