"""Graphs for a model's own tokens. Those with a language model are built once and kept in the cache folder."""

from __future__ import annotations

import contextlib
import dataclasses
import logging
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import asr_lm
from asr_lm.shared.outputs import cache_folder, staged_folder
from asr_lm.shared.source_hash import source_hash
from asr_lm.vocabulary import SPECIAL_WORDS
from asr_rescore.acoustic.token_lists import TokenList
from asr_rescore.formats.graphs.tokens import given_tokens
from asr_rescore.graph.graph import Graph
from asr_rescore.graph.marks import SENTENCEPIECE
from asr_rescore.graph.resolving import NEW_WORD
from asr_rescore.graph.tokens import BOUNDARY_NAMES, Tokens
from asr_rescore.languages.english.files import pocketsphinx_file
from asr_rescore.languages.graphs import build_graph
from asr_rescore.recognisers.ctc.english import token_texts
from asr_rescore.recognisers.ctc.piece_spellings import WORD_START, character_spellings, piece_spellings
from asr_rescore.rescore.adaptation import fallback_discounts_allowed
from asr_rescore.rescore.fingerprints import located, value_fingerprint
from asr_rescore.rescore.models import Model

_FOLDER = "model-graphs"
_logger = logging.getLogger(__name__)


def english_trigram() -> Path:
    """Return the file of the English default's language model, or raise `InputError` without the extra ``en``."""
    return pocketsphinx_file("en-us.lm.bin")


def named_tokens(tokens: TokenList) -> Tokens:
    """Return the tokens as a graph has them, with the blank and the word boundary found."""
    return Tokens.named(given_tokens(tokens.symbols), tokens.blank, tokens.word_boundary)


def graph_without_lm(tokens: TokenList) -> Graph:
    """Return a graph that writes whatever the tokens spell."""
    return build_graph(tokens.symbols, blank=tokens.blank, word_boundary=tokens.word_boundary)


def graph_for_words(tokens: TokenList) -> Graph:
    """Return a graph that spells out any word at no cost, and that takes added words.

    Only a graph with a language model has a place for those. So it is built with a model of one word, and then
    loses that model and its scores.
    """
    texts = [text for text in token_texts(named_tokens(tokens)) if text.isalpha()]
    with fallback_discounts_allowed():
        model = asr_lm.train_ngram(asr_lm.Corpus.from_sentences([["".join(texts[:2])]]), order=1, jobs=1)
        graph = _build(tokens, model)
    graph.fst.arcs["score"] = 0
    graph.fst.final[np.isfinite(graph.fst.final)] = 0
    return dataclasses.replace(graph, lm=None)


def waive_cost_of_new_words(extended: Graph, base: Graph) -> None:
    """Leave the words that were added to a `graph_for_words` with their weights alone, as other words are free."""
    arcs = extended.fst.arcs
    arcs["score"][arcs["output"] >= len(base.words)] -= NEW_WORD


def graph_with_lm(tokens: TokenList, lm: Model) -> Graph:
    """Return the graph of an n-gram model, which also spells out the words that the model lacks."""
    lm = located(lm)
    # A fingerprint reads only a sample of a file, so the key has its date too.
    date = os.stat(lm).st_mtime_ns if isinstance(lm, Path) else None
    folder = cache_folder() / _FOLDER / value_fingerprint([tokens, lm, date, source_hash(__name__)])
    if not folder.is_dir():
        _logger.info("Building a graph for the model's tokens in %s. This happens once.", folder)
        model = lm if isinstance(lm, asr_lm.LanguageModel) else asr_lm.load(lm)
        with fallback_discounts_allowed():
            graph = _build(tokens, model)
        with staged_folder(folder) as temporary:
            graph.save(temporary)
    return Graph.load(folder)


def english_graph_for(tokens: TokenList) -> Graph:
    """Return the graph of the English trigram, which has some words with signs that few models write."""
    with _unspellable_words_allowed():
        return graph_with_lm(tokens, english_trigram())


def _build(tokens: TokenList, model: asr_lm.LanguageModel) -> Graph:
    named = named_tokens(tokens)
    vocabulary = model.vocabulary.words if model.vocabulary else ()
    words = [word for word in vocabulary if word not in SPECIAL_WORDS]
    is_of_tokens = any(word.startswith(WORD_START) or word in BOUNDARY_NAMES for word in words)
    is_unspaced = model.unit == "character" and not is_of_tokens
    settings: dict[str, Any] = {"blank": tokens.blank, "word_boundary": tokens.word_boundary}
    if is_unspaced and named.word_boundary is not None:  # It may come anywhere, but follows few characters.
        settings |= {"word_boundary": "", "silence": named.symbols[named.word_boundary]}
    lexicon = None
    if named.marks.style == SENTENCEPIECE:
        if is_unspaced:
            lexicon = list(character_spellings(words, named.symbols))
        elif _is_of_words(model, words) and not is_of_tokens and tokens.sentencepiece is None:
            lexicon = list(piece_spellings(words, named.symbols))
    return build_graph(
        tokens.symbols,
        lexicon or None,
        model,
        mode="on-the-fly",
        sentencepiece=tokens.sentencepiece,
        open_vocabulary=True,
        **settings,
    )


def _is_of_words(model: asr_lm.LanguageModel, words: list[str]) -> bool:
    """Tell whether a model is plainly of words. NeMo's models have a character for each piece."""
    return model.unit == "word" and any(len(word) > 1 for word in words)


@contextlib.contextmanager
def _unspellable_words_allowed() -> Iterator[None]:
    """Hold back the warnings about words without a spelling, for a language model that is not the user's."""

    def reject(record: logging.LogRecord) -> bool:
        return False

    loggers = [logging.getLogger(f"asr_rescore.graph.{name}") for name in ("build", "lexicon")]
    for logger in loggers:
        logger.addFilter(reject)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(reject)
