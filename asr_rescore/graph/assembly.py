"""From numbered entries and an n-gram model to a `Graph`: what speech and kana-kanji conversion share."""

from __future__ import annotations

import logging
from collections.abc import Sequence

import numpy as np

from asr_lm.ngram.model import NgramModel
from asr_rescore.formats.openfst import EPSILON, Fst, make_arcs
from asr_rescore.graph.ctc import add_ctc_topology
from asr_rescore.graph.grammar import look_ahead_scores, ngram_fst, word_loop_fst
from asr_rescore.graph.graph import Graph, OnTheFly
from asr_rescore.graph.lexicon import Lexicon, lexicon_fst
from asr_rescore.graph.operations import compose_and_optimise
from asr_rescore.graph.spelling import Speller, attach
from asr_rescore.graph.tokens import Tokens

_logger = logging.getLogger(__name__)


def assemble(
    tokens: Tokens,
    lexicon: Lexicon,
    model: NgramModel,
    *,
    static: bool = False,
    ctc: bool = True,
    paired: bool = False,
    spellers: Sequence[Speller] = (),
) -> Graph:
    """Build T ∘ min(det(L ∘ G)).

    Args:
        static: Put the whole model in G. Each label must then be a word of the model, and there are no spellers.
        ctc: Without it, each frame is one token, and the blank can only stand between words.
        paired: The labels are ``surface/reading``.
        spellers: Models that spell out words which the lexicon lacks.
    """
    names, lm_words = list(lexicon.names), np.array(lexicon.lm_words, np.int32)
    backoff_label = len(names)
    look_ahead = look_ahead_scores(model, lm_words)
    grammar = ngram_fst(model, lm_words, backoff_label) if static else word_loop_fst(look_ahead)
    _logger.info("Composing, determinising and minimising %s pronunciations", f"{len(lexicon.entries):,}")
    fst = compose_and_optimise(lexicon_fst(lexicon, tokens, backoff_label), grammar)
    inputs = fst.arcs["input"]
    inputs[inputs >= tokens.first_auxiliary_label] = EPSILON
    for speller in spellers:
        fst, lm_words = attach(fst, speller, tokens, model, names, lm_words)

    if ctc:
        fst = add_ctc_topology(Fst.from_arcs(fst.start, fst.sources(), fst.arcs, fst.final), tokens)
    else:
        fst = fst.with_arcs(np.array([fst.start]), make_arcs(tokens.blank + 1, EPSILON, 0.0, fst.start))
    begins_word = fst.arcs["input"] > len(tokens)
    fst.arcs["input"][begins_word] -= len(tokens)
    order = fst.arc_order(fst.sources(), fst.arcs)
    lm = None if static else OnTheFly(model, lm_words, look_ahead_scores(model, lm_words))
    composite = paired or bool(spellers) or any(" " in name for name in names)
    fst = fst._replace(arcs=fst.arcs.take(order))
    return Graph(tokens, names, fst, begins_word[order].view(np.uint8), lm, paired, composite)
