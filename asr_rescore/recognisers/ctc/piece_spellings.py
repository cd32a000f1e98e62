"""The ways in which a model of word pieces may spell a word, for a model whose SentencePiece file is missing.

A graph with only another spelling than the model's would turn a word that was heard well into a wrong one.
SentencePiece numbers its pieces from the commonest, or in the order of their merging, so the list nearly
determines how a word is cut. A word gets the cuts of both of its algorithms.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise

from asr_rescore.graph.marks import SENTENCEPIECE

WORD_START = SENTENCEPIECE.mark
_LONGEST_PIECE = 16  # This is SentencePiece's default limit, in characters.
_LIKELIEST_CUTS = 3
_RANK_OFFSET = 3  # By Zipf's law, a piece's probability is about _TOP_SHARE / (rank + _RANK_OFFSET).
_TOP_SHARE = 0.15

Cut = tuple[str, ...]


def piece_spellings(words: Iterable[str], symbols: Sequence[str]) -> Iterator[tuple[str, Cut]]:
    """Yield (word, pieces) for the likely cuts of each word, in the first letter case that the pieces can spell."""
    ranks = {symbol: rank for rank, symbol in enumerate(symbols)}
    costs = {symbol: math.log((rank + _RANK_OFFSET) / _TOP_SHARE) for symbol, rank in ranks.items()}
    for word in words:
        for form in dict.fromkeys((word, word.lower(), word.upper())):
            if cuts := _likeliest_cuts(WORD_START + form, costs):
                merged = _merged(WORD_START + form, ranks)
                if merged not in cuts and all(piece in ranks for piece in merged):
                    cuts.append(merged)
                yield from ((word, cut) for cut in cuts)
                break


def character_spellings(characters: Iterable[str], symbols: Sequence[str]) -> Iterator[tuple[str, Cut]]:
    """Yield (character, pieces) for text without spaces, in which any character may or may not start a word."""
    known = set(symbols)
    for character in characters:
        cuts = [(character,), (WORD_START + character,), (WORD_START, character)]
        yield from ((character, cut) for cut in cuts if known.issuperset(cut))


def _likeliest_cuts(text: str, costs: Mapping[str, float]) -> list[Cut]:
    """Return the cheapest few cuts, as a unigram model finds them."""
    best_to: list[list[tuple[float, Cut]]] = [[(0.0, ())]]
    for end in range(1, len(text) + 1):
        ways = []
        for start in range(max(end - _LONGEST_PIECE, 0), end):
            piece = text[start:end]
            if piece in costs:
                ways += [(cost + costs[piece], (*cut, piece)) for cost, cut in best_to[start]]
        best_to.append(heapq.nsmallest(_LIKELIEST_CUTS, ways))
    return [cut for _, cut in best_to[-1]]


def _merged(text: str, ranks: Mapping[str, int]) -> Cut:
    """Return the cut of byte-pair encoding, which keeps joining the neighbours that make the earliest piece."""
    parts = list(text)
    while True:
        joined = map("".join, pairwise(parts))
        merges = [(ranks[piece], place) for place, piece in enumerate(joined) if piece in ranks]
        if not merges:
            return tuple(parts)
        _, place = min(merges)
        parts[place : place + 2] = [parts[place] + parts[place + 1]]
