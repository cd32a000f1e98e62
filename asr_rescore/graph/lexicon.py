"""L: the transducer from tokens to words."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Container, Sequence
from itertools import chain

import numpy as np

from asr_lm.errors import InputError, PathLike, first_few
from asr_rescore.formats.lexicon import Pronunciation
from asr_rescore.formats.openfst import EPSILON, Fst, make_arcs
from asr_rescore.graph.tokens import Tokens

Spellings = dict[tuple[str, tuple[int, ...]], float]
"""The log probability of each (word, token ids)."""

_logger = logging.getLogger(__name__)


def spell(lexicon: Sequence[Pronunciation], tokens: Tokens, path: PathLike | None = None) -> Spellings:
    """Number the tokens of each entry, and close it with the word boundary if there is one."""
    ids = {symbol: index for index, symbol in enumerate(tokens.symbols) if index != tokens.blank}
    spellings: Spellings = {}
    for entry in lexicon:
        if not entry.tokens:
            raise InputError(f"{entry.word!r} has no pronunciation", path=path, line=entry.line)
        try:
            spelling = tuple(map(ids.__getitem__, entry.tokens))
        except KeyError:
            unknown = list(dict.fromkeys(t for other in lexicon for t in other.tokens if t not in ids))
            raise InputError(
                f"the pronunciation of {entry.word!r} has the unknown token {unknown[0]!r}",
                path=path,
                line=entry.line,
                remedy=f"Use the token list's symbols, except the blank. Unknown: {first_few(unknown)}.",
            ) from None
        if tokens.word_boundary not in (None, spelling[-1]):
            spelling += (ids[tokens.symbols[tokens.word_boundary]],)
        key = (entry.word, spelling)
        spellings[key] = max(entry.log_prob, spellings.get(key, entry.log_prob))
    return spellings


def restrict(spellings: Spellings, known: Container[str], path: PathLike | None = None) -> Spellings:
    """Keep the words that the language model knows, in its letter case."""
    kept: Spellings = {}
    dropped: dict[str, None] = {}
    for (word, spelling), log_prob in spellings.items():
        form = next((form for form in (word, word.lower(), word.upper()) if form in known), None)
        if form is None:
            dropped[word] = None
        elif form not in ("<s>", "</s>"):
            kept[form, spelling] = max(log_prob, kept.get((form, spelling), log_prob))
    if not kept:
        raise InputError("the language model knows no word of the lexicon", path=path)
    if dropped:
        _logger.warning(
            "%s lexicon words are not in the language model and are left out: %s",
            f"{len(dropped):,}",
            first_few(list(dropped)),
        )
    return kept


def lexicon_fst(spellings: Spellings, tokens: Tokens, labels: dict[str, int], backoff_label: int) -> Fst:
    """A loop at state 0 for each pronunciation, with the word's label on its first arc.

    A pronunciation that is another's, or the start of another's, ends in a disambiguation symbol.
    That makes L determinisable and keeps each word label within its word.
    """
    counts = Counter(spelling for _, spelling in spellings)
    ordered = sorted(counts)
    ambiguous = {
        a for a, b in zip(ordered, [*ordered[1:], ()], strict=True) if counts[a] > 1 or b[: len(a)] == a
    }
    used: Counter[tuple[int, ...]] = Counter()
    paths = []
    for _, spelling in spellings:
        if spelling in ambiguous:
            used[spelling] += 1
            spelling += (tokens.first_auxiliary_label + used[spelling] - 1,)  # 1 is added below
        paths.append(spelling)

    lengths = np.fromiter(map(len, paths), np.int64, len(paths))
    last = np.cumsum(lengths) - 1
    first = last - lengths + 1
    positions = np.arange(last[-1] + 1)
    arcs = make_arcs(np.fromiter(chain.from_iterable(paths), np.int32) + 1, EPSILON, 0.0, positions + 1)
    arcs["input"][first] += len(tokens)
    arcs["output"][first] = [labels[word] for word, _ in spellings]
    arcs["score"][first] = list(spellings.values())
    arcs["target"][last] = 0
    sources = positions.copy()
    sources[first] = 0

    loops = [make_arcs(tokens.first_auxiliary_label, backoff_label, 0.0, 0)]
    if tokens.word_boundary is not None:  # models also emit it before the first word and in pauses
        loops.append(make_arcs(tokens.word_boundary + 1, EPSILON, 0.0, 0))
    final = np.where(positions == 0, 0.0, -np.inf)
    return Fst.from_arcs(0, np.append(sources, [0] * len(loops)), np.concatenate([arcs, *loops]), final)
