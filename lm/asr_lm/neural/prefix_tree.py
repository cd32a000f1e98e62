"""A batch of token sequences with each common prefix once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np


class PrefixTree(NamedTuple):
    """Node 0 is the empty prefix, and nodes are in order of depth."""

    parents: np.ndarray
    tokens: np.ndarray
    levels: list[int]
    """The nodes of depth d run from levels[d] up to levels[d + 1]."""
    nodes: np.ndarray
    """For each token of the batch, the node that it ends."""

    @classmethod
    def of(cls, ids: np.ndarray, offsets: np.ndarray, start: int) -> PrefixTree:
        """`start` is the token of node 0."""
        nodes, levels, keys = np.empty(len(ids), np.int64), [0, 1], [np.array([start], np.int64)]
        positions, ends = offsets[:-1], offsets[1:]
        current = np.zeros(len(positions), np.int64)
        while (going := positions < ends).any():
            positions, ends = positions[going], ends[going]
            distinct, which = np.unique(current[going] << 32 | ids[positions], return_inverse=True)
            current = nodes[positions] = levels[-1] + which
            keys.append(distinct)
            levels.append(levels[-1] + len(distinct))
            positions = positions + 1
        joined = np.concatenate(keys)
        return cls(joined >> 32, joined & 0xFFFFFFFF, levels, nodes)
