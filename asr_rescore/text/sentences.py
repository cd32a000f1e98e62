"""A paragraph is cut into sentences, and loses what nobody would read aloud."""

from __future__ import annotations

import re
from collections.abc import Iterator

from asr_rescore.languages.letters import LIGATURES

_PLAIN_SIGNS = str.maketrans(
    {"’": "'", "‘": "'", "“": '"', "”": '"', "\xad": "", "\u200b": "", "\u2011": "-", "\u2010": "-"}
    | LIGATURES
)
_MAY_HOLD_UNSPOKEN = re.compile(r"[/\\@<\[_`(]|www\.|[0-9][a-f]")
# Each of these starts only where a token does, so that a long token is searched once.
_UNSPOKEN = re.compile(
    r"""
      (?<![A-Za-z])(?:[a-z]{2,10}://|www\.|mailto:|doi:)[!-~]*[A-Za-z0-9/=]       # an address on the web
    | (?<![A-Za-z0-9_.+-])[A-Za-z0-9_.+-]++@[A-Za-z0-9-]++(?:\.[A-Za-z0-9-]++)++  # a mail address
    | (?<![\w.-])(?:[a-z0-9-]++\.)++[a-z]{2,6}/[!-~]*[A-Za-z0-9/=]                # an address without its scheme
    | (?<![^\s("'])(?:[~.]{0,2}/|[A-Z]:\\)[\w.-]++(?:[/\\][\w.-]*\w)+/?           # a path
    | </?[A-Za-z][\w-]*+(?:\s[\w-]++=[^<>]{0,200})?\s?/?>                         # a tag
    | \[[0-9]{1,3}(?:[,–-]\s?[0-9]{1,3})*\]                                       # a citation
    | \[(?:[A-Za-z_][\w-]{0,30}|citation\ needed)\]                                # a note, such as [laughter]
    | `[^`'\s][^`']{0,200}`                                                       # code in backquotes
    | (?<![\w.])[A-Za-z0-9.]++(?:(?:_++[A-Za-z0-9]++)++(?:\(\))?|\(\))            # a name in a program
    | \b(?=[a-f]*+[0-9])(?=[0-9]*+[a-f])[0-9a-f]{12,}+\b                          # a hash
    """,
    re.VERBOSE,
)
_CODE_SIGN = re.compile(r"[{}\\]|[=!<>:]=|=>|\w=[\w\"']|\);|\w\(\w*[,_.\"']|::")
_MOST_WORDS_PER_SIGN = 4  # A sentence with signs of code more often than this is code.
_LETTER = re.compile(r"[^\W\d_]")
_EMPTY_BRACKETS = re.compile(r"\([\s,]*\)|<\s*>|\[\s*\]")
_SPACE_BEFORE_MARK = re.compile(r" ([,.!?;:])(?!\w)")

_POSSIBLE_END = re.compile(r"""[.!?…]["')\]»]*+ (?=["'(\[«¿¡]*+(?P<next>\S))|[。！？।؟۔]++[」』）"]*+ ?""")
_SHORT_FORM = re.compile(
    r"(?<![\w'])(?:[^\W\d_]|(?i:mr|mrs|ms|messrs|dr|prof|capt|col|gen|lt|sgt|rev|hon|sen|st|mt|vs|cf|approx|mme|mlle))$"
)
_BEFORE_NUMBER = re.compile(
    r"(?i)\b(?:no|nr|fig|eq|vol|pp|ch|sec|ca|jan|feb|mar|apr|jun|jul|aug|sept?|oct|nov|dec)$"
)
_DOTTED_ORDINALS = {"cs", "da", "de", "fi", "hu", "no", "pl", "tr"}  # These languages write "3." for "third".
_ORDINAL = re.compile(r"(?<!\S)[0-9]{1,2}$")
_LONGEST_SHORT_FORM = 8
# After an initial or "p.m.", a capital is no sign of a new sentence, unless it begins one of these.
_OPENER = re.compile(r"(?:The|This|That|These|It|He|She|We|They|You|But|And|Then|There|In|If|When|So)\b")


def sentences_of(paragraph: str, language: str | None = None) -> Iterator[str]:
    """Yield the sentences of a paragraph as they are written, without addresses, tags, citations and code."""
    text = paragraph if paragraph.isascii() else paragraph.translate(_PLAIN_SIGNS)
    for sentence in _cut(text, language):
        signs = len(_CODE_SIGN.findall(sentence))
        if signs and _MOST_WORDS_PER_SIGN * signs > sentence.count(" "):
            continue
        if _MAY_HOLD_UNSPOKEN.search(sentence):
            sentence = _EMPTY_BRACKETS.sub(" ", _UNSPOKEN.sub(" ", sentence))
        if _LETTER.search(sentence):
            yield _SPACE_BEFORE_MARK.sub(r"\1", " ".join(sentence.split()))


def _cut(text: str, language: str | None) -> Iterator[str]:
    start = 0
    for match in _POSSIBLE_END.finditer(text):
        if _ends_sentence(text, match, language):
            yield text[start : match.end()]
            start = match.end()
    yield text[start:]


def _ends_sentence(text: str, match: re.Match[str], language: str | None) -> bool:
    """Tell whether a match of `_POSSIBLE_END` is the end of a sentence, rather than of an abbreviation."""
    following = match["next"]
    if following is None:
        return True
    if following.islower():
        return False
    if match[0] != ". ":
        return True
    before = text[max(match.start() - _LONGEST_SHORT_FORM, 0) : match.start()]
    if following.isdigit() and _BEFORE_NUMBER.search(before):
        return False
    if language in _DOTTED_ORDINALS and _ORDINAL.search(before):
        return False
    short_form = _SHORT_FORM.search(before)
    if not short_form or not (short_form[0].isupper() or short_form[0].islower() or short_form[0].istitle()):
        return True
    return bool(_OPENER.match(text, match.end()))
