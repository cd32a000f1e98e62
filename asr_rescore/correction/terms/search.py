"""Finding the spans of words that are near some strings, by a weighted edit distance over a trie.

A string is bytes, each a phone or a letter. Costs are in tenths, so that an unrelated symbol costs `FULL_COST`.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Prefix

from asr_lm.shared.jit import grown, inlined, kernel, tight_kernel

FULL_COST = 10
GAP = 0
"""In a table of costs, this symbol stands for one that is missing."""
LONGEST = 40
"""No longer string or span is compared."""
MOST_WORDS = 6
COST_PER_SYMBOL = 4
"""A match may cost this much for each symbol of the string."""
# The search gives a string up once a beginning of it costs more than these allow.
FIRST_SLACK = 10
SLACK_PER_SYMBOL = 2
_FAR = 10_000
_FIELDS = 4  # A match is this many values.


class Trie(NamedTuple):
    """A Trie holds strings as int32 [nodes] arrays, with each node just before its descendants."""

    symbols: np.ndarray
    depths: np.ndarray
    skips: np.ndarray
    """This is the first node after each node's descendants."""
    strings: np.ndarray
    """This is the number of the string that ends at each node, or -1."""


def trie_of(strings: Sequence[bytes]) -> Trie:
    """Index distinct strings. One that is empty or longer than `LONGEST` is never found."""
    symbols: list[int] = []
    depths: list[int] = []
    skips: dict[int, int] = {}
    numbers: dict[int, int] = {}
    path: list[int] = []  # This has the nodes of the previous string.
    previous = b""
    for string, number in sorted((each, number) for number, each in enumerate(strings)):
        if not 0 < len(string) <= LONGEST:
            continue
        shared = Prefix.similarity(previous, string)
        first_new = len(symbols)
        skips.update(dict.fromkeys(path[shared:], first_new))
        symbols += string[shared:]
        depths += range(shared + 1, len(string) + 1)
        path[shared:] = range(first_new, len(symbols))
        numbers[path[-1]] = number
        previous = string
    nodes = range(len(symbols))
    return Trie(
        symbols=np.array(symbols, np.int32),
        depths=np.array(depths, np.int32),
        skips=np.array([skips.get(node, len(nodes)) for node in nodes], np.int32),
        strings=np.array([numbers.get(node, -1) for node in nodes], np.int32),
    )


def near_spans(trie: Trie, words: Sequence[bytes], costs: np.ndarray) -> np.ndarray:
    """Return int32 [matches, 4]: the first word, the word after the last, the string's number and the cost.

    No span holds an empty word. `costs` is int32 [symbols, symbols], and symmetric.
    """
    heard = np.frombuffer(b"".join(words), np.uint8)
    offsets = np.cumsum([0, *map(len, words)])
    return _search(trie, heard, offsets, costs).reshape(-1, _FIELDS)


class _Table(NamedTuple):
    """A _Table is the edit table of a path in the trie. Row d is within the slack from `lows[d]` to `highs[d]`."""

    rows: np.ndarray
    lows: np.ndarray
    highs: np.ndarray


@kernel
def _search(trie: Trie, heard: np.ndarray, offsets: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """Walk the trie once from each word."""
    found = np.empty(0, np.int32)
    size = 0
    rows = np.empty((LONGEST + 1, LONGEST + 1), np.int32)
    table = _Table(rows, np.zeros(LONGEST + 1, np.int64), np.zeros(LONGEST + 1, np.int64))
    ends = np.empty(LONGEST + 1, np.int64)
    most_a_word = _FIELDS * MOST_WORDS * np.count_nonzero(trie.strings >= 0)
    for first in range(len(offsets) - 1):
        width = _mark_ends(offsets, first, ends)
        if width:
            found = grown(found, size + most_a_word)
            span = heard[offsets[first] : offsets[first] + width]
            size += _walk(trie, span, costs, table, first, ends, found[size:])
    return found[:size].copy()


@tight_kernel
def _mark_ends(offsets: np.ndarray, first: int, ends: np.ndarray) -> int:
    """Note in `ends` the word that follows each length of span, or 0. Return the longest length."""
    for length in range(len(ends)):
        ends[length] = 0
    width = 0
    for end in range(first + 1, min(first + MOST_WORDS + 1, len(offsets))):
        length = offsets[end] - offsets[first]
        if length == width or length > LONGEST:
            break
        ends[length] = end
        width = length
    return width


@tight_kernel
def _walk(
    trie: Trie,
    span: np.ndarray,
    costs: np.ndarray,
    table: _Table,
    first: int,
    ends: np.ndarray,
    found: np.ndarray,
) -> int:
    """Write the matches that begin at one word into `found`, and return how many values that took."""
    table.rows[0, 0] = 0
    high = 0
    while high < len(span) and table.rows[0, high] + costs[GAP, span[high]] <= FIRST_SLACK:
        table.rows[0, high + 1] = table.rows[0, high] + costs[GAP, span[high]]
        high += 1
    table.highs[0] = high
    size = 0
    node = 0
    while node < len(trie.symbols):
        depth = trie.depths[node]
        if not _fill_row(table, depth, trie.symbols[node], span, costs):
            node = trie.skips[node]
            continue
        if trie.strings[node] >= 0:
            for column in range(table.lows[depth], table.highs[depth] + 1):
                if ends[column] and table.rows[depth, column] <= COST_PER_SYMBOL * depth:
                    found[size] = first
                    found[size + 1] = ends[column]
                    found[size + 2] = trie.strings[node]
                    found[size + 3] = table.rows[depth, column]
                    size += _FIELDS
        node += 1
    return size


@inlined
def _fill_row(table: _Table, depth: int, symbol: int, span: np.ndarray, costs: np.ndarray) -> bool:
    """Work out a row from the one above it. Tell whether any of it is within the slack."""
    slack = FIRST_SLACK + SLACK_PER_SYMBOL * depth
    above_high = table.highs[depth - 1]
    column = table.lows[depth - 1]
    unheard = costs[symbol, GAP]
    low = -1
    high = -1
    across = _FAR  # This is the cheapest way into the cell from the column before it.
    while True:
        above = table.rows[depth - 1, column] if column <= above_high else _FAR
        cost = min(across, above + unheard)
        if cost <= slack:
            low = column if low < 0 else low
            high = column
        elif column > above_high:
            break
        else:
            cost = _FAR
        table.rows[depth, column] = cost
        if column == len(span):
            break
        across = min(above + costs[symbol, span[column]], cost + costs[GAP, span[column]])
        column += 1
    table.lows[depth] = low
    table.highs[depth] = high
    return low >= 0
