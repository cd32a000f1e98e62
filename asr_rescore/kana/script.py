"""Kana and character widths."""

from __future__ import annotations

import re
import unicodedata

HIRAGANA = "".join(map(chr, range(ord("ぁ"), ord("ゖ") + 1)))
KANA = frozenset(HIRAGANA + "ー")
"""What readings are made of. Any other character in the input passes through."""
_TO_KATAKANA = {ord(kana): ord(kana) + 0x60 for kana in HIRAGANA}
_TO_NARROW = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}
_TO_READING = {katakana: hiragana for hiragana, katakana in _TO_KATAKANA.items()} | _TO_NARROW
_HALF_WIDTH = re.compile("[ｦ-ﾟ]+")


def katakana(text: str) -> str:
    return text.translate(_TO_KATAKANA)


def compose(text: str) -> str:
    """Make half-width kana full-width, and join voicing marks to their kana."""
    return unicodedata.normalize(
        "NFC", _HALF_WIDTH.sub(lambda run: unicodedata.normalize("NFKC", run[0]), text)
    )


def narrow(text: str) -> str:
    """Make full-width digits, Latin letters and signs ASCII. Models hold all surfaces so."""
    return text.translate(_TO_NARROW)


def as_reading(text: str) -> str:
    """Hiragana for katakana, and narrow for wide, character for character."""
    return text.translate(_TO_READING)


def passes_through(surface: str, reading: str) -> bool:
    """Whether the surface keeps every character of the reading that is not kana."""
    rest = iter(surface)
    return KANA.issuperset(reading) or all(
        character in rest for character in reading if character not in KANA
    )
