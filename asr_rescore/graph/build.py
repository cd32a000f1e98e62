"""The graph for a CTC model, from its token list, a lexicon and a language model."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Iterable, Sequence

import asr_lm
from asr_lm.errors import InputError, PathLike
from asr_lm.oov.class_model import ClassNgramModel
from asr_lm.pairs import join_pair
from asr_rescore.graph.classes import ClassFiller
from asr_lm.textio import split_words
from asr_rescore.formats.lexicon import Pronunciation, read_lexicon
from asr_rescore.formats.tokens import read_tokens
from asr_rescore.graph.assembly import assemble
from asr_rescore.graph.graph import Graph
from asr_rescore.graph.lexicon import Lexicon, first_pass_units, phrase_variants, restrict, spell
from asr_rescore.graph.tokens import Tokens
from asr_rescore.graph.topology import LeftBiphones, Topology

_LARGEST_AUTOMATIC_STATIC = 300_000  # n-grams


def build_graph(
    tokens: PathLike | Sequence[str],
    lexicon: PathLike | Iterable[tuple[str, str | Sequence[str]]],
    lm: PathLike | asr_lm.LanguageModel,
    *,
    mode: str = "auto",
    blank: str | None = None,
    word_boundary: str | None = None,
    silence: str | None = None,
    biphones: bool = False,
) -> Graph:
    """Build the decoding graph for a CTC model.

    Args:
        tokens: A token list, or the symbol of each column of the scores.
        lexicon: A lexicon file, or (word, tokens) pairs. A word may have any number of entries.
        lm: An n-gram or phrase class model, or its file. Words that it does not know are left out.
        mode: ``static`` puts the whole model in the graph. ``on-the-fly`` puts in unigram look-ahead
            and leaves the model to the search. ``auto`` is static for small models.
        blank: The blank token, if it has none of the usual names.
        word_boundary: The token between words. The default is ``|`` or ``<space>`` where the list has one;
            ``""`` means none.
        silence: A token that may stand between words.
        biphones: The tokens are named ``left-phone``, and the lexicon and `silence` have plain phones.
    """
    if mode not in ("auto", "static", "on-the-fly"):
        raise InputError(f"unknown graph mode {mode!r}", remedy="Choose auto, static or on-the-fly.")
    symbols = read_tokens(tokens) if isinstance(tokens, str | os.PathLike) else tokens
    if biphones:
        topology: Topology = LeftBiphones(symbols, blank, silence)
    else:
        topology = Topology(Tokens.named(symbols, blank, word_boundary, silence))
    units = topology.phones
    if isinstance(lexicon, str | os.PathLike):
        path, entries = lexicon, read_lexicon(lexicon, set(units.symbols))
    else:
        path = None
        entries = [Pronunciation(w, tuple(split_words(t) if isinstance(t, str) else t)) for w, t in lexicon]
    spellings = spell(entries, units, path)

    model = lm if isinstance(lm, asr_lm.LanguageModel) else asr_lm.load(lm)
    ngram, members = first_pass_units(model)
    by_word: dict[str, dict[tuple[int, ...], float]] = {}
    for (word, spelling), log_prob in restrict(spellings, _known_words(model), path).items():
        by_word.setdefault(word, {})[spelling] = log_prob
    numbered = Lexicon()
    for words, lm_word, emission in sorted(members):
        variants = {
            sum(parts, ()): score + emission
            for parts, score in reversed(phrase_variants([by_word.get(w, {}) for w in words]))
        }
        numbered.add(" ".join(words), lm_word, variants.items())

    classes = ClassFiller(model, units, numbered, by_word) if isinstance(model, ClassNgramModel) else None
    if mode == "static" and ngram is not model:
        raise InputError(f"a {model.kind} model can only be composed on the fly", remedy="Leave out --mode.")
    small = ngram is model and len(ngram.trie.word) <= _LARGEST_AUTOMATIC_STATIC
    static, spellers = mode == "static" or (mode == "auto" and small), classes.spellers if classes else ()
    graph = assemble(topology, numbered, ngram, static=static, paired=model.unit == "pair", spellers=spellers)
    return dataclasses.replace(graph, spellings=classes.spellings) if classes else graph


def _known_words(model: asr_lm.LanguageModel) -> set[str]:
    known = set(model.vocabulary.words if model.vocabulary else ())
    for each in model._classes.values() if isinstance(model, ClassNgramModel) else ():
        keys, _, spellings = each.model._members
        known.update(map(join_pair, spellings, keys) if model.unit == "pair" else spellings)
    return known
