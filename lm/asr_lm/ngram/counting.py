"""Counting the n-grams of a corpus in time linear in its length.

The positions of the text, sorted by the k-gram that starts there, come from those sorted by
(k-1)-gram: step each back by one word, and distribute them stably by that word. Equal k-grams then
lie together, in the order of the trie, and each knows its suffix.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from asr_lm.corpus import Corpus
from asr_lm.errors import InputError
from asr_lm.jit import tight_kernel
from asr_lm.vocabulary import BEGIN, END


class Counts(NamedTuple):
    """The n-grams of one order, sorted by (context, word). Every array is int32 [n-grams].

    `context` and `suffix` index the order below, and are 0 for unigrams. Unigram w is word w.
    """

    context: np.ndarray
    """The n-gram without its last word."""
    word: np.ndarray
    """The last word."""
    suffix: np.ndarray
    """The n-gram without its first word."""
    occurrences: np.ndarray


def count_ngrams(corpus: Corpus, order: int) -> Iterator[Counts]:
    """Yield the counts of orders 1 to `order`. Each sentence has one ``<s>`` and one ``</s>``."""
    size, starts = len(corpus.vocabulary), corpus.offsets()[:-1]
    if len(corpus.ids) + len(starts) > np.iinfo(np.int32).max:
        raise InputError("the corpus has more than 2 billion tokens, which is more than can be counted")
    text = np.insert(corpus.ids, starts, BEGIN)
    occurrences = np.bincount(text, minlength=size).astype(np.int32)
    zeros = np.zeros(size, np.int32)
    counts = Counts(zeros, np.arange(size, dtype=np.int32), zeros, occurrences)
    yield counts

    # A row is (position, the n-gram that starts there). Each first word has a bucket of rows.
    buckets = np.cumsum(occurrences, dtype=np.int64) - occurrences
    rows, spare = np.empty((len(text), 2), np.int32), np.empty((len(text), 2), np.int32)
    _sort_unigrams(text, buckets.copy(), rows)
    used, first_with_word = len(text), np.arange(size, dtype=np.int64)
    for _ in range(1, order):
        ends = buckets.copy()
        _step_back(text, rows[:used], ends, spare)
        used = int((ends - buckets).sum())
        longer = Counts(*(np.empty(used, np.int32) for _ in Counts._fields))  # unused pages cost nothing
        found = _group(spare, buckets, ends, counts, first_with_word, rows, longer)
        counts = Counts(*(array[:found] for array in longer))
        yield counts


@tight_kernel
def _sort_unigrams(text: np.ndarray, ends: np.ndarray, rows: np.ndarray) -> None:
    for position in range(len(text)):
        word = text[position]
        rows[ends[word], 0], rows[ends[word], 1] = position, word
        ends[word] += 1


@tight_kernel
def _step_back(text: np.ndarray, rows: np.ndarray, ends: np.ndarray, out: np.ndarray) -> None:
    """Move each row to the bucket of the word before it, keeping its n-gram, which becomes a suffix."""
    for start in range(0, len(rows), 256):
        stop = min(start + 256, len(rows))
        # Two loops, so that the cache misses of the first overlap. The text ends with END, which
        # therefore also comes before position 0.
        for i in range(start, stop):
            if text[rows[i, 0] - 1] == END:
                rows[i, 0] = 0
        for i in range(start, stop):
            position = rows[i, 0] - 1
            if position >= 0:
                word = text[position]
                out[ends[word], 0], out[ends[word], 1] = position, rows[i, 1]
                ends[word] += 1


@tight_kernel
def _group(
    stepped: np.ndarray,
    buckets: np.ndarray,
    ends: np.ndarray,
    lower: Counts,
    first_with_word: np.ndarray,
    rows: np.ndarray,
    counts: Counts,
) -> int:
    """Make an n-gram of each run of equal suffixes in a bucket, and return how many there are.

    `first_with_word` says where the n-grams that begin with each word start: in `lower` on entry,
    and in `counts` on return.
    """
    found = used = 0
    for first in range(len(buckets)):
        context, previous = first_with_word[first], -1
        first_with_word[first] = found
        for i in range(buckets[first], ends[first]):
            suffix = stepped[i, 1]
            if suffix != previous:
                while lower.suffix[context] != lower.context[suffix]:  # both are the middle words
                    context += 1
                counts.context[found], counts.word[found] = context, lower.word[suffix]
                counts.suffix[found], counts.occurrences[found] = suffix, 0
                found += 1
                previous = suffix
            counts.occurrences[found - 1] += 1
            rows[used, 0], rows[used, 1] = stepped[i, 0], found - 1
            used += 1
    return found
