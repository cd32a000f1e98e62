"""Written text is mapped to bare words, each of which remembers the span that it came from.

A bare word is in lower case and has no punctuation round it. Only English is spoken out: in any other language, and
when the language is unknown, numbers stay in digits. Two spans are either equal or apart.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import accumulate
from typing import NamedTuple

import regex

from asr_rescore.languages.letters import DOTLESS_I_LANGUAGES, TAG, WORD, bare_turkic_word, bare_word

# Only these languages have rules of their own.
_LANGUAGE_ALIASES = {
    "eng": "en", "english": "en", "jpn": "ja", "jp": "ja", "japanese": "ja", "tur": "tr", "turkish": "tr", "aze": "az",
}  # fmt: skip
_TOKEN = regex.compile(f"{WORD}|{TAG}")

Span = tuple[int, int]


class Change(NamedTuple):
    """A change puts `text` for the bare words from `first` up to `end`. If the two are equal, it inserts."""

    first: int
    end: int
    text: str


class Reading(NamedTuple):
    """A reading is a span of text with the ways to say it, likeliest first. Each way is a tuple of bare words."""

    start: int
    end: int
    ways: tuple[tuple[str, ...], ...]


@dataclass(frozen=True)
class BareText:
    """A bare text is a written text together with its bare words.

    Attributes:
        text: The text as it was written.
        words: Its bare words.
        spans: The start and end of each word in `text`. The words of ``$20`` share one span.
    """

    text: str
    words: tuple[str, ...]
    spans: tuple[Span, ...]

    def replaced(self, changes: Iterable[Change]) -> str:
        """Return the text with the changes made, and with everything outside their spans as it was.

        If a change takes only some of the words of a span, the others are written out beside it. Inserted text is
        set off by a space, and a deletion leaves the spaces round it.

        Raises:
            ValueError: If changes overlap, or one lies outside the words.
        """
        pieces = []
        copied = 0
        for change in self._of_whole_spans(changes):
            start, end, text = self._edit(change)
            pieces += [self.text[copied:start], text]
            copied = end
        return "".join(pieces) + self.text[copied:]

    def _of_whole_spans(self, changes: Iterable[Change]) -> list[Change]:
        """Return the changes in order, widened to whole spans. Those that share a span become one."""
        widened: list[Change] = []
        done = 0
        for first, end, text in sorted(changes, key=lambda change: (change.first, change.end)):
            if not done <= first <= end <= len(self.words):
                raise ValueError(
                    f"the change of words {first} to {end} overlaps another, or is outside the {len(self.words)} words"
                )
            if widened and self._is_inside_span(done) and self._span_start(first) < done:
                earlier = widened.pop()
                widened.append(
                    Change(earlier.first, end, _joined(earlier.text, *self.words[done:first], text))
                )
            else:
                start = self._span_start(first)
                widened.append(Change(start, end, _joined(*self.words[start:first], text)))
            done = end
        return [self._to_span_end(change) for change in widened]

    def _is_inside_span(self, position: int) -> bool:
        """Say whether the words on both sides of a position share their span."""
        return 0 < position < len(self.spans) and self.spans[position - 1] == self.spans[position]

    def _span_start(self, position: int) -> int:
        """Return the number of the first word that shares the span of the word at a position."""
        return bisect_left(self.spans, self.spans[position]) if self._is_inside_span(position) else position

    def _to_span_end(self, change: Change) -> Change:
        """Return a change that also writes out the rest of its last span."""
        if not self._is_inside_span(change.end):
            return change
        end = bisect_right(self.spans, self.spans[change.end])
        return Change(change.first, end, _joined(change.text, *self.words[change.end : end]))

    def _edit(self, change: Change) -> tuple[int, int, str]:
        """Return the start and end of the characters that a change of whole spans replaces, and their new text."""
        if change.first < change.end:
            return self.spans[change.first][0], self.spans[change.end - 1][1], change.text
        if not self.spans:
            return 0, 0, change.text
        space = " " if change.text else ""
        if change.first < len(self.spans):
            start = self.spans[change.first][0]
            return start, start, change.text + space
        end = self.spans[-1][1]
        return end, end, space + change.text


def bare_text(
    text: str, language: str | None = None, *, speak: bool = True, vocabulary: Container[str] = ()
) -> BareText:
    """Map a text to its bare words.

    Args:
        text: Any text. Tags such as ``<unk>`` and ``[noise]`` stay whole, as one word each.
        language: A code such as ``en`` or ``tr-TR``, or None if the language is unknown.
        speak: Whether English numbers, abbreviations, acronyms and symbols are spoken out.
        vocabulary: The lower-case words of the model that will read the result. An acronym among them stays whole.

    Examples:
        >>> bare_text("Mr. O’Brien paid $20.", "en").words
        ('mister', "o'brien", 'paid', 'twenty', 'dollars')
    """
    code = language_code(language)
    if speak and code == "en":
        from asr_rescore.languages.english import spoken_forms  # Its many patterns are slow to compile.

        words, spans, _ = spoken_forms.speak(text, vocabulary)
        return BareText(text, tuple(words), tuple(spans))
    bare = bare_turkic_word if code in DOTLESS_I_LANGUAGES else bare_word
    matches = list(_TOKEN.finditer(text))
    return BareText(
        text, tuple(bare(match[0]) for match in matches), tuple(match.span() for match in matches)
    )


def bare_words(
    words: Sequence[str], language: str | None = None, *, speak: bool = True, vocabulary: Container[str] = ()
) -> list[tuple[str, ...]]:
    """Return the bare words of each written word, read in context. The options are those of `bare_text`.

    Examples:
        >>> bare_words(["$2", "million", "-", "Yes!"], "en")
        [('two',), ('million', 'dollars'), (), ('yes',)]
    """
    bare = bare_text(" ".join(words), language, speak=speak, vocabulary=vocabulary)
    starts = [start for start, _ in bare.spans]
    groups = []
    first = 0
    for next_start in accumulate(len(word) + 1 for word in words):
        end = bisect_left(starts, next_start, first)
        groups.append(bare.words[first:end])
        first = end
    return groups


def readings(text: str, language: str | None = None) -> list[Reading]:
    """Return every span of a text with the ways to say it. The first ways are the words of `bare_text`."""
    if language_code(language) != "en":
        bare = bare_text(text, language)
        return [Reading(*span, ((word,),)) for word, span in zip(bare.words, bare.spans, strict=True)]
    from asr_rescore.languages.english import spoken_forms

    _, spans, ways = spoken_forms.speak(text)
    return [
        Reading(start, end, ways.get(start) or spoken_forms.ways_of_plain_word(text[start:end]))
        for start, end in dict.fromkeys(spans)
    ]


@cache
def language_code(language: str | None) -> str:
    """Return the two letters of a language that may be given as ``en-US``, ``en_GB`` or ``English``."""
    name = (language or "").lower().replace("_", "-").partition("-")[0]
    return _LANGUAGE_ALIASES.get(name, name)


def _joined(*texts: str) -> str:
    """Join the texts that are not empty with spaces."""
    return " ".join(filter(None, texts))
