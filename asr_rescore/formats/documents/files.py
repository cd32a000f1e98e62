"""Files and folders of documents are read here, each file by the format that its content or its name shows."""

from __future__ import annotations

import logging
import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from asr_lm.corpus import Paths, listed
from asr_lm.shared.errors import InputError, PathLike, first_few, import_extra
from asr_lm.shared.model_file import is_model_file
from asr_lm.shared.progress import track
from asr_lm.shared.textio import open_bytes
from asr_rescore.formats.documents.captions import read_captions
from asr_rescore.formats.documents.markdown import read_markdown
from asr_rescore.formats.documents.office import read_office
from asr_rescore.formats.documents.pdf import read_pdf
from asr_rescore.formats.documents.plain import read_plain
from asr_rescore.formats.documents.rtf import read_rtf
from asr_rescore.formats.documents.web_pages import read_html
from asr_rescore.formats.transcripts.subtitles import is_subtitles

_HEAD_BYTES = 1024
_logger = logging.getLogger(__name__)


class Format(NamedTuple):
    """A Format is a kind of document.

    Attributes:
        read: The function that returns the paragraphs of a file.
        suffixes: The endings of its files' names, with spaces between them.
        mark: A pattern for the start of its files, if they have a fixed one. It counts for more than a name.
    """

    read: Callable[[PathLike], Iterable[str]]
    suffixes: str
    mark: bytes | None = None


PLAIN = Format(read_plain, ".txt .text .rst")
_PDF = Format(read_pdf, ".pdf", rb"\s*%PDF-[0-9]")
_SUBTITLES = Format(read_captions, ".srt .vtt .sbv")
_HTML_START = rb"(?is)\W*?(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)?<(!doctype\s+html|html[\s>]|head>|body[\s>])"
FORMATS = (
    _PDF,
    Format(read_office, ".docx .docm .odt", rb"PK\x03\x04"),
    Format(read_rtf, ".rtf", rb"\{\\rtf"),
    Format(read_html, ".html .htm .xhtml", _HTML_START),
    Format(read_markdown, ".md .markdown .mdx .qmd .rmd"),
    _SUBTITLES,
    PLAIN,
)
_BY_SUFFIX = {suffix: each for each in FORMATS for suffix in each.suffixes.split()}

_CONVERT = "Save its prose as plain text, Markdown, HTML, docx, odt or PDF."
# Most of these are text files, which would be read without complaint and teach a model their syntax.
_NOT_READ = {
    "source code": ".py .js .ts .tsx .jsx .java .c .h .cc .cpp .hpp .cs .go .rs .rb .php .sh .sql .css .ipynb",
    "structured data": ".json .jsonl .xml .yaml .yml .toml .svg .fodt",
    "LaTeX": ".tex .bib",
    "a mail file": ".eml .mbox .mht .mhtml",
    "a kind of subtitles that is not read": ".ass .ssa .ttml .dfxp",
    "a kind of document that is not read": ".doc .ppt .pptx .xls .xlsx .ods .odp .epub .pages .ps",
}
_WORD_LOCK = "~$"  # While Word has a document open, a file whose name starts so stands beside it.
_TOOL_FOLDERS = {"node_modules", "__pycache__", "__MACOSX", "site-packages"}


def read_documents(paths: Paths) -> Iterator[list[str]]:
    """Yield the paragraphs of each document in some files and folders.

    A file in a folder that is of another kind, or cannot be read, is left out with a warning.

    Raises:
        InputError: A named file cannot be read, a folder has no documents, or a needed extra is missing.
    """
    for path in listed(paths):
        if os.path.isdir(path):
            yield from _read_folder(Path(path))
        elif paragraphs := _paragraphs(path, format_of(path)):
            yield paragraphs
        elif len(listed(paths)) > 1:
            _logger.warning("%s has no prose", path)


def format_of(path: PathLike) -> Format:
    """Return the format of a file. A pipe cannot be looked into beforehand, so it is plain text."""
    if not os.path.isfile(path):
        return PLAIN
    with open_bytes(path) as stream:
        head = stream.read(_HEAD_BYTES)
    for each in FORMATS:
        if each.mark and re.match(each.mark, head):
            return each
    by_name = _BY_SUFFIX.get(_suffix(path), PLAIN)
    if by_name in (PLAIN, _SUBTITLES):
        return _SUBTITLES if is_subtitles(path) else PLAIN
    return by_name


def has_document_name(path: PathLike) -> bool:
    """Tell whether a file's name ends as a document's does, or has no ending."""
    return _suffix(path) in ("", *_BY_SUFFIX)


def documents_in(folder: Path) -> list[Path]:
    """Return the files of a folder that are taken for documents. A model that has such a name is none."""
    named = filter(has_document_name, _folder_files(folder))
    return [file for file in named if not (os.access(file, os.R_OK) and is_model_file(file))]


def would_be_read(file: Path, folder: Path) -> bool:
    """Tell whether a file of this name would be among the documents of a folder. Both paths are absolute."""
    if not file.is_relative_to(folder):
        return False
    is_skipped = any(map(_is_skipped, file.relative_to(folder).parts))
    return has_document_name(file) and not is_skipped


def _is_skipped(name: str) -> bool:
    """Tell whether a name is that of a hidden file or folder, or of a tool's folder."""
    return name.startswith(".") or name in _TOOL_FOLDERS


def _suffix(path: PathLike) -> str:
    """Return the ending of a file's name in lower case, before that of any compression."""
    return Path(re.sub(r"\.(gz|bz2|xz)$", "", Path(path).name.lower())).suffix


def _paragraphs(path: PathLike, kind: Format) -> list[str]:
    """Return the paragraphs of a file, each on one line and in Unicode form NFC."""
    for name, suffixes in _NOT_READ.items():
        if _suffix(path) in suffixes.split() and kind.read in (read_plain, read_office):
            raise InputError(f"by its name, this is {name}", path=path, remedy=_CONVERT)
    try:
        paragraphs = [" ".join(paragraph.split()) for paragraph in kind.read(path)]
    except InputError as error:
        if error.cause.endswith(", not text") and not error.remedy:
            error.remedy = _CONVERT
        raise
    return [unicodedata.normalize("NFC", paragraph) for paragraph in paragraphs if paragraph]


def _read_folder(folder: Path) -> Iterator[list[str]]:
    documents = []
    others = []
    for file in _folder_files(folder):
        if has_document_name(file):
            documents.append(file)
        else:
            others.append(str(file.relative_to(folder)))
    if not documents:
        found = f", only {first_few(others)}" if others else ""
        raise InputError(f"the folder has no documents{found}", path=folder, remedy=_CONVERT)
    if others:
        _logger.warning("%s: left out, as not documents by their names: %s", folder, first_few(others))
    if any(_suffix(file) == _PDF.suffixes for file in documents):
        import_extra("pypdf", "pdf")  # To go on without them would make the models depend on the machine.
    for file in track(documents, "Reading documents"):
        try:
            yield _paragraphs(file, format_of(file))
        except InputError as error:
            _logger.warning("left out %s", error)


def _folder_files(folder: Path) -> list[Path]:
    """Return the files at any depth in a folder, but for hidden ones, in the same order on every system."""
    files = []
    for parent, folders, names in os.walk(folder, onerror=_warn_of_folder):
        folders[:] = [name for name in folders if not _is_skipped(name)]
        files += [Path(parent, name) for name in names if not name.startswith((".", _WORD_LOCK))]
    return sorted(filter(Path.is_file, files), key=lambda file: unicodedata.normalize("NFC", file.as_posix()))


def _warn_of_folder(error: OSError) -> None:
    _logger.warning("left out %s: %s", error.filename, error.strerror)
