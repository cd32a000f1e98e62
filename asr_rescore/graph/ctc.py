"""T ∘ LG: the CTC topology, composed without building T, which has an arc for every pair of tokens."""

from __future__ import annotations

import numpy as np

from asr_lm.shared.jit import grown, inlined, kernel
from asr_rescore.formats.graphs.openfst import ARC, EPSILON, Fst, put_arc
from asr_rescore.graph.tokens import Tokens

_END_OF_LIST = -1
_FIRST_CAPACITY = 1024
# A state of the result pairs a state of LG with the last label read. The pairs of one state are a linked list.
_PAIR = np.dtype([("state", "i4"), ("last", "i4"), ("next", "i4"), ("first_arc", "i8")], align=True)


def add_ctc_topology(fst: Fst, tokens: Tokens, hub: int) -> tuple[Fst, np.ndarray]:
    """Let each token repeat and blanks come between, with a blank required between equal tokens.

    Epsilon arcs are taken right after a token and never after a blank, so that a run of blanks does not follow
    them again each frame. Also return int32 [n, 2]: the states that `hub` became, each with its last label.
    """
    pairs, arcs = _expand(fst, len(tokens), tokens.blank + 1)
    first_arc = np.append(pairs["first_arc"], len(arcs))
    copies = np.flatnonzero(pairs["state"] == hub)
    hubs = np.column_stack([copies, pairs["last"][copies]]).astype(np.int32)
    return Fst(0, first_arc, arcs, fst.final[pairs["state"]]), hubs


@kernel
def _expand(fst: Fst, token_count: int, blank: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the pairs and arcs of T ∘ LG, which are found breadth first. `blank` is the blank's label."""
    # This is the head of each state's list of pairs.
    newest = np.full(len(fst.final), _END_OF_LIST, np.int32)
    pairs = np.empty(_FIRST_CAPACITY, _PAIR)
    arcs = np.empty(_FIRST_CAPACITY, ARC)
    pair_count = np.zeros(1, np.int64)
    _pair_id(pairs, pair_count, newest, fst.start, EPSILON)
    source = 0
    size = 0
    while source < pair_count[0]:
        state = pairs[source].state
        last = pairs[source].last
        begin = fst.first_arc[state]
        end = fst.first_arc[state + 1]
        # Besides the state's own arcs, there may be a blank, which leads to a new pair, and a repeat.
        pairs = grown(pairs, pair_count[0] + end - begin + 1)
        arcs = grown(arcs, size + end - begin + 2)
        pairs[source].first_arc = size
        can_wait = fst.final[state] > -np.inf  # It stays false where only epsilon arcs lead on.
        for index in range(begin, end):
            arc = fst.arcs[index]
            token = arc.input - token_count if arc.input > token_count else arc.input
            can_wait |= token != EPSILON
            barred_after = blank if token == EPSILON else token
            if last != barred_after:
                new_last = last if token == EPSILON else token
                target = _pair_id(pairs, pair_count, newest, arc.target, new_last)
                size = put_arc(arcs, size, arc.input, arc.output, arc.score, target)
        if can_wait:
            after_blank = _pair_id(pairs, pair_count, newest, state, blank)
            size = put_arc(arcs, size, blank, EPSILON, 0.0, after_blank)
            if last != EPSILON and last != blank:
                size = put_arc(arcs, size, last, EPSILON, 0.0, source)
        source += 1
    return pairs[:source], arcs[:size]


@inlined
def _pair_id(pairs: np.ndarray, count: np.ndarray, newest: np.ndarray, state: int, last: int) -> int:
    """Return the number of a pair, and add it if it is new. ``count[0]`` is the number of pairs."""
    index = newest[state]
    while index >= 0 and pairs[index].last != last:
        index = pairs[index].next
    if index < 0:
        index = count[0]
        count[0] += 1
        pair = pairs[index]
        pair.state = state
        pair.last = last
        pair.next = newest[state]
        newest[state] = index
    return index
