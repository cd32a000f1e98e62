"""The score columns of the routes through a stretch. docs/combining.md explains each."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein

from asr_rescore.correction.places import Words
from asr_rescore.correction.voting.stretches import Route, Stretch, route_keys
from asr_rescore.correction.voting.units import Unit, keys_of
from asr_rescore.correction.voting.voters import Voters

_NEIGHBOURS = 2
_SHORT_WORD = 3
_USUAL_WEIGHT = 2.5  # This is the weight of each of two transcripts that disagree on 15% of their words.
_FEWEST_FOR_MAJORITY = 2.5  # With fewer independent voices than this, no word can be outvoted.


class _Ballot(NamedTuple):
    """A _Ballot is what one transcript has in a stretch."""

    number: int
    keys: Words
    letters: str
    units: Sequence[Unit]
    weight: float


class Tally:
    """A Tally scores the routes of one recording."""

    def __init__(self, voters: Voters, winners: Sequence[Unit], numbers: Sequence[int]) -> None:
        """Count the words of the recording. `numbers` has the place of each transcript among the user's, from 1."""
        self._voters = voters
        self._winners = winners
        self._numbers = numbers
        # Of only two transcripts that differ much, either may be the bad one, so a change needs more evidence.
        self._distrust = 1.0 if voters.weights[2:] else max(_USUAL_WEIGHT / voters.weights[1], 1.0)
        keys = keys_of(winners)
        self._words = Counter(keys)
        self._pairs = Counter(pairwise(keys))

    def scores(self, stretch: Stretch) -> list[dict[str, float]]:
        """Return the columns of each route."""
        if stretch.is_missing:
            return [{}, {"filled": 1.0}]
        ballots = self._ballots(stretch)
        start = stretch.context.start
        end = stretch.context.stop
        before = keys_of(self._winners[max(start - _NEIGHBOURS, 0) : start])
        after = keys_of(self._winners[end : end + _NEIGHBOURS])
        counted = (*before[-1:], *keys_of(self._winners[start:end]), *after[:1])
        is_duel = sum(self._voters.voices[each.number] for each in ballots) < _FEWEST_FOR_MAJORITY
        rows = []
        for route in stretch.routes:
            keys = route_keys(route)
            row = {"change": float(route is not stretch.routes[0])}
            row |= self._votes(keys, ballots)
            row |= _support(route, stretch)
            row |= _sizes(keys)
            if is_duel:
                row["duel"] = self._distrust * Levenshtein.distance(keys, route_keys(stretch.routes[0]))
            else:
                row |= _repetitions((*before, *keys, *after))
            row |= self._familiarity(keys, (*before[-1:], *keys, *after[:1]), counted)
            rows.append(row)
        return rows

    def _ballots(self, stretch: Stretch) -> list[_Ballot]:
        rows = zip(*(step.units for step in stretch.steps), strict=True)
        cast = {
            number: [unit for own in row for unit in own]
            for number, row in enumerate(rows)
            if None not in row
        }
        weights = self._voters.weights
        voices = sum(self._voters.voices[each] for each in cast)
        # Recognisers share many errors, so the evidence grows only as the root of their number.
        scale = math.sqrt(voices) / sum(weights[each] for each in cast)
        return [
            _Ballot(number, keys_of(units), "".join(keys_of(units)), units, scale * weights[number])
            for number, units in cast.items()
        ]

    def _votes(self, keys: Words, ballots: Sequence[_Ballot]) -> dict[str, float]:
        row = dict.fromkeys(("votes", "letters", "whole", "silence", "omitted"), 0.0)
        letters = "".join(keys)
        for ballot in ballots:
            number = self._numbers[ballot.number]
            distance = Levenshtein.distance(keys, ballot.keys)
            row[f"vote{number}"] = -distance
            row["votes"] -= ballot.weight * distance
            row["letters"] -= ballot.weight * Levenshtein.distance(letters, ballot.letters)
            row["omitted"] += ballot.weight * max(len(ballot.keys) - len(keys), 0)
            if not distance:
                row["whole" if keys else "silence"] += ballot.weight
            sure = [unit.confidence for unit in ballot.units if unit.confidence and unit.keys[0] in keys]
            if sure:
                row[f"confidence{number}"] = sum(sure)
        return row

    def _familiarity(self, keys: Words, framed: Words, counted: Words) -> dict[str, float]:
        """Score the words and pairs by the rest of the recording. `counted` is what this place added to the counts."""
        own_words = Counter(counted)
        own_pairs = Counter(pairwise(counted))
        pair_counts = [self._pairs[pair] - own_pairs[pair] for pair in pairwise(framed)]
        return {
            "new_words": sum(self._words[key] <= own_words[key] for key in keys),
            "new_pairs": sum(1 / (1 + count) for count in pair_counts),
        }


def _support(route: Route, stretch: Stretch) -> dict[str, float]:
    """Count the words that only one transcript has, and add up the shares of the votes for the others."""
    lone = 0
    backing = 0.0
    for version, step in zip(route, stretch.steps, strict=True):
        if step.picks.count(version.writer) == 1:
            lone += len(version.keys)
        backing += version.share * len(version.keys)
    return {"lone": lone, "backing": backing}


def _sizes(keys: Words) -> dict[str, float]:
    return {"length": len(keys), "short": sum(len(key) <= _SHORT_WORD for key in keys)}


def _repetitions(keys: Words) -> dict[str, float]:
    pairs = list(pairwise(keys))
    return {
        "repeats": sum(one == other for one, other in pairs),
        "repeated_pairs": sum(one == other for one, other in zip(pairs, pairs[2:], strict=False)),
    }
