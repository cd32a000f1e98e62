"""These functions read transcripts in any format, told apart by content.

To add a format, write a module with a function that recognises it and a function that reads it, and give the two a
row in `FORMATS`. Both take a `TranscriptFile`, and the reader returns `Transcripts`.
"""

from __future__ import annotations

import logging
import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from asr_lm.shared.errors import InputError, PathLike
from asr_lm.shared.file_kinds import kind_of
from asr_lm.shared.textio import split_words
from asr_rescore.formats.transcripts import documents, folders, nist, plain, records, segment_lists
from asr_rescore.formats.transcripts.contents import TranscriptFile, Transcripts
from asr_rescore.formats.transcripts.first_words import FirstWords


class TranscriptFormat(NamedTuple):
    """A TranscriptFormat has the functions that read one format and, if its content gives it away, recognise it."""

    read: Callable[[TranscriptFile], Transcripts]
    recognises: Callable[[TranscriptFile], bool] | None = None


FORMATS = {
    "service": TranscriptFormat(documents.read_service, documents.is_service),
    "seglst": TranscriptFormat(segment_lists.read_seglst, segment_lists.is_seglst),
    "nbest": TranscriptFormat(records.read_best_hypotheses, records.is_nbest),
    "json": TranscriptFormat(records.read_json, records.is_json),
    "subtitles": TranscriptFormat(documents.read_subtitles, documents.is_subtitles),
    "recogs": TranscriptFormat(plain.read_recogs, plain.is_recogs),
    "table": TranscriptFormat(records.read_table, records.is_table),
    "stm": TranscriptFormat(nist.read_stm, nist.is_stm),
    "ctm": TranscriptFormat(nist.read_ctm, nist.is_ctm),
    "trn": TranscriptFormat(nist.read_trn, nist.is_trn),
    "pairs": TranscriptFormat(plain.read_pairs, plain.is_pairs),
    "kaldi": TranscriptFormat(plain.read_kaldi),
    "lines": TranscriptFormat(plain.read_without_ids),
    "document": TranscriptFormat(documents.read_document),
}
"""These are the formats under the names that users give them, in the order in which they are tried."""

_OTHER_NAMES = {"srt": "subtitles", "vtt": "subtitles", "webvtt": "subtitles", "csv": "table", "tsv": "table"}
_WITHOUT_IDS = ("lines", "document")
_NEVER_PLAIN = ("service", "seglst", "json", "subtitles")  # No text without ids can be mistaken for these.
# If files with these starts were read as documents, their markup would count as words.
_MARKUP = {
    r"\{\\rtf": "an RTF document",
    r"(?i)<(\?xml|!doctype|html|tt[\s>])": "HTML or XML",
    r"\[Script Info\]": "an ASS or SSA file of subtitles",
    r'File type = "ooTextFile': "a Praat TextGrid",
    r"(SPEAKER|SPKR-INFO|LEXEME) .* <NA>": "an RTTM file",
    r"\[?\{'\w+': ": "a dictionary as Python prints it",
    r"token\|speaker\|": "a table of tokens in Rev's NLP format",
    r'\[\s*("[^"]*"\s*[,\]]|\[)|\[\s*\]$|\{\s*\}$': "JSON without ids and texts",
}
_JSON_FIELD = re.compile(r'^\s*\[?\s*\{\s*"[^"\n]+"\s*:', re.MULTILINE)
_SIDES = ("ref", "hyp")
_HEAD_LINES = 20  # enough to tell that a file is something else, such as an ARPA model
_logger = logging.getLogger(__name__)


def read_transcripts(
    path: PathLike, *, format: str | None = None, side: str = "ref"
) -> dict[str, tuple[str, ...]]:
    r"""Read the words of each utterance from a file of transcripts.

    Args:
        path: The file. It may be Kaldi text (``id words``), trn, stm, ctm, SegLST, a table, a NeMo or lhotse
            manifest, icefall's recogs or N-best lists. A text without ids, subtitles or the JSON of a speech
            service is one utterance, whose id is the file's name without its suffix. It may also be a folder of
            such files.
        format: One of ``kaldi``, ``trn``, ``stm``, ``ctm``, ``seglst``, ``table``, ``pairs``, ``json``, ``recogs``,
            ``nbest``, ``subtitles`` and ``service``. A file without ids is ``lines`` if each line is an utterance,
            and otherwise a ``document``. By default the format is found from the content, with a warning if that
            is in doubt.
        side: ``ref`` or ``hyp``, the text to take from a file that has both.

    Returns:
        The words of each utterance under its id, in the order of the file.

    Raises:
        InputError: The format or the side is unknown, the file cannot be read or is damaged, or an id is repeated.

    Example:
        >>> import asr_rescore, pathlib
        >>> _ = pathlib.Path("text").write_text("u1 add flour\nu2 stir\n")
        >>> asr_rescore.read_transcripts("text")
        {'u1': ('add', 'flour'), 'u2': ('stir',)}
    """
    transcripts = load_transcripts(path, format, side)
    guess = transcripts.guess
    is_in_doubt = guess and guess.first_words in (FirstWords.PERHAPS_IDS, FirstWords.PERHAPS_WORDS)
    if guess and is_in_doubt and plain.could_have_ids(guess.file):  # There is no other side to settle it.
        transcripts = plain.reread(transcripts, with_ids=True)
        message = "%s: %r is taken for an id; if it is a word, name the format lines or document"
        _logger.warning(message, path, next(iter(transcripts.texts)))
    return {name: tuple(split_words(text)) for name, text in transcripts.texts.items()}


def load_transcripts(path: PathLike, format: str | None, side: str) -> Transcripts:
    """Read a file or folder as `read_transcripts` does, and return all that it tells, with each text still unsplit."""
    format = checked_format(format, side)
    if os.path.isdir(path) and format != "nbest":
        if text := folders.kaldi_text(path):
            return load_transcripts(text, format or "kaldi", side)
        return folders.read_folder(path, lambda file: load_transcripts(file, format, side))
    return load_file(TranscriptFile(path, side, format_given=format is not None), format)


def checked_format(format: str | None, side: str) -> str | None:
    """Return the name that a format has in `FORMATS`, after checking it and the side."""
    format = _OTHER_NAMES.get(format or "", format)
    if format not in (None, *FORMATS):
        raise InputError(f"unknown format {format!r}", remedy=f"The formats are {', '.join(FORMATS)}.")
    if side not in _SIDES:
        raise InputError(f"unknown side {side!r}", remedy="Give ref or hyp.")
    return format


def load_file(file: TranscriptFile, format: str | None) -> Transcripts:
    """Read one file in a format of `FORMATS`, or else in the one that its content shows."""
    if format in _WITHOUT_IDS:
        return _read_without_ids(file, format)
    format = format or _format_of(file)
    return _read(file, format) if format else plain.read_guessing(file)


def _read(file: TranscriptFile, format: str) -> Transcripts:
    transcripts = FORMATS[format].read(file)
    transcripts.format = format
    return transcripts


def _read_without_ids(file: TranscriptFile, format: str) -> Transcripts:
    """Read a file that is said to have no ids. If it is plainly JSON or subtitles, its markup is still no text."""
    found = next((name for name in _NEVER_PLAIN if _recognises(name, file)), None)
    if found == "json" and format == "lines":
        transcripts = records.read_json_in_order(file)
        transcripts.format = format
        return transcripts
    if not found and (nist.is_stm(file) or nist.is_ctm(file)):
        _logger.warning(
            "%s looks like stm or ctm, but is read as plain text: its times count as words", file.path
        )
    return _read(file, found or format)


def _recognises(format: str, file: TranscriptFile) -> bool:
    recognises = FORMATS[format].recognises
    return recognises is not None and recognises(file)


def _format_of(file: TranscriptFile) -> str | None:
    """Return the name of the first format that recognises a file, or None if it is plain text."""
    head = "\n".join(file.head(_HEAD_LINES))
    if kind := kind_of(head.encode()):
        raise InputError(f"this is {kind}, not transcripts", path=file.path)
    for start, kind in _MARKUP.items():
        if re.match(start, file.first_line):
            remedy = "Save its words as plain text, SRT or WebVTT."
            raise InputError(f"this is {kind}, which cannot be scored", path=file.path, remedy=remedy)
    if not file.is_json and _JSON_FIELD.search(head) and not documents.is_subtitles(file):
        raise InputError("other text stands before the JSON", path=file.path, remedy="Take it out.")
    return next((name for name in FORMATS if _recognises(name, file)), None)


def read_speakers(path: PathLike) -> dict[str, str]:
    """Read the speaker of each utterance from Kaldi's ``utt2spk``."""
    texts = load_transcripts(Path(path), "kaldi", "ref").texts
    return {name: text.strip() for name, text in texts.items()}


def format_transcript(id: str, words: Sequence[str]) -> str:
    """Return an utterance as a line of Kaldi text, without a line end."""
    return " ".join((id, *words))
