"""The entries that Whisper is taught: those of the user's word list, and the new words of the user's text."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from asr_rescore.formats.word_entries import DEFAULT_WORD_WEIGHT, WordEntry
from asr_rescore.graph.letter_case import output_case
from asr_rescore.recognisers.wfst import MOST_NEW_WORDS, text_word_weight
from asr_rescore.rescore.adaptation import text_words

_LONG_LIST = 10_000
_SHORT_LIST = 10
_SHORTNESS_SHARE = 0.5  # An entry of a short list is likelier to be said, but not in proportion.


class Term(NamedTuple):
    """A Term is an entry with a weight, and what its source says about it."""

    entry: WordEntry
    is_listed: bool
    """Whether it comes from the word list, and not from the text."""
    is_caseless: bool
    """Whether it keeps Whisper's capitals where Whisper wrote it."""
    is_shouted: bool
    """Whether it was typed in capitals that mean nothing, so that its case has to be guessed."""
    favour: float
    """How much it is favoured over an entry with the default weight in a long list."""


@dataclasses.dataclass(frozen=True)
class _Known:
    """_Known lets a test of words stand for a vocabulary."""

    test: Callable[[str], bool]

    def __contains__(self, word: object) -> bool:
        return self.test(str(word))


def listed_terms(entries: list[WordEntry], is_known: Callable[[str], bool]) -> list[Term]:
    """Return the terms of a word list. `is_known` tells ordinary words, and so a list that was typed in capitals."""
    words = [word for entry in entries for word in entry.text.split()]
    case = output_case(words, _Known(is_known), str.lower)
    is_lower = "".join(words).islower()
    terms = []
    for entry in entries:
        text = " ".join(map(case, entry.text.split()))
        is_shouted = text.split() != entry.text.split()
        cased = dataclasses.replace(entry, text=text)
        terms.append(
            Term(
                cased,
                is_listed=True,
                is_caseless=is_lower or is_shouted,
                is_shouted=is_shouted,
                favour=_favour(entry, len(entries)),
            )
        )
    return terms


def text_terms(model: Path, is_common: Callable[[str], bool]) -> list[Term]:
    """Return the terms for the uncommon words of the text that `adapt` made a model of.

    A first capital may only mark the start of a sentence, so it is not forced on a word that Whisper wrote.
    """
    words = text_words(model)
    total = sum(word.occurrences for word in words)
    new = [word for word in words if len(word.spelling) > 1 and not is_common(word.spelling)]
    entries = [
        WordEntry(word.spelling, weight=text_word_weight(math.log(word.occurrences / total)))
        for word in new[:MOST_NEW_WORDS]
    ]
    return [
        Term(
            entry,
            is_listed=False,
            is_caseless=entry.text[1:].islower(),
            is_shouted=False,
            favour=_favour(entry, _LONG_LIST),
        )
        for entry in entries
    ]


def _favour(entry: WordEntry, list_size: int) -> float:
    assert entry.weight is not None
    shortness = math.log(_LONG_LIST / max(list_size, _SHORT_LIST))
    return entry.weight - DEFAULT_WORD_WEIGHT + _SHORTNESS_SHARE * shortness
