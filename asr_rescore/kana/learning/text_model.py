"""This module holds the models of one raw text, which propose words and say how likely any word is."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asr_lm.ngram.model import NgramModel
from asr_lm.ngram.trie import BEGIN_NODE, Trie, state_after, step
from asr_lm.shared.jit import tight_kernel
from asr_lm.shared.model_file import ModelFile
from asr_lm.ssc.bigram import LONGEST, WORD, Bigram, describe
from asr_lm.ssc.model import SscModel
from asr_lm.vocabulary import UNKNOWN
from asr_rescore.kana.infinite.candidates import Tables, find_candidates
from asr_rescore.kana.infinite.common_strings import CommonStrings
from asr_rescore.kana.infinite.options import Reading
from asr_rescore.kana.infinite.readings import Readings
from asr_rescore.kana.infinite.shortlist import SUBSTRING
from asr_rescore.kana.infinite.spellings import character_spellings, word_spellings
from asr_rescore.kana.learning.texts import CHARACTERS_FILE, COMMON_FILE, SSC_FILE
from asr_rescore.languages.japanese.script import katakana

_STRETCH_BEAM = 5.0  # for the unigram scores of the substrings for one stretch of the reading
_PROPOSING_SHARE = 0.99  # the raw text's share of the SSC model while it proposes words
# A small text's model gives much to <unk>, which stands for any of several thousand characters.
_ONE_UNKNOWN = -math.log(5000)


class Substring(NamedTuple):
    """A Substring of the raw text can be read as the frames [start, end).

    Attributes:
        start: The first frame.
        end: The frame after the last.
        surface: The substring.
        log_reading: The log of P(reading | surface).
        log_unigram: The log probability of the surface as a word.
    """

    start: int
    end: int
    surface: str
    log_reading: float
    log_unigram: float


class Surfaces(NamedTuple):
    """Surfaces holds some strings as the models of one text know them.

    Attributes:
        bigram: The SSC model.
        trie: The character model.
        words: The WORD record of each string.
        characters: The character model's ids for all strings in a row.
        offsets: Where each string starts in `characters`, and where the last one ends.
    """

    bigram: Bigram
    trie: Trie
    words: np.ndarray
    characters: np.ndarray
    offsets: np.ndarray


class TextModel:
    """A TextModel is the SSC model and the character n-gram model of a text, from a folder of `text_folders`.

    Attributes:
        ssc: The model in which every substring of the text is a word.
        size: The number of characters and sentence ends in the text.
    """

    def __init__(self, folder: Path, readings: Readings) -> None:
        self.ssc = SscModel.from_model_file(ModelFile.read(folder / SSC_FILE))
        parts = self.ssc.parts
        self.size = len(parts.index.text)
        self._ngram = NgramModel.from_model_file(ModelFile.read(folder / CHARACTERS_FILE))
        # The last element serves the code -1, which every character outside the alphabet has.
        ids = self._ngram.vocabulary.lookup(map(chr, parts.alphabet.points.tolist()))
        self._character_ids = np.append(np.maximum(ids, UNKNOWN), UNKNOWN).astype(np.int32)
        self._tables = Tables(
            words=word_spellings(parts, {}),
            characters=character_spellings(parts.alphabet, readings),
            common=CommonStrings.from_file(ModelFile.read(folder / COMMON_FILE), parts.index),
        )

    def substrings(self, reading: str, least_scores: np.ndarray) -> Iterator[Substring]:
        """Yield the substrings that can be read as a stretch of a reading.

        One is left out if its score is below ``least_scores[start, frames]`` for its stretch.
        """
        alphabet = self.ssc.parts.alphabet
        points = np.array([0 if character.isspace() else ord(character) for character in reading], np.int32)
        codes = np.stack([alphabet.encode(reading), alphabet.encode(katakana(reading))])
        bigram = self._bigram(_PROPOSING_SHARE)
        found = find_candidates(bigram, self._tables, Reading(points, codes), _STRETCH_BEAM)
        is_likely = found["score"] >= least_scores[found["start"], found["end"] - found["start"]]
        is_long = found["end"] - found["start"] > 1  # the converter has every word of one kana
        found = found[is_likely & is_long & (found["source"] == SUBSTRING)]
        rows = found[["start", "end", "length", "pronunciation", "score"]].tolist()
        for (start, end, length, pronunciation, score), word in zip(rows, found["codes"], strict=True):
            log_reading = math.log(pronunciation)
            yield Substring(start, end, alphabet.decode(word[:length]), log_reading, score - log_reading)

    def surfaces(self, strings: Sequence[str]) -> Surfaces:
        """Look strings up in both models. An empty one is the break between sentences."""
        codes = self.ssc.parts.alphabet.encode("".join(strings))
        offsets = np.cumsum([0, *map(len, strings)])
        words = np.zeros(len(strings), WORD)
        bigram = self._bigram(1.0)
        _describe_all(bigram, codes, offsets, words)
        return Surfaces(bigram, self._ngram.trie, words, self._character_ids[codes], offsets)

    def state_after(self, sentence_start: str) -> int:
        """Return the character model's state after the start of a sentence."""
        ids = self._character_ids[self.ssc.parts.alphabet.encode(sentence_start)]
        return _state_after(self._ngram.trie, ids)

    def _bigram(self, raw_share: float) -> Bigram:
        """Return the SSC model with another share for the raw text. The converter is the general model here."""
        bigram = self.ssc.parts.bigram()
        return bigram._replace(weights=bigram.weights._replace(raw=raw_share))


@tight_kernel
def _describe_all(model: Bigram, codes: np.ndarray, offsets: np.ndarray, words: np.ndarray) -> None:
    """Fill in the zeroed WORD of each string. One that is too long to be a word is never seen."""
    for index in range(len(words)):
        word = words[index]
        length = offsets[index + 1] - offsets[index]
        word.length = min(max(length, 1), LONGEST)
        for depth in range(min(length, LONGEST)):
            word.codes[depth] = codes[offsets[index] + depth]
        describe(model, word)
        if length > LONGEST:
            word.frequency = 0.0


@tight_kernel
def _state_after(trie: Trie, characters: np.ndarray) -> int:
    """Return the state after some characters at the start of a sentence."""
    state = state_after(trie, BEGIN_NODE)
    for character in characters:
        _, state = step(trie, state, character)
    return state


@tight_kernel
def spell_out(surfaces: Surfaces, string: int, state: int) -> tuple[float, int]:
    """Return the character model's probability of one of the strings in a state, and its state afterwards."""
    total = 0.0
    for place in range(surfaces.offsets[string], surfaces.offsets[string + 1]):
        character = surfaces.characters[place]
        log_prob, state = step(surfaces.trie, state, character)
        total += log_prob + (_ONE_UNKNOWN if character == UNKNOWN else 0.0)
    return math.exp(total), state
