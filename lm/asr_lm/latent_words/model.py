"""The latent words language model."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Sequence
from itertools import pairwise, product
from typing import Any

import numpy as np

from asr_lm.following import Follower
from asr_lm.latent_words.batch import Batch
from asr_lm.latent_words.following import LatentFollower
from asr_lm.latent_words.instances import Instances
from asr_lm.latent_words.search import LEAST_PROBABILITY, SEARCHES, SearchSettings
from asr_lm.latent_words.storage import instances_file, read_instances
from asr_lm.model import LanguageModel, Sampler, Sentence, TokenScores, split_sentences
from asr_lm.ngram.counting import MAX_ORDER
from asr_lm.shared.errors import InputError, at_least
from asr_lm.shared.model_file import ModelFile, pack_strings
from asr_lm.shared.parallel import job_count, ordered_map
from asr_lm.vocabulary import BEGIN, UNKNOWN, Vocabulary

SCORINGS = tuple(SEARCHES)
_VERSION = 1
_FEWEST_TOKENS_FOR_THREADS = 100  # Fewer are scored sooner than threads are started.


class LatentWordsModel(LanguageModel):
    """In a latent words model each word is emitted by a latent word, and the latent words follow an n-gram model.

    Get one from `train_latent_words` or `load`. Each chain finds its own latent words, and the chains'
    probabilities are averaged token by token.

    Args:
        vocabulary: The words that the model knows, which are also its latent words.
        chains: The parameters that training sampled from each Markov chain.
        order: The order of the n-gram model of latent words.
        training: Facts about the training run, which `info` reports.

    Attributes:
        vocabulary: The words that the model knows.
        order: The order of the n-gram model of latent words.
        scoring: How the model scores: ``marginal``, ``viterbi`` or ``gibbs``. See `with_scoring`.
        chains: The parameters of each chain. It is not part of the public API.
        search_settings: The numbers that `with_scoring` was given. It is not part of the public API.

    Example:
        >>> import asr_lm
        >>> corpus = asr_lm.Corpus.from_sentences(["the cat sat", "the dog sat", "a dog ran"])
        >>> model = asr_lm.train_latent_words(corpus, instances=1, sweeps=5)
        >>> marginal = model.score(["the dog ran"]).totals()
        >>> best_path = model.with_scoring("viterbi").score(["the dog ran"]).totals()
        >>> bool(best_path[0] <= marginal[0])
        True
        >>> [len(latent) for latent in model.latent_words(["the dog ran"])]
        [3]
    """

    kind = "latent-words"
    vocabulary: Vocabulary

    def __init__(
        self, vocabulary: Vocabulary, chains: Sequence[Instances], order: int, training: dict[str, Any]
    ) -> None:
        self.vocabulary = vocabulary
        self.order = order
        self.chains = list(chains)
        self.scoring = "marginal"
        self.search_settings = SearchSettings()
        self._training = training

    def with_scoring(
        self, scoring: str, *, beam: int = 16, candidates: int = 24, samples: int = 100, seed: int = 0
    ) -> LatentWordsModel:
        """Return the same model, scoring in another way.

        Args:
            scoring: ``marginal`` sums over latent words, by beam search. ``viterbi`` gives the joint probability
                with the best latent words, by beam search, and ``gibbs`` gives the same by Gibbs sampling.
            beam: The number of latent histories that the beam search keeps after each word.
            candidates: The number of latent words that are tried for each word, commonest first. The size of the
                vocabulary tries them all.
            samples: The number of sweeps of the Gibbs sampler.
            seed: The seed of the Gibbs sampler.

        Returns:
            A copy that shares this model's parameters. Its `save` keeps the scoring, but not the numbers.

        Raises:
            InputError: The scoring is unknown, or `beam`, `candidates` or `samples` is below 1.
        """
        if scoring not in SCORINGS:
            raise InputError(f"unknown scoring {scoring!r}", remedy=f"Choose from {', '.join(SCORINGS)}.")
        at_least(1, beam=beam, candidates=candidates, samples=samples)
        candidates = min(candidates, len(self.vocabulary))
        other = copy.copy(self)
        other.scoring = scoring
        other.search_settings = SearchSettings(beam=beam, candidates=candidates, samples=samples, seed=seed)
        return other

    def score_words(self, sentences: Sequence[Sequence[str]]) -> TokenScores:
        """Score sentences that are already split into words.

        Args:
            sentences: The words of each sentence, without ``<s>`` and ``</s>``.

        Returns:
            The logarithm of each token's mean probability over the chains. Unknown words are scored as ``<unk>``.
        """
        ids, unknown, offsets = self._encode(sentences)

        def search(task: tuple[Instances, slice]) -> tuple[slice, np.ndarray]:
            chain, part = task
            bounds = offsets[part.start : part.stop + 1]
            tokens = slice(bounds[0], bounds[-1])
            batch = Batch.of(ids[tokens], bounds - bounds[0])
            SEARCHES[self.scoring](chain, batch, self.order, self.search_settings)
            return tokens, np.maximum(batch.probabilities, LEAST_PROBABILITY)

        jobs = job_count(None) if len(ids) >= _FEWEST_TOKENS_FOR_THREADS else 1
        # Cores that outnumber the chains share the sentences.
        part_count = math.ceil(jobs / len(self.chains))
        cuts = np.linspace(0, len(sentences), part_count + 1).astype(int).tolist()
        parts = [slice(first, end) for first, end in pairwise(cuts) if first < end]
        total = np.zeros(len(ids))
        for tokens, probabilities in ordered_map(search, product(self.chains, parts), jobs):
            total[tokens] += probabilities
        return TokenScores(np.log(total / len(self.chains)), unknown, offsets)

    def latent_words(self, sentences: Iterable[Sentence], *, chain: int = 0) -> list[list[str]]:
        """Find the best latent word behind each word, according to one chain.

        Args:
            sentences: The sentences, each a string or a sequence of words.
            chain: The number of the chain to ask, counted from 0.

        Returns:
            A list for each sentence, with one latent word for each of its words.

        Raises:
            InputError: The model has no chain of that number.
            TypeError: `sentences` is a single string.
        """
        if not 0 <= chain < len(self.chains):
            raise InputError(f"the model has chains 0 to {len(self.chains) - 1}, not {chain}")
        ids, _, offsets = self._encode(split_sentences(sentences, "latent_words"))
        scoring = "viterbi" if self.scoring == "marginal" else self.scoring  # a sum has no best path
        batch = Batch.of(ids, offsets)
        SEARCHES[scoring](self.chains[chain], batch, self.order, self.search_settings)
        latent = [self.vocabulary.words[word] for word in batch.latent.tolist()]
        return [latent[begin : end - 1] for begin, end in pairwise(offsets)]  # without each </s>

    def info(self) -> dict[str, Any]:
        """Describe the model, as ``lm info`` does.

        Returns:
            What every model reports, then the order, the numbers of instances and chains, the scoring and the
            facts about training.
        """
        return {
            **super().info(),
            "order": self.order,
            "instances": sum(len(chain.start) for chain in self.chains),
            "chains": len(self.chains),
            "scoring": self.scoring,
            **self._training,
        }

    def make_sampler(self) -> Sampler:
        """Prepare to draw sentences for `asr_lm.sample`. It is not part of the public API."""
        from asr_lm.latent_words.generation import latent_words_sampler

        return latent_words_sampler(self.chains)

    def make_follower(self) -> Follower | None:
        """Prepare to search a lattice, if the scoring is the marginal. It is not part of the public API."""
        if self.scoring != "marginal":  # A best path, and so each word's score, is known only at the end.
            return None
        return LatentFollower(self.vocabulary, self.chains, self.order, self.search_settings)

    def to_model_file(self) -> ModelFile:
        """Pack the model for `save`. It is not part of the public API."""
        metadata = {
            "kind": self.kind,
            "version": _VERSION,
            "unit": self.unit,
            "order": self.order,
            "chains": len(self.chains),
            "scoring": self.scoring,
            "training": self._training,
        }
        file = ModelFile(metadata, {"vocabulary": pack_strings(self.vocabulary.words)})
        for index, chain in enumerate(self.chains):
            file = file.with_part(f"chain{index}", instances_file(chain))
        return file

    @classmethod
    def from_model_file(cls, file: ModelFile) -> LatentWordsModel:
        """Unpack and check what `to_model_file` packed. It is not part of the public API."""
        file.expect(cls.kind, _VERSION)
        vocabulary = Vocabulary.from_file(file)
        order = file.field("order", int)
        chain_count = file.field("chains", int)
        file.check(0 < order <= MAX_ORDER and chain_count > 0, "settings")
        scoring = file.field("scoring", str)
        file.check(scoring in SCORINGS, "settings")
        parts = (file.part(f"chain{index}") for index in range(chain_count))
        chains = [read_instances(part, len(vocabulary), order) for part in parts]
        model = cls(vocabulary, chains, order, file.field("training", dict))
        model.unit = file.field("unit", str)
        model.scoring = scoring
        return model

    def _encode(self, sentences: Sequence[Sequence[str]]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Do as `Vocabulary.encode` does, but treat ``<s>`` as unknown, because no latent word emits it."""
        ids, unknown, offsets = self.vocabulary.encode(sentences)
        unknown |= ids == BEGIN
        ids[unknown] = UNKNOWN
        return ids, unknown, offsets
