"""This module holds the language model of a stochastically segmented corpus."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from asr_lm.model import LanguageModel, TokenScores
from asr_lm.ngram.model import NgramModel
from asr_lm.shared.kana import compose, narrow
from asr_lm.shared.model_file import ModelFile, within
from asr_lm.ssc.alphabet import CODE_POINTS, Alphabet
from asr_lm.ssc.bigram import Weights
from asr_lm.ssc.forward import PrefixScorer
from asr_lm.ssc.index import BREAK, Index, extend, frequency
from asr_lm.ssc.substrings import SubstringModel

_VERSION = 1
_SHOWN_DECIMALS = 4


class SscModel(LanguageModel):
    """An SscModel treats every substring of a raw text as a word, and is mixed with a model of annotated text.

    Get one from `asr_rescore.train_ssc` or `asr_lm.load`. A sentence's words are joined, and its probability is
    summed over all ways of cutting the characters into words, so it does not depend on how the sentence was split.

    Args:
        alphabet: The code point of each character code, as int32. Code 0 is the break between sentences.
        index: The raw text with its boundary probabilities and its suffix array.
        annotated: The word n-gram model of the annotated text.
        characters: The character n-gram model that spells the words which `annotated` lacks.
        weights: How the raw text and the annotated model are mixed.
        training: Facts about the training, which `info` reports.
    """

    kind = "ssc"

    def __init__(
        self,
        alphabet: np.ndarray,
        index: Index,
        annotated: NgramModel,
        characters: NgramModel,
        weights: Weights,
        training: dict[str, Any],
    ) -> None:
        self._parts = SubstringModel(Alphabet(alphabet), index, annotated, characters, weights)
        self._training = training

    @property
    def parts(self) -> SubstringModel:
        """The alphabet, index and tables inside the model, for searching it. It is not part of the public API."""
        return self._parts

    def expected_count(self, words: Sequence[str]) -> float:
        """Return how often some words occur in a row in the raw text, averaged over its segmentations.

        Args:
            words: The words, which can be any strings.

        Returns:
            The expected count. If `words` is empty, it is the expected number of words in the text.

        Raises:
            TypeError: If `words` is one string instead of a sequence of them.
        """
        if isinstance(words, str):
            raise TypeError("expected_count takes a sequence of words: pass [word]")
        words = _normalised(words)
        index = self._parts.index
        if not words:
            return self._parts.total - np.count_nonzero(index.text[1:] == BREAK)

        memo = self._parts.bigram().memo
        codes = self._parts.alphabet.encode("".join(words))
        low = 0
        high = 1 if all(words) else 0  # an empty word never occurs
        for depth, code in enumerate(codes.tolist()):
            low, high = extend(index, memo, low, high, depth, code)
        boundary_at = np.zeros(len(codes) + 1, bool)
        boundary_at[np.cumsum([len(word) for word in words])] = True
        return frequency(index, memo, low, high, boundary_at[1:-1])

    def score_words(self, sentences: Sequence[Sequence[str]]) -> TokenScores:
        """Score sentences that are already split into words.

        Args:
            sentences: The words of each sentence, without ``<s>`` and ``</s>``.

        Returns:
            The scores, in which no word is unknown. A word's score is what it adds to the log probability of the
            characters so far, with a word boundary at its end.
        """
        split = [_normalised(sentence) for sentence in sentences]
        texts = ["".join(words) for words in split]
        scorer = PrefixScorer(self._parts)
        scores = [np.empty(0)] * len(texts)
        # In sorted order, each text shares as long a start as possible with the one before it.
        for number in sorted(range(len(texts)), key=texts.__getitem__):
            token_ends = np.cumsum([0, *map(len, split[number]), 1])
            scores[number] = np.diff(scorer.totals(texts[number])[token_ends])
        log_probs = np.concatenate([np.empty(0), *scores])
        offsets = np.cumsum([0, *map(len, scores)])
        return TokenScores(log_probs, np.zeros(len(log_probs), bool), offsets)

    def info(self) -> dict[str, Any]:
        """Describe the model, as `lm info` does.

        Returns:
            The kind, unit and order, the size of the raw text, the weights and the facts about the training.
        """
        text = self._parts.index.text
        breaks = int(np.count_nonzero(text == BREAK))
        weights = self._parts.weights._asdict()
        return {
            **super().info(),
            "order": self._parts.annotated.order,
            "sentences": breaks - 1,
            "characters": len(text) - breaks,
            "weights": {name: round(value, _SHOWN_DECIMALS) for name, value in weights.items()},
            **self._training,
        }

    def to_model_file(self) -> ModelFile:
        """Pack the model for `save`. It is not part of the public API."""
        parts = self._parts
        metadata = {
            "kind": self.kind,
            "version": _VERSION,
            "unit": self.unit,
            "training": self._training,
            "weights": list(parts.weights),
        }
        file = ModelFile(metadata, {"alphabet": parts.alphabet.points, **parts.index._asdict()})
        file = file.with_part("annotated", parts.annotated.to_model_file())
        return file.with_part("spelling", parts.characters.to_model_file())

    @classmethod
    def from_model_file(cls, file: ModelFile) -> SscModel:
        """Unpack and check what `to_model_file` packed. It is not part of the public API."""
        file.expect(cls.kind, _VERSION)
        alphabet = file.array("alphabet", np.int32)
        file.check(len(alphabet) and within(alphabet, 0, CODE_POINTS), "alphabet")
        weights = _read_weights(file)
        annotated = NgramModel.from_model_file(file.part("annotated"))
        characters = NgramModel.from_model_file(file.part("spelling"))
        index = Index.from_file(file, len(alphabet))
        file.check(index.boundaries[1:].any(), "text")
        return cls(alphabet, index, annotated, characters, weights, file.field("training", dict))


def _normalised(words: Sequence[str]) -> list[str]:
    """Return the words as the raw text would hold them, with marks composed and wide letters made narrow."""
    return [narrow(compose(word)) for word in words]


def _read_weights(file: ModelFile) -> Weights:
    """Return the weights in a model file, after checking that each is in its range."""
    values = file.field("weights", list)
    file.check(len(values) == len(Weights._fields), "weights")
    file.check(all(isinstance(value, float) for value in values), "weights")
    weights = Weights(*values)
    file.check(0 <= weights.raw < 1, "weights")
    file.check(0 <= weights.bigram <= 1, "weights")
    file.check(0 < weights.half_trust < math.inf, "weights")
    return weights
