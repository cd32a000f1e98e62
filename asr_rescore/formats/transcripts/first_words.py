"""These functions judge whether the lines of a plain file start with ids, or with the first words of sentences."""

from __future__ import annotations

import enum
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

JUDGED_LINES = 200
"""So many first lines are enough to judge a file by."""

_FEW_LINES = 8  # More lines than this hardly ever all start with a spoken number.
_LONGEST_NAME = 12  # More characters than this in a script without spaces are a sentence.
_ID_MARK = re.compile(r"[0-9_\\]|/.*/|\w\.[a-z]{3,4}$")
_NUMBER = re.compile(r"[$€£]?\d[\d.,]*(%|s|st|nd|rd|th)?")
_SMALL_NUMBER = re.compile(r"[1-9]\d{0,3}")
_CLOCK = re.compile(r"[\[(]?\d+:\d\d[\d:.,]*[\])]?|\[\d+\.\d+s")
_PUNCTUATED = re.compile(r"""^["“‘«„¿¡(\[<#*>–—-]|[,.!?…:;]$|\w['’]\w|[、。，！？]""")
_ENDS_SENTENCE = re.compile(r"""[.!?…]["”’»]?\s*$""")
_WORD = re.compile(r"\w+")
# These often start a sentence, and hardly ever name a recording. English comes first, then other languages.
_OPENERS = """
    about after ah all also although an and another any are as at be because before both but by can could dear did do
    does each even every for from good had has have he hello her here hey hi his how however if in is it its just
    ladies let many maybe most mister mr mrs much my never no nor not now of oh ok okay on once only or our please
    shall she should since so some sorry still such thank thanks that the their then there these they this those though
    to today uh um very was we well were what when where which while who why will with would yeah yes yet you your
    das der die ein eine er es guten ich sie und wir bonjour ce elle et il je la le les nous un une vous
    buenos el hola las los que una yo ciao non het ik os eu вы и как мы не он она что это я
"""
_COMMON_WORDS = frozenset(_OPENERS.split())


class FirstWords(enum.Enum):
    """FirstWords says what the lines of a file start with, and how sure that is."""

    IDS = enum.auto()
    PERHAPS_IDS = enum.auto()
    PERHAPS_WORDS = enum.auto()
    WORDS = enum.auto()


class SplitLine(NamedTuple):
    """A SplitLine is a line cut after its first word."""

    first: str
    rest: str


def looks_like_id(word: str) -> bool:
    """Tell whether a word has a digit or an underscore, or is a file's name, as most ids do."""
    is_sentence = not word.isascii() and bool(_PUNCTUATED.search(word))
    return bool(_ID_MARK.search(word)) and not _CLOCK.fullmatch(word) and not is_sentence


def judge(lines: Sequence[SplitLine]) -> FirstWords:
    """Judge the first lines of a file, none of which is blank."""
    if not lines:
        return FirstWords.IDS
    if _most([looks_like_id(line.first) for line in lines]):
        return _judge_lone_line(lines[0]) if len(lines) == 1 else _judge_ids(lines)
    if all(line.rest.startswith("\t") and not _PUNCTUATED.search(line.first) for line in lines):
        return FirstWords.WORDS if _CLOCK.fullmatch(lines[0].first) else FirstWords.IDS
    if all(len(line.first) == 1 and line.first.isascii() and line.first.isalpha() for line in lines):
        return _judge_letters(lines)
    return _judge_words(lines)


def _most(truths: list[bool]) -> bool:
    return 2 * sum(truths) > len(truths)


def _judge_ids(lines: Sequence[SplitLine]) -> FirstWords:
    """Judge several lines that start like ids, as the labels of speakers and spoken numbers also do."""
    firsts = [line.first for line in lines]
    if len(set(firsts)) < len(firsts) and _most([first.endswith(":") for first in firsts]):
        return FirstWords.WORDS
    if len(lines) <= _FEW_LINES and all(
        _SMALL_NUMBER.fullmatch(line.first) and line.rest[:1] == " " for line in lines
    ):
        numbers = sorted(map(int, firsts))
        are_consecutive = numbers[-1] - numbers[0] < len(numbers)
        return FirstWords.IDS if are_consecutive else FirstWords.PERHAPS_IDS
    return FirstWords.IDS


def _judge_lone_line(line: SplitLine) -> FirstWords:
    """Judge one line that starts like an id, as "2020 was good" and "Q3 was good." also do."""
    if _NUMBER.fullmatch(line.first):
        is_count = line.first in ("0", "1") or line.first.startswith("0") or line.rest.startswith("\t")
        if is_count:
            return FirstWords.IDS
        return FirstWords.PERHAPS_WORDS if _goes_on_as_sentence(line) else FirstWords.PERHAPS_IDS
    if line.first[0].isupper() and _goes_on_as_sentence(line):
        return FirstWords.PERHAPS_WORDS
    if not line.first.isascii() and not line.rest.strip():
        return FirstWords.PERHAPS_WORDS
    return FirstWords.IDS


def _judge_letters(lines: Sequence[SplitLine]) -> FirstWords:
    """Judge lines that each start with one letter. They are ids unless all are the English words "a" and "I"."""
    if any(line.first not in "aAiI" or not line.rest.isascii() for line in lines):
        return FirstWords.IDS
    if all(line.first == "a" for line in lines):
        return FirstWords.PERHAPS_IDS
    return FirstWords.PERHAPS_WORDS


def _judge_words(lines: Sequence[SplitLine]) -> FirstWords:
    """Judge lines that start with words, which may yet be the names of recordings."""
    words_by_line = [set(_WORD.findall(f"{line.first} {line.rest}".lower())) for line in lines]
    lines_with = Counter(word for words in words_by_line for word in words)
    spoken = [_is_spoken(line) or lines_with[line.first.lower()] > 1 for line in lines]
    if _most(spoken):
        return FirstWords.WORDS
    if not any(line.rest.strip() for line in lines) or len({line.first for line in lines}) < len(lines):
        return FirstWords.PERHAPS_WORDS
    if all(line.first.islower() and line.rest.lstrip()[:1].isupper() for line in lines):
        return FirstWords.PERHAPS_IDS if len(lines) == 1 else FirstWords.IDS
    if any(map(_is_spoken, lines)) or _most([not _is_like_name(line.first) for line in lines]):
        return FirstWords.PERHAPS_WORDS
    return FirstWords.PERHAPS_IDS


def _is_like_name(word: str) -> bool:
    """Tell whether a word is written as people name files: in ASCII, and not with one capital or all capitals."""
    return word.isascii() and not word.istitle() and not word.isupper()


def _is_spoken(line: SplitLine) -> bool:
    """Tell whether a line's first word is plainly a part of its text."""
    first = line.first
    if first.lower() in _COMMON_WORDS or _PUNCTUATED.search(first) or _CLOCK.fullmatch(first):
        return True
    if not first.isascii() and len(first) > _LONGEST_NAME and not line.rest.strip():
        return True
    return first.istitle() and _goes_on_as_sentence(line)


def _goes_on_as_sentence(line: SplitLine) -> bool:
    """Tell whether what follows the first word starts in lower case, and yet ends as a written sentence does."""
    return line.rest.lstrip()[:1].islower() and bool(_ENDS_SENTENCE.search(line.rest))
