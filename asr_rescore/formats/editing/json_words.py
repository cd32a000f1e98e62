"""This module edits the lists in which JSON has an object for each word or token."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from asr_rescore.formats.editing.contents import Replacement, replaced_part
from asr_rescore.formats.editing.copies import Copy, style_of
from asr_rescore.formats.editing.json_spans import Value, list_splices
from asr_rescore.formats.editing.json_times import TIME_FIELDS, TimeFields
from asr_rescore.formats.editing.rewording import Share, is_unspaced_joint, key_of
from asr_rescore.formats.editing.timing import Span, new_spans, new_words
from asr_rescore.formats.services.whisper_cpp import SILENCE, SPECIAL_TOKEN

# If a word has several of these fields, the first is the form that is shown.
_SPELLINGS = ("punctuated_word", "displayText", "word", "Word", "text", "content")
_READINGS = re.compile(r"(?<=.)\|.*")  # Google writes them after a Japanese word.


@dataclass
class Word:
    """A Word is a member of a list, with the members after it that hold more of its letters or its marks."""

    whole: Value
    places: list[int]
    text: str
    marks: str = ""
    items: list[Value] = field(default_factory=list)

    def span(self, fields: TimeFields) -> Span | None:
        """Return the times from its first member to its last."""
        spans = list(filter(None, map(fields.span, self.items)))
        return Span(spans[0].start, spans[-1].end) if spans else None

    @property
    def start(self) -> float | None:
        """Its start is in the unit of the service."""
        return next((span.start for span in map(self.span, TIME_FIELDS) if span), None)


def spellings_of(item: Value) -> list[Value]:
    """Return the strings that spell a word. Amazon keeps them in a list of alternatives."""
    holder = (item.listed("alternatives") or [item])[0]
    return list(filter(None, map(holder.string, _SPELLINGS)))


def words_in(whole: Value, *, are_tokens: bool = False) -> list[Word]:
    """Return the words of a list. Among tokens, one that does not start with a space goes on with the one before."""
    words: list[Word] = []
    for place, item in enumerate(whole.members or []):
        spellings = spellings_of(item)
        spaced = spellings[0].view().text if spellings else ""
        text = _READINGS.sub("", spaced.strip())
        if not text or text == SILENCE or SPECIAL_TOKEN.fullmatch(spaced.strip()):
            continue
        kind = item.string("type")
        is_mark = kind is not None and kind.written == '"punctuation"' and text not in "¿¡(“«「"
        is_rest = (
            are_tokens
            and not spaced[0].isspace()
            and not is_unspaced_joint(words[-1].text if words else "", text)
        )
        if not (words and (is_mark or is_rest)):
            words.append(Word(whole, [], ""))
        words[-1].places.append(place)
        words[-1].items.append(item)
        words[-1].text += text
        words[-1].marks += text if is_mark and len(words[-1].items) > 1 else ""
    return words


def copy_of_words(words: Sequence[Word], escape: Callable[[str], str]) -> Copy:
    """Return the copy in which words are rewritten, split, merged and removed, each with its times."""
    pieces = [word.text for word in words]

    def clock(fields: TimeFields, number: int) -> Span | None:
        return words[number].span(fields) if 0 <= number < len(words) else None

    def rewrite(shares: Mapping[int, Share]) -> Iterator[Replacement]:
        members: dict[Value, dict[int, list[str]]] = {}
        for number, new in new_words(pieces, shares).items():
            word = words[number]
            if new == word.text.split() and not shares[number].absorbed:
                continue
            spans = {
                fields: new_spans(partial(clock, fields), number, shares[number], word.text, new)
                for fields in TIME_FIELDS
            }
            own = members.setdefault(word.whole, {})
            own.update((place, []) for place in word.places)
            own[word.places[0]] = list(_items(word, new, spans, escape))
        for whole, own in members.items():
            yield from list_splices(whole, own)

    return Copy(pieces, rewrite)


def _items(
    word: Word,
    new: Sequence[str],
    spans: Mapping[TimeFields, list[Span] | None],
    escape: Callable[[str], str],
) -> Iterator[str]:
    """Yield the members that stand for a word. Each new word is a copy of the old one's object."""
    model = word.items[0]
    for index, text in enumerate(new):
        keeps_marks = bool(word.marks) and text.endswith(word.marks) and text != word.marks
        spelling = text.removesuffix(word.marks) if keeps_marks else text
        splices = list(_respelled(model, spelling, index, escape))
        for fields, times in spans.items():
            if times and fields.span(model):
                splices += fields.splices(model, times[index])
        yield replaced_part(model.source, model.start, model.end, sorted(splices))
        if keeps_marks:
            yield from (item.written for item in word.items[1:])


def _respelled(item: Value, new: str, index: int, escape: Callable[[str], str]) -> Iterable[Replacement]:
    """Yield the edits that spell a word anew in each of its forms, with the space that it had before it."""
    shown, *others = spellings_of(item)
    old = shown.view().text
    if _READINGS.sub("", old.strip()) == new:
        return
    is_token = item.get("offsets") is not None
    space = old[: len(old) - len(old.lstrip())] or (" " if is_token and index else "")
    yield Replacement(shown.start + 1, shown.end - 1, escape(space + new))
    for other in others:
        plain = other.view().text
        # A form in lower case may be like the old word by chance, so it is compared with one that has both.
        restyled = style_of(plain, f"A{old}.") if key_of(new) else str
        yield Replacement(other.start + 1, other.end - 1, escape(restyled(new)))
