"""One language model as two score columns: its log probability, and its count of unknown words."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from asr_lm.following import Follower
from asr_lm.model import LanguageModel, StatefulModel, TokenScores
from asr_lm.shared.errors import InputError
from asr_lm.shared.pairs import join_pair
from asr_lm.shared.parallel import limited_to
from asr_rescore.hypothesis import Hypothesis, NBestList
from asr_rescore.rescore.end_to_end import is_own_whisper
from asr_rescore.rescore.letter_spelling import CharacterSpelling, PieceSpelling
from asr_rescore.rescore.score_cache import cached_scores
from asr_rescore.rescore.spelling import NOBODYS_WORD, Spelling, sampled_words
from asr_rescore.rescore.word_spelling import PairSpelling, WordSpelling
from asr_rescore.rescore.written import CACHED_WORDS, Words, flattened

UNKNOWN_SUFFIX = ":unknown"
FAMILIAR_SUFFIX = ":familiar"
MIXTURE = "mixture"
"""This is the column of the models' token-level interpolation."""
REMOVED = "removed"
"""This is the column of the model that stands in for an end-to-end recogniser's own. Its weight is negative."""
NOVEL = "novel"
"""This column counts the words that the neighbouring lists lack."""
TRUSTED = "first-pass"
"""This is the column of the first pass's own model, which `transcribe` mixes with the untuned models of a text."""
CUT_SHORT = "cut_short"
"""This column counts the words that a hypothesis lacks, if it stops well before another of its list."""
_IMPOSSIBLE = -200.0  # ARPA files write zero probability as -99 or -100 in base 10, which is below this.
_UNKNOWN_STAND_IN = -20.0  # An unknown word gets this where the model gives it no probability at all.
_LOW_COVERAGE = 0.5
# A model with fewer words may be of a note or a glossary, which is not meant to know most.
_NOTE_WORDS = 5000
_CHARACTER_SHARE = 0.8  # A vocabulary with more single characters than this is one of characters.
_FEWEST_CHARACTERS = 20  # A smaller vocabulary may hold only short words by chance.
_PIECE_SHARE = 0.1  # A vocabulary with more marked pieces than this is one of word pieces.
_logger = logging.getLogger(__name__)


class Step(NamedTuple):
    """What a model with states makes of one word."""

    log_prob: float
    is_unknown: bool
    state: Any


class Token(NamedTuple):
    """A Token is what a model reads as one, with its log probability. That is -inf if the model does not know it."""

    text: str
    log_prob: float


@dataclass(frozen=True, eq=False)
class WordScores(TokenScores):
    """A model's scores summed onto the written words, so that those of any two models line up.

    Attributes:
        token_counts: How many tokens the model read in each sentence without its end, as int64 [sentences].
        unknown_tokens: How many of those it does not know, as int64 [sentences].
        sentences: The tokens that the model read.
        by_token: The scores of those tokens.
        groups: The tokens of each written word, or None if each word is one token.
    """

    token_counts: np.ndarray
    unknown_tokens: np.ndarray
    sentences: Sequence[Words]
    by_token: TokenScores
    groups: Sequence[Sequence[Words]] | None

    @classmethod
    def of(
        cls, scores: TokenScores, sentences: Sequence[Words], groups: Sequence[Sequence[Words]] | None
    ) -> WordScores:
        """Add up the scores of each written word's group of tokens. Without `groups`, each word is one token."""
        details = (np.diff(scores.offsets) - 1, scores.unknown_counts(), sentences, scores, groups)
        if groups is None:
            return cls(scores.log_probs, scores.unknown, scores.offsets, *details)
        # The end of a sentence is a group of one token.
        sizes = [size for sentence in groups for size in (*map(len, sentence), 1)]
        owners = np.repeat(np.arange(len(sizes)), sizes)
        log_probs = np.bincount(owners, scores.log_probs, len(sizes))
        unknown = np.bincount(owners, scores.unknown, len(sizes)) > 0
        offsets = np.cumsum([0, *(len(sentence) + 1 for sentence in groups)])
        return cls(log_probs, unknown, offsets, *details)

    def unknown_counts(self) -> np.ndarray:
        """Return the number of unknown tokens in each sentence, of which one written word may have several."""
        return self.unknown_tokens

    def tokens_by_word(self, sentence: int) -> list[list[Token]]:
        """Return the tokens of each written word of a sentence."""
        own = slice(*self.by_token.offsets[sentence : sentence + 2])
        log_probs = np.where(self.by_token.unknown[own], -np.inf, self.by_token.log_probs[own])
        tokens = map(Token, self.sentences[sentence], log_probs.tolist())
        if self.groups is None:
            return [[token] for token in tokens]
        return [list(islice(tokens, len(group))) for group in self.groups[sentence]]


class Scorer:
    """A Scorer scores lists with a model, and keeps count of how much of their best hypotheses it knows."""

    def __init__(self, name: str, model: LanguageModel, fingerprint: str | None = None) -> None:
        self.name = name
        # Weights may call the model otherwise, but messages keep to what the user gave.
        self._given_name = name
        self.model = model
        self.fingerprint = fingerprint
        self.cache_key: str | None = None
        """This names the model's file and mode, if scores are to be kept on disk."""
        self.jobs: int | None = None
        """This is the most threads that the model may use, or None for as many as the caller allows."""
        self.is_harmless = False
        """This is set where the model counts only for the words that it knows."""
        self._words = 0
        self._unknown_words = 0
        self._warned = False
        self._tokens_of_word = lru_cache(CACHED_WORDS)(lambda word: self._spelling.groups([(word,)])[0][0])

    @property
    def coverage(self) -> float:
        """Return the share of words in the first-ranked hypotheses so far that the model knows."""
        return 1 - self._unknown_words / max(self._words, 1)

    @cached_property
    def unknown_log_prob(self) -> float:
        """Return what the model gives to a sentence's first word if it has never seen it."""
        return float(self.score_tokens([(NOBODYS_WORD,)]).log_probs[0])

    @cached_property
    def _spelling(self) -> Spelling:
        return _spelling_of(self.model)

    @cached_property
    def _can_follow(self) -> bool:
        return self.model.make_follower() is not None

    def score(self, lists: Sequence[NBestList]) -> WordScores:
        """Score the hypotheses of all the lists, in a row."""
        scores = self.score_written([[self._written(each) for each in nbest.hypotheses] for nbest in lists])
        self.is_harmless |= is_own_whisper(lists[0])
        firsts = np.cumsum([0] + [len(nbest.hypotheses) for nbest in lists[:-1]])
        self._words += int(scores.token_counts[firsts].sum())
        self._unknown_words += int(scores.unknown_counts()[firsts].sum())
        return scores

    def _written(self, hypothesis: Hypothesis) -> Words:
        if self.model.unit == "pair" and hypothesis.readings is not None:
            return tuple(map(join_pair, hypothesis.words, hypothesis.readings))
        return hypothesis.words

    def score_written(self, lists: Sequence[Sequence[Words]]) -> WordScores:
        """Score each list's sentences as the model would write them, through the cache if there is one."""
        sentences = self._word_for_word(lists)
        groups = None
        if sentences is None:
            groups = [each for rivals in lists for each in self._spelling.groups(rivals)]
            sentences = list(map(flattened, groups))
        score = partial(self.score_tokens, sentences)
        scores = cached_scores(self.cache_key, sentences, score) if self.cache_key else score()
        return WordScores.of(scores, sentences, groups)

    def _word_for_word(self, lists: Sequence[Sequence[Words]]) -> list[Words] | None:
        """Respell sentences quickly if each of their words is one token, and otherwise return None."""
        sentences = list(chain.from_iterable(lists))
        tokens = {}
        for word in set(chain.from_iterable(sentences)):
            group = self._spelling.alone(word)
            if group is None or len(group) != 1:
                return None
            if group[0] != word:
                tokens[word] = group[0]
        if any(map(self._spelling.has_phrases_to_cut, lists)):
            return None
        return [tuple(map(tokens.get, each, each)) for each in sentences] if tokens else sentences

    def advance(self, state: Any, word: str) -> Step:
        """Give one word the score that `score` would without its neighbours, with a model that has states."""
        assert isinstance(self.model, StatefulModel)
        total = 0.0
        is_unknown = False
        for token in self._tokens_of_word(word):
            log_prob, state = self.model.advance(state, token)
            unknown = self.model.is_unknown(token)
            total += _floored(log_prob, unknown)
            is_unknown |= unknown
        return Step(total, is_unknown, state)

    def advance_all(self, follower: Follower, states: Sequence[Any], words: Sequence[str]) -> list[Step]:
        """Do as `advance` does for many words at once, with a follower of the model."""
        groups = list(map(self._tokens_of_word, words))
        steps = [Step(0.0, False, state) for state in states]
        for position in range(max(map(len, groups), default=0)):
            rows = [row for row, group in enumerate(groups) if position < len(group)]
            tokens = [groups[row][position] for row in rows]
            with limited_to(self.jobs):
                log_probs, following = follower.advance_all([steps[row].state for row in rows], tokens)
            for row, token, log_prob, state in zip(rows, tokens, log_probs.tolist(), following, strict=True):
                unknown = self.model.is_unknown(token)
                before = steps[row]
                steps[row] = Step(
                    before.log_prob + _floored(log_prob, unknown), before.is_unknown or unknown, state
                )
        return steps

    def follows_words(self) -> bool:
        """Tell whether the model can score a word at a time, which it cannot where spaces between words are tokens."""
        return self._can_follow and not self._spelling.writes_spaces

    def warn_if_unsuited(self, min_words: int) -> None:
        """Warn, once, if the model knows too few of the words, having seen at least `min_words`."""
        if self._warned or self._words < min_words or self.coverage >= _LOW_COVERAGE:
            return
        vocabulary = self.model.vocabulary
        if self.is_harmless and vocabulary is not None and len(vocabulary) < _NOTE_WORDS:
            return
        self._warned = True
        _logger.warning(
            "%s knows only %.0f%% of the words in the hypotheses, so it %s: %s",
            self._given_name,
            100 * self.coverage,
            "can hardly help" if self.is_harmless else "may do harm",
            self._likely_cause(),
        )

    def _likely_cause(self) -> str:
        if self.model.unit == "piece":
            return f"its unit is the {self.model.unit}, and the hypotheses are not split that way"
        words = sampled_words(self.model)
        if sum(len(word) == 1 for word in words) > _CHARACTER_SHARE * len(words):
            return "its unit seems to be the character"
        piece_count = sum(word.startswith(("▁", "##")) or word.endswith("@@") for word in words)
        if piece_count > _PIECE_SHARE * len(words):
            return "its unit seems to be the word piece"
        return "it may be of another language or unit, or trained on too little text"

    def score_tokens(self, sentences: Sequence[Sequence[str]]) -> TokenScores:
        """Score sentences that are in the model's own tokens."""
        with limited_to(self.jobs):
            scores = self.model.score_words(sentences)
        if not (scores.log_probs < np.inf).all():
            raise InputError(f"the model {self.name!r} gave a score that is NaN or infinitely high")
        # A model without <unk> would veto every hypothesis with a new word, whatever its weight.
        floor = np.where(scores.unknown, _UNKNOWN_STAND_IN, _IMPOSSIBLE)
        log_probs = np.where(scores.log_probs < _IMPOSSIBLE, floor, scores.log_probs)
        return TokenScores(log_probs, scores.unknown, scores.offsets)


def _floored(log_prob: float, is_unknown: bool) -> float:
    """Return a token's score, or a finite one in its place if the model rules the token out."""
    if log_prob >= _IMPOSSIBLE:
        return log_prob
    return _UNKNOWN_STAND_IN if is_unknown else _IMPOSSIBLE


def _spelling_of(model: LanguageModel) -> Spelling:
    """Return the way to spell for a model. One without a vocabulary takes text as it is written."""
    if model.vocabulary is None:
        return PieceSpelling(model) if model.kind == "pieces" else Spelling(model)
    words = sampled_words(model)
    mostly_single = sum(len(word) == 1 for word in words) > _CHARACTER_SHARE * len(words)
    if model.unit == "character" or (mostly_single and len(words) >= _FEWEST_CHARACTERS):
        return CharacterSpelling(model)
    return PairSpelling(model) if model.unit == "pair" else WordSpelling(model)
