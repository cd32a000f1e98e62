"""Proposing a few latent words for a token, and weighing them.

The proposal is a mixture of four sources: the latent word of another occurrence of the same word, a latent word
that follows the left neighbour somewhere, one that precedes the right neighbour somewhere, and any word.
Equations are those of Masumura et al. (2019).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from asr_lm.latent_words.state import (
    BIGRAM,
    DRAWS,
    NEXT_ROW,
    PREVIOUS_ROW,
    TOKEN_ROW,
    TRIGRAM,
    UNIGRAM,
    Sampler,
    Window,
    bigram_key,
    emission_key,
    order_of,
    window_key,
)
from asr_lm.ngram.count_table import BASE, code, expect, find
from asr_lm.ngram.restaurants import Franchise, interpolate, predict
from asr_lm.shared.jit import inlined
from asr_lm.shared.prefetch import prefetch
from asr_lm.shared.randomness import uniform
from asr_lm.vocabulary import BEGIN, END

_SAME_WORD_SHARE = 0.5  # of the draws; a rare word has few other occurrences, and gets less
_NEIGHBOUR_SHARE = 0.46  # of the remaining draws, for each of the two neighbours

# A draw picks a position, and its shift says where the candidate stands from there.
_AT_POSITION = 0  # another occurrence of the same word
_AFTER_POSITION = 1  # an occurrence of the left neighbour
_BEFORE_POSITION = -1  # an occurrence of the right neighbour
_NO_POSITION = 2  # not a real shift: the draw picked a word from the vocabulary


class _Shares(NamedTuple):
    """These are the proposal's weights on its sources. What they leave goes to any word."""

    same_word: float
    each_neighbour: float


@inlined
def propose(sampler: Sampler, window: Window, position: int, current: int) -> int:
    """List distinct candidates in the window, `current` first, and return their number.

    The window's `weights` are set to how often each was drawn. Each step is a loop of its own over the draws, so
    that the cache misses of all draws overlap.
    """
    _draw_places(sampler, window, position)
    _look_up_positions(sampler, window)
    return _list_distinct(sampler, window, position, current)


@inlined
def _shares(sampler: Sampler, position: int) -> _Shares:
    """Return the proposal's weights for the token at a position."""
    occurrences = sampler.word_places.groups[sampler.words[position]].size
    same_word = _SAME_WORD_SHARE * (1 - 1 / occurrences)
    each_neighbour = (1 - same_word) * _NEIGHBOUR_SHARE if order_of(sampler) >= BIGRAM else 0.0
    return _Shares(same_word, each_neighbour)


@inlined
def _draw_places(sampler: Sampler, window: Window, position: int) -> None:
    """Give each draw a shift, and put an index into a list of occurrences, or else a word, in `candidates`."""
    drawn = window.candidates
    shifts = window.shifts
    word = sampler.words[position]
    left = sampler.latent[position - 1]
    right = sampler.latent[position + 1]
    shares = _shares(sampler, position)
    for draw in range(1, DRAWS + 1):
        source = uniform(sampler.rng)
        place = uniform(sampler.rng)
        if source < shares.same_word:
            group = sampler.word_places.groups[word]
            drawn[draw] = group.start + np.int64(place * group.size)
            shifts[draw] = _AT_POSITION
            prefetch(sampler.word_places.positions, drawn[draw])
        elif source < shares.same_word + 2 * shares.each_neighbour:
            from_left = source < shares.same_word + shares.each_neighbour
            group = sampler.latent_places.groups[left if from_left else right]
            drawn[draw] = group.start + np.int64(place * group.size)
            shifts[draw] = _AFTER_POSITION if from_left else _BEFORE_POSITION
            prefetch(sampler.latent_places.positions, drawn[draw])
        else:
            vocabulary_size = sampler.franchise.counts.root
            drawn[draw] = np.int64(place * vocabulary_size)
            shifts[draw] = _NO_POSITION


@inlined
def _look_up_positions(sampler: Sampler, window: Window) -> None:
    """Replace each index into a list of occurrences by the position at which the candidate stands."""
    drawn = window.candidates
    for draw in range(1, DRAWS + 1):
        shift = window.shifts[draw]
        if shift != _NO_POSITION:
            places = sampler.word_places if shift == _AT_POSITION else sampler.latent_places
            drawn[draw] = places.positions[drawn[draw]] + shift
            prefetch(sampler.latent, drawn[draw])


@inlined
def _list_distinct(sampler: Sampler, window: Window, position: int, current: int) -> int:
    """Overwrite the draws with the distinct latent words that they give, and return the number of those."""
    counts = sampler.franchise.counts
    drawn = window.candidates
    word = sampler.words[position]
    left = sampler.latent[position - 1]
    right = sampler.latent[position + 1]
    drawn[0] = current
    window.weights[0] = 1.0
    count = 1
    for draw in range(1, DRAWS + 1):
        is_word = window.shifts[draw] == _NO_POSITION
        candidate = drawn[draw] if is_word else np.int64(sampler.latent[drawn[draw]])
        if candidate == BEGIN or candidate == END:  # noqa: SIM109
            continue
        index = 0
        while index < count and drawn[index] != candidate:
            index += 1
        if index == count:
            drawn[count] = candidate
            window.weights[count] = 0.0
            count += 1
            # Start loading the counts that `weigh` will need.
            prefetch(counts.entries, candidate)
            expect(counts, emission_key(candidate, word))
            expect(counts, bigram_key(left, candidate))
            expect(counts, bigram_key(candidate, right))
        window.weights[index] += 1
    return count


@inlined
def weigh(sampler: Sampler, window: Window, position: int, last_row: int, count: int) -> None:
    """Multiply the `weights` of `count` candidates by equation 7, and divide them by their proposal probability.

    The part of equation 7 that comes from the latent n-gram model is also kept in `transitions`.
    """
    franchise = sampler.franchise
    counts = franchise.counts
    latent_groups = sampler.latent_places.groups
    word = sampler.words[position]
    _prepare_rows(sampler, window, position, last_row)
    if order_of(sampler) >= TRIGRAM:
        for index in range(1, count):
            _expect_trigrams(sampler, window, last_row, code(window.candidates[index]))

    shares = _shares(sampler, position)
    any_word_share = 1 - shares.same_word - 2 * shares.each_neighbour
    per_emission = shares.same_word / sampler.word_places.groups[word].size
    per_left_bigram = shares.each_neighbour / latent_groups[sampler.latent[position - 1]].size
    per_right_bigram = shares.each_neighbour / latent_groups[sampler.latent[position + 1]].size
    for index in range(count):
        candidate = window.candidates[index]
        window.transitions[index] = _transitions(franchise, window, last_row, candidate)
        emitted = _occurrences(franchise, find(counts, emission_key(candidate, word)))
        proposal = any_word_share / counts.root + per_emission * emitted
        if shares.each_neighbour:
            proposal += per_left_bigram * _occurrences(franchise, window.trial[TOKEN_ROW, BIGRAM])
            proposal += per_right_bigram * _occurrences(franchise, window.trial[NEXT_ROW, BIGRAM])
        alpha = sampler.alphas[candidate]
        emission = (emitted + alpha * sampler.base[word]) / (latent_groups[candidate].size + alpha)
        window.weights[index] *= emission * window.transitions[index] / proposal


@inlined
def _prepare_rows(sampler: Sampler, window: Window, position: int, last_row: int) -> None:
    """Fill the window's `lower` and `hashes`, which are the same for every candidate."""
    for row in range(TOKEN_ROW, last_row + 1):
        window.lower[row] = predict(sampler.franchise, window.entries[row], window.entries[row - 1], row - 1)
        hashed = np.uint64(0)
        power = np.uint64(1)
        for length in range(1, window.lengths[row] + 1):
            if length != row:  # at that length, the n-gram's first word is the token itself
                hashed += code(sampler.latent[position + row - length]) * power
            power *= BASE
            window.hashes[row, length] = hashed


@inlined
def _expect_trigrams(sampler: Sampler, window: Window, last_row: int, token_code: np.uint64) -> None:
    """Start loading those of a candidate's trigrams whose bigrams exist."""
    counts = sampler.franchise.counts
    follows_left = find(counts, window_key(window, TOKEN_ROW, BIGRAM, token_code)) >= 0
    precedes_right = find(counts, window_key(window, NEXT_ROW, BIGRAM, token_code)) >= 0
    if follows_left and window.lengths[TOKEN_ROW] >= TRIGRAM:
        expect(counts, window_key(window, TOKEN_ROW, TRIGRAM, token_code))
    if follows_left and precedes_right:
        expect(counts, window_key(window, NEXT_ROW, TRIGRAM, token_code))
    if precedes_right and last_row > NEXT_ROW:
        expect(counts, window_key(window, NEXT_ROW + 1, TRIGRAM, token_code))


@inlined
def _occurrences(franchise: Franchise, index: int) -> int:
    """Return the plain count at a table index, or 0 for the index -1 of something unseen."""
    return franchise.counts.entries[np.uint64(index)].occurrences if index >= 0 else 0


@inlined
def _transitions(franchise: Franchise, window: Window, last_row: int, candidate: int) -> float:
    """Return the product of the transition probabilities that depend on the token, and fill `trial`."""
    entries = window.entries
    trial = window.trial
    token_code = code(candidate)
    product = 1.0
    for row in range(TOKEN_ROW, last_row + 1):
        probability = window.lower[row]
        dish = candidate
        for length in range(row, window.lengths[row] + 1):
            # The n-grams that end before the token do not depend on the candidate.
            context = entries[PREVIOUS_ROW, length - 1] if row == TOKEN_ROW else trial[row - 1, length - 1]
            if context < 0:
                dish = -1
            else:
                # An n-gram has an entry only if its prefix and its suffix do.
                if length > UNIGRAM and dish >= 0:
                    dish = find(franchise.counts, window_key(window, row, length, token_code))
                probability = interpolate(franchise, dish, context, length, probability)
            trial[row, length] = dish
        product *= probability
    return product
