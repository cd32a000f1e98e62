"""Telling whether two transcripts are of the same speech, by the runs of words that they share in the same order."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from asr_rescore.correction.shared_runs import RUN, runs_of, shared_in_order, single_runs
from asr_rescore.formats.editing.rewording import UNIT, key_of

LONG = 100
"""A text of this many words, or characters in a script without spaces, is judged by itself."""

# Different earnings calls reach about half of this, and two recognisers eight times as much.
_LEAST_IN_ORDER = 0.06
_LEAST_IN_ANY_ORDER = 0.3  # A text that repeats itself has few runs whose place is known.
_LEAST_SHARED_PAIRS = 0.1
_FEWEST_PAIRS = 8  # With fewer pairs of words in all, even a bad transcript cannot be told from a wrong one.


def keys_of(text: str) -> list[str]:
    """Return the words of a text, or its characters if it has no spaces, without capitals and marks."""
    return list(filter(None, map(key_of, UNIT.findall(text))))


def are_alike(ours: Sequence[str], theirs: Sequence[str]) -> bool:
    """Tell whether two long texts are of the same speech. The shorter may be any part of the longer."""
    if share_in_order(ours, theirs) >= _LEAST_IN_ORDER:
        return True
    runs = [set(runs_of(keys)) for keys in (ours, theirs)]
    return len(set.intersection(*runs)) >= _LEAST_IN_ANY_ORDER * min(map(len, runs))


def share_in_order(ours: Sequence[str], theirs: Sequence[str]) -> float:
    """Return the share of the shorter text's runs that the other has in the same order. Repeated runs do not count."""
    our_runs = single_runs(ours)
    their_runs = single_runs(theirs)
    return len(shared_in_order(our_runs, their_runs)) / max(min(len(our_runs), len(their_runs)), 1)


def are_alike_together(pairs: Iterable[tuple[Sequence[str], Sequence[str]]]) -> bool:
    """Tell whether pairs of short texts are, on the whole, of the same speech."""
    shared = possible = 0
    for ours, theirs in pairs:
        # A long text has some of any short one's pairs, by chance.
        size = RUN if max(len(ours), len(theirs)) >= LONG else 2
        runs = [set(runs_of(keys, size)) for keys in (ours, theirs)]
        shared += len(set.intersection(*runs))
        possible += min(map(len, runs))
    return possible < _FEWEST_PAIRS or shared >= _LEAST_SHARED_PAIRS * possible
