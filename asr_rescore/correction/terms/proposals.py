"""Proposing the terms that may stand for spans of a transcript."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from asr_rescore.correction.places import Words
from asr_rescore.correction.terms.alphabets import Alphabet
from asr_rescore.correction.terms.search import FULL_COST, MOST_WORDS, near_spans, trie_of
from asr_rescore.correction.terms.targets import Target, Targets
from asr_rescore.correction.terms.transcript import Transcript, key_of, possessive_of
from asr_rescore.correction.terms.usage import Usage
from asr_rescore.languages.letters import letters_of

_BLOCK_WORDS = 2000  # The search's raw matches are sifted after so many words, which bounds their memory.
# A match is looked at more closely if the surprise of its words, less these costs, reaches the least promise.
_PROMISE_PER_EDIT = 5.0
_PROMISE_PER_WORD = 4.0
_TEXT_PROMISE = -6.0
_PHRASE_PROMISE = 3.0
_SEEN_PROMISE = 5.0
_LEAST_PROMISE = 0.0
_MOST_A_WORD = 6  # No more matches than this begin at one word.
_LONGEST_PLURAL_INITIALS = 3
_ROMAN = re.compile("ii+|vii+|xii+")  # Numerals such as IV and VI may also be initials or names.
_STUTTERED = frozenset(["i", "a", "uh", "um"])


class Proposal(NamedTuple):
    """A Proposal puts some words of a target for the transcript's words from `first` up to `end`.

    Attributes:
        first: The first word to replace.
        end: The word after the last.
        target: What was found.
        words: The words to write. They lack those at the target's ends that the transcript already has.
        ending: The plural or possessive to write after them, or "".
        agreed: The keys of the words that the transcript already has.
        cost: The weighted edit distance of the match, in edits.
        heard: The string of the words to replace.
    """

    first: int
    end: int
    target: Target
    words: Words
    ending: str
    agreed: Words
    cost: float
    heard: bytes


class _Form(NamedTuple):
    """A _Form is a target, alone or with an ending."""

    target: int
    has_ending: bool


class Proposer:
    """A Proposer searches transcripts for all the targets at once."""

    def __init__(self, targets: Targets, alphabet: Alphabet, usage: Usage) -> None:
        self._targets = targets.all
        self._alphabet = alphabet
        self._usage = usage
        forms: dict[bytes, list[_Form]] = defaultdict(list)
        self._by_letters: dict[str, list[int]] = defaultdict(list)
        for number, target in enumerate(self._targets):
            self._by_letters[letters_of("".join(target.words))].append(number)
            for string in filter(None, target.strings):
                forms[string].append(_Form(number, has_ending=False))
                if alphabet.endings and string[-1] not in alphabet.endings:
                    forms[string + alphabet.endings[:1]].append(_Form(number, has_ending=True))
        self._trie = trie_of(list(forms))
        self._forms = list(forms.values())
        self._promises = np.array([max(map(self._promise, each)) for each in self._forms])
        self._strings_of_key: dict[str, list[int]] = defaultdict(list)
        for string_number, each in enumerate(self._forms):
            for form in each:
                if len(keys := self._targets[form.target].keys) == 1:
                    self._strings_of_key[keys[0]].append(string_number)

    def _promise(self, form: _Form) -> float:
        target = self._targets[form.target]
        promise = target.favour + _PHRASE_PROMISE * (len(target.keys) > 1)
        return promise if target.is_listed else promise + _TEXT_PROMISE

    def proposals(self, transcript: Transcript) -> list[Proposal]:
        """Return the proposals in order. No two put the same words in the same place."""
        written = [word.written.replace(" ", "") for word in transcript.words]
        strings = self._alphabet.of_words(
            [each.lower() for each in written] if transcript.is_shouted else written
        )
        strings = [
            b"" if word.is_fixed else each for word, each in zip(transcript.words, strings, strict=True)
        ]
        matches = [*self._near(transcript, strings), *self._same_letters(transcript, strings)]
        best: dict[tuple[int, int, str], Proposal] = {}
        for first, end, form, cost in matches:
            proposal = self._proposal(transcript, strings, range(first, end), form, cost)
            if proposal:
                name = (proposal.first, proposal.end, " ".join(proposal.words).lower() + proposal.ending)
                best[name] = max(best.get(name, proposal), proposal, key=_merit)
        return [best[name] for name in sorted(best)]

    def _near(self, transcript: Transcript, strings: list[bytes]) -> Iterator[tuple[int, int, _Form, int]]:
        """Yield the promising matches of the search."""
        (surprises,) = self._usage.surprises([transcript.bare(0, len(strings))])
        bare_offsets = list(accumulate((len(word.bare) for word in transcript.words), initial=0))
        surprise_before = np.concatenate([[0.0], np.cumsum(surprises)])[bare_offsets]
        promise_before = surprise_before - _PROMISE_PER_WORD * np.array(bare_offsets)
        breaks = np.cumsum([number and not transcript.is_joined(number) for number in range(len(strings))])
        seen = [number for key in set(transcript.keys) for number in self._strings_of_key.get(key, ())]
        for start in range(0, len(strings), _BLOCK_WORDS):
            block = strings[start : start + _BLOCK_WORDS + MOST_WORDS]
            matches = near_spans(self._trie, block, self._alphabet.costs)
            matches = matches[matches[:, 0] < _BLOCK_WORDS]
            matches[:, :2] += start
            firsts, ends, found, costs = matches.T
            promises = promise_before[ends] - promise_before[firsts] + self._promises[found]
            promises += _SEEN_PROMISE * np.isin(found, seen) - _PROMISE_PER_EDIT * costs / FULL_COST
            kept = np.flatnonzero((promises >= _LEAST_PROMISE) & (breaks[firsts] == breaks[ends - 1]))
            kept = kept[np.lexsort((-promises[kept], firsts[kept]))]
            ranks = np.arange(len(kept)) - np.searchsorted(firsts[kept], firsts[kept])
            for first, end, string, cost in matches[kept[ranks < _MOST_A_WORD]].tolist():
                yield from ((first, end, form, cost) for form in self._forms[string])

    def _same_letters(
        self, transcript: Transcript, strings: list[bytes]
    ) -> Iterator[tuple[int, int, _Form, int]]:
        """Yield the spans that have just the letters of a target, however they were pronounced."""
        for first in range(len(strings)):
            letters = ""
            for last in range(first, min(first + MOST_WORDS, len(strings))):
                if not strings[last] or (last > first and not transcript.is_joined(last)):
                    break
                letters += letters_of(transcript.words[last].written)
                for number in self._by_letters.get(letters, ()):
                    yield first, last + 1, _Form(number, has_ending=False), 0

    def _proposal(
        self, transcript: Transcript, strings: list[bytes], span: range, form: _Form, cost: int
    ) -> Proposal | None:
        """Cut a match down to the words that differ. Return None if it changes nothing, or makes no sense."""
        target = self._targets[form.target]
        first = span.start
        end = span.stop
        possessive = possessive_of(transcript.words[end - 1].written)
        if form.has_ending and strings[end - 1][-1] not in self._alphabet.endings:
            return None
        ending = (possessive or _ending_of(target)) if form.has_ending else ""
        if possessive and not ending and not letters_of(target.words[-1]).endswith(("s", "z", "x", "ce")):
            return None
        words = list(target.words)
        agreed = []
        while words and first < end and key_of(words[0]) == transcript.keys[first]:
            agreed.append(key_of(words.pop(0)))
            first += 1
        while words and first < end and _is_form_of(transcript.keys[end - 1], words[-1]):
            agreed.append(key_of(words.pop()))
            end -= 1
            ending = ""
        if not words or first == end or not _may_replace(transcript.keys[first:end], words):
            return None
        heard = b"".join(strings[first:end])
        return Proposal(first, end, target, tuple(words), ending, tuple(agreed), cost / FULL_COST, heard)


def _merit(proposal: Proposal) -> tuple[int, float, bool]:
    return len(proposal.agreed), -proposal.cost, proposal.target.is_listed


def _ending_of(target: Target) -> str:
    """Guess whether an s after a term makes it plural or possessive. Names take the possessive."""
    last = target.words[-1]
    is_initials = last.isupper() and len(last) <= _LONGEST_PLURAL_INITIALS
    return "s" if is_initials or last[0].islower() else "'s"


def _is_form_of(key: str, word: str) -> bool:
    """Tell whether a key is a word of a term, or its plural."""
    return key_of(word) in (key, key.removesuffix("s"))


def _may_replace(keys: Words, words: list[str]) -> bool:
    """Refuse to change a number, a stutter such as "I I", a singular to its plural, or only the signs between words."""
    new = " ".join(words).lower()
    if set(keys) <= _STUTTERED or not any(map(str.isalpha, new)):
        return False
    old = " ".join(keys)
    if _swallows(keys, words) or new in (old + "s", old.removesuffix("y") + "ies"):
        return False
    if any(map(_ROMAN.fullmatch, (*keys, *new.split()))) and letters_of(old) != letters_of(new):
        return False
    if "".join(filter(str.isdigit, "".join(keys))) not in "".join(filter(str.isdigit, new)):
        return False
    return key_of(new).replace("-", " ").strip(".,") != old


def _swallows(keys: Words, words: list[str]) -> bool:
    """Tell whether a span is a term, or its singular or plural, and one more word, as "product side" is."""
    new = letters_of("".join(map(key_of, words)))
    shorter = [letters_of("".join(each)).removesuffix("s") for each in (keys[1:], keys[:-1]) if each]
    return new.removesuffix("s") in shorter and letters_of("".join(keys)) != new
