"""This module finds the words that each stretch of a reading could be.

They come from a lexicon, from kana spelled as it is read, and from the raw text, whose suffix array is walked
together with the readings of single characters. Each gets a unigram score, by which most are dropped.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from asr_lm.ngram.trie import FIRST_UNIGRAM
from asr_lm.shared.jit import grown, kernel, tight_kernel
from asr_lm.ssc.bigram import (
    LONGEST,
    Bigram,
    add_to_hash,
    finish_spelling,
    first_with_key,
    spell,
    start_spelling,
)
from asr_lm.vocabulary import UNKNOWN
from asr_rescore.kana.infinite.common_strings import CommonStrings
from asr_rescore.kana.infinite.options import AS_KATAKANA, AS_TYPED, Reading, list_options
from asr_rescore.kana.infinite.shortlist import CANDIDATE, KANA, LISTED, Shortlist, clear, offer, prune
from asr_rescore.kana.infinite.spellings import PRONUNCIATION, SCORE, Spellings
from asr_rescore.kana.infinite.walk import new_walk, offer_substrings

_USUAL_PER_START = 64
_MOST_PER_START = 1024


class Tables(NamedTuple):
    """Tables holds what candidates are looked up in, besides the language model.

    Attributes:
        words: The listed words, by their readings.
        characters: The single characters, by their readings.
        common: The top of the raw text's suffix tree.
    """

    words: Spellings
    characters: Spellings
    common: CommonStrings


@kernel
def find_candidates(model: Bigram, tables: Tables, reading: Reading, beam: float) -> np.ndarray:
    """Return CANDIDATE records in order of their start. Each is within `beam` of the best for its stretch."""
    frames = len(reading.points)
    alphabet_size = len(model.character_ids)
    has_substrings = len(tables.characters.keys) > 0 and model.weights.raw > 0
    options = list_options(tables.characters, reading, alphabet_size)
    walk = new_walk(tables.common, options, alphabet_size)
    shortlist_size = np.empty(1, np.int64)
    best_scores = np.empty(LONGEST + 1)

    found = np.empty(_USUAL_PER_START * frames + _MOST_PER_START, CANDIDATE)
    size = 0
    for start in range(frames):
        if reading.points[start] == 0:
            continue
        # The shortlist lies just behind the candidates found so far, so what it keeps is already in place.
        found = grown(found, size + _MOST_PER_START)
        room = found[size : size + _MOST_PER_START]
        shortlist = Shortlist(start, beam, room, shortlist_size, best_scores)
        clear(shortlist)
        _offer_kana(model, reading, shortlist)
        _offer_listed_words(tables.words, reading, shortlist)
        if has_substrings:
            offer_substrings(model, walk, shortlist)
        size += prune(shortlist)
    return found[:size]


@tight_kernel
def _offer_kana(model: Bigram, reading: Reading, shortlist: Shortlist) -> None:
    """Offer each stretch as an unknown word that is written as it was typed, and as one in katakana."""
    start = shortlist.start
    unknown_word = math.log(1 - model.weights.raw) + model.annotated.log_prob[FIRST_UNIGRAM + UNKNOWN]
    for script in (AS_TYPED, AS_KATAKANA):
        codes = reading.codes[script]
        total = unknown_word
        state = start_spelling(model)
        is_new = script == AS_TYPED  # katakana is offered only once it differs from what was typed
        for last in range(start, min(start + LONGEST, len(reading.points))):
            if reading.points[last] == 0:
                break
            is_new |= codes[last] != reading.codes[AS_TYPED, last]
            log_prob, state = spell(model, state, codes[last])
            total += log_prob
            if is_new:
                score = total + finish_spelling(model, state)
                offer(shortlist, last + 1, codes[start : last + 1], KANA, 1.0, score)


@tight_kernel
def _offer_listed_words(words: Spellings, reading: Reading, shortlist: Shortlist) -> None:
    """Offer each word of the lexicon whose reading stands at the shortlist's start."""
    start = shortlist.start
    key = np.uint64(0)
    for last in range(start, min(start + LONGEST, len(reading.points))):
        key = add_to_hash(key, reading.points[last])
        entry = first_with_key(words.keys, key)
        while entry < len(words.keys) and words.keys[entry] == key:
            codes = words.codes[words.offsets[entry] : words.offsets[entry + 1]]
            values = words.values[entry]
            offer(shortlist, last + 1, codes, LISTED, values[PRONUNCIATION], values[SCORE])
            entry += 1
