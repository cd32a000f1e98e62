"""Writing a route into the first transcript, whose punctuation, capitals and line feeds stay where they can."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby, zip_longest
from typing import NamedTuple

import regex

from asr_rescore.correction.voting.stretches import Stretch, Version
from asr_rescore.correction.voting.style import Style, starts_sentence
from asr_rescore.correction.voting.units import Unit
from asr_rescore.rescore.written import is_unspaced

_GAP = regex.compile(r"(?s)([^\s\w<\[\p{Ps}\p{Pi}]*)(.*?)([\p{Ps}\p{Pi}\"'¿¡]*)")
_CLOSER = regex.compile(r"[\p{Pe}\p{Pf}\"']")
_PAUSE = regex.compile(r"[^\p{Pe}\p{Pf}\"'-]")
_UNKNOWN_WORD = regex.compile(r"(?i)[<\[](?:unk|inaudible|unintelligible)[>\]]")
_ENDS_CLAUSE = regex.compile(r"[.,?!;:。、？！，]|\s*\Z")


class _Edit(NamedTuple):
    """An _Edit keeps, replaces, deletes or inserts one word. An inserted one may belong to the words before it."""

    old: str | None
    new: str | None
    leans_back: bool = False


class Writer:
    """A Writer writes the routes of one recording."""

    def __init__(self, texts: Sequence[str], units: Sequence[Unit], style: Style) -> None:
        self._texts = texts
        self._text = texts[0]
        self._units = units
        self._style = style

    def rivals(self, stretch: Stretch) -> tuple[int, list[str]]:
        """Return where a stretch starts, and the text of each route from there to the end of the next word."""
        first = stretch.first_unit
        count = sum(len(version.units) for version in stretch.routes[0])
        units = self._units[first : first + count + 1]
        is_last = len(units) == count
        start = self._units[first - 1].end if first else 0
        end = len(self._text) if is_last else units[-1].end
        gap_starts = [start, *(unit.end for unit in units)]
        gap_ends = [*(unit.start for unit in units), end]
        gaps = [self._text[left:right] for left, right in zip(gap_starts, gap_ends, strict=True)]
        closing = [] if is_last else [self._kept(units[-1])]
        texts = [self._text[start:end]]
        for route in stretch.routes[1:]:
            line = _Line(self._text[max(start - 1, 0) : start], gaps, self._style)
            for edit in (*self._edits(stretch.routes[0], route), *closing):
                line.add(edit)
            texts.append(line.finished())
        return start, texts

    def _kept(self, unit: Unit) -> _Edit:
        word = self._text[unit.start : unit.end]
        return _Edit(word, word)

    def _edits(self, own: Sequence[Version], route: Sequence[Version]) -> Iterator[_Edit]:
        for is_kept, group in groupby(zip(own, route, strict=True), lambda pair: pair[0] is pair[1]):
            olds, news = zip(*group, strict=True)
            kept = [self._kept(unit) for version in olds for unit in version.units]
            if is_kept:
                yield from kept
                continue
            leans_back = bool(kept) or self._ends_clause(news)
            for edit, word in zip_longest(kept, self._style.words(news)):
                yield _Edit(edit.old if edit else None, word, leans_back)

    def _ends_clause(self, versions: Sequence[Version]) -> bool:
        """Tell whether the transcript that some words come from has a pause after them."""
        last = versions[-1]
        return bool(last.units and _ENDS_CLAUSE.match(self._texts[last.writer], last.units[-1].end))


class _Line:
    """A _Line is a piece of the first transcript while it is written again, one edit after the other."""

    def __init__(self, previous: str, gaps: Sequence[str], style: Style) -> None:
        """Start after the character `previous`. `gaps` has what stands before each old word, and after the last."""
        self._style = style
        self._pieces = [previous]
        self._gaps = list(reversed(gaps))
        self._gap = self._gaps.pop()
        self._owes_capital = False
        self._gap_is_new = False
        self._waiting: list[str] = []

    def add(self, edit: _Edit) -> None:
        """Make the next edit."""
        if edit.old is None:
            self._insert(edit.new or "", edit.leans_back)
            return
        is_start = not self._pieces[-1] or starts_sentence(self._gap) or "\n" in self._gap
        has_capital = is_start and edit.old[0].isupper()
        self._owes_capital |= has_capital
        following = self._gaps.pop()
        if edit.new != edit.old and "\n" in edit.old:
            following = following.rstrip(" ") + "\n" * edit.old.count("\n")
        if edit.new is None:
            self._gap = _merged(self._gap, following, is_first=not self._pieces[-1])
            self._gap_is_new = True
            return
        word = edit.new
        if self._waiting and has_capital and word == edit.old:
            word = self._style.usual(word)
        self._write([*self._waiting, word])
        self._gap = following

    def finished(self) -> str:
        """Return the new text."""
        if self._waiting and not self._pieces[-1]:
            self._write(self._waiting)
            self._gap = ""
        for word in self._waiting:
            self._append(word)
        gap = self._gap.rstrip(" ") if self._gap_is_new else self._gap
        return "".join(self._pieces[1:]) + gap

    def _insert(self, word: str, leans_back: bool) -> None:
        if not self._waiting and (tag := _UNKNOWN_WORD.search(self._gap)):
            rest = self._gap[tag.end() :]
            self._gap = self._gap[: tag.start()]
            self._write([word])
            self._gap = rest
        elif leans_back and self._pieces[-1] and not self._waiting:
            self._append(word)
        else:
            self._waiting.append(word)

    def _append(self, word: str) -> None:
        self._pieces += [_space(self._pieces[-1], word), word]

    def _write(self, words: Sequence[str]) -> None:
        """Write the gap and some words."""
        first, *rest = words
        if self._owes_capital and first.islower():
            first = first[0].upper() + first[1:]
        self._pieces += [self._gap or _space(self._pieces[-1], first), first]
        for word in rest:
            self._append(word)
        self._waiting = []
        self._owes_capital = False
        self._gap_is_new = False


def _space(left: str, right: str) -> str:
    return "" if not left or is_unspaced(left[-1]) or is_unspaced(right[0]) else " "


class _Gap(NamedTuple):
    """A _Gap is what stands between two words: the marks after one, spaces and fillers, and marks before the other."""

    closing: str
    middle: str
    opening: str


def _parts(gap: str) -> _Gap:
    match = _GAP.fullmatch(gap)
    assert match
    return _Gap(*match.groups())


def _merged(before: str, after: str, *, is_first: bool) -> str:
    """Return what is left of the gaps on both sides of a word that is deleted."""
    left = _parts(before)
    right = _parts(after)
    if is_first and left.middle:
        left = _Gap("", before.removesuffix(left.opening), left.opening)
    elif is_first:
        left = _Gap("", "", before)
    opening = left.opening
    closing = right.closing
    if opening and _CLOSER.search(closing):
        opening = opening[:-1]
        closing = _CLOSER.sub("", closing, count=1)
    if is_first or "\n" in left.middle or starts_sentence(left.closing):
        closing = left.closing + "".join(_CLOSER.findall(closing))
    elif _PAUSE.search(closing):
        closing = "".join(_CLOSER.findall(left.closing)) + closing
    else:
        closing = (left.closing + closing).replace("-", "")
    is_line_start = is_first or left.middle.endswith("\n")
    if not right.middle.strip(" "):
        middle = left.middle if is_line_start else left.middle or right.middle
    elif is_line_start:
        middle = left.middle + right.middle.lstrip(" ")
    else:
        middle = left.middle.rstrip(" ") + right.middle
    return closing + middle + opening + right.opening
