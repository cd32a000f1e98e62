"""Building T ∘ min(det(L ∘ G))."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable, Sequence

import numpy as np

import asr_lm
from asr_lm.errors import InputError, PathLike
from asr_lm.ngram.model import NgramModel
from asr_lm.textio import split_words
from asr_rescore.formats.lexicon import Pronunciation, read_lexicon
from asr_rescore.formats.openfst import EPSILON, Fst
from asr_rescore.formats.tokens import read_tokens
from asr_rescore.graph.ctc import add_ctc_topology
from asr_rescore.graph.grammar import look_ahead_scores, ngram_fst, word_loop_fst
from asr_rescore.graph.graph import Graph, OnTheFly
from asr_rescore.graph.lexicon import lexicon_fst, restrict, spell
from asr_rescore.graph.operations import compose_and_optimise
from asr_rescore.graph.tokens import Tokens

_LARGEST_AUTOMATIC_STATIC = 300_000  # n-grams
_logger = logging.getLogger(__name__)


def build_graph(
    tokens: PathLike | Sequence[str],
    lexicon: PathLike | Iterable[tuple[str, str | Sequence[str]]],
    lm: PathLike | asr_lm.LanguageModel,
    *,
    mode: str = "auto",
    blank: str | None = None,
    word_boundary: str | None = None,
) -> Graph:
    """Build the decoding graph for a CTC model.

    Args:
        tokens: A token list, or the symbol of each column of the scores.
        lexicon: A lexicon file, or (word, tokens) pairs. A word may have any number of entries.
        lm: An n-gram model or its file. Words that it does not know are left out.
        mode: ``static`` puts the whole model in the graph. ``on-the-fly`` puts in unigram look-ahead
            and leaves the model to the search. ``auto`` is static for small models.
        blank: The blank token, if it has none of the usual names.
        word_boundary: The token between words. The default is ``|`` or ``<space>`` where the list has one;
            ``""`` means none.
    """
    if mode not in ("auto", "static", "on-the-fly"):
        raise InputError(f"unknown graph mode {mode!r}", remedy="Choose auto, static or on-the-fly.")
    symbols = read_tokens(tokens) if isinstance(tokens, str | os.PathLike) else tokens
    units = Tokens.named(symbols, blank, word_boundary)
    if isinstance(lexicon, str | os.PathLike):
        path, entries = lexicon, read_lexicon(lexicon, set(symbols))
    else:
        path = None
        entries = [Pronunciation(w, tuple(split_words(t) if isinstance(t, str) else t)) for w, t in lexicon]
    spellings = spell(entries, units, path)

    model = lm if isinstance(lm, asr_lm.LanguageModel) else asr_lm.load(lm)
    if not isinstance(model, NgramModel):
        raise InputError(f"the first pass needs an n-gram model, and this is a {model.kind} model")
    spellings = restrict(spellings, model.vocabulary, path)
    words = ["<eps>", *sorted({word for word, _ in spellings})]
    lm_words = np.maximum(model.vocabulary.lookup(words), 0)
    backoff_label = len(words)

    if mode == "static" or (mode == "auto" and len(model.trie.word) <= _LARGEST_AUTOMATIC_STATIC):
        on_the_fly, grammar = None, ngram_fst(model, lm_words, backoff_label)
    else:
        on_the_fly = OnTheFly(model, lm_words, look_ahead_scores(model, lm_words))
        grammar = word_loop_fst(on_the_fly.look_ahead)
    _logger.info("Composing, determinising and minimising %s pronunciations", f"{len(spellings):,}")
    labels = {word: label for label, word in enumerate(words)}
    fst = compose_and_optimise(lexicon_fst(spellings, units, labels, backoff_label), grammar)
    inputs = fst.arcs["input"]
    inputs[inputs >= units.first_auxiliary_label] = EPSILON
    fst = add_ctc_topology(Fst.from_arcs(fst.start, fst.sources(), fst.arcs, fst.final), units)

    begins_word = fst.arcs["input"] > len(units)
    fst.arcs["input"][begins_word] -= len(units)
    return Graph(units, words, fst, begins_word.view(np.uint8), on_the_fly)
