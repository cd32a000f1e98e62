"""A model of SentencePiece pieces that scores words."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from itertools import chain
from typing import Any, TypedDict, Unpack, cast

import numpy as np

from asr_lm.corpus import Corpus, Text
from asr_lm.kinds import from_model_file
from asr_lm.model import StatefulModel, TokenScores
from asr_lm.pieces.splitting import Pieces
from asr_lm.shared.errors import PathLike
from asr_lm.shared.model_file import ModelFile
from asr_lm.shared.outputs import is_arpa_name
from asr_lm.vocabulary import UNKNOWN, Vocabulary

_VERSION = 1
_CACHED_WORDS = 1 << 18


class PieceModel(StatefulModel):
    """A PieceModel cuts each word into pieces, and adds up their scores.

    Get one from `train_piece_ngram`, `train_lstm` or `load`.

    Args:
        model: A model whose tokens are pieces. Its `unit` is set to ``piece``.
        pieces: The SentencePiece model that cuts words into those pieces.
    """

    kind = "pieces"

    def __init__(self, model: StatefulModel, pieces: Pieces) -> None:
        model.unit = "piece"
        self.merges_states = model.merges_states
        self._model = model
        self._pieces = pieces
        self._split = lru_cache(_CACHED_WORDS)(pieces.of_word)

    @property
    def inner_model(self) -> StatefulModel:
        """Return the model that scores the pieces. It is not part of the public API."""
        return self._model

    @property
    def pieces(self) -> Pieces:
        """Return the SentencePiece model. It is not part of the public API."""
        return self._pieces

    def score_words(self, sentences: Sequence[Sequence[str]]) -> TokenScores:
        """Score each word as the sum of its pieces.

        Args:
            sentences: The sentences, each split into words.

        Returns:
            The score of each word and sentence end. A word is unknown if any of its pieces is.
        """
        piece_sentences = []
        token_sizes: list[int] = []
        for sentence in sentences:
            words = [*map(self._split, sentence)]
            piece_sentences.append([*chain.from_iterable(words)])
            token_sizes.extend(map(len, words))
            token_sizes.append(1)  # The end of the sentence is a token too.
        scores = self._model.score_words(piece_sentences)
        first_pieces = np.cumsum([0, *token_sizes])[:-1]
        log_probs = np.add.reduceat(scores.log_probs, first_pieces)
        unknown = np.logical_or.reduceat(scores.unknown, first_pieces)
        offsets = np.cumsum([0, *(len(sentence) + 1 for sentence in sentences)])
        return TokenScores(log_probs, unknown, offsets)

    def start_state(self) -> Any:
        """Begin a sentence.

        Returns:
            The state before the first word.
        """
        return self._model.start_state()

    def advance(self, state: Any, word: str) -> tuple[float, Any]:
        """Follow the model through the pieces of one word.

        Args:
            state: What `start_state` or an earlier call returned.
            word: The next word, which may be ``</s>``.

        Returns:
            The log probability of the word, and the state after it.
        """
        total = 0.0
        for piece in self._split(word):
            log_prob, state = self._model.advance(state, piece)
            total += log_prob
        return total, state

    def info(self) -> dict[str, Any]:
        """Describe the model.

        Returns:
            What ``lm info`` prints: the facts of the model of pieces, with ``sentencepiece`` set.
        """
        return {**self._model.info(), "sentencepiece": True}

    def save(self, path: PathLike) -> None:
        """Write a file that `asr_lm.load` opens.

        Args:
            path: Where to write. An ARPA file gets the n-grams of the pieces, without the SentencePiece model.

        Raises:
            InputError: The file cannot be written, or ARPA is asked of a model that has no n-grams.
        """
        if is_arpa_name(path):
            self._model.save(path)
        else:
            super().save(path)

    def to_model_file(self) -> ModelFile:
        """Pack the model for `save`. It is not part of the public API."""
        metadata = {"kind": self.kind, "version": _VERSION, "unit": "piece"}
        arrays = {"sentencepiece": np.frombuffer(self._pieces.content, np.uint8)}
        return ModelFile(metadata, arrays).with_part("model", self._model.to_model_file())

    @classmethod
    def from_model_file(cls, file: ModelFile) -> PieceModel:
        """Unpack and check what `to_model_file` packed. It is not part of the public API."""
        file.expect(cls.kind, _VERSION)
        model = from_model_file(file.part("model"))
        file.check(isinstance(model, StatefulModel), "model")
        pieces = Pieces(file.array("sentencepiece", np.uint8).tobytes(), file.path)
        return cls(cast(StatefulModel, model), pieces)


def in_pieces(corpus: Corpus, pieces: Pieces) -> Corpus:
    """Return a corpus with each word cut into pieces. Its vocabulary has every piece, used or not."""
    vocabulary = Vocabulary.of(pieces.names())
    # The table lists the pieces of each distinct word, one word after another.
    split = [pieces.of_word(word) for word in corpus.vocabulary.words]
    table = np.maximum(vocabulary.lookup(chain.from_iterable(split)), UNKNOWN)
    sizes = np.array([*map(len, split)])
    table_starts = np.cumsum(sizes) - sizes

    lengths = sizes[corpus.ids]
    text_starts = np.cumsum(lengths) - lengths
    shifts = table_starts[corpus.ids] - text_starts
    places = np.arange(lengths.sum()) + np.repeat(shifts, lengths)
    return Corpus(vocabulary, table[places])


class NgramOptions(TypedDict, total=False):
    """NgramOptions lists the keywords of `train_ngram`."""

    order: int
    smoothing: str
    min_counts: Sequence[int]
    sweeps: int
    samples: int
    seed: int
    jobs: int | None
    memory: int | None
    client: Any


def train_piece_ngram(text: Text, sentencepiece: PathLike, **options: Unpack[NgramOptions]) -> PieceModel:
    """Train an n-gram model on the pieces that a SentencePiece model cuts a text into.

    Args:
        text: The training text in whole words, as for `train_ngram`.
        sentencepiece: The file of the SentencePiece model.
        **options: Any keywords of `train_ngram`: `order`, `smoothing`, `min_counts`, `sweeps`, `samples`,
            `seed`, `jobs`, `memory` and `client`.

    Returns:
        A model that scores whole words.

    Raises:
        InputError: The text or the SentencePiece model cannot be read, or an option is out of range.
    """
    from asr_lm.ngram.training import train_ngram

    pieces = Pieces.read(sentencepiece)
    corpus = in_pieces(Corpus.of(text), pieces)
    return PieceModel(train_ngram(corpus, **options), pieces)
