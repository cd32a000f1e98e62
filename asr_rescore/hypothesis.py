"""Hypotheses and N-best lists, which the first pass hands to the second."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

WORD_COUNT = "words"
"""Every hypothesis has this column without storing it. Its weight is the word bonus."""


class Segment(NamedTuple):
    """A Segment is one word of a text that is written without spaces. Its reading and its class may be ""."""

    text: str
    reading: str
    word_class: str


@dataclass(frozen=True, slots=True)
class Hypothesis:
    """A Hypothesis is one guess at what was said: a sequence of words with named scores.

    Attributes:
        words: The words, in order.
        scores: The score in each column, such as ``acoustic`` and ``graph``. Scores are natural logarithms, and
            higher is better.
        times: The start and end of each word in seconds, or None if they are not known.
        readings: The reading of each word, or None if they are not known.
        classes: The class of each word, with "" for a word of no class. It is None if no word has one.
        confidences: The probability that each word is right, or None if that has not been worked out.
        segments: For Japanese that is written without spaces, each of its words as ``text``, ``reading`` and
            ``word_class``. It is None for any other text.

    Example:
        >>> import asr_rescore
        >>> asr_rescore.Hypothesis(("hello", "world"), {"acoustic": -4.2}).text
        'hello world'
    """

    words: tuple[str, ...]
    scores: Mapping[str, float]
    times: tuple[tuple[float, float], ...] | None = None
    readings: tuple[str, ...] | None = field(default=None, kw_only=True)
    classes: tuple[str, ...] | None = field(default=None, kw_only=True)
    confidences: tuple[float, ...] | None = field(default=None, kw_only=True)
    segments: tuple[Segment, ...] | None = field(default=None, kw_only=True)

    @property
    def text(self) -> str:
        """The text is the words with a space between each two."""
        return " ".join(self.words)


@dataclass(frozen=True, slots=True)
class NBestList:
    """An NBestList holds the competing hypotheses for one utterance.

    Attributes:
        id: The name of the utterance.
        hypotheses: The hypotheses, best first.
        weights: The weight of each column in the sum that put the hypotheses in this order. The weight named
            ``words`` is the bonus for each word.
        partial: Whether the search reached no final state, so that the last word may be missing or unfinished.
        recording: The recording that the utterance is a segment of, if any. Times then count from its start.
        part: The number of this part, from 0, if a long utterance was cut at pauses. The parts follow each
            other and have the same id.
        channel: The channel of the recording that was decoded, counted from 0, if a single one was chosen.

    Example:
        >>> from asr_rescore import Hypothesis, NBestList
        >>> guesses = (Hypothesis(("hello",), {"acoustic": -1.0}), Hypothesis(("yellow",), {"acoustic": -3.0}))
        >>> NBestList("greeting", guesses, {"acoustic": 1.0}).best.text
        'hello'
    """

    id: str
    hypotheses: tuple[Hypothesis, ...]
    weights: Mapping[str, float] = field(default_factory=dict)
    partial: bool = False
    recording: str | None = field(default=None, kw_only=True)
    part: int | None = field(default=None, kw_only=True)
    channel: int | None = field(default=None, kw_only=True)

    @property
    def best(self) -> Hypothesis:
        """The best hypothesis is the first of the list."""
        return self.hypotheses[0]


def join_parts(lists: Iterable[NBestList]) -> Iterator[NBestList]:
    """Put long utterances that were cut into parts together again.

    Args:
        lists: N-best lists, in which the parts of each utterance follow each other in order.

    Yields:
        One list for each utterance. For an utterance in parts, its only hypothesis is the best ones of the
        parts in a row, with their scores added up. Any other list is passed on as it is.

    Example:
        >>> from asr_rescore import Hypothesis, NBestList, join_parts
        >>> first = NBestList("talk", (Hypothesis(("good",), {"acoustic": -1.0}),), part=0)
        >>> second = NBestList("talk", (Hypothesis(("morning",), {"acoustic": -2.0}),), part=1)
        >>> [(whole.best.text, whole.best.scores) for whole in join_parts([first, second])]
        [('good morning', {'acoustic': -3.0})]
    """
    for parts in whole_utterances(lists):
        yield parts[0] if parts[0].part is None else _joined(parts)


def whole_utterances(lists: Iterable[NBestList]) -> Iterator[list[NBestList]]:
    """Yield the lists of each utterance together. A list that is not a part is yielded without waiting."""
    held: list[NBestList] = []
    for nbest in lists:
        if held and (nbest.id != held[0].id or nbest.part is None):
            yield held
            held = []
        if nbest.part is None:
            yield [nbest]
        else:
            held.append(nbest)
    if held:
        yield held


def by_channel(lists: Iterable[NBestList]) -> list[list[NBestList]]:
    """Return the lists of each channel of one recording together."""
    channels: dict[int | None, list[NBestList]] = {}
    for nbest in lists:
        channels.setdefault(nbest.channel, []).append(nbest)
    return list(channels.values())


def _joined(parts: list[NBestList]) -> NBestList:
    """Return the one list that stands for all the parts of an utterance."""
    bests = [part.best for part in parts]
    whole = Hypothesis(
        words=_concatenated(bests, "words"),
        scores={name: sum(best.scores.get(name, 0.0) for best in bests) for name in bests[0].scores},
        times=_concatenated(bests, "times"),
        readings=_concatenated(bests, "readings"),
        classes=_concatenated(bests, "classes", filler=""),
        confidences=_concatenated(bests, "confidences"),
        segments=tuple(segment for best in bests for segment in best.segments or ()) or None,
    )
    return replace(parts[0], hypotheses=(whole,), partial=any(part.partial for part in parts), part=None)


def _concatenated(hypotheses: list[Hypothesis], name: str, filler: str | None = None) -> Any:
    """Return one tuple of a field that has a value for each word, or None if no hypothesis has the field.

    A hypothesis that lacks it gives `filler` for each of its words. Without a filler, the whole then lacks it too.
    """
    if all(getattr(hypothesis, name) is None for hypothesis in hypotheses):
        return None
    values: list[Any] = []
    for hypothesis in hypotheses:
        values.extend(getattr(hypothesis, name) or [filler] * len(hypothesis.words))
    return None if None in values else tuple(values)
