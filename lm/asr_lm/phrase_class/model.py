"""The phrase class n-gram model."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain, pairwise
from typing import Any, TypeVar

import numpy as np

from asr_lm.model import LanguageModel, TokenScores
from asr_lm.ngram.model import NgramModel
from asr_lm.phrase_class.forward import Units, score_tokens
from asr_lm.shared.model_file import ModelFile, is_offsets, pack_strings, within
from asr_lm.vocabulary import Vocabulary

T = TypeVar("T")
_VERSION = 1
_LOWEST_EMISSION = -700  # The exponential of a much lower number is zero in float64.
_NGRAM_FACTS = ("order", "ngrams", "smoothing")  # `info` repeats these from the model of classes.


class PhraseClassModel(LanguageModel):
    """A PhraseClassModel is an n-gram model of classes whose members, the units, are words and phrases.

    Get one from `train_phrase_class` or `load`. A sentence's probability is summed over the ways of cutting
    it into units, so that each word has a proper conditional probability.

    Args:
        vocabulary: The words that the model knows.
        units: The word ids of each unit. Every word of the vocabulary must be a unit by itself.
        classes: The class of each unit, as an id in the vocabulary of `ngram`.
        emissions: The natural log probability of each unit in its class.
        ngram: The n-gram model of the classes.

    Attributes:
        vocabulary: The words that the model knows. Any other word is scored as ``<unk>``.
        ngram: The n-gram model of the classes.
    """

    kind = "phrase-class"
    vocabulary: Vocabulary

    def __init__(
        self,
        vocabulary: Vocabulary,
        units: Sequence[tuple[int, ...]],
        classes: np.ndarray,
        emissions: np.ndarray,
        ngram: NgramModel,
    ) -> None:
        self.vocabulary = vocabulary
        self.ngram = ngram
        dictionary_order = sorted(range(len(units)), key=units.__getitem__)
        sorted_units = [units[index] for index in dictionary_order]
        first_word = np.cumsum([0, *map(len, sorted_units)], dtype=np.int64)
        words = np.fromiter(chain.from_iterable(sorted_units), np.int32)
        self._units = Units(
            first_word=first_word,
            words=words,
            classes=classes[dictionary_order].astype(np.int32),
            emissions=emissions[dictionary_order],
            by_word=np.searchsorted(words[first_word[:-1]], np.arange(len(vocabulary) + 1)),
        )

    def units(self) -> list[tuple[tuple[str, ...], int, float]]:
        """List the words and phrases that the classes hold.

        Returns:
            For each unit, its words, the number of its class, and its natural log probability in that class.
        """
        words = [self.vocabulary.words[word] for word in self._units.words.tolist()]
        units = _split(words, self._units.first_word)
        return list(zip(units, self._units.classes.tolist(), self._units.emissions.tolist(), strict=True))

    def score_words(self, sentences: Sequence[Sequence[str]]) -> TokenScores:
        """Score a batch of sentences that are already split into words.

        Args:
            sentences: The words of each sentence, without ``<s>`` and ``</s>``.

        Returns:
            The natural log probability of each word and of the end of each sentence.
        """
        ids, unknown, offsets = self.vocabulary.encode(sentences)
        log_probs = score_tokens(self._units, self.ngram.trie, self.ngram.start_state(), ids, offsets)
        return TokenScores(log_probs, unknown, offsets)

    def info(self) -> dict[str, Any]:
        """Return what `lm info` prints: the numbers of phrases and classes, and facts about `ngram`."""
        sizes = {
            "phrases": len(self._units.classes) - len(self.vocabulary),
            "classes": len(self.ngram.vocabulary),
        }
        ngram_facts = {name: value for name, value in self.ngram.info().items() if name in _NGRAM_FACTS}
        return {**super().info(), **sizes, **ngram_facts}

    def to_model_file(self) -> ModelFile:
        """Pack the model for `save`. It is not part of the public API."""
        arrays = {"vocabulary": pack_strings(self.vocabulary.words), **self._units._asdict()}
        del arrays["by_word"]  # It is computed again on loading.
        file = ModelFile({"kind": self.kind, "version": _VERSION, "unit": self.unit}, arrays)
        return file.with_part("ngram", self.ngram.to_model_file())

    @classmethod
    def from_model_file(cls, file: ModelFile) -> PhraseClassModel:
        """Unpack and check what `to_model_file` packed. It is not part of the public API."""
        file.expect(cls.kind, _VERSION)
        vocabulary = Vocabulary.from_file(file)
        ngram = NgramModel.from_model_file(file.part("ngram"))
        first_word = file.array("first_word", np.int64)
        words = file.array("words", np.int32)
        classes = file.array("classes", np.int32)
        emissions = file.array("emissions", np.float64)
        file.check(is_offsets(first_word, len(classes), len(words)) and np.diff(first_word).all(), "units")
        file.check(within(words, 0, len(vocabulary)) and within(classes, 0, len(ngram.vocabulary)), "units")
        file.check(len(emissions) == len(classes) and within(emissions, _LOWEST_EMISSION, 1), "emissions")
        units = _split(words.tolist(), first_word)
        single_words = sum(len(unit) == 1 for unit in units)
        file.check(len(set(units)) == len(units) and single_words == len(vocabulary), "units")
        model = cls(vocabulary, units, classes, emissions, ngram)
        model.unit = file.field("unit", str)
        return model


def _split(words: list[T], first_word: np.ndarray) -> list[tuple[T, ...]]:
    """Cut the words of all units into a tuple for each."""
    return [tuple(words[begin:end]) for begin, end in pairwise(first_word.tolist())]
