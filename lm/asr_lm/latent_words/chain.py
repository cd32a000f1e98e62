"""One Markov chain over the latent words of a corpus."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from asr_lm.latent_words.instances import Emissions
from asr_lm.latent_words.occurrences import Occurrences
from asr_lm.latent_words.sampler import Sampler, Window, count_pairs, resample
from asr_lm.ngram.counting import count_ngrams
from asr_lm.ngram.hyperparameters import resample_hyperparameters
from asr_lm.ngram.pitman_yor import Estimate, seat_text
from asr_lm.ngram.restaurants import Franchise
from asr_lm.ngram.trie import Trie
from asr_lm.vocabulary import BEGIN, END, UNKNOWN

_CHUNK = 200_000  # tokens between progress reports, which are also chances to stop
_COMMON = 2e-4  # share of the text


class Words:
    """What all chains know about the text."""

    def __init__(self, text: np.ndarray, size: int) -> None:
        self.text, self.size = text, size
        """`Corpus.marked`, and the size of its vocabulary."""
        self.places = Occurrences.of(text, size)
        self.counts = self.places.groups["size"][:-1].astype(np.int64)
        self.counts[[BEGIN, END]] = 0
        self.unigram = self.counts.astype(np.float64)
        self.unigram[UNKNOWN] = max(self.counts[UNKNOWN], 1)
        self.unigram /= self.unigram.sum()
        # Tokens of common words are most of the text and seldom move, so a sweep visits only some of them.
        self.visits = np.sqrt(max(_COMMON * len(text), 100) / np.maximum(self.places.groups["size"][:-1], 1))


class Chain:
    def __init__(self, words: Words, order: int, rng: np.ndarray, latent: np.ndarray | None = None) -> None:
        """Start from `latent`, or with each word as its own latent word."""
        self.words, self.order, self.rng = words, order, rng
        self.latent = (words.text if latent is None else latent).copy()
        self.discount, self.strength = np.full(order, 0.75), np.ones(order)
        self._franchise: Franchise | None = None

    def forget_seating(self) -> None:
        """Leave only what a checkpoint holds. The next sweep seats everyone afresh."""
        self._franchise = None

    def sweep(self, alpha: float, advance: Callable[[float], None] = lambda tokens: None) -> None:
        """Resample every token's latent word, then the discounts and strengths."""
        words, size = self.words, len(self.latent)
        fresh = self._franchise is None
        places = Occurrences.of(self.latent, words.size)
        sampler = Sampler(
            words.text,
            self.latent,
            self._seated(),
            words.places,
            places,
            words.unigram,
            words.visits,
            self.rng,
        )
        self._franchise = None  # so that a table that is outgrown is freed
        position = 0
        while fresh and (position := count_pairs(sampler, position, size)) < size:
            sampler = sampler._replace(franchise=sampler.franchise.enlarged())
        window = Window.of(self.order)
        for begin in range(0, size, _CHUNK):
            position, end = begin, min(begin + _CHUNK, size)
            while (position := resample(sampler, window, float(alpha), position, end)) < end:
                sampler = sampler._replace(franchise=sampler.franchise.enlarged())
            advance(end - begin)
        self._franchise = sampler.franchise
        resample_hyperparameters(sampler.franchise, self.rng)

    def transitions(self) -> Trie:
        """The n-gram model of the latent words in the seating that the last sweep left (equation 9)."""
        assert self._franchise is not None
        estimate = Estimate(count_ngrams(self.latent[self.latent != BEGIN], self.words.size, self.order).trie)
        estimate.add(self._franchise)
        return estimate.finish()

    def emissions(self) -> Emissions:
        """c(w, h). If the text has no ``<unk>``, it counts as one token, spread like those of the rarest words."""
        words = self.words
        spoken = words.counts[words.text] > 0
        pairs, counts = np.unique(
            words.text[spoken] * np.int64(words.size) + self.latent[spoken], return_counts=True
        )
        if words.counts[UNKNOWN]:
            return Emissions(pairs, counts.astype(np.float64))
        rare = words.counts[pairs // words.size] == words.counts[words.counts > 0].min()
        unknown = Emissions(pairs[rare] % words.size, counts[rare] / counts[rare].sum())
        return Emissions.total([unknown, Emissions(pairs, counts)])

    def _seated(self) -> Franchise:
        if self._franchise is not None:
            return self._franchise
        franchise = Franchise.empty(self.words.size, self.order, len(self.latent))
        return seat_text(
            franchise._replace(discount=self.discount, strength=self.strength), self.latent, self.rng
        )
