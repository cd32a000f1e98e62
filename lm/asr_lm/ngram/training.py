"""From text to an n-gram model."""

from __future__ import annotations

from asr_lm.corpus import Corpus, Text
from asr_lm.errors import InputError
from asr_lm.ngram.building import assemble
from asr_lm.ngram.counting import count_ngrams
from asr_lm.ngram.kneser_ney import kneser_ney
from asr_lm.ngram.model import NgramModel
from asr_lm.progress import task


def train_ngram(text: Text, *, order: int = 3) -> NgramModel:
    """Train an interpolated modified Kneser-Ney model.

    Args:
        text: A file with a sentence a line, several such files, or a `Corpus`. A string always
            names a file: for sentences in memory, pass ``Corpus.from_sentences(sentences)``.
        order: The length of the longest n-grams.
    """
    if order < 1:
        raise InputError(f"the order must be at least 1, not {order}")
    corpus = Corpus.of(text)
    vocabulary, training = corpus.vocabulary, {"smoothing": "kneser-ney", "tokens": len(corpus.ids)}
    with task(f"Training a {order}-gram", order + 1) as advance:
        counts = []
        for level in count_ngrams(corpus, order):
            counts.append(level)
            advance(1)
        del corpus, level
        levels, discounts = kneser_ney(counts)
        del counts
        trie = assemble(levels)
        advance(1)
    training["discounts"] = [[round(discount, 6) for discount in three] for three in discounts]
    return NgramModel(vocabulary, trie, order, training=training)
