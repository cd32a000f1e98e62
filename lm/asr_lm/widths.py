"""Evening out the widths of East Asian text, and nothing else that NFKC would change."""

from __future__ import annotations

import re
import unicodedata

TO_NARROW = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}
_HALF_WIDTH = re.compile("[ｦ-ﾟ]+")


def compose(text: str) -> str:
    """Make half-width kana full-width, and join voicing marks to their kana."""
    return unicodedata.normalize(
        "NFC", _HALF_WIDTH.sub(lambda run: unicodedata.normalize("NFKC", run[0]), text)
    )


def narrow(text: str) -> str:
    """Make full-width digits, Latin letters and signs ASCII. Models hold all surfaces so."""
    return text.translate(TO_NARROW)
