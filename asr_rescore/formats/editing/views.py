"""A view shows a stretch of a file without its markup and escapes, and knows where each character came from."""

from __future__ import annotations

import re
import unicodedata
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import regex
from rapidfuzz.distance import Postfix, Prefix

from asr_rescore.formats.editing.contents import Replacement
from asr_rescore.formats.transcripts.contents import COLOUR

Rule = tuple[Any, str | Callable[[Any], str]]
"""A rule is a pattern, and what its matches stand for."""

_UNSEEN: tuple[Rule, ...] = ((re.compile("\ufeff"), ""), (COLOUR, ""))
_COMPOSING: Rule = (regex.compile(r"\X"), lambda cluster: unicodedata.normalize("NFC", cluster[0]))
_FILLED_LINE = re.compile(r"\S(?:[^\n]*\S)?")
_WORD = re.compile(r"\S+")


class Slot(NamedTuple):
    """A Slot is some text in a file. `splices` turns replacements in that text into replacements in the file's."""

    text: str
    splices: Callable[[Sequence[Replacement]], Iterable[Replacement]]


class View:
    """A View is a text, with the span that each of its characters has in the text of a file."""

    def __init__(self, text: str, starts: array[int], ends: array[int], home: int) -> None:
        self.text = text
        self._starts = starts
        self._ends = ends
        self._home = home  # New text goes here if the view is empty.

    @classmethod
    def of(cls, source: str, start: int, end: int, rules: Iterable[Rule] = ()) -> View:
        """Return a stretch of `source` as the readers see it: after some rules, and in Unicode form NFC."""
        view = cls(
            source[start:end], array("q", range(start, end)), array("q", range(start + 1, end + 1)), start
        )
        for rule in (*_UNSEEN, *rules):
            view = view.after(rule)
        return view if unicodedata.is_normalized("NFC", view.text) else view.after(_COMPOSING)

    def after(self, rule: Rule) -> View:
        """Return the view in which the matches of a rule are replaced by what they stand for."""
        pattern, meaning = rule
        pieces = []
        starts = array("q")
        ends = array("q")
        copied = 0
        for match in pattern.finditer(self.text):
            new = meaning if isinstance(meaning, str) else meaning(match)
            if new != match[0]:
                first, end = match.span()
                pieces += [self.text[copied:first], new]
                starts += self._starts[copied:first] + self._starts[first : first + 1] * len(new)
                ends += self._ends[copied:first] + self._ends[end - 1 : end] * len(new)
                copied = end
        if not pieces:
            return self
        text = "".join(pieces) + self.text[copied:]
        return View(text, starts + self._starts[copied:], ends + self._ends[copied:], self._home)

    def part(self, start: int, end: int) -> View:
        """Return the view of some of the characters."""
        home = self._ends[start - 1] if start else self._home
        return View(self.text[start:end], self._starts[start:end], self._ends[start:end], home)

    def stripped(self) -> View:
        """Return the view without the whitespace at its ends."""
        end = len(self.text.rstrip())
        return self.part(end - len(self.text.strip()), end)

    def lines(self) -> list[View]:
        """Return the lines that are not blank, or one empty view if there are none."""
        return [self.part(*line.span()) for line in _FILLED_LINE.finditer(self.text)] or [self.stripped()]

    def last_words(self, count: int) -> View:
        """Return the view of the last words. If there are to be none, it is the empty one after them all."""
        end = len(self.text.rstrip())
        starts = [word.start() for word in _WORD.finditer(self.text)]
        return self.part(starts[-count] if count else end, end)

    def slot(self, escape: Callable[[str], str] = str) -> Slot:
        """Return the slot in which new text is written by way of `escape`. Markup between the characters stays."""
        return Slot(self.text, lambda replacements: self._splices(replacements, escape))

    def _splices(
        self, replacements: Sequence[Replacement], escape: Callable[[str], str]
    ) -> Iterator[Replacement]:
        for replacement in _without_spare_spaces(self.text, replacements):
            for start, end, new in map(self._narrowed, self._word_by_word(replacement)):
                if start == end:
                    place = self._ends[start - 1] if start else (self._starts or [self._home])[0]
                    yield Replacement(place, place, escape(new))
                    continue
                cuts = [at for at in range(start + 1, end) if self._starts[at] > self._ends[at - 1]]
                for first, last in zip([start, *cuts], [*cuts, end], strict=True):
                    written = escape(new) if first == start else ""
                    yield Replacement(self._starts[first], self._ends[last - 1], written)

    def _word_by_word(self, replacement: Replacement) -> list[Replacement]:
        """Divide a replacement that keeps the number of words, so that what stands between them is not touched."""
        old = list(_WORD.finditer(self.text, replacement.start, replacement.end))
        new = replacement.text.split()
        if not old or len(old) != len(new):
            return [replacement]
        return [Replacement(*word.span(), text) for word, text in zip(old, new, strict=True)]

    def _narrowed(self, replacement: Replacement) -> Replacement:
        """Leave out the characters at both ends that stay as they are."""
        start, end, new = replacement
        old = self.text[start:end]
        front = Prefix.similarity(old, new)
        back = Postfix.similarity(old[front:], new[front:])
        return Replacement(start + front, end - back, new[front : len(new) - back])


def _without_spare_spaces(text: str, replacements: Sequence[Replacement]) -> list[Replacement]:
    """Extend each deletion of whole words over the spaces after it or, at the end of the text, before it."""
    result: list[Replacement] = []
    for replacement in replacements:
        start, end, new = replacement
        if not new and not text[start - 1 : start].strip():
            while text[end : end + 1].isspace():
                end += 1
            while result and not result[-1].text and result[-1].end == start:
                start = result.pop().start
            if end == len(text):
                start = len(text[:start].rstrip())
        result.append(Replacement(start, end, new))
    return result
