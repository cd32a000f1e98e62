"""The acoustic column: how well the English CTC model hears the words of any recogniser's hypothesis."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from itertools import accumulate, compress, pairwise
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

from asr_rescore.acoustic import word_paths
from asr_rescore.acoustic.scores import FrameScores
from asr_rescore.acoustic.word_paths import END, SCORE, START
from asr_rescore.languages.english.g2p import english_tokens
from asr_rescore.languages.english.mishearing import BLANK, WORD_END, forgiving_scores
from asr_rescore.languages.english.pronouncing import Pronunciations, pronunciations
from asr_rescore.text.bare import Reading, readings

_MOST_FOR_A_WORD = 8.0  # Changing one word moves the column by no more than this.
_LEAD_SECONDS = 0.06  # The model reports a phone about this long after it begins,
_TAIL_SECONDS = 0.06  # and this long before it ends.
_TIME_DECIMALS = 2
_LOOSE_EDGE_SHARE = 0.7
_REMEMBERED_WORDS = 1 << 16
_REMEMBERED_BYTES = 1 << 26  # A Hearing forgets its tables of paths when they take more than this.
# Words are not what was said only if they fail both of two tests, which are in log probability for each phone.
_WORST_SHORTFALL = 1.5
_LEAST_LEAD = 1.0
_FEWEST_JUDGED_PHONES = 12
_USUAL_SHORTFALL = 1.0

Words = tuple[str, ...]
Ways = tuple[Words, ...]
"""Ways are the sequences of bare words that one span of text may be said as."""

_known_tokens: dict[str, list[np.ndarray]] = {}


class Fit(NamedTuple):
    """A Fit has the evidence on whether some words were said.

    Attributes:
        phones: The number of phones in the words.
        heard_phones: The number that the model heard.
        shortfall: How far the log probability of the words is below that of what the model heard.
        lead: How far it is above their log probability in the same frames backwards, where they fit only by chance.
    """

    phones: int
    heard_phones: int
    shortfall: float
    lead: float

    def is_plainly_wrong(self) -> bool:
        """Tell whether the words were surely not said. Two or three words are too few to tell."""
        is_far = self.shortfall > _WORST_SHORTFALL * (self.phones + self.heard_phones)
        is_chance = self.lead < _LEAST_LEAD * self.phones
        return self.phones >= _FEWEST_JUDGED_PHONES and is_far and is_chance

    def is_plainly_right(self) -> bool:
        """Tell whether the words are close to all that the model heard."""
        return self.phones > 0 and self.shortfall <= _USUAL_SHORTFALL * (self.phones + self.heard_phones)


class Said(NamedTuple):
    """Said gives the pronunciations of the written words from `first` up to `end`."""

    first: int
    end: int
    ways: Pronunciations


class Hearing:
    """A Hearing is what the CTC model heard in one utterance. It scores and times written words."""

    def __init__(
        self,
        scores: FrameScores,
        *,
        loose_edges: bool = False,
        given: Callable[[Words], Iterable[Said]] | None = None,
    ) -> None:
        """Take the English model's scores of the utterance.

        With `loose_edges`, which is only for timing, speech before the first word and after the last costs less than
        speech between words. The words of a text that covers only some of the audio then stay together.

        `given` finds the spans of a hypothesis whose pronunciations come from a user's word list.
        """
        assert scores.frame_shift is not None
        self.scores = scores
        self._given = given
        self._given_tokens: dict[str, list[np.ndarray]] = {}
        self._frame_shift = scores.frame_shift
        self._log_probs = forgiving_scores(scores.log_probs)
        self._silent_paths = word_paths.silent_paths(self._log_probs, BLANK, WORD_END)
        self._edge_share = _LOOSE_EDGE_SHARE if loose_edges else 1.0
        self._silent_paths[:, SCORE] *= self._edge_share
        self._paths: dict[tuple[Ways, ...], np.ndarray] = {(): self._silent_paths}
        # Words with more phones than there are frames have no path. They still need a number that can be added up.
        self._worst_log_prob = float(self._log_probs.min(axis=0).sum())

    def log_prob(self, words: Sequence[str]) -> float:
        """Return the log probability of the best path through any pronunciation of the written words."""
        return self._log_prob(self._spoken(words))

    def column(self, words: Sequence[str], anchor: Sequence[str]) -> float:
        """Return the value of the acoustic column for some words.

        It is their `log_prob`, except that it stays within a bound of the anchor's for each word in which they
        differ. A model that mishears an accent then cannot overrule a recogniser that is sure of a word.

        Args:
            words: The written words of a hypothesis.
            anchor: Those of the hypothesis that the recogniser itself put first.
        """
        spoken = self._spoken(words)
        anchor_spoken = self._spoken(anchor)
        base = self._log_prob(anchor_spoken)
        changed = Levenshtein.distance(_likeliest(spoken), _likeliest(anchor_spoken))
        bound = _MOST_FOR_A_WORD * max(changed, 1)
        return base + bound * math.tanh((self._log_prob(spoken) - base) / bound)

    def unexplained_phones(self, words: Sequence[str]) -> int:
        """Return the longest run of phones that the model heard where the words say nothing."""
        _, phone_frames = heard_phones(self.scores.log_probs)
        spans = self._frames(self._spoken(words))
        edges = [0, *(frame for span in spans for frame in span), len(self.scores.log_probs)]
        return int(np.diff(np.searchsorted(phone_frames, edges))[::2].max())

    def fit(self, words: Sequence[str]) -> Fit:
        """Return the evidence on whether the written words were said."""
        log_prob = self.log_prob(words)
        backwards = Hearing(FrameScores(self.scores.log_probs[::-1], self._frame_shift))
        heard, _ = heard_phones(self.scores.log_probs)
        return Fit(
            phones=sum(map(len, written_phones(words))),
            heard_phones=len(heard),
            shortfall=float(self._log_probs.max(axis=0).sum()) - log_prob,
            lead=log_prob - backwards.log_prob(words),
        )

    def times(self, words: Sequence[str]) -> tuple[tuple[float, float], ...]:
        """Return the start and end of each written word in seconds. A silent word, such as a dash, takes no time."""
        spans = self._readings(tuple(words))
        frames = self._frames(self._spoken(words))
        is_said = [start < end for start, end in frames]
        seconds = self._widened(list(compress(frames, is_said)))
        said_words = compress(_covered_words(words, spans), is_said)
        found: dict[int, tuple[float, float]] = {}
        for covered, (start, end) in zip(said_words, seconds.tolist(), strict=True):
            step = (end - start) / len(covered)
            edges = [round(start + count * step, _TIME_DECIMALS) for count in range(len(covered) + 1)]
            for index, (word_start, word_end) in zip(covered, pairwise(edges), strict=True):
                found[index] = (found.get(index, (word_start,))[0], word_end)
        times = []
        now = min((start for start, _ in found.values()), default=0.0)
        for index in range(len(words)):
            times.append(found.get(index, (now, now)))
            now = times[-1][1]
        return tuple(times)

    def _readings(self, words: Words) -> list[Reading]:
        """Return the spans of the words' text. One with given pronunciations is read as a tag that names them."""
        spans = _readings(words)
        starts = list(accumulate((len(word) + 1 for word in words), initial=0))
        for said in self._given(words) if self._given else ():
            tag = f"<{said.ways}>"
            if tag not in self._given_tokens:
                self._given_tokens[tag] = _as_arrays(said.ways)
            given = Reading(starts[said.first], starts[said.end] - 1, ((tag,),))
            others = [span for span in spans if span.end <= given.start or span.start >= given.end]
            spans = sorted([*others, given])
        return spans

    def _spoken(self, words: Sequence[str]) -> tuple[Ways, ...]:
        return tuple(span.ways for span in self._readings(tuple(words)))

    def _log_prob(self, spoken: tuple[Ways, ...]) -> float:
        score = float(self._after(spoken)[-1, SCORE])
        return max(score, self._worst_log_prob - _MOST_FOR_A_WORD * len(spoken))

    def _frames(self, spoken: tuple[Ways, ...]) -> list[tuple[int, int]]:
        """Return the frames at which each span starts and ends on the best path."""
        frame = self._log_probs.shape[1]
        if self._after(spoken)[frame, SCORE] <= word_paths.IMPOSSIBLE:
            edges = np.linspace(0, frame, len(spoken) + 1).astype(int).tolist()
            return list(pairwise(edges))
        if self._edge_share < 1:
            frame = int((self._after(spoken)[:, SCORE] - self._silent_paths[:, SCORE]).argmax())
        frames = []
        for count in range(len(spoken), 0, -1):
            path = self._paths[spoken[:count]][frame]
            frame = int(path[START])
            frames.append((frame, int(path[END])))
        return frames[::-1]

    def _widened(self, frames: list[tuple[int, int]]) -> np.ndarray:
        """Turn frames into seconds, and widen each span from its peaks towards its neighbours."""
        seconds = np.array(frames, float).reshape(-1, 2) * self._frame_shift
        middles = (seconds[:-1, 1] + seconds[1:, 0]) / 2
        duration = self._log_probs.shape[1] * self._frame_shift
        seconds[:, 0] = np.maximum(seconds[:, 0] - _LEAD_SECONDS, [0.0, *middles][: len(seconds)])
        seconds[:, 1] = np.minimum(seconds[:, 1] + _TAIL_SECONDS, [*middles, duration][: len(seconds)])
        return seconds

    def _after(self, spoken: tuple[Ways, ...]) -> np.ndarray:
        """Return the table of paths after some spans, going on from the longest beginning that is known."""
        if spoken in self._paths:
            return self._paths[spoken]
        if len(self._paths) * self._silent_paths.nbytes > _REMEMBERED_BYTES:
            self._paths = {(): self._silent_paths}
        known = len(spoken)
        while spoken[:known] not in self._paths:
            known -= 1
        paths = self._paths[spoken[:known]]
        tokens = _token_arrays(_bare_words(spoken[known:])) | self._given_tokens
        for count in range(known + 1, len(spoken) + 1):
            begun = word_paths.begin_word(paths)
            tables = [self._after_words(begun, [tokens[word] for word in way]) for way in spoken[count - 1]]
            paths = _best_of(tables)
            self._paths[spoken[:count]] = paths
        return paths

    def _after_words(self, paths: np.ndarray, words: list[list[np.ndarray]]) -> np.ndarray:
        """Return the table after some words, each of which is given as its pronunciations."""
        for ways in filter(None, words):
            tables = [
                word_paths.extend_paths(paths, tokens, self._log_probs, BLANK, WORD_END) for tokens in ways
            ]
            paths = _best_of(tables)
        return paths


def heard_phones(log_probs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the phones on the best path through scores [frames, tokens], and the frame at which each starts."""
    best_tokens = log_probs.argmax(axis=1)
    is_new = np.diff(best_tokens, prepend=BLANK) != 0
    frames = np.flatnonzero(is_new & (best_tokens < WORD_END))
    return best_tokens[frames], frames


def written_phones(words: Sequence[str]) -> list[list[int]]:
    """Return the likeliest phones of each written word. Of words that are read together, the first has them all."""
    spans = _readings(tuple(words))
    tokens = _token_arrays(word for span in spans for word in span.ways[0])
    phones: list[list[int]] = [[] for _ in words]
    for span, covered in zip(spans, _covered_words(words, spans), strict=True):
        for ways in filter(None, map(tokens.get, span.ways[0])):
            phones[covered.start] += ways[0][:-1].tolist()
    return phones


def learn_pronunciations(sentences: Iterable[Sequence[str]]) -> None:
    """Pronounce the words of many sentences at once, which is much quicker than one sentence after another."""
    different_words = dict.fromkeys(word for words in sentences for word in words)
    spans = readings("\n".join(different_words), "en")
    _token_arrays(_bare_words(span.ways for span in spans))


def _covered_words(words: Sequence[str], spans: Sequence[Reading]) -> list[range]:
    """Return the numbers of the written words that each span of their text touches."""
    starts = list(accumulate((len(word) + 1 for word in words), initial=0))
    return [range(bisect_right(starts, span.start) - 1, bisect_right(starts, span.end - 1)) for span in spans]


def _best_of(tables: list[np.ndarray]) -> np.ndarray:
    if len(tables) == 1:
        return tables[0]
    best = tables[0].copy()
    for table in tables[1:]:
        word_paths.keep_better(best, table)
    return best


@lru_cache(maxsize=256)
def _readings(words: Words) -> list[Reading]:
    return readings(" ".join(words), "en")


def _likeliest(spoken: tuple[Ways, ...]) -> list[str]:
    return [word for ways in spoken for word in ways[0]]


def _bare_words(spoken: Iterable[Ways]) -> list[str]:
    return [word for ways in spoken for way in ways for word in way]


def _token_arrays(words: Iterable[str]) -> dict[str, list[np.ndarray]]:
    """Return the tokens of each pronunciation of each bare word, with the word end. A tag such as <unk> has none."""
    remembered = {word: [] if word.startswith(("<", "[")) else _known_tokens.get(word) for word in words}
    found = {word: arrays for word, arrays in remembered.items() if arrays is not None}
    if new_words := [word for word in remembered if word not in found]:
        found.update(zip(new_words, map(_as_arrays, pronunciations(new_words)), strict=True))
        if len(_known_tokens) > _REMEMBERED_WORDS:
            _known_tokens.clear()
        _known_tokens.update(found)
    return found


def _as_arrays(ways: Pronunciations) -> list[np.ndarray]:
    without_pauses = dict.fromkeys(tuple(token for token in way if token != _pause()) for way in ways)
    return [np.array([*tokens, WORD_END], np.int64) for tokens in without_pauses if tokens]


@lru_cache(maxsize=1)
def _pause() -> int:
    """Return the token that the G2P puts inside some words, and that the acoustic model never emits."""
    return english_tokens().index("<space>")
