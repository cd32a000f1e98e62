"""These functions find the words in JSON that has an object for each utterance, segment or hypothesis."""

from __future__ import annotations

import json
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence

from asr_lm.shared.errors import InputError
from asr_rescore.formats.editing.contents import Replacement
from asr_rescore.formats.editing.copies import Copy, copy_of, squeezed
from asr_rescore.formats.editing.json_spans import Value, escaper, list_splices, objects_in
from asr_rescore.formats.editing.json_words import copy_of_words, words_in
from asr_rescore.formats.editing.lines import Finder
from asr_rescore.formats.editing.reading import OpenFile, Part
from asr_rescore.formats.editing.rewording import Share
from asr_rescore.formats.editing.tables import rows_of_segments
from asr_rescore.formats.editing.timing import Span, new_spans, new_words, spelled
from asr_rescore.formats.nbest.tables import ID_NAMES
from asr_rescore.formats.transcripts import records, segment_lists

_WORD_LISTS = ("words", "result")
_FOR_EACH_WORD = ("times", "confidences", "readings", "classes")  # These are lists of our N-best format.
_HYPOTHESIS_TEXTS = records.TEXT_NAMES["hyp"]


def in_records(opened: OpenFile) -> Finder:
    """Find the text of each object of a manifest or a list of segments."""
    transcripts = opened.transcripts
    names = segment_lists.TEXT_NAMES if transcripts.segments else records.TEXT_NAMES[opened.file.side]
    objects = objects_in(opened.stored.text)
    escape = escaper(opened.stored.text)
    if transcripts.is_document:
        strings = [each.string(*names) for each in objects]
        order = rows_of_segments(opened, [string.view().text if string else "" for string in strings])
        objects = [objects[place] for place in order]

    def find(part: Part) -> list[Copy]:
        holders = [
            each for row in part.rows for each in objects[row].listed("supervisions") or [objects[row]]
        ]
        return _copies(holders, names, escape)

    return find


def _copies(holders: Sequence[Value], names: Sequence[str], escape: Callable[[str], str]) -> list[Copy]:
    """Return the texts of some objects as one copy, and each kind of list of their words as another."""
    strings = filter(None, (holder.string(*names) for holder in holders))
    copies = [copy_of([line.slot(escape) for string in strings for line in string.view().lines()])]
    return copies + [_listed_words(holders, name, escape) for name in _WORD_LISTS]


def _listed_words(holders: Sequence[Value], name: str, escape: Callable[[str], str]) -> Copy:
    """Return the copy that some objects have in their field `name`, a list with an object for each word."""
    lists = filter(None, (holder.get(name) for holder in holders))
    return copy_of_words([word for whole in lists for word in words_in(whole)], escape)


def in_hypotheses(opened: OpenFile) -> Finder:
    """Find the best hypothesis of each N-best list, which is the first object with its id and its words."""
    escape = escaper(opened.stored.text)
    waiting: dict[tuple[str | None, str], deque[Value]] = {}
    for record in objects_in(opened.stored.text):
        for name, holder, text in _hypotheses(record, None, opened.transcripts.texts):
            waiting.setdefault((name, squeezed(text)), deque()).append(holder)
    bests: dict[str, list[Value | None]] = {}
    for nbest in opened.transcripts.lists:
        text = squeezed(nbest.best.text)
        found = waiting.get((nbest.id, text)) or waiting.get((None, text))
        bests.setdefault(nbest.id, []).append(found[0] if found else None)
        for each in nbest.hypotheses:  # These are not to be taken for the best of a later list.
            text = squeezed(each.text)
            if used := waiting.get((nbest.id, text)) or waiting.get((None, text)):
                used.popleft()

    def find(part: Part) -> list[Copy]:
        holders = list(filter(None, bests[part.recording.id]))
        if len(holders) < len(bests[part.recording.id]):
            cause = (
                f"the best hypothesis of {part.recording.id!r} cannot be edited in this kind of N-best list"
            )
            raise InputError(cause, path=opened.stored.path)
        japanese_words = _listed_words(holders, "segments", escape)
        return [*_copies(holders, _HYPOTHESIS_TEXTS, escape), japanese_words, _values_for_each_word(holders)]

    return find


def _hypotheses(
    value: Value, name: str | None, ids: Mapping[str, str]
) -> Iterator[tuple[str | None, Value, str]]:
    """Yield each object with a text, with the id that it or an object around it has as a field or a key."""
    if stated := next(filter(None, map(value.get, ID_NAMES)), None):
        own = stated.written.strip('"') if "\\" not in stated.written else str(json.loads(stated.written))
        name = own if own in ids else name
    if string := value.string(*_HYPOTHESIS_TEXTS):
        yield name, value, string.view().text
    for key, child in (value.fields or {}).items():
        if child.fields or child.members:
            yield from _hypotheses(child, key if key in ids else name, ids)
    for member in value.members or []:
        if member.fields:
            yield from _hypotheses(member, name, ids)


def _values_for_each_word(holders: Sequence[Value]) -> Copy:
    """Return the copy that keeps one time, confidence, reading and class for each word of our N-best format."""
    texts = [text.view().text if (text := holder.string("text")) else "" for holder in holders]
    owners = [
        (holder, place)
        for holder, text in zip(holders, texts, strict=True)
        for place in range(len(text.split()))
    ]
    pieces = " ".join(texts).split()

    def clock(number: int) -> Span | None:
        if not 0 <= number < len(owners):
            return None
        holder, place = owners[number]
        times = holder.listed("times")
        return Span(*json.loads(times[place].written)) if times else None

    def rewrite(shares: Mapping[int, Share]) -> Iterator[Replacement]:
        members: dict[Value, dict[int, list[str]]] = {}
        for number, words in new_words(pieces, shares).items():
            holder, place = owners[number]
            for name in _FOR_EACH_WORD:
                whole = holder.get(name)
                if not (whole and whole.members):
                    continue
                old = whole.members[place].written
                values = [old if word == pieces[number] or name == "confidences" else '""' for word in words]
                if name == "times":
                    spans = new_spans(clock, number, shares[number], pieces[number], words) or []
                    values = [
                        old if span == clock(number) else f"[{spelled(span.start, 1)},{spelled(span.end, 1)}]"
                        for span in spans
                    ]
                members.setdefault(whole, {})[place] = values
        for whole, own in members.items():
            yield from list_splices(whole, own)

    return Copy(pieces, rewrite)
