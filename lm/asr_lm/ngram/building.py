"""Making a trie: from sorted levels (`unlinked`), or from n-grams in any order (`build_trie`)."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from asr_lm.errors import InputError, PathLike
from asr_lm.jit import tight_kernel
from asr_lm.ngram.linking import FILL_GAPS, IMPOSSIBLE, LN_10, link
from asr_lm.ngram.trie import Trie, find_child
from asr_lm.scratch import zeros
from asr_lm.vocabulary import END, SPECIAL_WORDS, UNKNOWN

UNLISTED_UNKNOWN = -100 * LN_10
"""The log probability of ``<unk>`` in a model that does not list it. KenLM uses the same."""
_logger = logging.getLogger(__name__)


class Ngrams(NamedTuple):
    """The n-grams of one order, in any order. Scores are finite natural logarithms."""

    words: np.ndarray
    """int32 [n-grams, order]."""
    log_prob: np.ndarray
    """float32 [n-grams]."""
    backoff: np.ndarray
    """float32 [n-grams], ignored at the highest order."""


class Level(NamedTuple):
    """The nodes of one order, sorted by (context, word). The first level has a node for every word."""

    context: np.ndarray
    """int32: an index into the level below, or 0 in the first level."""
    word: np.ndarray
    log_prob: np.ndarray
    """float32. NaN asks for the probability that backing off gives."""
    backoff: np.ndarray
    """float32, ignored at the highest order."""


def build_trie(vocabulary_size: int, ngrams: Sequence[Ngrams], path: PathLike | None = None) -> Trie:
    """Make a trie of the n-grams of orders 1, 2 and so on, whose words are all below `vocabulary_size`.

    A context that is not listed is added with the probability that backing off gives it, which
    changes no score. Of repeated n-grams the last counts. `path` is for messages.
    """
    levels = [_unigram_level(vocabulary_size, ngrams[0], path)]
    # For the n-grams of each order still to come: their longest prefix so far, as an index in its level.
    prefixes = [np.ascontiguousarray(table.words[:, 0]) for table in ngrams[1:]]
    for depth, table in enumerate(ngrams[1:], 1):
        keys = _keys(prefixes.pop(0), table.words[:, depth])
        levels.append(_sorted_level(keys, table.log_prob, table.backoff, depth + 1, path))
        columns = [np.ascontiguousarray(longer.words[:, depth]) for longer in ngrams[depth + 1 :]]
        found = _children(levels, prefixes, columns)
        if any((nodes < 0).any() for nodes in found):
            absent = [_keys(p[n < 0], c[n < 0]) for p, c, n in zip(prefixes, columns, found, strict=True)]
            levels[-1] = _with_contexts(levels[-1], np.unique(np.concatenate(absent)), depth + 1)
            found = _children(levels, prefixes, columns)
        prefixes = found
    trie = unlinked(levels)
    link(trie, FILL_GAPS)
    return trie


def _keys(context: np.ndarray, word: np.ndarray) -> np.ndarray:
    keys = context.astype(np.int64)
    keys <<= 32
    keys |= word
    return keys


def _unigram_level(size: int, unigrams: Ngrams, path: PathLike | None) -> Level:
    listed = _sorted_level(unigrams.words[:, 0].astype(np.int64), *unigrams[1:], 1, path)
    log_prob, backoff = np.full(size, IMPOSSIBLE, np.float32), np.zeros(size, np.float32)
    log_prob[UNKNOWN] = UNLISTED_UNKNOWN
    log_prob[listed.word], backoff[listed.word] = listed.log_prob, listed.backoff
    if END not in listed.word:
        _logger.warning("%s has no %s, so every sentence is all but impossible", path, SPECIAL_WORDS[END])
    return Level(np.zeros(size, np.int32), np.arange(size, dtype=np.int32), log_prob, backoff)


def _sorted_level(
    keys: np.ndarray, log_prob: np.ndarray, backoff: np.ndarray, order: int, path: PathLike | None
) -> Level:
    if not (keys[1:] > keys[:-1]).all():
        rows = np.argsort(keys)
        keys = keys[rows]
        if repeats := np.count_nonzero(keys[1:] == keys[:-1]):
            _logger.warning("%s repeats %d of its %d-grams: the last of each counts", path, repeats, order)
            keys, starts = np.unique(keys, return_index=True)
            rows = np.maximum.reduceat(rows, starts)
        log_prob, backoff = log_prob[rows], backoff[rows]
    return Level((keys >> 32).astype(np.int32), keys.astype(np.int32), log_prob, backoff)


def _with_contexts(level: Level, keys: np.ndarray, order: int) -> Level:
    return _sorted_level(
        np.concatenate([_keys(level.context, level.word), keys]),
        np.concatenate([level.log_prob, np.full(len(keys), np.nan, np.float32)]),
        np.concatenate([level.backoff, np.zeros(len(keys), np.float32)]),
        order,
        None,
    )


def _children(levels: list[Level], contexts: list[np.ndarray], words: list[np.ndarray]) -> list[np.ndarray]:
    """Where each (context, word) is in the last level, or a negative number."""
    if not contexts:
        return []
    trie = unlinked(levels)
    start = len(trie.word) - len(levels[-1].word)
    found = [np.empty_like(column) for column in words]
    for context, word, nodes in zip(contexts, words, found, strict=True):
        _find_children(trie, context + np.int32(start - len(levels[-2].word)), word, nodes)
        nodes -= start
    return found


def unlinked(levels: Sequence[Level]) -> Trie:
    """Join levels, lowest order first, into a trie that `link` has yet to finish."""
    trie = blank_trie([len(level.word) for level in levels])
    below, start = 0, 1
    for level in levels:
        place = slice(start, start + len(level.word))
        trie.word[place], trie.log_prob[place] = level.word, level.log_prob
        if level is not levels[-1]:
            trie.backoff[place] = level.backoff
        trie.first_child[below + 1 : start + 1] = np.bincount(level.context, minlength=start - below)
        below, start = start, place.stop
    np.cumsum(trie.first_child, out=trie.first_child)
    return trie


def blank_trie(sizes: Sequence[int], on_disk: bool = False) -> Trie:
    """Zeros for the n-grams of each order. Put child counts in first_child[1:] and take its running sum."""
    nodes = 1 + sum(sizes)
    if nodes > np.iinfo(np.int32).max:
        raise InputError(f"the model has {nodes:,} n-grams, and at most 2 billion fit")
    contexts = nodes - sizes[-1]
    trie = Trie(
        word=zeros(nodes, np.int32, on_disk),
        log_prob=zeros(nodes, np.float32, on_disk),
        suffix=zeros(nodes, np.int32, on_disk),
        backoff=zeros(contexts, np.float32, on_disk),
        first_child=zeros(contexts + 1, np.int32, on_disk),
    )
    trie.first_child[0] = 1
    return trie


@tight_kernel
def _find_children(trie: Trie, contexts: np.ndarray, words: np.ndarray, nodes: np.ndarray) -> None:
    for i in range(len(nodes)):
        if i and contexts[i] == contexts[i - 1] and words[i] == words[i - 1]:
            nodes[i] = nodes[i - 1]
        else:
            nodes[i] = find_child(trie, contexts[i], words[i])
