"""The runs of words that two texts share in the same order, which tie one to the other."""

from __future__ import annotations

from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence

RUN = 3
"""So many words in a row are seldom the same by chance."""

Run = tuple[str, ...]


def runs_of(keys: Sequence[str], size: int = RUN) -> list[Run]:
    """Return the run that starts at each key."""
    return list(zip(*(keys[start:] for start in range(size)), strict=False))


def single_runs(keys: Sequence[str]) -> dict[Run, int]:
    """Return the runs that a text has only once, in order, each with the place of its middle key."""
    runs = runs_of(keys)
    counts = Counter(runs)
    return {run: middle for middle, run in enumerate(runs, RUN // 2) if counts[run] == 1}


def shared_in_order(first: dict[Run, int], second: dict[Run, int]) -> list[tuple[int, int]]:
    """Return both places of as many of two texts' `single_runs` as are in the same order in both."""
    pairs = [(first[run], place) for run, place in second.items() if run in first]
    lowest_ends: list[int] = []  # This is the least place at which a rising sequence of each length ends.
    lengths = []
    for place, _ in pairs:
        length = bisect_left(lowest_ends, place)
        lowest_ends[length : length + 1] = [place]
        lengths.append(length)
    chain: list[tuple[int, int]] = []
    for pair, length in zip(reversed(pairs), reversed(lengths), strict=True):
        if length == len(lowest_ends) - 1 - len(chain):
            chain.append(pair)
    return chain[::-1]
