"""These functions edit the JSON of speech services, which holds the same words in several places.

Strings that are reached by the same keys make one copy of the words, such as the texts of all the segments.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from asr_rescore.formats.editing.contents import Replacement
from asr_rescore.formats.editing.copies import Copy, copy_of, splices_in, squeezed
from asr_rescore.formats.editing.json_spans import Value, escaper, objects_in
from asr_rescore.formats.editing.json_words import Word, copy_of_words, spellings_of, words_in
from asr_rescore.formats.editing.reading import OpenFile
from asr_rescore.formats.editing.rewording import UNIT, Share, key_of, shared
from asr_rescore.formats.services.contents import Segment
from asr_rescore.formats.services.whisper_cpp import SILENCE

# Keys are compared in lower case and without underscores. Summaries, topics and the like are under other keys.
_TEXTS = {"text", "transcript", "display", "displaytext", "lexical", "itn", "maskeditn"}
_WORD_LISTS = {"words", "displaywords", "wordsegments", "items", "tokens"}
_WORDS_OR_SEGMENTS = {"chunks", "transcription"}
_TOKEN_LISTS = {"tokens", "transcription"}
_RANKED = {"alternatives", "nbest"}
_CONTAINERS = {
    "response", "results", "inlineresult", "transcript", "transcripts", "channels", "channellabels", "segments",
    "audiosegments", "utterances", "paragraphs", "sentences", "phrases", "recognizedphrases", "combinedphrases",
    "combinedrecognizedphrases", *_RANKED, *_WORDS_OR_SEGMENTS,
}  # fmt: skip
_Keys = tuple[str, ...]


@dataclass
class _Found:
    """A _Found has the strings and the lists of words of a file, each under the keys that lead to it."""

    strings: dict[_Keys, list[Value]] = field(default_factory=dict)
    lists: dict[_Keys, list[list[Word]]] = field(default_factory=dict)

    def search(self, value: Value, keys: _Keys) -> None:
        """Add what an object holds, without the alternatives that are not the best and without interim results."""
        final = value.get("isFinal") or value.get("is_final")
        is_interim = final.written == "false" if final else value.get("stability") is not None
        if is_interim:
            return
        for name, child in (value.fields or {}).items():
            key = name.lower().replace("_", "")
            path = (*keys, key)
            if child.is_string and key in _TEXTS:
                self.strings.setdefault(path, []).append(child)
            elif key in _WORD_LISTS or (key in _WORDS_OR_SEGMENTS and _are_single_words(child)):
                self.lists.setdefault(path, []).append(words_in(child, are_tokens=key in _TOKEN_LISTS))
            elif key in _CONTAINERS or "://" in key:
                members = child.members or [child]
                for member in members[:1] if key in _RANKED else members:
                    self.search(member, path)


def _are_single_words(whole: Value) -> bool:
    members = whole.members or []
    spellings = (spelling for member in members for spelling in spellings_of(member))
    has_tokens = any(member.get("tokens") for member in members)
    return not has_tokens and all(len(spelling.view().text.split()) <= 1 for spelling in spellings)


def service_splices(opened: OpenFile, replacements: Sequence[Replacement]) -> Iterator[Replacement]:
    """Yield the edits that make replacements of whole words in every copy of the words."""
    (part,) = opened.parts
    if not part.rows or opened.file.service is None:
        return
    lines = part.recording.text.split("\n")
    shares = shared(lines, replacements)
    orders = _orders([opened.file.service.segments[row] for row in part.rows])
    for copy in _copies(opened.stored.text):
        order = _nearest(copy, orders, lines)
        text = "\n".join(lines[place] for place in order)
        yield from splices_in(copy, text, list(_in_order(order, lines, shares)))


def _copies(source: str) -> Iterator[Copy]:
    found = _Found()
    for each in objects_in(source):
        found.search(each, ())
    escape = escaper(source)
    for strings in found.strings.values():
        slots = [line.slot(escape) for string in strings for line in string.view().lines()]
        yield copy_of([slot for slot in slots if slot.text not in ("", SILENCE)])
    for lists in found.lists.values():
        for run in _runs(lists):
            yield copy_of_words(run, escape)


def _runs(lists: Sequence[list[Word]]) -> list[list[Word]]:
    """Join lists of words. One that starts with the very first word again, as Google's last may, is another copy."""
    runs: list[list[Word]] = []
    for words in filter(None, lists):
        first = runs[-1][0] if runs else None
        if first is None or (
            first.text == words[0].text and first.start == words[0].start and _repeats(runs[-1], words)
        ):
            runs.append([])
        runs[-1] += words
    return runs


def _repeats(run: Sequence[Word], words: Sequence[Word]) -> bool:
    """Tell whether a list of timed words starts with all those of a run."""
    is_timed = any(word.start is not None for word in run)
    return is_timed and [word.text for word in words[: len(run)]] == [word.text for word in run]


def _orders(segments: Sequence[Segment]) -> list[list[int]]:
    """Return the orders in which a copy may have the segments: by time, as in the file, or channel by channel."""
    places = range(len(segments))
    paths = [each.best.path or (each.best.words[0].path if each.best.words else ()) for each in segments]
    channels = sorted({segment.channel or 0 for segment in segments})
    by_channel = [[place for place in places if (segments[place].channel or 0) == each] for each in channels]
    orders = [
        list(places),
        sorted(places, key=lambda place: [step for step in paths[place] if isinstance(step, int)]),
        [place for own in by_channel for place in own],
        *by_channel,
    ]
    return [list(order) for order in dict.fromkeys(map(tuple, orders))]


def _nearest(copy: Copy, orders: Sequence[list[int]], lines: Sequence[str]) -> list[int]:
    """Return the order that has the words of a copy, or else the one that has most nearly its pairs of words."""
    if len(orders) == 1:
        return orders[0]
    own = " ".join(copy.pieces)
    pairs = _pairs(own)

    def distance(order: list[int]) -> tuple[bool, int]:
        text = " ".join(lines[place] for place in order)
        others = _pairs(text)
        return squeezed(text) != squeezed(own), (pairs - others).total() + (others - pairs).total()

    return min(orders, key=distance)


def _pairs(text: str) -> Counter[tuple[str, str]]:
    return Counter(pairwise(["", *filter(None, map(key_of, UNIT.findall(text)))]))


def _in_order(
    order: Sequence[int], lines: Sequence[str], shares: Mapping[int, Share]
) -> Iterator[Replacement]:
    offset = 0
    for place in order:
        for start, end, new in shares[place].replacements if place in shares else ():
            yield Replacement(offset + start, offset + end, new)
        offset += len(lines[place]) + 1
