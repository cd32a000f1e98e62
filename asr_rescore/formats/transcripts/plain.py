"""These functions read transcripts in plain lines: Kaldi's text, lines without ids, and icefall's recogs."""

from __future__ import annotations

import ast
import dataclasses
import logging
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from asr_lm.shared.errors import InputError
from asr_lm.shared.tables import split_rows
from asr_rescore.formats.audio.names import MEDIA_SUFFIX
from asr_rescore.formats.transcripts.contents import Entry, Guess, TranscriptFile, Transcripts, texts_by_id
from asr_rescore.formats.transcripts.documents import read_document
from asr_rescore.formats.transcripts.first_words import (
    JUDGED_LINES,
    FirstWords,
    SplitLine,
    judge,
    looks_like_id,
)

KALDI_TEXT = "text"
"""A Kaldi data folder has all its transcripts in a file of this name, as do our output folders."""

# A no-break or ideographic space ends an id that is in ASCII and ends in a digit. Elsewhere it belongs to a word.
_ID_AND_TEXT = re.compile(
    r"[ \t\v\f]*(?P<id>[!-~]*[0-9](?=\s)|[^ \t\v\f]+)[\xa0\u3000]?(?P<text>.*)", re.DOTALL
)
_RECOG = re.compile(r"(\S+):\s+(ref|hyp|timestamp_\w+)=(.*)")
_ID_AND_SEPARATOR = re.compile(r' *"?(?P<id>[^\s,;|"]+)"?(?P<separator>[,;|])(?!\d{3}\b)')
_logger = logging.getLogger(__name__)


def read_kaldi(file: TranscriptFile) -> Transcripts:
    """Read lines of an id and then its words."""
    return Transcripts(texts_by_id(_kaldi_entries(file.lines), file.path))


def _kaldi_entries(lines: Iterable[tuple[int, str]]) -> Iterator[Entry]:
    for number, line in lines:
        name, tab, text = line.partition("\t")
        if tab and " " in name and MEDIA_SUFFIX.search(name):  # The id is a file's name, with spaces.
            yield Entry(number, "_".join(name.split()), text)
        elif match := _ID_AND_TEXT.match(line):
            yield Entry(number, match["id"], match["text"])


def read_guessing(file: TranscriptFile) -> Transcripts:
    """Read a file that is in no other format, with ids if it seems to have them and as a document if not."""
    head = _kaldi_entries(file.lines[:JUDGED_LINES])
    verdict = judge([SplitLine(entry.id, entry.text) for entry in head])
    if verdict is not FirstWords.WORDS and Path(file.path).name == KALDI_TEXT:
        verdict = FirstWords.IDS
    has_ids = verdict is FirstWords.IDS or (verdict is FirstWords.PERHAPS_IDS and could_have_ids(file))
    if verdict is FirstWords.IDS:
        _warn_of_columns(file)
    transcripts = _read(file, with_ids=has_ids)
    transcripts.guess = Guess(file, verdict)
    return transcripts


def could_have_ids(file: TranscriptFile) -> bool:
    """Tell whether no two lines start with the same word."""
    firsts = first_words(file)
    return len(set(firsts)) == len(firsts)


def _warn_of_columns(file: TranscriptFile) -> None:
    """Warn if every line has the same three or more fields, of which some may not be words."""
    counts = {line.strip().count("\t") for line in file.head(JUDGED_LINES)}
    if len(counts) == 1 and min(counts) > 1 and any(" " in line for line in file.head(JUDGED_LINES)):
        message = "%s: all columns after the first are counted as words; a header such as id, speaker, text picks one"
        _logger.warning(message, file.path)


def reread(transcripts: Transcripts, *, with_ids: bool) -> Transcripts:
    """Return what `read_guessing` read, now with or without ids as the caller has decided."""
    guess = transcripts.guess
    if guess and with_ids == transcripts.is_document:
        speakers = transcripts.speakers
        transcripts = _read(guess.file, with_ids=with_ids)
        transcripts.speakers = speakers
    return dataclasses.replace(transcripts, guess=None)


def _read(file: TranscriptFile, *, with_ids: bool) -> Transcripts:
    return read_kaldi(file) if with_ids else dataclasses.replace(read_document(file), format="document")


def first_words(file: TranscriptFile) -> list[str]:
    """Return the first word of each line that is not blank."""
    return [entry.id for entry in _kaldi_entries(file.lines)]


def is_pairs(file: TranscriptFile) -> bool:
    """Tell whether most of the first lines start with an id and then the same comma, semicolon or bar."""
    lines = [line for line in file.head(JUDGED_LINES) if line.strip(",;")]
    starts = filter(None, map(_ID_AND_SEPARATOR.match, lines))
    separators = Counter(start["separator"] for start in starts if looks_like_id(start["id"]))
    if len(lines) == 1 and re.match(r"\S+[,;] ", lines[0]):  # "2020, we think, was good" is prose.
        return False
    return 2 * max(separators.values(), default=0) > len(lines)


def rows_of_pairs(file: TranscriptFile) -> list[tuple[int, list[str]]]:
    """Return the line number and the fields of each row of a table without a header, which bars may divide."""
    if re.match(r"[^\s,;]*\|", file.first_line):
        return [(number, line.split("|")) for number, line in file.lines]
    return list(split_rows(file.lines, file.path))


def read_pairs(file: TranscriptFile) -> Transcripts:
    """Read a table without a header, whose rows are an id and a text."""
    entries = []
    for line, (name, *texts) in rows_of_pairs(file):
        if len(texts) > 1 or " " in name.strip():
            raise InputError(
                "expected two fields, an id and a text",
                path=file.path,
                line=line,
                remedy="Put quotes around text with a comma, or add a header that names the columns id and text.",
            )
        entries.append(Entry(line, name.strip(), "".join(texts)))
    return Transcripts(texts_by_id(entries, file.path))


def read_without_ids(file: TranscriptFile) -> Transcripts:
    """Read an utterance from every line, blank or not, and give it the number of the line for an id."""
    return Transcripts({str(number): line for number, line in file.all_lines})


def is_recogs(file: TranscriptFile) -> bool:
    """Tell whether a file starts as icefall's recogs do."""
    return bool(_RECOG.match(file.first_line))


def read_recogs(file: TranscriptFile) -> Transcripts:
    """Read one side of the lines ``id: ref=['A', 'B']`` and ``id: hyp=[...]``."""
    return Transcripts(texts_by_id(_recog_entries(file), file.path))


def _recog_entries(file: TranscriptFile) -> Iterator[Entry]:
    for number, line in file.lines:
        try:
            name, side, text = _RECOG.findall(line)[0]
            if side != file.side:
                continue
            if text.startswith("["):
                with warnings.catch_warnings(action="ignore"):  # a word may look like a bad escape
                    text = " ".join(ast.literal_eval(text))
        except (IndexError, ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
            cause = "expected an id, a colon and ref=[...] or hyp=[...]"
            raise InputError(cause, path=file.path, line=number) from None
        yield Entry(number, name, text)
