"""Adding words to a finished graph: they get a small graph of their own, which is spliced in where words begin."""

from __future__ import annotations

import dataclasses
import logging
import math
import os
from collections.abc import Iterable, Sequence

import numpy as np

from asr_lm.shared.errors import InputError, PathLike, first_few
from asr_rescore.formats.graphs.openfst import ARC, Fst
from asr_rescore.formats.word_entries import (
    DEFAULT_WORD_WEIGHT,
    LEAST_WORD_WEIGHT,
    MOST_WORD_WEIGHT,
    WordEntry,
    given_entry,
    read_word_entries,
)
from asr_rescore.graph.assembly import assemble
from asr_rescore.graph.graph import Graph
from asr_rescore.graph.labels import PIECE
from asr_rescore.graph.lexicon import Lexicon
from asr_rescore.graph.pronouncer import Pronouncer
from asr_rescore.graph.resolving import Phrase, Resolver
from asr_rescore.graph.splicing import spliced
from asr_rescore.graph.topology import Topology

# This is the log of what a list's probabilities may add up to. More would crowd all else out of the beam.
_MOST_MASS = 1.0
_logger = logging.getLogger(__name__)


def with_words(
    graph: Graph,
    words: PathLike | Iterable[str | WordEntry],
    pronouncer: Pronouncer,
    *,
    weight: float,
    only: bool,
) -> Graph:
    """Return a graph that also has some words and phrases. `asr_rescore.add_words` explains the arguments."""
    path = None
    if isinstance(words, str | os.PathLike):
        path = words
        entries = read_word_entries(path)
    else:
        entries = list(map(given_entry, words))
    if not len(graph.hubs):
        raise InputError(
            "words can be added only to a plain CTC graph with an n-gram model, built by `graph`"
        )
    phrases, weights = _usable_phrases(graph, entries, pronouncer, weight)
    if not phrases and (entries or only):
        raise InputError("no entry of the word list can be used", path=path)
    if not phrases:
        _logger.warning("the word list is empty")
        return graph

    bonuses = _bounded(np.array(weights, float), phrases)
    new_words = [word for phrase in phrases for word in phrase]
    lexicon = Lexicon()
    for word in new_words:
        lexicon.add(word.name, word.scores.lm_word, [(spelling, 0.0) for spelling in word.spellings])
    grammar = _phrase_fst(phrases, bonuses, loop=only)
    added = assemble(Topology(graph.tokens), lexicon, grammar, paired=graph.paired)
    if only:
        return added
    lm_words = np.array([word.scores.lm_word for word in new_words], np.int32)
    look_ahead = np.array([word.scores.look_ahead for word in new_words], np.float32)
    return _with_old_labels_changed(spliced(graph, added, lm_words, look_ahead), phrases, bonuses)


def _with_old_labels_changed(graph: Graph, phrases: Sequence[Phrase], bonuses: np.ndarray) -> Graph:
    """Make the graph's own paths for listed words agree with the list. This changes the arcs of `graph`.

    They take the list's letter case. They also take a weight below zero, or the search would simply prefer them.
    """
    names = list(graph.words)
    penalties = np.zeros(len(names), np.float32)
    for (word, *others), bonus in zip(phrases, bonuses.tolist(), strict=True):
        if others or not word.old_label:
            continue
        penalties[word.old_label] = min(bonus, 0)
        if PIECE not in word.name:
            names[word.old_label] = word.name
    if penalties.any():
        arcs = graph.fst.arcs
        arcs["score"] += penalties[arcs["output"]]
    return dataclasses.replace(graph, words=names)


def _usable_phrases(
    graph: Graph, entries: Sequence[WordEntry], pronouncer: Pronouncer, default_weight: float
) -> tuple[list[Phrase], list[float]]:
    """Return the words and the weight of each entry that can be used, and warn of the others."""
    resolver = Resolver(graph, entries, pronouncer)
    phrases = []
    weights = []
    refused = []
    for entry in entries:
        if phrase := resolver.phrase(entry):
            phrases.append(phrase)
            weights.append(default_weight if entry.weight is None else entry.weight)
        else:
            refused.append(entry.text)
    if refused:
        _logger.warning(
            "%s entries are left out, because the model's tokens cannot spell them or their pronunciations: %s",
            f"{len(refused):,}",
            first_few(refused),
        )
    return phrases, weights


def _bounded(weights: np.ndarray, phrases: Sequence[Phrase]) -> np.ndarray:
    """Lower the weights until no phrase has a probability above one, and the list is within `_MOST_MASS`."""
    if np.isnan(weights).any():
        raise InputError("a weight is not a number")
    unigrams = np.array([sum(word.scores.unigram for word in phrase) for phrase in phrases])
    bounded = np.clip(weights, LEAST_WORD_WEIGHT, np.minimum(MOST_WORD_WEIGHT, -unigrams))
    excess = np.logaddexp.reduce(unigrams + bounded) - _MOST_MASS
    if excess > 0:
        bounded = np.maximum(bounded - excess, np.minimum(bounded, 0))
    lowered = int(np.count_nonzero(weights > np.maximum(bounded, DEFAULT_WORD_WEIGHT)))
    if lowered:
        _logger.warning("%s weights are too high to decode with, and are lowered", f"{lowered:,}")
    return bounded


def _phrase_fst(phrases: Sequence[Phrase], bonuses: np.ndarray, *, loop: bool) -> Fst:
    """Return G, which leads from state 0 through one phrase to state 1. Each word has a label of its own.

    With `loop`, the phrases lead back to state 0, and are equally likely but for their bonuses.
    """
    start = 0
    end = start if loop else 1
    states = 2
    loop_score = -math.log(len(phrases)) - bonuses.max()
    sources = []
    arcs: list[tuple[int, int, float, int]] = []
    for phrase, bonus in zip(phrases, bonuses.tolist(), strict=True):
        source = start
        for position, word in enumerate(phrase, 1):
            target = end
            if position < len(phrase):
                target = states
                states += 1
            score = (loop_score + bonus) / len(phrase) if loop else word.scores.unigram + bonus / len(phrase)
            label = len(arcs) + 1
            sources.append(source)
            arcs.append((label, label, score, target))
            source = target
    final = np.full(states, -np.inf)
    final[end] = 0
    return Fst.from_arcs(start, np.array(sources), np.array(arcs, ARC), final)
