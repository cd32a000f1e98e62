"""Edits, which turn one hypothesis into another by replacing a few of its written words."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import regex
from rapidfuzz.distance import Levenshtein

Words = tuple[str, ...]
Times = tuple[tuple[float, float], ...]
_NOT_SPOKEN = regex.compile(r"[^\w']")
WORD_TIME_DECIMALS = 2


class Edit(NamedTuple):
    """An Edit puts `words` for the written words from `first` up to `end`."""

    first: int
    end: int
    words: Words

    def clashes_with(self, other: Edit) -> bool:
        """Tell whether two edits share a word, or one of them inserts at the edge of the other."""
        if self.first == self.end or other.first == other.end:
            return self.first <= other.end and other.first <= self.end
        return self.first < other.end and other.first < self.end


def edits_between(old: Words, new: Words) -> list[Edit]:
    """Return the stretches in which two hypotheses differ by more than case and punctuation."""
    edits: list[Edit] = []
    for step in Levenshtein.opcodes(_plain(old), _plain(new)):
        if step.tag == "equal":
            continue
        edit = Edit(step.src_start, step.src_end, new[step.dest_start : step.dest_end])
        if edits and edits[-1].end == edit.first:
            earlier = edits.pop()
            edit = Edit(earlier.first, edit.end, earlier.words + edit.words)
        edits.append(edit)
    return edits


def edited(words: Words, edits: Iterable[Edit]) -> Words:
    """Return the words after edits that do not clash."""
    for edit in sorted(edits, reverse=True):
        words = words[: edit.first] + edit.words + words[edit.end :]
    return words


def carried_times(old: Words, times: Times, new: Words) -> Times:
    """Time the words of a hypothesis by those of another. New words share the time of those that they replace."""
    carried = list(times)
    for edit in reversed(edits_between(old, new)):
        if edit.first < edit.end:
            start = times[edit.first][0]
            end = times[edit.end - 1][1]
        else:
            start, end = _gap_before(times, edit.first)
        edges = np.linspace(start, end, len(edit.words) + 1).round(WORD_TIME_DECIMALS).tolist()
        carried[edit.first : edit.end] = itertools.pairwise(edges)
    return tuple(carried)


def _gap_before(times: Times, index: int) -> tuple[float, float]:
    """Return the pause before a word. At either end of the words it has no length."""
    if not times:
        return 0.0, 0.0
    start = times[index - 1][1] if index else times[0][0]
    end = times[index][0] if index < len(times) else start
    return start, end


def _plain(words: Sequence[str]) -> list[str]:
    return [_NOT_SPOKEN.sub("", word.lower()) for word in words]
