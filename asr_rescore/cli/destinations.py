"""What the -o of `decode` and `transcribe` stands for: one file, or a folder of several."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from asr_lm.shared.errors import InputError
from asr_rescore.cli.options import beside, is_regular, protect
from asr_rescore.cli.runs import PRINTED, format_named_by, several_recordings, subtitle_file


class Destination(NamedTuple):
    """A Destination says where a run writes.

    Attributes:
        outputs: The format of each output, which is a file or a folder of subtitles.
        journal: The file that lets the run resume.
        files: Every file that will be written.
    """

    outputs: dict[Path, str]
    journal: Path | None
    files: list[Path]


def folder_destination(folder: Path, read: Sequence[Path | None]) -> Destination:
    """Return the files of an output folder, none of which may be among the files that are `read`."""
    if (folder / "wav.scp").exists() and (folder / "text").exists():
        raise InputError(
            "the output would overwrite the references of this data folder",
            path=folder,
            remedy="Choose another.",
        )
    outputs = {folder / "text": "text", folder / "nbest.jsonl": "json"}
    protect([folder, *outputs], read)
    if folder.exists() and not folder.is_dir():
        raise InputError(
            "this is a file, and the output is a folder", path=folder, remedy="Choose another name."
        )
    return Destination(outputs, folder / "unfinished.journal", list(outputs))


def transcript_destination(
    output: Path | None, format: str, inputs: Sequence[Path], read: Sequence[Path | None]
) -> Destination:
    """Return where `transcribe` writes, and refuse before any work what could not be written.

    Args:
        output: The value of -o.
        format: The format of the transcript.
        inputs: The audio, as the user named it.
        read: All the files that the command reads.
    """
    from asr_rescore.formats.transcripts.timed_text import SUBTITLES

    if output is None or output == PRINTED:
        return Destination({PRINTED: format}, None, [])
    recordings = _recordings(inputs) if format in SUBTITLES else set()
    named = format_named_by(output)
    is_device = not (is_regular(output) or output.is_dir())
    if named or is_device:
        if named not in (format, "text", None):
            raise InputError(
                f"this name asks for {named}, but --format is {format}",
                path=output,
                remedy="Leave out --format, or choose another name.",
            )
        if len(recordings) > 1:
            raise several_recordings()
        protect([output], read)
        return Destination({output: format}, beside(output, "journal"), [output])
    destination = folder_destination(output, read)
    if format in SUBTITLES:
        destination.files.extend(subtitle_file(output, name, format) for name in recordings)
        protect(destination.files, read)
        destination.outputs[output] = format
    if len(recordings) <= 1:
        destination.outputs[PRINTED] = format
    return destination


def _recordings(inputs: Sequence[Path]) -> set[str]:
    """Return the ids of the recordings. A pipe can be read only once, so it is taken for one recording."""
    from asr_rescore.acoustic.inputs import find_utterances

    stored = [path for path in inputs if path.is_file() or path.is_dir()]
    utterances = find_utterances(stored, commands=True) if stored else []  # This runs no command.
    pipes = {path.stem for path in inputs if path not in stored}
    return {each.recording or each.id for each in utterances} | pipes
