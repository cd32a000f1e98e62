"""A file may hold a recording's words several times, in several forms. Replacements are carried over to each here."""

from __future__ import annotations

import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import regex
from rapidfuzz.distance import Levenshtein

from asr_rescore.formats.editing.contents import Replacement
from asr_rescore.formats.editing.rewording import EXPECTED_DISTANCE, UNIT, Share, key_of, shared, widened
from asr_rescore.formats.editing.views import Slot

# A copy that differs in more units than this around a place is taken not to have the place.
_MOST_UNMATCHED = 40
_VISIBLE = re.compile(r"\S")
_MARK = regex.compile(r'(?<!\S)[¿¡"“(]+|[.,?!:;"”)…]+(?!\S)|[。、！？]')


class Copy(NamedTuple):
    """A Copy is the pieces that hold a text, with the function that turns their shares into edits of the file."""

    pieces: Sequence[str]
    rewrite: Callable[[Mapping[int, Share]], Iterable[Replacement]]


def copy_of(slots: Sequence[Slot]) -> Copy:
    """Return the copy whose pieces are edited each by itself."""

    def rewrite(shares: Mapping[int, Share]) -> Iterator[Replacement]:
        for number, share in shares.items():
            yield from slots[number].splices(share.replacements)

    return Copy([slot.text for slot in slots], rewrite)


def squeezed(text: str) -> str:
    """Return a text without its whitespace."""
    return "".join(text.split())


def splices_in(copy: Copy, text: str, replacements: Sequence[Replacement]) -> Iterable[Replacement]:
    """Return the edits of the file that do to a copy what replacements of whole words do to `text`."""
    if not copy.pieces:
        return ()
    other = "\n".join(copy.pieces)
    if other == text or not text.strip():
        carried = list(replacements)
    elif squeezed(other) == squeezed(text):
        carried = _by_characters(text, other, replacements)
    else:
        carried = list(_by_alignment(text, other, replacements))
    return copy.rewrite(shared(copy.pieces, carried))


def _by_characters(text: str, other: str, replacements: Sequence[Replacement]) -> list[Replacement]:
    """Carry replacements over to a text that differs only in its whitespace."""
    ours = [match.start() for match in _VISIBLE.finditer(text)]
    theirs = [match.start() for match in _VISIBLE.finditer(other)]
    return [
        Replacement(theirs[bisect_left(ours, start)], theirs[bisect_left(ours, end) - 1] + 1, new)
        for start, end, new in replacements
    ]


def _by_alignment(text: str, other: str, replacements: Sequence[Replacement]) -> Iterator[Replacement]:
    """Carry replacements over to another form of a text, such as one without capitals, marks and digits."""
    ours = [unit for unit in UNIT.finditer(text) if key_of(unit[0])]
    theirs = [unit for unit in UNIT.finditer(other) if key_of(unit[0])]
    keys = ([key_of(unit[0]) for unit in side] for side in (ours, theirs))
    partners = {-1: -1, len(ours): len(theirs)}
    for block in Levenshtein.editops(*keys, score_hint=EXPECTED_DISTANCE).as_matching_blocks():
        partners.update((block.a + offset, block.b + offset) for offset in range(block.size))
    matched = sorted(partners)
    starts = [unit.start() for unit in ours]

    def covered(start: int, end: int) -> tuple[int, int]:
        """Return the first and the last unit of a span, with the neighbours that have no partners either."""
        first = bisect_left(starts, start)
        last = bisect_left(starts, end) - 1
        if first <= last and first not in partners:
            first = matched[bisect_left(matched, first) - 1] + 1
        if first <= last and last not in partners:
            last = matched[bisect_right(matched, last)] - 1
        return first, last

    kept = []
    spans = []
    for replacement in replacements:
        first, last = covered(replacement.start, replacement.end)
        is_near = first <= last and all(
            abs(unit - bisect_left(starts, place)) <= _MOST_UNMATCHED
            for unit, place in ((first, replacement.start), (last, replacement.end))
        )
        if is_near:
            kept.append(replacement)
            spans.append((min(replacement.start, starts[first]), max(replacement.end, ours[last].end())))
    restyled = style_of(other, text)
    for start, end, new in widened(text, kept, spans):
        first, last = covered(start, end)
        their_first = partners[first] if first in partners else partners[first - 1] + 1
        their_last = partners[last] if last in partners else partners[last + 1] - 1
        if their_first <= their_last:
            yield Replacement(theirs[their_first].start(), theirs[their_last].end(), restyled(new))


def style_of(other: str, text: str) -> Callable[[str], str]:
    """Return the function that takes capitals and marks out of new words, if `other` is `text` without them."""
    is_lower = other == other.lower() and text != text.lower()
    is_bare = 2 * len(_MARK.findall(other)) < len(_MARK.findall(text))

    def restyled(new: str) -> str:
        new = " ".join((_MARK.sub("", new) if is_bare else new).split())
        return new.lower() if is_lower else new

    return restyled
