"""This module finds word boundaries in raw text, by running a word bigram model on the first pass's search."""

from __future__ import annotations

import dataclasses
import math
import unicodedata
from collections import Counter
from collections.abc import Sequence
from itertools import chain

import numpy as np

from asr_lm.corpus import Corpus
from asr_lm.ngram.training import train_ngram
from asr_lm.ssc.alphabet import CODE_POINTS, code_points
from asr_lm.ssc.fitting import Sentences
from asr_lm.ssc.training import held_out_split, split_rare
from asr_lm.vocabulary import END, UNKNOWN
from asr_rescore.graph.assembly import assemble
from asr_rescore.graph.graph import Graph
from asr_rescore.graph.lexicon import Lexicon
from asr_rescore.graph.spelling import Speller, ngram_speller
from asr_rescore.graph.tokens import Tokens
from asr_rescore.graph.topology import OneHot
from asr_rescore.lattice.posteriors import arc_posteriors
from asr_rescore.search.decoder import Decoder
from asr_rescore.search.options import SearchOptions

_RARE = 0.4  # the share of <unk> that goes to the words seen once; the rest is spelled out
_POSTERIOR_SCALE = 0.6  # flattens the scores, which would make the posteriors too sure
_DOUBT = 0.005  # a boundary's probability stays at least this far from 0 and 1
_BEST_PATH = SearchOptions(lm_weight=1.0, beam=14.0, lattice_beam=0.0)
_LIKELY_PATHS = dataclasses.replace(_BEST_PATH, lattice_beam=7.0)
_SCRIPTS = ("CJK", "KATAKANA", "HIRAGANA", "LATIN", "DIGIT")  # as they stand in Unicode's character names
_OTHER_SCRIPT = "OTHER"
_SPACE = 0
_UNASSIGNED = -1


class Segmenter:
    """A Segmenter cuts text into words like those of the sentences that it was built from.

    It treats this as recognition: each character is a one-hot frame, and a word is pronounced as it is spelled.
    Its methods take int32 code points, in which a space or a 0 always separates words.
    """

    def __init__(self, sentences: Sentences) -> None:
        self._tokens = _CharacterTokens(sentences)
        graph = _word_graph(sentences, self._tokens)
        assert graph.lm is not None
        self._begins_word = graph.lm.words >= 0
        self._begins_word[0] = False
        graph = dataclasses.replace(graph, composite=False)  # labels are only told apart by `_begins_word`
        self._best_path = Decoder(graph, _BEST_PATH)
        self._likely_paths = Decoder(graph, _LIKELY_PATHS)

    def best(self, points: np.ndarray) -> np.ndarray:
        """Return a float32 for each code point: 1 if it ends a word of the best segmentation, and else 0."""
        return np.rint(self._boundaries(self._best_path, points, 1.0))

    def posteriors(self, points: np.ndarray) -> np.ndarray:
        """Return the float32 probability of a boundary after each code point. It is never quite 0 or 1."""
        return _DOUBT + (1 - 2 * _DOUBT) * self._boundaries(self._likely_paths, points, _POSTERIOR_SCALE)

    def _boundaries(self, decoder: Decoder, points: np.ndarray, scale: float) -> np.ndarray:
        """Return the probability of a boundary after each code point, in the lattice that `decoder` finds."""
        frames = self._tokens.of(points)
        lattice = decoder.decode_one_hot(frames)
        assert lattice.times is not None
        weights = arc_posteriors(lattice, scale) * self._begins_word[lattice.labels]
        start_frames = lattice.times[:, 0].astype(np.int64)
        boundary_before = np.bincount(start_frames, weights, len(points) + 1)
        boundary_before[np.append(frames == _SPACE, True)] = 1
        return np.minimum(boundary_before[1:], 1).astype(np.float32)


class _CharacterTokens:
    """_CharacterTokens numbers the characters. One that was seen once or never gets the token of its script.

    Attributes:
        symbols: The name of each token: the space, then the scripts, then the characters.
    """

    def __init__(self, sentences: Sentences) -> None:
        counts = Counter("".join(chain.from_iterable(sentences)))
        characters = sorted(character for character, count in counts.items() if count > 1)
        classes = ["<space>", *_SCRIPTS, _OTHER_SCRIPT]
        self.symbols = classes + characters
        self._by_point = np.full(CODE_POINTS, _UNASSIGNED, np.int32)
        self._by_point[list(map(ord, characters))] = range(len(classes), len(self.symbols))
        self._by_point[[0, ord(" ")]] = _SPACE

    def of(self, points: np.ndarray) -> np.ndarray:
        """Return the int32 token of each code point."""
        new_points = np.unique(points[self._by_point[points] == _UNASSIGNED])
        for point in new_points.tolist():
            name = unicodedata.name(chr(point), "")
            script = next((script for script in _SCRIPTS if script in name), _OTHER_SCRIPT)
            self._by_point[point] = self.symbols.index(script)
        return self._by_point[points]

    def spelling(self, word: str) -> tuple[int, ...]:
        """Return the tokens of a word."""
        return tuple(self.of(code_points(word)).tolist())


def _word_graph(sentences: Sentences, tokens: _CharacterTokens) -> Graph:
    """Return the graph of a bigram model of the sentences, in which ``<unk>`` is a rare word or any string."""
    corpus, rare_words = split_rare(sentences)
    model = train_ngram(corpus, order=2, jobs=1)
    lexicon = Lexicon()
    for lm_word, word in enumerate(model.vocabulary.words[END + 1 :], END + 1):
        lexicon.add(word, lm_word, [(tokens.spelling(word), 0.0)])
    rare_spellings = [tokens.spelling(word) for word in rare_words]
    for spelling, count in Counter(rare_spellings).items():
        lexicon.add("<rare>", UNKNOWN, [(spelling, math.log(_RARE * count / len(rare_words)))])
    topology = OneHot(Tokens(tuple(tokens.symbols), blank=_SPACE))
    return assemble(topology, lexicon, model, spellers=[_speller(rare_spellings, tokens.symbols)])


def _speller(rare_spellings: Sequence[tuple[int, ...]], symbols: Sequence[str]) -> Speller:
    """Return a speller of unknown words, from a bigram model of the rare words and of each token alone."""
    letters = symbols[1:]  # all but the space
    examples = [[symbols[token] for token in spelling] for spelling in rare_spellings]
    examples += [[letter] for letter in letters]
    model = train_ngram(Corpus.from_sentences(examples), order=2, jobs=1)
    fst = ngram_speller(model, letters, math.log(1 - _RARE))
    return Speller(fst, [(letter, (token,)) for token, letter in enumerate(letters, 1)], "<unk>", UNKNOWN)


def segmenter_accuracy(sentences: Sentences) -> float:
    """Return the share of places between characters that a segmenter gets right in a held-out tenth."""
    kept, held_out = held_out_split(sentences)
    held_out = held_out or kept
    words = [word for sentence in held_out for word in (*sentence, "\0")]
    points = code_points("".join(words))
    truth = np.zeros(len(points), bool)
    truth[np.cumsum([len(word) for word in words]) - 1] = True
    inside_sentence = (points != 0) & (np.roll(points, -1) != 0)
    is_right = Segmenter(kept).best(points) == truth
    # One right and one wrong place are added, so that the share is never 0 or 1.
    right_places = np.count_nonzero(is_right[inside_sentence]) + 1
    places = np.count_nonzero(inside_sentence) + 2
    return float(right_places / places)
