"""Mixtures of language models."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

from asr_lm.corpus import Text, corpus_for
from asr_lm.following import Follower
from asr_lm.interpolation import Components
from asr_lm.kinds import from_model_file
from asr_lm.model import LanguageModel, TokenScores
from asr_lm.ngram.model import NgramModel
from asr_lm.shared.errors import InputError
from asr_lm.shared.model_file import ModelFile
from asr_lm.shared.parallel import obeys_jobs
from asr_lm.vocabulary import Vocabulary

_VERSION = 1


class MixtureModel(LanguageModel):
    """A MixtureModel gives each token a weighted mean of the probabilities that several models give it.

    Get one from `mix` or `load`.

    Args:
        models: The models to mix, which must all have the same `unit`.
        weights: One weight for each model. They are scaled to sum to one.

    Attributes:
        models: The models that are mixed.
        weights: The weight of each model, after scaling.

    Raises:
        InputError: There is not one weight for each model, a weight is negative, all weights are zero,
            or the models have different units.
    """

    kind = "mixture"

    def __init__(self, models: Sequence[LanguageModel], weights: Sequence[float]) -> None:
        if len(weights) != len(models):
            raise InputError(f"there are {len(models)} models but {len(weights)} weights")
        if not (all(0 <= weight < math.inf for weight in weights) and sum(weights) > 0):
            raise InputError("mixture weights must be at least 0, and not all 0")
        units = {model.unit for model in models}
        if len(units) > 1:
            raise InputError(f"models of different units cannot be mixed: {', '.join(sorted(units))}")
        self.models = tuple(models)
        self.weights = tuple(float(weight / sum(weights)) for weight in weights)
        self.unit = models[0].unit
        self.spells_unknown_words = any(model.spells_unknown_words for model in models)
        word_lists = [model.vocabulary.words for model in models if model.vocabulary]
        if len(word_lists) == len(models):
            self.vocabulary = Vocabulary.of(chain.from_iterable(word_lists))

    def score_words(self, sentences: Sequence[Sequence[str]]) -> TokenScores:
        """Score sentences with every model, and mix the probabilities of each token.

        Args:
            sentences: The sentences, each a sequence of words without ``<s>`` and ``</s>``.

        Returns:
            The score of each token. A word counts as unknown only if no model knows it.
        """
        return _components(self.models, sentences).mixed(self.weights)

    def with_scoring(self, scoring: str) -> MixtureModel:
        """Switch the models that have scoring modes to another mode.

        Args:
            scoring: The name of a mode of `LatentWordsModel`.

        Returns:
            A new mixture with the same weights.
        """
        return MixtureModel([model.with_scoring(scoring) for model in self.models], self.weights)

    def make_follower(self) -> Follower | None:
        """Prepare to search a lattice, if every model can. It is not part of the public API."""
        followers = [follower for model in self.models if (follower := model.make_follower())]
        return _MixtureFollower(self, followers) if len(followers) == len(self.models) else None

    def is_unknown(self, word: str) -> bool:
        """Tell whether no model knows a word. It is not part of the public API."""
        return all(model.is_unknown(word) for model in self.models)

    def merged(self, *, jobs: int | None = None) -> NgramModel:
        """Merge a mixture of n-gram models into one back-off model.

        Args:
            jobs: The number of threads. The default is one for each core.

        Returns:
            A model that can be written as ARPA and can serve the first pass.

        Raises:
            InputError: One of the models is not an n-gram model.
        """
        from asr_lm.ngram.merging import merge

        ngrams = [model for model in self.models if isinstance(model, NgramModel)]
        if len(ngrams) < len(self.models) or self.vocabulary is None:
            raise InputError("only n-gram models can be merged into one")
        return merge(ngrams, self.weights, self.vocabulary, jobs)

    def info(self) -> dict[str, Any]:
        """Describe the mixture.

        Returns:
            What every model reports, and the kind and the weight of each model in the mixture.
        """
        return {
            **super().info(),
            "models": [model.kind for model in self.models],
            "weights": list(self.weights),
        }

    def to_model_file(self) -> ModelFile:
        """Pack the model for `save`. It is not part of the public API."""
        metadata = {"kind": self.kind, "version": _VERSION, "unit": self.unit, "weights": self.weights}
        file = ModelFile(metadata, {})
        for index, model in enumerate(self.models):
            file = file.with_part(f"model{index}", model.to_model_file())
        return file

    @classmethod
    def from_model_file(cls, file: ModelFile) -> MixtureModel:
        """Unpack and check what `to_model_file` packed. It is not part of the public API."""
        file.expect(cls.kind, _VERSION)
        weights = file.field("weights", list)
        file.check(weights and all(isinstance(weight, float) for weight in weights), "weights")
        models = [from_model_file(file.part(f"model{index}")) for index in range(len(weights))]
        return cls(models, weights)


class _MixtureFollower:
    """A MixtureFollower is the `Follower` of a mixture. Its states hold a state of each model."""

    def __init__(self, mixture: MixtureModel, followers: Sequence[Follower]) -> None:
        self.start = tuple(follower.start for follower in followers)
        self._mixture = mixture
        self._followers = followers

    def advance_all(self, states: Sequence[Any], words: Sequence[str]) -> tuple[np.ndarray, list[Any]]:
        models = self._mixture.models
        offsets = np.arange(len(words) + 1)
        scores = []
        following = []
        for index, (model, follower) in enumerate(zip(models, self._followers, strict=True)):
            log_probs, own_states = follower.advance_all([state[index] for state in states], words)
            unknown = np.array([model.is_unknown(word) for word in words], bool)
            scores.append(TokenScores(log_probs, unknown, offsets))
            following.append(own_states)
        mixed = Components(scores, models).mixed(self._mixture.weights)
        return mixed.log_probs, list(zip(*following, strict=True))


@obeys_jobs
def mix(
    models: Sequence[LanguageModel],
    *,
    dev: Text | None = None,
    weights: Sequence[float] | None = None,
    jobs: int | None = None,
) -> MixtureModel:
    """Interpolate models of any kinds. With neither `dev` nor `weights`, they have equal weights.

    Args:
        models: The models to mix, which must all have the same `unit`.
        dev: Held-out text, on which the weights are fitted by expectation maximisation.
        weights: One weight for each model, in place of `dev`. They are scaled to sum to one.
        jobs: The number of threads with which latent words models score `dev`. The default is one for each core.

    Returns:
        The mixture, whose `weights` are the ones in use.

    Raises:
        InputError: Both `dev` and `weights` are given, the weights are not valid, the models have
            different units, or the text cannot be read.

    Example:
        >>> import asr_lm
        >>> pets = asr_lm.train_ngram(asr_lm.Corpus.from_sentences(["the cat sat", "the dog sat"]), order=2)
        >>> news = asr_lm.train_ngram(asr_lm.Corpus.from_sentences(["the bank fell", "oil rose"]), order=2)
        >>> asr_lm.mix([pets, news], weights=[3, 1]).weights
        (0.75, 0.25)
    """
    if dev is not None and weights is not None:
        raise InputError("give either held-out text or weights, not both")
    if weights is None:
        weights = [1.0] * len(models)
    mixture = MixtureModel(models, weights)  # this checks the models before any text is read
    if dev is None:
        return mixture
    corpus = corpus_for(mixture, dev)
    all_sentences = next(corpus.batches(len(corpus.ids)))
    fitted = _components(models, all_sentences).fit()
    return MixtureModel(models, fitted.tolist())


def _components(models: Sequence[LanguageModel], sentences: Sequence[Sequence[str]]) -> Components:
    """Score the sentences with each model."""
    return Components([model.score_words(sentences) for model in models], models)
