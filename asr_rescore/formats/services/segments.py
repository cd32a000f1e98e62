"""The readers of the services share these steps, which make segments of texts and words."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import regex

from asr_rescore.formats.services.contents import Alternative, Segment, Word
from asr_rescore.formats.services.nodes import Node

_PAUSE_SECONDS = 0.7  # after a longer pause, the other channel may have its turn
_SENTENCE_ENDS = tuple(".?!。？！")
_UNSPACED = regex.compile(r"[\p{Han}\p{Hiragana}\p{Katakana}ー、。，？！「」]")


class Reading(NamedTuple):
    """A Reading is what the module of a service finds in a file.

    Attributes:
        segments: The segments. Those of several channels may be in any order.
        whole_text: The text of the whole recording, where the file repeats it beside the segments.
    """

    segments: Sequence[Segment]
    whole_text: str | None = None


def alternative(text: Node, confidence: float | None = None, words: Iterable[Word] = ()) -> Alternative:
    """Make an alternative of the text at a node. Empty words are left out."""
    return Alternative(text.text(), confidence, tuple(word for word in words if word.text), text.path)


def from_words(words: Sequence[Word]) -> Alternative:
    """Make an alternative of words alone, with spaces between them except in Chinese and Japanese."""
    pieces: list[str] = []
    for word in words:
        if pieces and not (_UNSPACED.match(pieces[-1][-1:]) and _UNSPACED.match(word.text)):
            pieces.append(" ")
        pieces.append(word.text)
    return Alternative("".join(pieces).strip(), None, tuple(words))


def spanning(
    alternatives: Sequence[Alternative], channel: int | None = None, speaker: str | None = None
) -> Segment:
    """Make a segment that lasts as long as the words of its best alternative."""
    words = alternatives[0].words
    start = min((word.start for word in words if word.start is not None), default=None)
    end = max((word.end for word in words if word.end is not None), default=None)
    return Segment(start, end, channel, speaker, tuple(alternatives))


def sole(speakers: Iterable[str | None]) -> str | None:
    """Return the speaker if just one is named, and otherwise None."""
    named = set(speakers) - {None}
    return named.pop() if len(named) == 1 else None


def in_turns(words: Sequence[Word], speakers: Sequence[str | None], channel: int | None) -> list[Segment]:
    """Cut the words of one channel into segments at changes of speaker, ends of sentences and pauses."""
    cuts = [
        index
        for index in range(1, len(words))
        if speakers[index] != speakers[index - 1] or _is_break(words[index - 1], words[index])
    ]
    return [
        spanning([from_words(words[first:end])], channel, speakers[first])
        for first, end in pairwise([0, *cuts, len(words)])
        if first < end
    ]


def _is_break(before: Word, after: Word) -> bool:
    if before.text.endswith(_SENTENCE_ENDS):
        return True
    return before.end is not None and after.start is not None and after.start - before.end > _PAUSE_SECONDS


def can_be_cut(alternatives: Sequence[Alternative]) -> bool:
    """Tell whether `in_turns` would lose nothing: there is one alternative, and its words spell its text."""
    best = alternatives[0]
    spelling = "".join(word.text for word in best.words)
    return len(alternatives) == 1 and "".join(spelling.split()) == "".join(best.text.split())


def same_letters(text: str, other: str) -> bool:
    """Tell whether two texts have the same letters and digits. Order is ignored, since channels interleave."""
    return _letter_counts(text) == _letter_counts(other)


def _letter_counts(text: str) -> dict[str, int]:
    return {letter: count for letter, count in Counter(text.casefold()).items() if letter.isalnum()}
