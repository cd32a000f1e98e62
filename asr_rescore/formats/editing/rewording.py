"""These functions turn any replacements into ones of whole words, and share those among cues, rows or items."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate

import regex
from rapidfuzz.distance import Levenshtein

from asr_rescore.formats.editing.contents import Replacement, replaced, replaced_part

_UNSPACED = r"\p{Han}\p{Hiragana}\p{Katakana}ー\u3001-\u303f\uff01-\uff60\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}"
UNIT = regex.compile(rf"[{_UNSPACED}]|[^\s{_UNSPACED}]+")
"""A unit is a character of a script without spaces, or else a word."""

EXPECTED_DISTANCE = 64
"""Given this guess at the distance of two texts, aligning takes time as their length times the true distance."""

_UNSPACED_CHARACTER = regex.compile(f"[{_UNSPACED}]")
_WORD = regex.compile(r"\S+")
_SPACES = regex.compile(r"[ \t]*[^\S \t\xa0\u202f\u3000]\s*")


@dataclass
class Share:
    """A Share is what becomes of one piece of a text.

    Attributes:
        replacements: The replacements in the piece.
        absorbed: The numbers of the other pieces whose words have merged with this one's.
    """

    replacements: list[Replacement] = field(default_factory=list)
    absorbed: list[int] = field(default_factory=list)


def key_of(unit: str) -> str:
    """Return a unit's letters and digits in lower case."""
    folded = unit.casefold()
    return folded if folded.isalnum() else "".join(filter(str.isalnum, folded))


def is_unspaced_joint(before: str, after: str) -> bool:
    """Tell whether one of two texts is in a script without spaces where they meet."""
    return _UNSPACED_CHARACTER.search(before[-1:] + after[:1]) is not None


def of_whole_words(text: str, replacements: Sequence[Replacement]) -> list[Replacement]:
    """Return replacements that give the same words, each of one or more whole units and without a line feed."""
    units = [unit.span() for unit in UNIT.finditer(text)]
    if not units:
        return [Replacement(0, 0, " ".join(replaced(text, replacements).split()))]
    starts = [start for start, _ in units]
    ends = [end for _, end in units]
    replacements = _bare_deletions(text, replacements)
    spans = []
    for start, end, _ in replacements:
        first = bisect_right(ends, start - 1)
        last = bisect_right(starts, end) - 1
        if last < first:  # It touches no word, so it joins the one before.
            first = last = max(last, 0)
        spans.append((min(start, starts[first]), max(end, ends[last])))
    trimmed = (_trimmed(text, each) for each in widened(text, replacements, spans))
    return [each for each in trimmed if each.text != text[each.start : each.end]]


def _bare_deletions(text: str, replacements: Sequence[Replacement]) -> list[Replacement]:
    """Let each deletion of whole words leave the spaces around them, so that it touches no other word."""
    result = []
    for place, (start, end, new) in enumerate(replacements):
        old = text[start:end]
        first = end - len(old.lstrip())
        last = start + len(old.rstrip())
        around = [text[first - 1 : first], text[last : last + 1]]
        leaves_gap = not (text[start - 1 : start].strip() and text[end : end + 1].strip())
        # The gap may be what the next replacement takes away.
        takes_gap = any(
            each.start <= end and not text[each.start : each.start + 1].strip()
            for each in replacements[place + 1 : place + 2]
        )
        is_bare = not new and first < last and not "".join(around).strip() and leaves_gap and not takes_gap
        follows = place > 0 and replacements[place - 1].end == start
        result.append(
            Replacement(first, last, "") if is_bare and not follows else Replacement(start, end, new)
        )
    return result


def widened(
    text: str, replacements: Iterable[Replacement], spans: Iterable[tuple[int, int]]
) -> list[Replacement]:
    """Return replacements that each cover a wider span. Those whose spans meet become one."""
    groups: list[tuple[int, int, list[Replacement]]] = []
    for replacement, (start, end) in zip(replacements, spans, strict=True):
        if groups and start <= groups[-1][1]:
            first, last, members = groups.pop()
            members.append(replacement)
            groups.append((first, max(last, end), members))
        else:
            groups.append((start, end, [replacement]))
    return [
        Replacement(start, end, replaced_part(text, start, end, members)) for start, end, members in groups
    ]


def _trimmed(text: str, replacement: Replacement) -> Replacement:
    """Leave out the spaces and the unchanged words at both ends, as long as one old word remains."""
    start, end, new = replacement
    old = [word.span() for word in _WORD.finditer(text, start, end)]
    new = _SPACES.sub(" ", new).replace("\t", " ").strip()
    while len(old) > 1 and new.split(maxsplit=1)[:1] == [text[slice(*old[0])]]:
        new = new.removeprefix(text[slice(*old.pop(0))]).lstrip()
    while len(old) > 1 and new.rsplit(maxsplit=1)[-1:] == [text[slice(*old[-1])]]:
        new = new.removesuffix(text[slice(*old.pop())]).rstrip()
    return Replacement(old[0][0], old[-1][1], new)


def shared(pieces: Sequence[str], replacements: Iterable[Replacement]) -> dict[int, Share]:
    """Share out replacements of whole words in the text that some pieces make, with a character between each two."""
    offsets = list(accumulate((len(piece) + 1 for piece in pieces), initial=0))
    shares: dict[int, Share] = {}
    for start, end, new in replacements:
        first = bisect_right(offsets, start) - 1
        last = max(bisect_right(offsets, end - 1) - 1, first)
        covered = [number for number in range(first, last + 1) if pieces[number]] or [first]
        spans = [
            (max(start - offsets[each], 0), min(end - offsets[each], len(pieces[each]))) for each in covered
        ]
        texts = _divided([pieces[each][slice(*span)] for each, span in zip(covered, spans, strict=True)], new)
        heir = next((number for number, text in zip(covered, texts, strict=True) if text), None)
        for number, span, text in zip(covered, spans, texts, strict=True):
            shares.setdefault(number, Share()).replacements.append(Replacement(*span, text))
            if text:
                heir = number
            elif heir is not None:
                shares.setdefault(heir, Share()).absorbed.append(number)
    return shares


def _divided(old: Sequence[str], new: str) -> list[str]:
    """Cut a new text between its units, at the places that are most like those between the old pieces."""
    if len(old) == 1:
        return [new]
    if len(old) == len(new.split()) and all(len(piece.split()) == 1 for piece in old):
        return new.split()
    places = [0, *(unit.end() for unit in UNIT.finditer(new))]
    images = []
    for block in Levenshtein.opcodes(" ".join(old), new):
        length = block.src_end - block.src_start
        images += [
            block.dest_start + (block.dest_end - block.dest_start) * at // length for at in range(length)
        ]
    cuts = [0]
    for joint in accumulate(len(piece) + 1 for piece in old[:-1]):
        image = images[joint - 1]
        after = bisect_right(places, image)
        cuts.append(min(reversed(places[after - 1 : after + 1]), key=lambda place: abs(place - image)))
    return [new[start:end].strip() for start, end in zip(cuts, [*cuts[1:], len(new)], strict=True)]
