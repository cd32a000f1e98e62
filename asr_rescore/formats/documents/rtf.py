"""Rich Text Format, which TextEdit and WordPad save, is read by striprtf."""

from __future__ import annotations

import codecs

from asr_lm.shared.errors import InputError, PathLike
from asr_rescore.formats.documents.loading import MOST_MARKUP, whole_bytes, without_colours


def read_rtf(path: PathLike) -> list[str]:
    """Return the paragraphs and table cells of an RTF file."""
    from striprtf.striprtf import rtf_to_text

    source = without_colours(_decoded(whole_bytes(path, MOST_MARKUP)))
    try:
        text = rtf_to_text(source)
        # Its escapes are UTF-16 units, so some characters come as two.
        text = text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    except (ValueError, LookupError, TypeError, OverflowError) as error:
        raise InputError(f"the document is damaged ({error})", path=path, remedy="Save it as docx.") from None
    return [line for line in text.replace("|", "\n").splitlines() if line.strip()]


def _decoded(data: bytes) -> str:
    """Return the source of a file. RTF is ASCII with escapes, but a text editor may have saved it as Unicode."""
    encoding = "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        source = data.decode(encoding)
    except UnicodeError:
        source = data.decode("cp1252", "replace")
    return source.rstrip("\0")  # WordPad ends its files with a zero byte.
