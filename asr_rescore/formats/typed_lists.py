"""Lists as people type them, with bullets, commas and remarks on how to say a word."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from difflib import SequenceMatcher

from asr_lm.shared.fields import Line

_BULLET = re.compile(
    r"\s*(?:[-*+–—][ \t]+(?:\[[ xX]\] +)?|[•◦▪‣●○■·・\uf0b7]\s*|\(?[0-9]{1,3}[.)][ \t]+)(?=\S)"
)
_HEADING = re.compile(r"(#+(\s.*)?|[^,;\t]*:|[-=*_|: ]{3,}+|sep=.|```\w*)[,;\s]*")
_MARKDOWN_ROW = re.compile(r"\s*\|(.*)\|\s*")
_EMPHASIS = re.compile(r"(\*\*|`)([^*`]+)\1")
_ITEM = re.compile(
    r"""\s*(?:"(?P<quoted>(?:[^"]|"")*)" | [“'‘](?P<curled>[^“”'‘’]*)[”'’])\s*(?:[,;、，；]|$)
    | (?P<plain>(?:[^,;、，；(]
        | \([^()]*\) | \(
        | (?<=[0-9]),(?=[0-9]{3}(?![0-9]))  # The comma of 1,000 ends no item,
        | (?<=:[0-9]),(?=[0-9]+\s*$)  # nor does that of a weight such as :3,5
        | ,(?=\ (?:Inc|Ltd|LLC|Jr|Sr|Co|Corp|PLC)\.?\s*(?:[,;]|$))  # or that of "Acme, Inc."
    )*)(?:[,;、，；]|$)""",
    re.VERBOSE,
)
_FURIGANA = re.compile(r"(?P<word>[^（(]*[\u3400-\u9fff][^（(]*?)[（(](?P<reading>[ぁ-ヶー \u3000]+)[）)]")
_REMARK = re.compile(
    r"(?P<word>.*?\S)(?: \((?P<bracketed>[^()]+)\)|(?P<sign>:| =| =>| ->| →| [-–—]) (?P<after>.+))"
)
_SIGNS_OF_SPEECH = (" =", " =>", " ->", " →")
_SAID = re.compile(r"(?:pronounced|said|say|sounds like):? ", re.IGNORECASE)
# These are syllables, of which one is in capitals. The prefix of "non-GAAP" is none.
_STRESSED = re.compile(
    r"(?!(non|anti|pre|post|pro|ex)-)(?=.*-)(?=.*[a-z])([a-z]{1,5}[ -])*[A-Z]{2,5}([ -][a-z]{1,4})*"
)
_KANA = re.compile("[ぁ-ゖァ-ヺーｦ-ﾟ \u3000]+")
_PHONES = re.compile(r"[^\sa-z]{1,3}( [^\sa-z]{1,3}){2,}|\S{1,3}( \S{1,3})* \S( \S{1,3})*|\S( \S{1,3})+")
_LETTER_NAME = re.compile(r"([a-z]{1,4}|double)[ -][a-z]")
_ALIKE = 0.5  # A respelling has about this share of its letters in common with the word, or more.
_LONGEST_COMPARED = 100


def without_layout(lines: Iterable[Line]) -> Iterator[Line]:
    """Leave out empty lines, comments, headings and bullets. The bars of a Markdown table become tabs."""
    for number, line in lines:
        if not line.strip() or _HEADING.fullmatch(line.strip()):
            continue
        text = _EMPHASIS.sub(r"\2", line)
        if row := _MARKDOWN_ROW.fullmatch(text):
            text = row[1].replace("|", "\t")
        bullet = _BULLET.match(text)
        yield number, text[bullet.end() :] if bullet else text


def split_items(line: str) -> list[str]:
    """Cut a line at the commas and semicolons that are not in quotes or brackets."""
    items = []
    for match in _ITEM.finditer(line):
        text = (match["quoted"] or "").replace('""', '"') or match["curled"] or match["plain"] or ""
        items.append(text.strip())
    while items and not items[-1]:
        items.pop()
    return items


def split_remark(item: str) -> list[tuple[str, str]]:
    """Return the (word, pronunciation) pairs of an item such as ``Siobhan (shiv-AWN)`` or ``C++ = see plus plus``.

    Brackets that hold no pronunciation hold a second entry, as in ``World Health Organization (WHO)``. An
    explanation after a colon or a dash is left out, but ``Mission: Impossible`` is one entry.
    """
    if furigana := _FURIGANA.fullmatch(item):
        return [(furigana["word"], furigana["reading"])]
    match = _REMARK.fullmatch(item)
    if not match:
        return [(item, "")]
    word = match["word"]
    remark = match["bracketed"] or match["after"]
    if said := _SAID.match(remark):
        return [(word, remark[said.end() :].strip('"“”'))]
    if match["sign"] in _SIGNS_OF_SPEECH or is_pronunciation(remark, word):
        return [(word, remark)]
    if match["bracketed"]:
        return [(word, ""), (remark, "")]
    is_explanation = " " in remark and remark.split()[-1].islower()
    return [(word if is_explanation else item, "")]


def is_pronunciation(text: str, word: str) -> bool:
    """Tell whether a text looks like the phones, the kana or a respelling of a word, and not like another word."""
    if _KANA.fullmatch(text):
        return not _KANA.fullmatch(word) or (_is_hiragana(text) and not _is_hiragana(word))
    if _is_phones(text) or (_STRESSED.fullmatch(text) and not _is_code(word)):
        return True
    if not text.islower() or word.lower() in text:
        return False
    if _is_code(word) and _LETTER_NAME.match(text):
        return True
    has_syllables = len(re.split("[ -]", text)) > len(re.split("[ -]", word))
    return (has_syllables or not word.islower()) and is_alike(text, word)


def is_spelling(text: str, word: str) -> bool:
    """Tell whether what is given as a word's pronunciation has capitals, as names have and respellings lack."""
    return text != text.lower() and "-" not in text and not is_pronunciation(text, word)


def _is_phones(text: str) -> bool:
    """Tell whether a text consists of short symbols with spaces between them."""
    return len(text) <= _LONGEST_COMPARED and bool(_PHONES.fullmatch(text))


def _is_code(word: str) -> bool:
    """Tell whether a word has capitals, digits or symbols that are not said as they are written."""
    return bool(re.search("[A-Z]{2}|[0-9+#&]", word))


def is_alike(text: str, word: str) -> bool:
    """Tell whether two texts have many of their letters in common, in the same order."""
    first, second = ("".join(filter(str.isalpha, each.lower()))[:_LONGEST_COMPARED] for each in (text, word))
    return SequenceMatcher(None, first, second).ratio() >= _ALIKE


def _is_hiragana(text: str) -> bool:
    return not re.search("[ァ-ヺｦ-ﾟ]", text)
