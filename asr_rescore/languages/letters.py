"""What a written word is made of, in any script, and how it is put in lower case."""

from __future__ import annotations

import unicodedata
from functools import lru_cache

CACHED_WORDS = 1 << 16

DOTLESS_I_LANGUAGES = frozenset({"tr", "az"})
"""In these languages the small letter of ``I`` is ``ı``, and the capital of ``i`` is ``İ``."""
APOSTROPHES = "'’‘ʼ´`＇"
# Soft hyphens, word joiners and direction marks are no part of a word.
_INVISIBLE = "\xad\u2060\ufeff\u200e\u200f"
# These belong to the spelling of Persian, Indic, Catalan and Hebrew words.
_SPELLING_SIGNS = "\u200c\u200d·׳״"
LIGATURES = {"ﬀ": "ff", "ﬁ": "fi", "ﬂ": "fl", "ﬃ": "ffi", "ﬄ": "ffl", "ﬅ": "st", "ﬆ": "st"}
_PLAIN_SIGNS = str.maketrans(
    {**dict.fromkeys(APOSTROPHES, "'"), **dict.fromkeys(_INVISIBLE, ""), **LIGATURES, "İ": "i"}
)

# These are patterns for the package `regex`. LETTERS is a word without digits, and TAG a mark such as <unk>.
_JOINER = rf"[{APOSTROPHES}]|[{_SPELLING_SIGNS}{_INVISIBLE}]++"
_NUMBER_JOINER = r"[.,:٫٬](?<=\d.)(?=\d)"
LETTERS = rf"\p{{L}}[\p{{L}}\p{{M}}]*+(?:(?:{_JOINER})[\p{{L}}\p{{M}}]++)*+"
WORD = (
    rf"[\p{{L}}\p{{N}}][\p{{L}}\p{{N}}\p{{M}}]*+(?:(?:{_JOINER}|{_NUMBER_JOINER})[\p{{L}}\p{{N}}\p{{M}}]++)*+"
)
TAG = r"</?[A-Za-z_]++>|\[[A-Za-z_]++\]"


@lru_cache(CACHED_WORDS)
def bare_word(written: str) -> str:
    """Return a word in lower case, with straight apostrophes and composed letters."""
    plain = unicodedata.normalize("NFC", written).translate(_PLAIN_SIGNS)
    return unicodedata.normalize("NFC", plain.lower())


@lru_cache(CACHED_WORDS)
def letters_of(text: str) -> str:
    """Return the letters and digits of a text, in lower case and without accents."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text.casefold())))


def bare_turkic_word(written: str) -> str:
    """Return the `bare_word` of a language in which the small letter of ``I`` is ``ı``."""
    if written.startswith(("<", "[")):
        return bare_word(written)
    return bare_word(unicodedata.normalize("NFC", written).replace("I", "ı"))
