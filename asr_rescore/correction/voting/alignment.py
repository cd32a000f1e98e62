"""Aligning transcripts one after the other into a row of slots, each of which has at most one key of each.

Runs of three keys that occur once on both sides are anchors. Only the short gaps between anchors are searched, so the
time grows with the length and not with its square.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import accumulate, zip_longest
from typing import NamedTuple

from rapidfuzz.distance import Indel, Levenshtein

from asr_rescore.correction.shared_runs import RUN, runs_of, shared_in_order, single_runs
from asr_rescore.correction.voting.units import Unit
from asr_rescore.languages.letters import CACHED_WORDS

_MOST_CELLS = 600  # A gap with more pairs of keys than this is first cut into smaller ones.
_LEAST_ANCHORED = 0.05  # Fewer anchors than this share of the keys may be chance, as in a text that repeats.
_LOPSIDED = 12  # One side lacks a stretch if the other is twice as long, and longer by this much more.
_MOST_SPLIT_KEYS = 400
_GAP_COST = 0.8
_UNEQUAL_COST = 0.5  # Unequal keys cost this, and up to 1 more as their letters differ.
_NEAR_SECONDS = 0.6
_FAR_COST = 0.5


class Token(NamedTuple):
    """A Token is one key of a transcript, with the unit that it is the first key of, if any."""

    key: str
    unit: Unit | None


Slot = list[Token | None]
"""A slot has an entry for each transcript."""
_Pair = tuple[int | None, int | None]


def aligned(transcripts: Sequence[Sequence[Unit]]) -> list[Slot]:
    """Return the slots of some transcripts."""
    rows = [
        [Token(key, None if index else unit) for unit in units for index, key in enumerate(unit.keys)]
        for units in transcripts
    ]
    slots: list[Slot] = []
    for number in _most_typical_first(rows):
        tokens = rows[number]
        merged = []
        for old, new in _Aligner(slots, tokens).pairs(range(len(slots)), range(len(tokens))):
            slot: Slot = [None] * len(rows) if old is None else slots[old]
            if new is not None:
                slot[number] = tokens[new]
            merged.append(slot)
        slots = merged
    return slots


def _most_typical_first(rows: Sequence[Sequence[Token]]) -> list[int]:
    """Order the transcripts by the runs that they share with others, so that a bad one is aligned last."""
    runs = [set(runs_of([token.key for token in row])) for row in rows]
    return sorted(
        range(len(rows)),
        key=lambda own: -sum(len(runs[own] & each) for each in runs if each is not runs[own]),
    )


class _Aligner:
    """An _Aligner pairs the tokens of one more transcript with the slots so far."""

    def __init__(self, slots: Sequence[Slot], tokens: Sequence[Token]) -> None:
        self._slots = slots
        self._tokens = tokens
        self._held = [[token.key for token in slot if token] for slot in slots]
        self._most_held = max(map(len, self._held), default=1)
        self._old = [max(keys, key=keys.count) for keys in self._held]
        self._new = [token.key for token in tokens]

    def pairs(self, old: range, new: range) -> Iterator[_Pair]:
        """Yield the numbers of some slots and tokens in order. One of a pair is None where nothing is opposite."""
        old_keys = self._old[old.start : old.stop]
        new_keys = self._new[new.start : new.stop]
        shorter, longer = sorted((len(old), len(new)))
        if not shorter or old_keys == new_keys:
            yield from zip_longest(old, new)
        elif shorter <= RUN * RUN and longer > 2 * shorter + _LOPSIDED:
            yield from self._at_both_ends(old, new)
        elif shorter * longer <= _MOST_CELLS:
            yield from self._cheapest(old, new)
        elif anchors := _unique_anchors(old_keys, new_keys):
            yield from self._between(anchors, old, new)
        elif shorter <= _MOST_SPLIT_KEYS and longer > 2 * shorter + _LOPSIDED:
            yield from self._at_both_ends(old, new)
        elif anchors := _matching_anchors(old_keys, new_keys):
            yield from self._between(anchors, old, new)
        else:
            yield from zip_longest(old, new)

    def _between(self, anchors: Sequence[tuple[int, int]], old: range, new: range) -> Iterator[_Pair]:
        old_done = 0
        new_done = 0
        for old_index, new_index in anchors:
            if old_index > old_done or new_index > new_done:
                yield from self.pairs(old[old_done:old_index], new[new_done:new_index])
            yield old[old_index], new[new_index]
            old_done = old_index + 1
            new_done = new_index + 1
        yield from self.pairs(old[old_done:], new[new_done:])

    def _at_both_ends(self, old: range, new: range) -> Iterator[_Pair]:
        """Keep a missing stretch in one piece. The words round it would otherwise match here and there inside it."""
        shorter = min(len(old), len(new))

        def distance(old_part: range, new_part: range) -> int:
            old_text = " ".join(self._old[old_part.start : old_part.stop])
            return Indel.distance(old_text, " ".join(self._new[new_part.start : new_part.stop]))

        def tails(head: int) -> tuple[range, range]:
            return old[len(old) - shorter + head :], new[len(new) - shorter + head :]

        head = min(
            range(shorter + 1), key=lambda size: distance(old[:size], new[:size]) + distance(*tails(size))
        )
        old_tail, new_tail = tails(head)
        # The longer side lends a few keys to each end, since the other may have dropped some there too.
        old_spare = RUN if len(old) > shorter else 0
        new_spare = RUN - old_spare
        old_middle = range(old.start + head + old_spare, old_tail.start - old_spare)
        new_middle = range(new.start + head + new_spare, new_tail.start - new_spare)
        yield from self.pairs(range(old.start, old_middle.start), range(new.start, new_middle.start))
        yield from zip_longest(old_middle, new_middle)
        yield from self.pairs(range(old_middle.stop, old.stop), range(new_middle.stop, new.stop))

    def _cheapest(self, old: range, new: range) -> list[_Pair]:
        """Return the alignment with the least cost, by dynamic programming."""
        lag = self._lag(old.start - 1, new.start - 1) if old.start and new.start else None
        costs = [list(accumulate([_GAP_COST] * len(new), initial=0.0))]
        for slot in old:
            above = costs[-1]
            skip = self._skip_cost(slot)
            row = [above[0] + skip]
            for index, token in enumerate(new):
                paired = above[index] + self._pair_cost(slot, token, lag)
                row.append(min(paired, above[index + 1] + skip, row[index] + _GAP_COST))
            costs.append(row)
        pairs: list[_Pair] = []
        down = len(old)
        across = len(new)
        while down or across:
            if down and costs[down][across] == costs[down - 1][across] + self._skip_cost(old[down - 1]):
                down -= 1
                pairs.append((old[down], None))
            elif not down or (across and costs[down][across] == costs[down][across - 1] + _GAP_COST):
                across -= 1
                pairs.append((None, new[across]))
            else:
                down -= 1
                across -= 1
                pairs.append((old[down], new[across]))
        return pairs[::-1]

    def _skip_cost(self, slot: int) -> float:
        """Return the cost of having no key in a slot, which is less where few others have one."""
        return _GAP_COST * (1 + len(self._held[slot]) / self._most_held) / 2

    def _pair_cost(self, slot: int, token: int, lag: float | None) -> float:
        key = self._new[token]
        costs = [_key_cost(held, key) for held in self._held[slot]]
        cost = (min(costs) + sum(costs) / len(costs)) / 2
        own_lag = None if lag is None else self._lag(slot, token)
        is_far = lag is not None and own_lag is not None and abs(own_lag - lag) > _NEAR_SECONDS
        return cost + _FAR_COST * is_far

    def _lag(self, slot: int, token: int) -> float | None:
        """Return how much later a token starts than a slot. Only changes of it count, as clocks may differ."""
        unit = self._tokens[token].unit
        if unit is None or unit.time is None:
            return None
        for held in self._slots[slot]:
            if held and held.unit and held.unit.time is not None:
                return unit.time - held.unit.time
        return None


@lru_cache(CACHED_WORDS)
def _key_cost(one: str, other: str) -> float:
    return 0.0 if one == other else _UNEQUAL_COST + Indel.normalized_distance(one, other)


def _unique_anchors(old: Sequence[str], new: Sequence[str]) -> list[tuple[int, int]]:
    """Return the middles of the runs that each side has once, as far as they are in the same order."""
    anchors = shared_in_order(single_runs(old), single_runs(new))
    return anchors if len(anchors) >= _LEAST_ANCHORED * min(len(old), len(new)) else []


def _matching_anchors(old: Sequence[str], new: Sequence[str]) -> list[tuple[int, int]]:
    """Return the keys that an edit script leaves alone. Lone ones count only if it leaves no whole run."""
    blocks = Levenshtein.editops(old, new, score_hint=_MOST_CELLS).as_matching_blocks()
    blocks = [block for block in blocks if block.size >= RUN] or blocks
    return [(block.a + offset, block.b + offset) for block in blocks for offset in range(block.size)]
