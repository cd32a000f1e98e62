"""Words of other transcripts are spelled as the first would: in its letter case, and with digits or without."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import groupby, pairwise

import regex

from asr_rescore.correction.voting import english
from asr_rescore.correction.voting.stretches import Version
from asr_rescore.correction.voting.units import Unit, said_by
from asr_rescore.scoring.characters import lower_case

_SENTENCE_END = regex.compile(r"[.?!…。？！]")
_DIGIT = regex.compile(r"\d")
_PRONOUN = regex.compile(r"i(?:['’]\w+)?")
_GAP_CHARACTERS = 3  # The mark that ends a sentence lies within so many characters of the next one.
_FIRST_WEIGHT = 3  # The first transcript's spelling of a word counts as much as so many of another's.


def starts_sentence(gap: str) -> bool:
    """Tell whether what stands before a word ends a sentence."""
    return gap != " " and _SENTENCE_END.search(gap) is not None


class Style:
    """A Style holds the conventions of the first of some transcripts."""

    def __init__(self, texts: Sequence[str], units: Sequence[Sequence[Unit]], is_english: bool) -> None:
        self._texts = texts
        self._units = units
        self._is_english = is_english
        self._shouts = [text.isupper() for text in texts]
        self._has_stops = "." in texts[0]
        self._is_lower = texts[0].islower()
        self._is_upper = texts[0].isupper() and len(units[0]) > 1

    def words(self, versions: Sequence[Version]) -> list[str]:
        """Return the units of some versions as they are to be written in the middle of a sentence."""
        written = [(unit, self._written(unit, each.writer)) for each in versions for unit in each.units]
        words: list[str] = []
        for is_number, group in groupby(written, lambda each: english.is_part_of_number(each[0])):
            run = list(group)
            words += self._number(run) if is_number and self._is_english else [word for _, word in run]
        return [self.usual(word) for word in words]

    def usual(self, word: str) -> str:
        """Return a word in the letter case that it has in the middle of a sentence."""
        if self._is_upper:
            return word.upper()
        lower = lower_case(word, None)
        if self._is_lower:
            return lower
        if self._is_english and _PRONOUN.fullmatch(lower):
            return lower.capitalize()
        spellings = self._spellings.get(lower)
        return spellings.most_common(1)[0][0] if spellings else word

    def _written(self, unit: Unit, writer: int) -> str:
        text = self._texts[writer]
        written = text[unit.start : unit.end]
        gap = text[max(unit.start - _GAP_CHARACTERS, 0) : unit.start]
        if self._shouts[writer] or (written.istitle() and (not gap or starts_sentence(gap))):
            written = lower_case(written, None)
        if self._is_english and _DIGIT.search(written) and self._writes_digits is False:
            return " ".join(unit.said)
        if len(unit.said) == 1 and len(written.split()) > 1:
            return regex.sub(r"[\s.,]", "", written)
        written = " ".join(written.split())
        if self._is_english:
            written = english.in_spoken_order(written)
        return written if self._has_stops or _DIGIT.search(written) else written.replace(".", "")

    def _number(self, run: Sequence[tuple[Unit, str]]) -> list[str]:
        words = [word for _, word in run]
        if not self._writes_digits or all(map(_DIGIT.search, words)):
            return words
        digits = english.in_digits(said_by(unit for unit, _ in run))
        return [digits] if digits else words

    @cached_property
    def _writes_digits(self) -> bool | None:
        """Tell whether the first transcript writes numbers from ten up in digits, or None if it has none."""
        digits = 0
        words = 0
        for unit in filter(english.is_number, self._units[0]):
            if _DIGIT.search(self._texts[0], unit.start, unit.end):
                digits += 1
            elif english.in_digits(unit.said):
                words += 1
        return digits >= words if digits or words else None

    @cached_property
    def _spellings(self) -> dict[str, Counter[str]]:
        """Count how each word is written inside sentences. A transcript in one case only offers lower case."""
        found: dict[str, Counter[str]] = defaultdict(Counter)
        for number, (text, units) in enumerate(zip(self._texts, self._units, strict=True)):
            has_case = not (text.islower() or text.isupper())
            weight = _FIRST_WEIGHT if number == 0 else 1
            inner = (
                unit for last, unit in pairwise(units) if not starts_sentence(text[last.end : unit.start])
            )
            for word, count in Counter(text[unit.start : unit.end] for unit in inner).items():
                lower = lower_case(word, None)
                found[lower][word if has_case else lower] += count * (weight if has_case else 0)
        return found
