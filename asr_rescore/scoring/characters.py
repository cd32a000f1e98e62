"""Scoring needs these facts about scripts: spaces, letter case, invisible characters and units.

Most patterns here need the regex package, which is imported only when they are used.
"""

from __future__ import annotations

import re

from asr_rescore.languages.letters import DOTLESS_I_LANGUAGES

CHINESE_AND_JAPANESE = "\u3005\u3040-\u30ff\u3400-\u9fff\uf900-\ufaff\uff66-\uff9f\U00020000-\U0003ffff"
SOUTH_EAST_ASIAN = "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff"  # These are Thai and Lao, Myanmar, and Khmer.
UNSPACED = CHINESE_AND_JAPANESE + SOUTH_EAST_ASIAN
"""These ranges hold the scripts that are written without spaces between words."""
SPACE = "␣"
"""This token stands for a space that is counted, so that alignments can show it."""
ZERO_WIDTH_SPACE = "\u200b"

# In text of only these characters, each code point is a grapheme cluster by itself.
_SIMPLE = re.compile("[\x00-\u02ff\u3000-\u3029\u3041-\u3096\u30a0-\u30ff\u4e00-\u9fff\uff01-\uff5e]*")
_PUNCTUATION = r"(?!(?<=\w)'\w)\p{P}"  # An apostrophe within a word does not match.
_TOKEN_PATTERNS = {"character": r"(?!\s)\X", "mixed": rf"(?=[{UNSPACED}])\X|[^\s{UNSPACED}]+"}
# Malayalam's chillus and Bengali's khanda ta used to be typed as a consonant, a virama and a zero-width joiner.
_JOINED_LETTERS = {
    "\u0d23\u0d4d\u200d": "\u0d7a",
    "\u0d28\u0d4d\u200d": "\u0d7b",
    "\u0d30\u0d4d\u200d": "\u0d7c",
    "\u0d32\u0d4d\u200d": "\u0d7d",
    "\u0d33\u0d4d\u200d": "\u0d7e",
    "\u0d15\u0d4d\u200d": "\u0d7f",
    "\u09a4\u09cd\u200d": "\u09ce",
}


def lower_case(text: str, language: str | None) -> str:
    """Return a text in lower case. In Turkish and Azerbaijani, ``I`` becomes ``ı``."""
    if language in DOTLESS_I_LANGUAGES:
        text = text.replace("I", "ı")
    # Python lowers İ to an i with a second dot above it, which nobody writes.
    return text.lower().replace("i\u0307", "i")


def without_invisible(text: str) -> str:
    """Drop joiners, soft hyphens, direction marks and the like, but keep the letters that a joiner spells."""
    if text.isascii():
        return text
    import regex

    for joined, letter in _JOINED_LETTERS.items():
        text = text.replace(joined, letter)
    return regex.sub(r"\p{Default_Ignorable_Code_Point}", "", text)


def without_punctuation(text: str) -> str:
    """Put a space for each punctuation mark, except an apostrophe within a word."""
    import regex

    return regex.sub(_PUNCTUATION, " ", text)


def mended_after_nfkc(text: str) -> str:
    """Undo the harm that NFKC does to marks.

    It splits the Thai and Lao vowel am in two, and turns an accent that stands alone into a space and a mark.
    """
    if text.isascii():
        return text
    import regex

    # A tone mark may have been typed between the two halves of the vowel.
    text = regex.sub("\u0e4d([\u0e48-\u0e4b]?)\u0e32", "\\1\u0e33", text)
    text = regex.sub("\u0ecd([\u0ec8-\u0ecb]?)\u0eb2", "\\1\u0eb3", text)
    return regex.sub("(?<!\\S)[\u0300-\u036f]+", "", text)


def cut(text: str, unit: str) -> list[str]:
    """Cut a text into the tokens of the unit ``character`` or ``mixed``, leaving out its spaces."""
    if unit == "character" and _SIMPLE.fullmatch(text):
        return list("".join(text.split()))
    import regex

    return regex.findall(_TOKEN_PATTERNS[unit], text)
