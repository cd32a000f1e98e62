"""From the files and folders that a user names to utterances, and from an utterance to its frame scores."""

from __future__ import annotations

import io
import os
import re
import subprocess
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from asr_lm.shared.errors import InputError, PathLike
from asr_lm.shared.file_kinds import refuse_pointer
from asr_rescore.acoustic.model import AcousticModel
from asr_rescore.acoustic.scores import FrameScores, normalise_scores
from asr_rescore.formats.audio.kaldi_data import read_script, read_segments
from asr_rescore.formats.audio.manifests import Source, read_cuts
from asr_rescore.formats.audio.names import FoundFile, distinct_names, is_media
from asr_rescore.formats.audio.pipes import STANDARD_INPUT_ID, kept_copy, standard_input_is_audio
from asr_rescore.formats.scores.kaldi import index_ark, read_ark_matrix
from asr_rescore.formats.scores.numpy_files import npz_keys, read_npy, read_npz

_SCORE_SUFFIXES = {".npy", ".npz", ".ark"}


@dataclass(frozen=True)
class Utterance:
    """Where the audio or the saved scores of one utterance are. A `Recogniser` is given these.

    Attributes:
        id: The name of the utterance in results.
        path: Its file or, if a command makes the audio, the wav.scp that has the command.
        is_audio: Whether it is audio rather than saved frame scores.
        key: For saved scores, the name of the array in a .npz file or its byte offset in a Kaldi archive.
        start: The second of the file at which it begins.
        end: The second at which it ends, or None for the end of the file.
        recording: The id of what it is a segment of, if it is one.
        channel: The channel to read, counting from 0, or None for the mean of all.
        command: A shell command that writes the audio.
        part: Which part of a long utterance it is, counting from 0, or None if it is whole.
        sources: The channels that a manifest states, which are averaged. This is private.
        may_end_early: Whether the file may end before `end`. This is private.
    """

    id: str
    path: Path
    is_audio: bool = True
    key: str | int | None = None
    start: float = 0.0
    end: float | None = None
    recording: str | None = None
    channel: int | None = None
    command: str | None = None
    part: int | None = None
    sources: tuple[Source, ...] = field(default=(), kw_only=True)
    may_end_early: bool = field(default=False, kw_only=True)

    @property
    def recording_channel(self) -> int | None:
        """This is the channel of the recording that is read, counting from 0, or None if several are mixed."""
        return self.sources[0].number if len(self.sources) == 1 else self.channel

    def audio(self, sample_rate: int) -> np.ndarray:
        """Read the samples of the utterance.

        Args:
            sample_rate: The rate in hertz to convert them to.

        Returns:
            One channel as float32 [samples], with full scale 1.

        Raises:
            InputError: The audio cannot be read, or the utterance is saved scores.
        """
        if not self.is_audio:
            raise InputError("these are saved frame scores, and audio is needed", path=self.path)
        source = io.BytesIO(run_command(self.command)) if self.command else self.path
        return np.concatenate([np.zeros(0, np.float32), *utterance_blocks(self, source, sample_rate)])


def utterance_blocks(
    utterance: Utterance, source: PathLike | IO[bytes], sample_rate: int
) -> Iterator[np.ndarray]:
    """Yield the samples of an utterance a block at a time. `source` is its file, or a copy of its audio."""
    from asr_rescore.formats.audio.channels import mixed_streams
    from asr_rescore.formats.audio.files import audio_blocks, audio_seconds

    start = utterance.start
    end = utterance.end
    if end and utterance.may_end_early and os.path.isfile(utterance.path) and end > audio_seconds(source):
        end = None
    if len({each.path for each in utterance.sources}) > 1:
        streams = [
            audio_blocks(each.path, sample_rate, start, end, each.channel) for each in utterance.sources
        ]
        return mixed_streams(streams)
    channels = tuple(each.channel for each in utterance.sources) or utterance.channel
    return audio_blocks(source, sample_rate, start, end, channels)


def fields_of(utterance: Utterance) -> dict[str, Any]:
    """Return the fields that every `Utterance` has, from which to make one of a subclass."""
    return {each.name: getattr(utterance, each.name) for each in fields(Utterance)}


def with_absolute_files(utterance: Utterance) -> Utterance:
    """Return an utterance that means the same to a worker in another folder."""
    sources = tuple(source._replace(path=source.path.absolute()) for source in utterance.sources)
    return replace(utterance, path=utterance.path.absolute(), sources=sources)


def find_utterances(inputs: Sequence[PathLike], commands: bool = False) -> list[Utterance]:
    """Find the utterances in audio files, folders, Kaldi data folders, manifests, .scp, .ark, .npy and .npz."""
    if isinstance(inputs, str | os.PathLike):
        inputs = [inputs]
    if not inputs:
        raise InputError("no input was given", remedy="Name audio files, folders or saved scores.")
    found: list[Utterance] = []
    # This has the places of the utterances that are named after their files.
    files: dict[int, FoundFile] = {}
    for source in inputs:
        path = Path(source)
        count_before = len(found)
        if not os.fspath(source) or not (os.path.exists(path) or os.fspath(source) == "-"):
            raise InputError("there is no such file or folder", path=source)
        for utterance in _in_folder(path) if path.is_dir() else _in_file(path):
            if utterance.command and not commands:
                raise InputError(
                    f"the entry for {utterance.id!r} is a command, and commands are not run",
                    path=utterance.path,
                    remedy="Name the file itself or, if you trust this list, give --allow-commands.",
                )
            if _is_named_after_file(utterance, path):
                files[len(found)] = FoundFile(utterance.path, path.parent if utterance.path == path else path)
            found.append(utterance)
        if len(found) == count_before:
            raise InputError(
                "no audio or saved scores were found here",
                path=source,
                remedy="Give audio or video, a Kaldi data folder, .npy, .npz, .ark or .scp.",
            )
    _tell_apart(found, files)
    refuse_repeated_ids(found)
    return found


def _is_named_after_file(utterance: Utterance, source: Path) -> bool:
    """Tell whether an utterance is a whole file that was given, or found in a folder, rather than listed."""
    if utterance.command or utterance.key is not None or utterance.id != _as_id(utterance.path.stem):
        return False
    return utterance.path == source or (source.is_dir() and not (source / "wav.scp").is_file())


def _tell_apart(utterances: list[Utterance], files: dict[int, FoundFile]) -> None:
    """Change the ids of files that share a name."""
    namesakes: dict[str, list[int]] = {}
    for place in files:
        namesakes.setdefault(utterances[place].id, []).append(place)
    for places in namesakes.values():
        if len(places) > 1:
            for place, name in zip(places, distinct_names([files[each] for each in places]), strict=True):
                utterances[place] = replace(utterances[place], id=_as_id(name))


def refuse_repeated_ids(utterances: Sequence[Utterance]) -> None:
    """Raise InputError if two utterances have the same id."""
    first_paths: dict[str, Path] = {}
    for utterance in utterances:
        if utterance.id in first_paths:
            raise InputError(
                f"the id {utterance.id!r} is repeated: it was first found in {first_paths[utterance.id]}",
                path=utterance.path,
                remedy="Give each input once, and each entry of a list an id of its own.",
            )
        first_paths[utterance.id] = utterance.path


def utterance_scores(utterance: Utterance, model: AcousticModel | None) -> FrameScores:
    """Run `model` on an utterance's audio, or load its saved scores, which need no model."""
    try:
        if not utterance.is_audio:
            return FrameScores(normalise_scores(_saved_matrix(utterance), name=utterance.id), None)
        if model is None:
            raise InputError("this is audio, and no acoustic model was given")
        return model.scores(utterance.audio(model.sample_rate))
    except InputError as error:
        if error.path is not None:
            raise
        raise InputError(error.cause, path=utterance.path, remedy=error.remedy) from None


def run_command(command: str, output: IO[bytes] | None = None) -> bytes:
    """Run a shell command of a wav.scp. Return what it writes, unless that goes to the file `output`."""
    done = subprocess.run(
        command,
        shell=True,
        stdin=subprocess.DEVNULL,
        stdout=output or subprocess.PIPE,
        stderr=subprocess.PIPE,
        check=False,
    )
    if done.returncode:
        reason = "".join(done.stderr.decode(errors="replace").strip().splitlines()[-1:])
        raise InputError(f"the command {command!r} failed with status {done.returncode} ({reason})")
    return done.stdout or b""


def _saved_matrix(utterance: Utterance) -> np.ndarray:
    if utterance.key is None:
        return read_npy(utterance.path)
    if isinstance(utterance.key, str):
        return read_npz(utterance.path, utterance.key)
    return read_ark_matrix(utterance.path, utterance.key, name=utterance.id)


def _as_id(name: str) -> str:
    """Make an id of a name. Whitespace becomes ``_``, and bytes that are not UTF-8 become ``\\xNN``."""
    text = name.encode(errors="surrogateescape").decode(errors="backslashreplace")
    return "_".join(unicodedata.normalize("NFC", text).split()) or "_"


def _in_file(path: Path) -> list[Utterance]:
    """Return the utterances of a file, by the first row of `_FILE_KINDS` that its name matches."""
    name = path.name.lower()
    for pattern, read in _FILE_KINDS.items():
        if re.search(pattern, name):
            return read(path)
    return [Utterance(_as_id(path.stem), path)]


def _in_manifest(path: Path) -> list[Utterance]:
    return [
        Utterance(
            _as_id(cut.id),
            cut.path,
            start=cut.start,
            end=cut.end,
            recording=_as_id(cut.recording) if cut.recording else None,
            channel=cut.sources[0].channel if len(cut.sources) == 1 else None,
            sources=cut.sources,
            may_end_early=cut.may_end_early,
        )
        for cut in read_cuts(path)
    ]


def _in_standard_input(path: Path) -> list[Utterance]:
    return [Utterance(STANDARD_INPUT_ID, kept_copy(None))] if standard_input_is_audio() else _in_script(path)


def _in_archive(path: Path) -> list[Utterance]:
    refuse_pointer(path)
    return [Utterance(_as_id(key), path, is_audio=False, key=offset) for key, offset in index_ark(path)]


def _in_npz(path: Path) -> list[Utterance]:
    keys = npz_keys(path)
    is_unnamed = keys == ["arr_0"]  # numpy.savez(file, matrix) gives the matrix this name.
    return [
        Utterance(_as_id(path.stem if is_unnamed else key), path, is_audio=False, key=key) for key in keys
    ]


def _in_npy(path: Path) -> list[Utterance]:
    return [Utterance(_as_id(path.stem), path, is_audio=False)]


def _in_script(path: Path) -> list[Utterance]:
    utterances = []
    for entry in read_script(path):
        suffix = entry.path.suffix.lower()
        if entry.command:
            utterances.append(Utterance(entry.id, path, command=entry.command))
        elif entry.offset is not None or suffix == ".mat":  # A .mat file is Kaldi's file of one matrix.
            utterances.append(Utterance(entry.id, entry.path, is_audio=False, key=entry.offset or 0))
        elif suffix in (".ark", ".npz"):
            cause = f"{entry.path.name} holds many matrices, and this entry does not say which"
            raise InputError(cause, path=path, line=entry.line, remedy="Give that file itself as the input.")
        else:
            utterances.append(Utterance(entry.id, entry.path, is_audio=suffix != ".npy"))
    return utterances


_COMPRESSED = r"(\.gz|\.bz2|\.xz)?$"
_FILE_KINDS = {
    r"^-$": _in_standard_input,
    r"\.scp" + _COMPRESSED: _in_script,
    r"\.jsonl?" + _COMPRESSED: _in_manifest,
    r".\.ark$": _in_archive,
    r".\.npz$": _in_npz,
    r".\.npy$": _in_npy,
}
"""This has a reader for each pattern of lower-case file names. Any other file is audio."""


def _in_data_folder(folder: Path) -> Iterator[Utterance]:
    recordings = {recording.id: recording for recording in _in_script(folder / "wav.scp")}
    if not (folder / "segments").is_file():
        yield from recordings.values()
        return
    for segment in read_segments(folder / "segments"):
        recording = recordings.get(segment.recording)
        if recording is None or not recording.is_audio:
            cause = f"wav.scp has no audio file for the recording {segment.recording!r}"
            raise InputError(cause, path=folder / "segments", line=segment.line)
        yield replace(
            recording,
            id=segment.id,
            start=segment.start,
            end=segment.end,
            recording=recording.id,
            channel=segment.channel,
        )


def _in_folder(folder: Path) -> list[Utterance]:
    """Return a Kaldi data folder's utterances, or else the audio files below `folder`, or else the saved scores."""
    if (folder / "wav.scp").is_file():
        return list(_in_data_folder(folder))
    files = sorted(_files_below(folder))
    chosen = list(filter(is_media, files))
    if not chosen:
        chosen = [path for path in files if path.suffix.lower() in _SCORE_SUFFIXES]
    return [utterance for path in chosen for utterance in _in_file(path)]


def _files_below(folder: Path) -> Iterator[Path]:
    """Yield the files, following links to each folder once. Hidden names, such as ``._clip.wav``, are left out."""

    def refuse(error: OSError) -> None:
        raise InputError(f"cannot be read: {error.strerror}", path=error.filename)

    seen = set()
    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        if (real := os.path.realpath(parent)) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        yield from (Path(parent, name) for name in names if not name.startswith("."))
