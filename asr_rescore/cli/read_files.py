"""Which files a command reads, also inside the folders that it is given, so that no output takes their place."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Sequence
from pathlib import Path

from asr_lm.shared.errors import InputError, first_few
from asr_rescore.cli.options import gather_text, protect

_logger = logging.getLogger(__name__)


def protect_texts(outputs: Sequence[Path | None], texts: Sequence[Path | None]) -> None:
    """Refuse to write over a text, or over a document in a folder of texts. Its other files are not read."""
    protect(outputs, texts)
    if folders := [path for path in texts if path and path.is_dir()]:
        from asr_rescore.formats.documents.files import documents_in

        _protect_contents(outputs, (file for folder in folders for file in documents_in(folder)))


def protect_lists(outputs: Sequence[Path | None], inputs: Sequence[Path]) -> None:
    """Refuse to write over N-best lists or lattices, whether they were named or are in a folder that was."""
    from asr_rescore.rescore.inputs import files_of_items

    protect(outputs, inputs)
    _protect_contents(outputs, (file for path in inputs for file in files_of_items(path)))


def _protect_contents(outputs: Sequence[Path | None], contents: Iterable[Path]) -> None:
    existing = [path for path in outputs if path and path.is_file()]
    for file in contents if existing else ():
        if any(map(file.samefile, existing)):
            raise InputError(
                "the output would overwrite this input, which is a file of an input folder",
                path=file,
                remedy="Choose an output outside that folder. If an earlier run wrote this file, move it out too.",
            )


def warn_of_feedback(outputs: Iterable[Path | None], texts: Sequence[Path]) -> None:
    """Warn of a transcript that is written into a folder of texts, whose models would then learn its mistakes."""
    folders = [path.resolve() for path in texts if path.is_dir()]
    if not folders:
        return
    from asr_rescore.formats.documents.files import would_be_read

    for output in outputs:
        is_file = output and str(output) != "-" and not output.is_dir()
        if output and is_file and any(would_be_read(output.resolve(), folder) for folder in folders):
            _logger.warning(
                "%s is in a folder of --text, so later runs will learn from it, mistakes and all", output
            )


def gather_for_lists(
    inputs: list[Path], text: list[Path], audio: list[Path]
) -> tuple[list[Path], list[Path], list[Path]]:
    """Return the lists, the texts and the audio of a command line, with each file where it was meant to go.

    A shell turns ``--audio clips/*.wav`` into one recording and further inputs, and does the same to ``--text``.
    """
    from asr_rescore.formats.audio.names import is_media
    from asr_rescore.rescore.inputs import holds_items

    recordings = [path for path in inputs if audio and path.is_file() and is_media(path)]
    if recordings and len(recordings) < len(inputs):
        _logger.info("Taking as --audio too: %s", first_few([str(path) for path in recordings]))
        inputs = [path for path in inputs if path not in recordings]
        audio = [*audio, *recordings]
    inputs, text = gather_text(inputs, text, is_input=holds_items)
    return inputs, text, audio
