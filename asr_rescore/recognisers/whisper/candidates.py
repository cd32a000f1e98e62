"""The growing list of hypotheses for one utterance, which Whisper and the CTC model judge together."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import cache

from asr_rescore.hypothesis import Hypothesis
from asr_rescore.recognisers.whisper.edits import (
    WORD_TIME_DECIMALS,
    Edit,
    Times,
    Words,
    carried_times,
    edited,
    edits_between,
)
from asr_rescore.recognisers.whisper.guessing import Guesses
from asr_rescore.recognisers.whisper.network import Alignment, WhisperNetwork
from asr_rescore.rescore.hearing import Hearing
from asr_rescore.rescore.inputs import CTC

WHISPER = "whisper"
TOKENS = "tokens"
LISTED = "listed"
_MOST_RECOMBINED = 3
_WORTH_SCORING = -1.5  # An edit that is expected to lose more than this is not given to Whisper.
_LONGEST_WORD_SECONDS = 1.0  # Whisper's attention gives a pause to a word, so longer words are trimmed,
_LETTER_SECONDS = 0.25  # unless they have the letters to fill the time.
_BONUS_DECIMALS = 6

Column = Callable[[Words], float]


class Candidates:
    """Candidates start as Whisper's guesses. Edits of the best one add to them."""

    def __init__(
        self,
        network: WhisperNetwork,
        guesses: Guesses,
        language: str,
        hearing: Hearing | None,
        weights: Mapping[str, float],
        more_columns: Mapping[str, Column],
    ) -> None:
        """Score the guesses. `weights` has a weight for each column, including those of `more_columns`."""
        self.hearing = hearing
        self.language = language
        self._weights = weights
        self._align = cache(lambda words: network.align(guesses.encoded, language, words))
        anchor = tuple(guesses.texts[0].text.split())
        self._columns: dict[str, Column] = {TOKENS: lambda words: network.token_count(words, language)}
        if hearing:
            self._columns[CTC] = lambda words: hearing.column(words, anchor)
        self._columns.update(more_columns)
        self._scores: dict[Words, dict[str, float]] = {}
        for guess in guesses.texts:
            self._add(tuple(guess.text.split()), guess.log_prob)

    def __iter__(self) -> Iterator[Words]:
        """Yield the words of each hypothesis."""
        return iter(self._scores)

    def add_column(self, name: str, column: Column) -> None:
        """Score the hypotheses, and those to come, by one more column. The weights must have its name."""
        self._columns[name] = column
        for words, scores in self._scores.items():
            scores[name] = float(column(words))

    def whisper_change(self, base: Words, *edits: Edit) -> float:
        """Return how much some edits change Whisper's log probability of a hypothesis."""
        return self._align(edited(base, edits)).log_prob - self._align(base).log_prob

    def other_change(self, base: Words, edit: Edit) -> float:
        """Return how much an edit changes the total of the other columns, which are quick to score."""
        return self._other_total(edited(base, [edit])) - self._other_total(base)

    def has(self, base: Words, edit: Edit) -> bool:
        """Tell whether the list has the result of an edit, whatever its case and punctuation."""
        wanted = _difference(base, edited(base, [edit]))
        return any(_difference(base, words) == wanted for words in self._scores)

    def best(self) -> Words:
        """Return the words of the hypothesis with the highest total."""
        return max(self._scores, key=self._total)

    def recombine(self) -> None:
        """Add hypotheses that take one part from one guess and the rest from another.

        A beam holds few of the combinations when a long utterance has several doubtful places.
        """
        base = self.best()
        expected: dict[Edit, float] = {}
        for words, scores in self._scores.items():
            edits = edits_between(base, words)
            for edit in edits:
                share = (scores[WHISPER] - self._scores[base][WHISPER]) / len(edits)
                expected[edit] = max(expected.get(edit, share), share)
        self.try_edits(base, expected, _MOST_RECOMBINED)

    def try_edits(self, base: Words, expected: Mapping[Edit, float], most: int) -> None:
        """Add the most promising edits of a hypothesis, each alone, and then all the good ones together.

        Args:
            base: The words of a hypothesis in the list.
            expected: For each edit, a guess at how much it changes Whisper's log probability.
            most: How many edits Whisper may score. That is the costly part, so the other columns choose them.
        """
        if not base:
            return
        known = {self._key(base, words): words for words in self._scores}
        gains = {}
        promise = {}
        for edit, whisper_gain in expected.items():
            words = edited(base, [edit])
            if same := known.get(self._key(base, words)):
                gains[edit] = self._total(same) - self._total(base)
            elif edit.words or edit.end < len(base):  # Whisper cannot score the loss of the last words.
                promise[edit] = whisper_gain + self.other_change(base, edit)
        for edit in sorted(promise, key=promise.__getitem__, reverse=True)[:most]:
            if promise[edit] > _WORTH_SCORING:
                gains[edit] = self._total(self._add_edited(base, [edit])) - self._total(base)
        good: list[Edit] = []
        for edit in sorted(gains, key=gains.__getitem__, reverse=True):
            if gains[edit] > 0 and not any(map(edit.clashes_with, good)):
                good.append(edit)
        if len(good) > 1 and self._key(base, edited(base, good)) not in known:
            self._add_edited(base, good)

    def hypotheses(self) -> tuple[Hypothesis, ...]:
        """Return the hypotheses with their columns and word times, best first."""
        ranked = sorted(self._scores, key=self._total, reverse=True)
        base = ranked[0]
        first_of_key = {_difference(base, words): words for words in reversed(ranked)}
        ranked = [words for words in ranked if first_of_key[_difference(base, words)] == words]
        if self.hearing:
            times = list(map(self.hearing.times, ranked))
        else:
            timed = next(filter(None, ranked), ())
            known = _attention_times(timed, self._align(timed)) if timed else ()
            times = [carried_times(timed, known, words) for words in ranked]
        return tuple(map(Hypothesis, ranked, map(self._scores.__getitem__, ranked), times))

    def _add(self, words: Words, whisper: float) -> None:
        others = {name: float(column(words)) for name, column in self._columns.items()}
        self._scores.setdefault(words, {WHISPER: whisper, **others})

    def _add_edited(self, base: Words, edits: list[Edit]) -> Words:
        """Add a hypothesis, whose score is the base's plus the difference that Whisper finds between the two."""
        words = edited(base, edits)
        if not words:
            return base
        self._add(words, self._scores[base][WHISPER] + self.whisper_change(base, *edits))
        return words

    def _key(self, base: Words, words: Words) -> tuple[object, ...]:
        """Describe a hypothesis by its words. Its case and punctuation count only where they earn a bonus."""
        listed = self._columns.get(LISTED)
        return _difference(base, words), listed and round(listed(words), _BONUS_DECIMALS)

    def _total(self, words: Words) -> float:
        return sum(self._weights[name] * score for name, score in self._scores[words].items())

    def _other_total(self, words: Words) -> float:
        return sum(self._weights[name] * column(words) for name, column in self._columns.items())


def _difference(base: Words, words: Words) -> tuple[tuple[int, int, str], ...]:
    """Describe a hypothesis by how it differs from the base, whatever its case and punctuation."""
    return tuple(
        (edit.first, edit.end, " ".join("".join(filter(str.isalnum, word)) for word in edit.words).lower())
        for edit in edits_between(base, words)
    )


def _attention_times(words: Words, alignment: Alignment) -> Times:
    """Return word times from Whisper's attention, in which each word lasts until the next one starts."""
    times = []
    ends = [*alignment.word_starts[1:], alignment.end]
    for word, start, end in zip(words, alignment.word_starts, ends, strict=True):
        longest = max(_LONGEST_WORD_SECONDS, _LETTER_SECONDS * len(word))
        start = max(start, end - longest)
        times.append((round(start, WORD_TIME_DECIMALS), round(end, WORD_TIME_DECIMALS)))
    return tuple(times)
