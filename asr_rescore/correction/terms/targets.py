"""What is looked for in a transcript: the entries of the list, the parts of its phrases, and the text's new words."""

from __future__ import annotations

import dataclasses
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice, product
from typing import NamedTuple

from asr_rescore.correction.places import Words
from asr_rescore.correction.terms.alphabets import Alphabet
from asr_rescore.correction.terms.transcript import key_of, possessive_of, words_of
from asr_rescore.correction.terms.usage import Usage
from asr_rescore.formats.word_entries import DEFAULT_WORD_WEIGHT, WordEntry
from asr_rescore.languages.english.short_forms import is_spelled
from asr_rescore.languages.letters import letters_of
from asr_rescore.recognisers.wfst import MOST_NEW_WORDS
from asr_rescore.recognisers.whisper.vocabulary import listed_terms
from asr_rescore.text.spellings import TextWord

ORDINARY = 9.0
"""A word with less surprise than this is among the thousand or so commonest."""
_MOST_WAYS = 4
_LONGEST_PART = 2  # words
_SHORTEST_TEXT_WORD = 3
_SHORTEST_SPELLED_TEXT_WORD = 6
_LONGEST_INITIALS = 3
_LONGEST_ACRONYM = 5
# The weights were fitted with a list of about the usual length. The entries of a shorter one are likelier to be said.
_USUAL_LIST = 1800
_SHORT_LIST = 5
_LIST_SHARE = 0.25
_USUAL_TEXT_WORDS = 4000
_TEXT_SHARE = 0.5
_MOST_TEXT_FAVOUR = 2.0
# Nobody says these marks around a word. The bracket of "401(k)" and the star of "A*" belong to their words.
_MARKED_WORD = re.compile(r'["“(]*(?P<word>[^()]+?)(?:["”):;?®™]|(?<=\w\w)\*)*')
_FULL_STOP = re.compile(r"(?<=[^\W\d]{7})\.$")  # After a shorter word, it may be an abbreviation's.


class Target(NamedTuple):
    """A Target is something to look for.

    Attributes:
        words: Its words, as they are to be written.
        keys: The same in lower case, without possessives.
        strings: The ways in which it may be heard.
        favour: The log odds that its weight and the length of its list add.
        is_listed: Whether it comes from the word list, and not from the text.
        is_whole: Whether it is a whole entry, and not only a part of a phrase.
        is_caseless: Whether its capitals are a guess.
        is_respelled: Whether the user gave its pronunciation, so that its letters may mislead.
    """

    words: Words
    keys: Words
    strings: Sequence[bytes]
    favour: float
    is_listed: bool
    is_whole: bool = True
    is_caseless: bool = False
    is_respelled: bool = False


class Targets:
    """Targets holds all that is looked for.

    Attributes:
        all: The targets.
        shortness: The log of how many times shorter than usual the list is.
        by_keys: The listed ones, under their keys.
        cased: The listed ones whose capitals are the user's own, under their first key.
        partners: For the key of a word of a listed phrase, the keys that stand next to it in any such phrase.
    """

    def __init__(
        self, entries: list[WordEntry], text: Sequence[TextWord], alphabet: Alphabet, usage: Usage
    ) -> None:
        self._alphabet = alphabet
        self._usage = usage
        self.shortness = _shortness(len(entries), _USUAL_LIST)
        self._text_spellings = {word.spelling.lower(): word.spelling for word in text}
        self._strings: dict[str, list[bytes]] = {}
        self.partners: dict[str, set[str]] = defaultdict(set)
        self.by_keys: dict[Words, Target] = {}
        listed: dict[str, Target] = {}
        for target in self._listed(entries):
            name = " ".join(target.words).lower()
            old = listed.setdefault(name, target)
            best = max(old, target, key=lambda each: (each.is_whole, each.favour))
            listed[name] = best._replace(strings=list(dict.fromkeys([*old.strings, *target.strings])))
            self.by_keys[target.keys] = listed[name]
        self.all = [*listed.values(), *self._of_text(text)]
        self.cased: dict[str, list[Target]] = defaultdict(list)
        for target in listed.values():
            if target.keys and not target.is_caseless and (target.is_whole or len(target.keys) == 1):
                self.cased[target.keys[0]].append(target)

    def string_of(self, word: str) -> Sequence[bytes]:
        """Return the strings of one word of a listed phrase."""
        return self._strings[word.lower()]

    def _listed(self, entries: list[WordEntry]) -> Iterator[Target]:
        entries = [_without_marks(entry) for entry in entries if letters_of(entry.text)]
        typed = list(dict.fromkeys(word for entry in entries for word in entry.text.split()))
        for word, strings in zip(typed, self._alphabet.of_entries(list(map(WordEntry, typed))), strict=True):
            self._strings[word.lower()] = strings or [b""]
        respelled = iter(self._alphabet.of_entries([entry for entry in entries if entry.pronunciation]))
        is_lower = "".join(typed).islower()
        weighted = [WordEntry(entry.text, weight=DEFAULT_WORD_WEIGHT) for entry in entries]
        # Where no word is known to be ordinary, any list in capitals that has long words was just typed so.
        terms = listed_terms(
            weighted, lambda word: self._usage.is_general(word) or not self._alphabet.is_heard
        )
        is_shouted = any(term.is_shouted for term in terms)
        is_caseless = is_lower or "".join(typed).isupper()
        for entry in entries:
            words = tuple(map(self._guessed_case if is_shouted else str, entry.text.split()))
            if is_shouted and len(words) == 1 and words[0].islower():  # Alone, US is not "us".
                words = (entry.text.strip(),)
            extra_weight = 0.0 if entry.weight is None else entry.weight - DEFAULT_WORD_WEIGHT
            favour = _LIST_SHARE * self.shortness + extra_weight
            whole = self._target(words, favour, is_caseless=is_caseless)
            if entry.pronunciation:
                whole = whole._replace(strings=[*next(respelled), *whole.strings], is_respelled=True)
            yield whole
            yield from self._parts(whole)

    def _target(self, words: Words, favour: float, *, is_caseless: bool) -> Target:
        ways = islice(product(*map(self.string_of, words)), _MOST_WAYS)
        keys = tuple(word.key for word in words_of(" ".join(words), None))
        return Target(words, keys, list(map(b"".join, ways)), favour, is_listed=True, is_caseless=is_caseless)

    def _parts(self, whole: Target) -> Iterator[Target]:
        """Yield each word and each pair of words of a phrase, unless all its words are ordinary."""
        for left, right in zip(whole.keys, whole.keys[1:], strict=False):
            self.partners[left].add(right)
            self.partners[right].add(left)
        for length in range(1, min(_LONGEST_PART + 1, len(whole.words))):
            for first in range(len(whole.words) - length + 1):
                words = whole.words[first : first + length]
                has_ends = all(letters_of(word) and not word.endswith(",") for word in words)
                if has_ends and any(self._usage.general_surprise(key_of(word)) > ORDINARY for word in words):
                    part = self._target(words, whole.favour, is_caseless=whole.is_caseless)
                    yield part._replace(is_whole=False)

    def _guessed_case(self, word: str) -> str:
        """Return a word of a list that was typed in capitals as the text writes it, or else as a name or initials."""
        lower = word.lower()
        in_text = self._text_spellings.get(lower, lower)
        if in_text != lower:
            return in_text
        if self._usage.general_surprise(lower) < ORDINARY and len(word) <= _LONGEST_INITIALS:
            return lower
        is_short = len(word) <= _LONGEST_INITIALS and not self._usage.is_general(lower)
        is_code = not word.replace("-", "").replace("'", "").isalpha()
        if is_short or is_code or (len(word) <= _LONGEST_ACRONYM and is_spelled(lower)):
            return word
        ending = possessive_of(lower)
        return lower.removesuffix(ending).title() + ending

    def _of_text(self, text: Sequence[TextWord]) -> list[Target]:
        new = [word.spelling for word in text if self._is_new(word.spelling)][:MOST_NEW_WORDS]
        # A word in lower case keeps the others from being read as a list that was typed in capitals.
        strings = self._alphabet.of_entries([*map(WordEntry, new), WordEntry("a")])
        favour = min(_TEXT_SHARE * _shortness(len(new), _USUAL_TEXT_WORDS), _MOST_TEXT_FAVOUR)
        return [
            Target((word,), (key_of(word),), ways, favour, is_listed=False, is_caseless=True)
            for word, ways in zip(new, strings, strict=False)
        ]

    def _is_new(self, word: str) -> bool:
        """Tell whether a word of the text is worth proposing. Where nothing tells what is ordinary, capitals do."""
        if not word.isalpha() or (word.lower(),) in self.by_keys:
            return False
        if not self._alphabet.is_heard:
            return len(word) >= _SHORTEST_SPELLED_TEXT_WORD and word != word.lower()
        return len(word) >= _SHORTEST_TEXT_WORD and not self._usage.is_general(word.lower())


def _without_marks(entry: WordEntry) -> WordEntry:
    """Return an entry without the punctuation of the list, which must not get into a transcript."""
    words = [bare["word"] if (bare := _MARKED_WORD.fullmatch(word)) else word for word in entry.text.split()]
    return dataclasses.replace(entry, text=_FULL_STOP.sub("", " ".join(words)))


def _shortness(size: int, usual: int) -> float:
    return math.log(usual / max(size, _SHORT_LIST))
