"""The text of a PDF file is taken out by pypdf, and its lines and pages are joined again."""

from __future__ import annotations

import io
import logging
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from asr_lm.shared.errors import InputError, PathLike, import_extra
from asr_lm.shared.progress import track
from asr_rescore.formats.documents.loading import whole_bytes
from asr_rescore.formats.documents.pages import body_lines
from asr_rescore.formats.documents.wrapping import unwrapped

_CODE_FONT = re.compile(r"Courier|Mono(?!type)|Consolas|Menlo|Monaco|CM(SL)?TT|SFTT|NimbusMon", re.IGNORECASE)
# A font without a map to Unicode gives control characters, private ones, or the names of its glyphs.
_UNREADABLE = re.compile(
    r"[\x00-\x08\x0e-\x1f\ue000-\uf8ff\ufffd]|/(?:g|c|cid|glyph)?[0-9]+(?=/)", re.IGNORECASE
)
_MOST_UNREADABLE = 0.2  # This is a share of the characters.
_MOST_BLANK = 0.25  # If more of the pages have no text, they are probably scans.
_OCR_REMEDY = "Recognise its text first, for example with ocrmypdf."
_logger = logging.getLogger(__name__)


class _Page(NamedTuple):
    """A _Page has all of its text, and the text without the lines that are wholly in a typewriter font."""

    text: str
    without_code: str


def read_pdf(path: PathLike) -> Iterator[str]:
    """Yield the paragraphs of a PDF file, without page heads, page numbers and listings of code."""
    pages = _pages(path)
    whole = "".join(page.text for page in pages)
    if not whole.strip():
        raise InputError("the PDF has no text, so it is probably a scan", path=path, remedy=_OCR_REMEDY)
    if sum(map(len, _UNREADABLE.findall(whole))) > _MOST_UNREADABLE * len(whole):
        raise InputError("the PDF's fonts do not say which letters they draw", path=path, remedy=_OCR_REMEDY)
    blank = sum(not page.text.strip() for page in pages)
    if blank > _MOST_BLANK * len(pages):
        _logger.warning(
            "%s: %d of %d pages have no text, and may be scans. %s", path, blank, len(pages), _OCR_REMEDY
        )
    is_typescript = 2 * sum(len(page.without_code) for page in pages) < len(whole)
    yield from unwrapped(body_lines([page.text if is_typescript else page.without_code for page in pages]))


def _pages(path: PathLike) -> list[_Page]:
    pypdf = import_extra("pypdf", "pdf")
    data = whole_bytes(path)
    if b"startxref" not in data and data.rstrip().endswith(b"%%EOF"):
        data += b"\nstartxref\n0\n%%EOF"  # The file is whole but has no index. This makes pypdf build one.
    library_logger = logging.getLogger("pypdf")
    level = library_logger.level
    library_logger.setLevel(logging.CRITICAL)  # It tells of each flaw that it mends.
    try:
        reader = pypdf.PdfReader(io.BytesIO(data))
        return [_read_page(page, pypdf.generic) for page in track(reader.pages, "Reading pages")]
    except (pypdf.errors.FileNotDecryptedError, pypdf.errors.DependencyError):
        raise InputError(
            "the PDF is encrypted", path=path, remedy="Save a copy without protection."
        ) from None
    except Exception as error:  # On a damaged file, pypdf raises errors of every class.
        raise InputError(f"the PDF is damaged ({error})", path=path, remedy="Export it again.") from None
    finally:
        library_logger.setLevel(level)


def _read_page(page: Any, generic: Any) -> _Page:
    """Return the text of one of pypdf's pages. `generic` is pypdf's module of PDF objects."""
    code_lines: set[str] = set()

    def note_code(text: str, matrix: Any, text_matrix: Any, font: Any, size: Any) -> None:
        if font and _CODE_FONT.search(str(font.get("/BaseFont", ""))):
            code_lines.update(line.strip() for line in text.splitlines())

    if "/Resources" not in page:
        # Viewers then draw the text in a standard font, but pypdf would pass over it.
        font = generic.DictionaryObject({generic.NameObject("/Subtype"): generic.NameObject("/Type1")})
        fonts = generic.DictionaryObject({generic.NameObject("/F1"): font})
        page[generic.NameObject("/Resources")] = generic.DictionaryObject(
            {generic.NameObject("/Font"): fonts}
        )
    text = page.extract_text(visitor_text=note_code)
    text = text.encode(errors="replace").decode()  # A font's map can give half of a surrogate pair.
    prose_lines = ["" if line.strip() in code_lines else line for line in text.splitlines()]
    return _Page(text, "\n".join(prose_lines))
