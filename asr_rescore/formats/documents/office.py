"""Word's docx and OpenDocument's odt are zip archives, with the text in one XML file and the page heads in others."""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from dataclasses import dataclass, field
from typing import IO, NamedTuple
from xml.parsers import expat

from asr_lm.shared.errors import InputError, PathLike
from asr_rescore.formats.documents.loading import MOST_BYTES, too_large, whole_bytes


class _Dialect(NamedTuple):
    """A _Dialect names the elements of a format, without their prefixes.

    Attributes:
        parts: A pattern for the names of the files in the archive that hold prose.
        paragraphs: The elements that are paragraphs.
        text: The element that holds all text, or None if it stands directly in paragraphs and their children.
        signs: The character that each empty element stands for.
        skipped: The elements whose content is not prose, or no longer part of the document.
    """

    parts: str
    paragraphs: tuple[str, ...]
    text: str | None
    signs: dict[str, str]
    skipped: tuple[str, ...]


_WORD = _Dialect(
    parts=r"word/(document[0-9]*|footnotes|endnotes)\.xml",
    paragraphs=("p",),
    text="t",
    signs={"tab": " ", "ptab": " ", "br": " ", "cr": " ", "noBreakHyphen": "-"},
    # Fallback repeats a text box.
    skipped=("del", "moveFrom", "Fallback", "oMath", "rt", "pPrChange", "rPrChange"),
)
_OPEN_DOCUMENT = _Dialect(
    parts=r"content\.xml",
    paragraphs=("p", "h"),
    text=None,
    signs={"s": " ", "tab": " ", "line-break": " "},
    skipped=(
        "annotation", "tracked-changes", "note-citation", "ruby-text", "number", "title", "desc", "binary-data",
        "table-of-content", "alphabetical-index", "illustration-index", "table-index", "bibliography",
    ),
)  # fmt: skip
# These are the names that Word, LibreOffice and pandoc give to the styles of code and of tables of contents.
_SKIPPED_STYLE = re.compile(
    r"TOC[0-9]|TableofFigures|Code|SourceCode|VerbatimChar|HTMLCode|HTMLPreformatted"
    r"|Preformatted(_20_)?Text|Source_20_(Text|Code)"
)


def read_office(path: PathLike) -> list[str]:
    """Return the paragraphs of a docx or odt file, as they read with all tracked changes accepted."""
    data = whole_bytes(path)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return _archive_paragraphs(archive, path)
    except InputError:
        raise
    except (
        zipfile.BadZipFile,
        zlib.error,
        expat.ExpatError,
        EOFError,
        RuntimeError,
        ValueError,
        LookupError,
    ) as error:
        remedy = "Save it again, without a password."
        raise InputError(f"the document is damaged or locked ({error})", path=path, remedy=remedy) from None


def _archive_paragraphs(archive: zipfile.ZipFile, path: PathLike) -> list[str]:
    for dialect in (_WORD, _OPEN_DOCUMENT):
        names = sorted(name for name in archive.namelist() if re.fullmatch(dialect.parts, name))
        if sum(archive.getinfo(name).file_size for name in names) > MOST_BYTES:
            raise too_large(path, MOST_BYTES)
        reader = _Reader(dialect)
        for name in names:
            with archive.open(name) as stream:
                reader.read(stream)
        if names:
            return reader.paragraphs
    raise InputError(
        "this is a zip archive, such as a spreadsheet or slides, and not a docx or odt document",
        path=path,
        remedy="Unpack it, or save it as docx, PDF or plain text.",
    )


@dataclass
class _Element:
    """An _Element is an open XML element. `pieces` is the text so far of the paragraph that it is in."""

    name: str
    is_skipped: bool = False
    pieces: list[str] = field(default_factory=list)


class _Reader:
    """A _Reader collects paragraphs from XML. One inside another, as in a note or a text box, is kept apart."""

    def __init__(self, dialect: _Dialect) -> None:
        self.paragraphs: list[str] = []
        self._dialect = dialect
        self._open = [_Element("")]

    def read(self, stream: IO[bytes]) -> None:
        """Add the paragraphs of one XML file."""
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._text
        parser.EntityDeclHandler = self._refuse_entity
        parser.ParseFile(stream)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name = _local(tag)
        values = {_local(key): value for key, value in attributes.items()}
        parent = self._open[-1]
        is_skipped = parent.is_skipped or name in self._dialect.skipped
        if _SKIPPED_STYLE.fullmatch(values.get("style-name", "")):
            is_skipped = True
        if not is_skipped and parent.name in ("pPr", "rPr") and _hides_text(name, values.get("val", "")):
            self._open[-2].is_skipped = True  # Word's properties are the first child of what they describe.
        pieces = [] if name in self._dialect.paragraphs else parent.pieces
        self._open.append(_Element(name, is_skipped, pieces))
        if name in self._dialect.signs and not is_skipped:
            pieces.append(self._dialect.signs[name])

    def _end(self, tag: str) -> None:
        element = self._open.pop()
        if element.name in self._dialect.paragraphs and (text := "".join(element.pieces).strip()):
            self.paragraphs.append(text)

    def _text(self, text: str) -> None:
        element = self._open[-1]
        if not element.is_skipped and self._dialect.text in (None, element.name):
            element.pieces.append(text)

    def _refuse_entity(self, *declaration: object) -> None:
        """No word processor declares entities, and they can fill the memory."""
        raise ValueError("its XML declares an entity")


def _local(name: str) -> str:
    """Return an XML name without its prefix."""
    return name.rpartition(":")[2]


def _hides_text(name: str, value: str) -> bool:
    """Tell whether a property of a Word paragraph or run makes it hidden text, code or a table of contents."""
    if name == "vanish":
        return value not in ("0", "false", "off")
    return name in ("pStyle", "rStyle") and bool(_SKIPPED_STYLE.fullmatch(value))
