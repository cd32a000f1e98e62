"""The order in which a search must follow a graph's epsilon arcs."""

from __future__ import annotations

import numpy as np

from asr_lm.shared.jit import kernel
from asr_rescore.formats.graphs.openfst import EPSILON, Fst

_NO_EPSILON_ARCS = -1


@kernel
def epsilon_depths(fst: Fst) -> tuple[np.ndarray, bool]:
    """Return `Graph.epsilon_depth`, and whether the epsilon arcs are free of cycles.

    This is Kahn's topological sort. It relies on each state's epsilon arcs coming before its others.
    """
    states = len(fst.final)
    # This counts the epsilon arcs into a state that are yet to be followed.
    waiting = np.zeros(states, np.int32)
    for arc in fst.arcs:
        waiting[arc.target] += arc.input == EPSILON
    ready = np.empty(states, np.int32)
    size = 0
    for state in range(states):
        if waiting[state] == 0:
            ready[size] = state
            size += 1
    depth = np.zeros(states, np.int32)
    done = 0
    while done < size:
        state = ready[done]
        done += 1
        index = fst.first_arc[state]
        while index < fst.first_arc[state + 1] and fst.arcs[index].input == EPSILON:
            target = fst.arcs[index].target
            depth[target] = max(depth[target], depth[state] + 1)
            waiting[target] -= 1
            if waiting[target] == 0:
                ready[size] = target
                size += 1
            index += 1
        if index == fst.first_arc[state]:
            depth[state] = _NO_EPSILON_ARCS
    return depth, done == states
