"""An n-gram model in which some tokens are classes, each filled by a member list and a word model."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from asr_lm.model import LanguageModel, TokenScores
from asr_lm.ngram.model import NgramModel
from asr_lm.ngram.trie import BEGIN_NODE, Trie, state_after, step
from asr_lm.oov.word_model import WordModel
from asr_lm.shared.jit import tight_kernel
from asr_lm.shared.model_file import ModelFile
from asr_lm.shared.pairs import split_fields
from asr_lm.vocabulary import END, UNKNOWN, Vocabulary

RARE = "UNKNOWN"
"""This class holds the words that are too rare for the n-gram model."""
_VERSION = 1
_MOST_STATES = 64  # This many n-gram states are kept after a word.
_LEAST_WEIGHT = 1e-300  # It keeps a sum of weights above zero.


def class_token(name: str) -> str:
    """Return the token that stands for a class in the n-gram model."""
    return f"<{name}>"


class WordClass(NamedTuple):
    """A WordClass mixes the list that a word model was trained on with the model itself."""

    model: WordModel
    members: float
    """This share of the probability goes to the listed words. The rest is the word model's."""

    def log_probs(self, keys: Sequence[str]) -> np.ndarray:
        """Return log p(string | class) for each key."""
        shares = self.model.members.shares
        listed = np.array([shares.get(key, 0.0) for key in keys])
        with np.errstate(divide="ignore"):
            as_member = np.log(self.members * listed)
            as_spelled = np.log1p(-self.members) + self.model.log_probs(keys)
            return np.logaddexp(as_member, as_spelled)


class _Choices(NamedTuple):
    """_Choices holds what each word can be, in [words, 1 + classes] arrays.

    Column 0 is the word as itself, and each other column is the word as one of a class.
    """

    ids: np.ndarray
    """These are the tokens that the n-gram model sees."""
    scores: np.ndarray
    """These are log p(word | token), or -inf where the word cannot be that token."""


class _Histories(NamedTuple):
    """_Histories is working space [2, _MOST_STATES]. One row is before a word and one after, by turns."""

    states: np.ndarray
    weights: np.ndarray


class ClassNgramModel(LanguageModel):
    """A ClassNgramModel scores a word that it does not know by its spelling and context, summed over classes.

    Get one from `train_class_ngram` or `load`. It serves in either pass.

    Args:
        ngram: An n-gram model that has the token ``<NAME>`` for each class.
        classes: The word model of each class and the share of its listed words, by the name of the class.

    Attributes:
        ngram: The n-gram model of words and classes.
    """

    kind = "class-ngram"
    vocabulary: Vocabulary
    spells_unknown_words = True

    def __init__(self, ngram: NgramModel, classes: Mapping[str, WordClass]) -> None:
        self.ngram = ngram
        self.unit = ngram.unit
        self.vocabulary = ngram.vocabulary
        self._classes = dict(classes)

    @property
    def classes(self) -> Mapping[str, WordClass]:
        """Return the classes by name. It is not part of the public API."""
        return self._classes

    def score_words(self, sentences: Sequence[Sequence[str]]) -> TokenScores:
        """Score sentences, summing over the classes that each word can belong to.

        Args:
            sentences: The sentences, each split into words.

        Returns:
            The score of each token. A word is unknown if neither the n-gram model nor a class's list has it.
        """
        distinct = Vocabulary.of(chain.from_iterable(sentences))
        tokens, _, offsets = distinct.encode(sentences)
        choices, unknown = self._choices(distinct.words)
        histories = _Histories(np.empty((2, _MOST_STATES), np.int64), np.empty((2, _MOST_STATES)))
        log_probs = np.empty(len(tokens))
        _forward(self.ngram.trie, choices, tokens, offsets, histories, log_probs)
        return TokenScores(log_probs, unknown[tokens], offsets)

    def _choices(self, words: Sequence[str]) -> tuple[_Choices, np.ndarray]:
        """Return what each word of a vocabulary can be, and whether it is unknown."""
        own_ids = self.vocabulary.lookup(words)
        class_ids = self.vocabulary.lookup([class_token(name) for name in self._classes])
        ids = np.column_stack([np.maximum(own_ids, UNKNOWN), np.tile(class_ids, (len(words), 1))])
        scores = np.full(ids.shape, -np.inf)
        outside_ngram = own_ids < 0
        unknown = outside_ngram.copy()
        for column, word_class in enumerate(self._classes.values(), 1):
            keys = [self._key(word_class.model, word) for word in words]
            shares = word_class.model.members.shares
            listed = np.array([key in shares for key in keys])
            possible = np.flatnonzero(listed | outside_ngram)
            scores[possible, column] = word_class.log_probs([keys[index] for index in possible])
            unknown &= ~listed
        scores[END, 1:] = -np.inf
        in_no_class = scores.max(axis=1) == -np.inf
        scores[~outside_ngram | in_no_class, 0] = 0.0
        return _Choices(ids, scores), unknown

    def _key(self, model: WordModel, word: str) -> str:
        """Return the string of symbols by which a word model scores a word."""
        members = model.members
        if self.unit == "pair":
            surface, *others = split_fields(word)
            reading = others[0] if others else surface
            return members.key(reading)
        return members.key_by_spelling.get(word) or members.key(word)

    def info(self) -> dict[str, Any]:
        """Describe the model.

        Returns:
            What ``lm info`` prints: the facts of the n-gram model, and each class's symbols, size and share.
        """
        classes = {
            name: {
                "symbols": word_class.model.symbols,
                "members": len(word_class.model.members.keys),
                "share": word_class.members,
            }
            for name, word_class in self._classes.items()
        }
        return {**self.ngram.info(), "kind": self.kind, "classes": classes}

    def to_model_file(self) -> ModelFile:
        """Pack the model for `save`. It is not part of the public API."""
        shares = [[name, word_class.members] for name, word_class in self._classes.items()]
        file = ModelFile({"kind": self.kind, "version": _VERSION, "unit": self.unit, "classes": shares}, {})
        for index, word_class in enumerate(self._classes.values()):
            file = file.with_part(f"class{index}", word_class.model.to_model_file())
        return file.with_part("ngram", self.ngram.to_model_file())

    @classmethod
    def from_model_file(cls, file: ModelFile) -> ClassNgramModel:
        """Unpack and check what `to_model_file` packed. It is not part of the public API."""
        file.expect(cls.kind, _VERSION)
        ngram = NgramModel.from_model_file(file.part("ngram"))
        classes = {}
        for index, entry in enumerate(file.field("classes", list)):
            file.check(isinstance(entry, list) and [*map(type, entry)] == [str, float], "classes")
            name, share = entry
            file.check(class_token(name) in ngram.vocabulary and 0 <= share <= 1, "classes")
            classes[name] = WordClass(WordModel.from_model_file(file.part(f"class{index}")), share)
        file.check(classes, "classes")
        return cls(ngram, classes)


@tight_kernel
def _forward(
    trie: Trie,
    choices: _Choices,
    tokens: np.ndarray,
    offsets: np.ndarray,
    histories: _Histories,
    log_probs: np.ndarray,
) -> None:
    """Fill `log_probs` with each token's log probability given the words before it."""
    ids, scores = choices
    states, weights = histories
    for sentence in range(len(offsets) - 1):
        old_row = 0
        old_count = 1
        states[old_row, 0] = state_after(trie, BEGIN_NODE)
        weights[old_row, 0] = 1.0
        for position in range(offsets[sentence], offsets[sentence + 1]):
            word = tokens[position]
            peak = -np.inf  # Scores are taken relative to the best, so that exp does not underflow.
            for choice in range(ids.shape[1]):
                peak = max(peak, scores[word, choice])

            row = 1 - old_row
            count = 0
            total = 0.0
            for choice in range(ids.shape[1]):
                score = scores[word, choice]
                if not score > -np.inf:
                    continue
                for old in range(old_count):
                    log_prob, state = step(trie, states[old_row, old], ids[word, choice])
                    weight = weights[old_row, old] * math.exp(log_prob + score - peak) + _LEAST_WEIGHT
                    slot = 0
                    while slot < count and states[row, slot] != state:
                        slot += 1
                    if slot == count and count < _MOST_STATES:
                        states[row, slot] = state
                        weights[row, slot] = 0.0
                        count += 1
                    if slot < count:
                        weights[row, slot] += weight
                        total += weight

            log_probs[position] = peak + math.log(total)
            for slot in range(count):
                weights[row, slot] /= total
            old_row = row
            old_count = count
