"""The back-off n-gram model."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from asr_lm.model import Sampler, Sentence, StatefulModel, TokenScores
from asr_lm.ngram.arpa_writer import write_arpa
from asr_lm.ngram.lookups import score_sentences
from asr_lm.ngram.trie import BEGIN_NODE, ROOT, Trie, level_starts, state_after, step
from asr_lm.ngram.validation import read_trie
from asr_lm.shared.errors import PathLike
from asr_lm.shared.model_file import ModelFile, pack_strings
from asr_lm.shared.outputs import is_arpa_name
from asr_lm.shared.word_table import ABSENT, LINE_END, WordTable
from asr_lm.vocabulary import END, UNKNOWN, Vocabulary

_VERSION = 1


class NgramModel(StatefulModel):
    """An NgramModel is a back-off n-gram model. Get one from `train_ngram` or `load`.

    Args:
        vocabulary: The words that the model knows.
        trie: The n-grams and their scores.
        order: The length of the longest n-grams.
        unit: What a token is: ``word``, ``character``, ``piece`` or ``pair`` (word and reading).
        training: Facts about how the model was made, which `info` reports and model files keep.

    Attributes:
        vocabulary: The words that the model knows. Any other word is scored as ``<unk>``.
        trie: The n-grams and their scores, as flat arrays.
        order: The length of the longest n-grams.
        unit: What a token is.

    Example:
        >>> import asr_lm
        >>> corpus = asr_lm.Corpus.from_sentences(["the cat sat", "the cat ran", "a dog ran"])
        >>> asr_lm.train_ngram(corpus, order=2).save("model.arpa")
        >>> model = asr_lm.load("model.arpa")
        >>> log_prob, state = model.advance(model.start_state(), "the")
        >>> model.advance(state, "cat")[0] > model.advance(state, "dog")[0]
        True
    """

    kind = "ngram"
    vocabulary: Vocabulary

    def __init__(
        self,
        vocabulary: Vocabulary,
        trie: Trie,
        order: int,
        *,
        unit: str = "word",
        training: dict[str, Any] | None = None,
    ) -> None:
        self.vocabulary = vocabulary
        self.trie = trie
        self.order = order
        self.unit = unit
        self._training = training or {}

    def score(self, sentences: Iterable[Sentence]) -> TokenScores:
        """Score a batch of sentences. Strings are fastest, because they are split and numbered in one pass.

        Args:
            sentences: The sentences, each a string or a sequence of words, without ``<s>`` and ``</s>``.

        Returns:
            The natural log probability of each word and of the end of each sentence.

        Raises:
            TypeError: If `sentences` is one string instead of a batch.
        """
        if isinstance(sentences, str):
            return super().score(sentences)
        batch: list[Any] = list(sentences)
        try:
            text = "\n".join([*batch, ""]).encode()
        except (TypeError, UnicodeError):  # The sentences are not all plain strings.
            return super().score(batch)
        ids = self._table.number(text, add=False)
        ends = np.flatnonzero(ids == LINE_END)
        if len(ends) != len(batch):  # A sentence has a line feed within it.
            return super().score(batch)
        unknown = ids == ABSENT
        ids[ends] = END
        ids[unknown] = UNKNOWN
        offsets = np.concatenate(([0], ends + 1))
        return self._score_ids(ids, unknown, offsets)

    def score_words(self, sentences: Sequence[Sequence[str]]) -> TokenScores:
        """Score a batch of sentences that are already split into words.

        Args:
            sentences: The words of each sentence, without ``<s>`` and ``</s>``.

        Returns:
            The natural log probability of each word and of the end of each sentence.
        """
        ids, unknown, offsets = self.vocabulary.encode(sentences)
        return self._score_ids(ids, unknown, offsets)

    def start_state(self) -> int:
        """Return the state at the start of a sentence, which is what `advance` takes for the first word."""
        return int(state_after(self.trie, BEGIN_NODE))

    def advance(self, state: int, word: str) -> tuple[float, int]:
        """Follow the model by one word.

        Args:
            state: A state that `start_state` or `advance` returned.
            word: The next word, or ``</s>`` to end the sentence.

        Returns:
            The natural log probability of the word, and the state after it.

        Raises:
            ValueError: If `state` is not a state of this model.
        """
        if not ROOT <= state < len(self.trie.backoff):
            raise ValueError(f"{state} is not a state of this model")
        return step(self.trie, int(state), self.vocabulary.ids.get(word, UNKNOWN))

    def info(self) -> dict[str, Any]:
        """Return what `lm info` prints: the order, the number of n-grams of each order and the training facts."""
        level_sizes = np.diff(level_starts(self.trie, self.order))
        ngrams = level_sizes[1:].tolist()  # The first level is the root.
        return {**super().info(), "order": self.order, "ngrams": ngrams, **self._training}

    def save(self, path: PathLike) -> None:
        """Write the model to a file that `asr_lm.load` opens.

        Args:
            path: The file to write. It is ARPA if the name is ``-`` (standard output) or ends in .arpa, which
                .gz, .bz2 or .xz may follow. Any other name gets a model file.

        Raises:
            InputError: If the file cannot be written.
        """
        if is_arpa_name(path):
            write_arpa(path, self.vocabulary, self.trie, self.order)
        else:
            super().save(path)

    def make_sampler(self) -> Sampler:
        """Prepare to draw sentences for `asr_lm.sample`. It is not part of the public API."""
        from asr_lm.ngram.generation import ngram_sampler

        return ngram_sampler(self.trie)

    def to_model_file(self) -> ModelFile:
        """Pack the model for `save`. It is not part of the public API."""
        metadata = {
            "kind": self.kind,
            "version": _VERSION,
            "unit": self.unit,
            "order": self.order,
            "training": self._training,
        }
        arrays = {"vocabulary": pack_strings(self.vocabulary.words), **self.trie._asdict()}
        return ModelFile(metadata, arrays)

    @classmethod
    def from_model_file(cls, file: ModelFile) -> NgramModel:
        """Unpack and check what `to_model_file` packed. It is not part of the public API."""
        file.expect(cls.kind, _VERSION)
        vocabulary = Vocabulary.from_file(file)
        order = file.field("order", int)
        trie = read_trie(file, len(vocabulary), order)
        unit = file.field("unit", str)
        training = file.field("training", dict)
        return cls(vocabulary, trie, order, unit=unit, training=training)

    @cached_property
    def _table(self) -> WordTable:
        return WordTable(self.vocabulary.words)

    def _score_ids(self, ids: np.ndarray, unknown: np.ndarray, offsets: np.ndarray) -> TokenScores:
        log_probs = np.empty(len(ids))
        score_sentences(self.trie, self.order, ids, offsets, log_probs)
        return TokenScores(log_probs, unknown, offsets)
