"""The contract that every language model keeps."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from asr_lm.following import Follower, PlainFollower
from asr_lm.shared.errors import InputError, PathLike
from asr_lm.shared.model_file import ModelFile
from asr_lm.shared.outputs import refuse_arpa
from asr_lm.shared.textio import split_words
from asr_lm.vocabulary import Vocabulary

Sentence = str | Sequence[str]
Sampler = Callable[[int, np.ndarray], np.ndarray]
"""A Sampler takes a number of tokens and a random state, and returns at least that many ids of whole sentences."""


def split_sentences(sentences: Iterable[Sentence], caller: str) -> list[Sequence[str]]:
    """Return the words of each sentence. A single string is refused in the name of the function `caller`."""
    if isinstance(sentences, str):
        raise TypeError(f"{caller} takes a batch of sentences: pass [sentence]")
    return [split_words(sentence) if isinstance(sentence, str) else sentence for sentence in sentences]


@dataclass(frozen=True, eq=False)
class TokenScores:
    """TokenScores hold the score of every token in a batch of sentences.

    A sentence of n words has n + 1 tokens: the last is the end of the sentence. ``len(scores)`` is the
    number of sentences, and ``scores[i]`` holds the log probabilities of the tokens of sentence i.

    Attributes:
        log_probs: The natural logarithm of each token's probability, as float64 [tokens].
        unknown: Whether each token is outside the model's vocabulary, as bool [tokens].
        offsets: Where each sentence starts, as int64 [sentences + 1]. Sentence i has the tokens from
            offsets[i] up to offsets[i + 1].
    """

    log_probs: np.ndarray
    unknown: np.ndarray
    offsets: np.ndarray

    def __len__(self) -> int:
        """Return the number of sentences."""
        return len(self.offsets) - 1

    def __getitem__(self, index: int) -> np.ndarray:
        """Return the log probability of each token of one sentence."""
        index = range(len(self))[index]  # counts a negative index from the end, and checks the range
        return self.log_probs[self.offsets[index] : self.offsets[index + 1]]

    def totals(self) -> np.ndarray:
        """Add up the scores of each sentence.

        Returns:
            The log probability of each sentence, as float64 [sentences].
        """
        return np.add.reduceat(self.log_probs, self.offsets[:-1])

    def unknown_counts(self) -> np.ndarray:
        """Count the unknown words.

        Returns:
            The number of unknown words in each sentence, as int64 [sentences].
        """
        return np.add.reduceat(self.unknown.astype(np.int64), self.offsets[:-1])


class LanguageModel(ABC):
    """A LanguageModel scores batches of sentences.

    To rescore with a model of your own, subclass it and write `score_words`.

    Attributes:
        kind: The name of the family of models, as model files and messages give it.
        unit: What a token is: ``word``, ``character``, ``piece`` or ``pair`` (a word and its reading).
        vocabulary: The words that the model knows, or None if it has no fixed list.
        spells_unknown_words: Whether the model has a vocabulary, and still gives each word outside it
            a probability of its own.

    Example:
        >>> import asr_lm
        >>> import numpy as np
        >>> class Flat(asr_lm.LanguageModel):
        ...     def score_words(self, sentences):
        ...         offsets = np.cumsum([0] + [len(words) + 1 for words in sentences])
        ...         tokens = offsets[-1]
        ...         return asr_lm.TokenScores(np.full(tokens, -2.0), np.zeros(tokens, bool), offsets)
        >>> Flat().score(["good morning", "hello"]).totals().tolist()
        [-6.0, -4.0]
    """

    kind: str = "custom"
    unit: str = "word"
    vocabulary: Vocabulary | None = None
    spells_unknown_words = False

    def score(self, sentences: Iterable[Sentence]) -> TokenScores:
        """Score a batch of sentences.

        Args:
            sentences: The sentences, each a string or a sequence of words, without ``<s>`` and ``</s>``.

        Returns:
            The score of each word, and of the end of each sentence.

        Raises:
            TypeError: `sentences` is a single string.
        """
        return self.score_words(split_sentences(sentences, "score"))

    @abstractmethod
    def score_words(self, sentences: Sequence[Sequence[str]]) -> TokenScores:
        """Score a batch of sentences that are already split into words.

        Args:
            sentences: The sentences, each a sequence of words without ``<s>`` and ``</s>``.

        Returns:
            The score of each word, and of the end of each sentence.
        """

    def is_unknown(self, word: str) -> bool:
        """Tell whether a word is outside the model's vocabulary.

        Args:
            word: The word to look up.

        Returns:
            True if the model has a vocabulary and the word is not in it.
        """
        return self.vocabulary is not None and word not in self.vocabulary

    def info(self) -> dict[str, Any]:
        """Describe the model, as the command ``lm info`` does.

        Returns:
            The model's kind, its unit and the size of its vocabulary, if it has one. Subclasses add more.
        """
        facts: dict[str, Any] = {"kind": self.kind, "unit": self.unit}
        if self.vocabulary is not None:
            facts["vocabulary"] = len(self.vocabulary)
        return facts

    def save(self, path: PathLike) -> None:
        """Write a model file that `asr_lm.load` opens.

        Args:
            path: The file to write.

        Raises:
            InputError: The name asks for ARPA, this kind of model cannot be saved, or the file cannot
                be written.
        """
        refuse_arpa(path, self.kind)
        self.to_model_file().write(path)

    def with_scoring(self, scoring: str) -> LanguageModel:
        """Switch to another scoring mode, if the model has modes as a `LatentWordsModel` does.

        Args:
            scoring: The name of the mode.

        Returns:
            The model in that mode. A model without modes returns itself.
        """
        return self

    def make_sampler(self) -> Sampler:
        """Prepare for `asr_lm.sample`, if the model can draw text. It is not part of the public API."""
        raise InputError(f"text cannot be sampled from a {self.kind} model")

    def make_follower(self) -> Follower | None:
        """Prepare to search a lattice, or return None if the model cannot. It is not part of the public API."""
        return None

    def to_model_file(self) -> ModelFile:
        """Pack the model for `save`, if its kind can be saved. It is not part of the public API."""
        raise InputError(f"a {self.kind} model cannot be saved in a model file")


class StatefulModel(LanguageModel):
    """A StatefulModel is a language model that can also be followed word by word, as a search needs.

    Attributes:
        merges_states: Whether different histories can reach one state. That is what makes rescoring
            a lattice cheaper than rescoring each of its paths.
    """

    merges_states = True

    @abstractmethod
    def start_state(self) -> Any:
        """Begin a sentence.

        Returns:
            The state before the first word. States are hashable, and equal ones have the same future.
        """

    @abstractmethod
    def advance(self, state: Any, word: str) -> tuple[float, Any]:
        """Score one more word.

        Args:
            state: A state that `start_state` or `advance` returned.
            word: The next word, or ``</s>`` to end the sentence.

        Returns:
            The natural logarithm of the word's probability, and the state after the word.
        """

    def make_follower(self) -> Follower | None:
        """Prepare to search a lattice, which pays only if states merge. It is not part of the public API."""
        return PlainFollower(self.start_state(), self.advance) if self.merges_states else None
