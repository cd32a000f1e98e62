"""This module keeps track of the names in a text while it changes, and in the end gives every word its reading.

Until `completed` is called, the segments of a hypothesis are its names and the unread stretches between them.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from asr_lm.shared.kana import is_kana
from asr_rescore.hypothesis import Segment
from asr_rescore.kana.alternatives import Alternative, changed, starting_within
from asr_rescore.kana.reading import Reader
from asr_rescore.languages.japanese.script import as_reading

# The tagger never sees digits, so it would read these as the nouns that they are on their own.
_AFTER_DIGITS = {"月": "がつ", "日": "にち", "時": "じ", "分": "ふん", "人": "にん", "年": "ねん"}


def with_names(text: str, names: Sequence[Alternative]) -> tuple[Segment, ...]:
    """Return the segments of a text into which some names are written."""
    segments = []
    position = 0
    for name in sorted(names):
        segments.append(Segment(text[position : name.start], "", ""))
        segments.append(Segment(name.text, name.reading, name.word_class))
        position = name.end
    return (*segments, Segment(text[position:], "", ""))


def touches_name(segments: Sequence[Segment], change: Alternative) -> bool:
    """Tell whether a change replaces any character of a name."""
    return any(
        segment.reading and start < change.end and change.start < start + len(segment.text)
        for start, segment in _placed(segments)
    )


def after_changes(segments: Sequence[Segment], changes: Sequence[Alternative]) -> tuple[Segment, ...]:
    """Return the segments after some changes, none of which touches a name."""
    result = []
    for start, segment in _placed(segments):
        own = starting_within(changes, start, start + len(segment.text))
        result.append(segment._replace(text=changed(segment.text, own)))
    return tuple(result)


def completed(segments: Sequence[Segment], reader: Reader) -> tuple[Segment, ...]:
    """Cut the stretches between names into words, with the tagger's readings. Spaces are left out."""
    words = []
    for segment in segments:
        if segment.reading:
            words.append(segment)
            continue
        for word in reader.words(segment.text):
            reading = word.readings[0] if word.readings else ""
            if segment.text[word.start - 1 : word.start].isdigit():
                reading = _as_counter(word.surface) or reading
            words += [Segment(part, reading, "") for part in word.surface.split()]
    return tuple(words)


def _as_counter(surface: str) -> str:
    """Return the reading of a counter with any kana after it, such as 時に, or "" for another word."""
    counter = surface[0]
    rest = surface[1:]
    if counter in _AFTER_DIGITS and (not rest or is_kana(rest)):
        return _AFTER_DIGITS[counter] + as_reading(rest)
    return ""


def _placed(segments: Sequence[Segment]) -> Iterator[tuple[int, Segment]]:
    """Yield each segment with the place of its first character."""
    start = 0
    for segment in segments:
        yield start, segment
        start += len(segment.text)
