"""Composing a lattice with a transducer or language model, making only the states that good paths reach."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable, Sequence
from operator import attrgetter
from typing import Any, Protocol

import numpy as np

from asr_lm.shared.errors import InputError
from asr_rescore.formats.lattices.arc_list import MAX_ARCS
from asr_rescore.hypothesis import WORD_COUNT
from asr_rescore.lattice.lattice import TIME_DECIMALS, Lattice

Move = tuple[tuple[str, ...], Sequence[float], Any]
"""A Move holds the words that a machine writes, a score for each of its columns, and its next state.

It is a plain tuple because one is made for every arc. Unpack it as ``words, scores, state = move``.
"""

ReadAhead = Callable[[list[tuple[Any, str | None]]], None]
"""A ReadAhead takes pairs of a state and a word. None stands for the end of the sentence."""

_NO_ARC = -1  # in place of an old arc; as an index, it finds the zero that is appended to each old column
_NO_NODE = -1  # the target of a new arc whose state has not been kept, or not yet
_NO_WORDS = ("",)  # a move that writes nothing still needs an arc


class Machine(Protocol):
    """A Machine reads a sentence a word at a time, and writes words with scores. Its states are hashable.

    Of equal states at one node, that of the best path goes on.
    """

    start: Any

    def moves(self, state: Any, word: str) -> Iterable[Move]:
        """Give the ways to read a word."""

    def endings(self, state: Any) -> Iterable[Move]:
        """Give the ways to end the sentence."""

    def is_waiting(self, state: Any) -> bool:
        """Tell whether words that were read are still to be written."""


def expand(
    lattice: Lattice,
    machine: Machine,
    columns: Sequence[str],
    weights: dict[str, float],
    beam: float = math.inf,
    max_states: float = math.inf,
    *,
    max_waiting: float = math.inf,
    read_ahead: ReadAhead | None = None,
) -> Lattice | None:
    """Return the composition of a lattice with a machine, or None if the machine accepts none of its paths.

    Words that are written for several arcs share those arcs' time.

    Args:
        lattice: The lattice whose words the machine reads.
        machine: The machine, whose output the result holds.
        columns: The columns that the machine's scores are added to. They need not exist yet.
        weights: The weights of the result, by which paths are also compared here.
        beam: At each node, states that are more than this behind the best one there are dropped.
        max_states: At each node, only this many of the best states are kept.
        max_waiting: At each node, only this many of the states that have words still to write are kept.
        read_ahead: For a machine that is quicker at many words at once. It is given those of the next moves.
    """
    return _Expansion(lattice, machine, columns, weights, max_waiting).run(beam, max_states, read_ahead)


@dataclasses.dataclass(slots=True)
class _Arc:
    """An Arc belongs to the new lattice."""

    source: int
    target: int
    old_arc: int
    """The new arc takes over the scores of this arc of the old lattice, or none for `_NO_ARC`."""
    word: str
    start: float
    end: float
    scores: Sequence[float]
    """These are the machine's scores."""


@dataclasses.dataclass(slots=True)
class _Arrival:
    """An Arrival is a state of the machine at a node of the old lattice. If it is kept, it becomes a new node."""

    state: Any
    waiting_since: float | None
    """This is the start time of the words that have been read and not yet written, if there are any."""
    score: float
    """This is the score of the best path that leads here."""
    arcs: list[_Arc]
    """These are the new arcs that lead here."""
    node: int = _NO_NODE


class _Expansion:
    """An Expansion visits the nodes of a lattice in order, and builds its composition with a machine.

    New nodes are numbered from 1 as they are made, which is a topological order.
    """

    def __init__(
        self,
        lattice: Lattice,
        machine: Machine,
        columns: Sequence[str],
        weights: dict[str, float],
        max_waiting: float,
    ) -> None:
        self._max_waiting = max_waiting
        self._lattice = lattice
        self._machine = machine
        self._columns = columns
        self._weights = weights
        self._column_weights = [float(weights.get(name, 0.0)) for name in columns]
        self._word_bonus = weights.get(WORD_COUNT, 0.0)
        self._no_scores = [0.0] * len(columns)

        # Lists are quicker than arrays to read an element at a time.
        self._first_arc = lattice.first_arc.tolist()
        self._targets = lattice.targets.tolist()
        self._words = [lattice.words[label] if label else "" for label in lattice.labels.tolist()]
        self._times = [(0.0, 0.0)] * len(self._words) if lattice.times is None else lattice.times.tolist()
        self._end_time = max((end for _, end in self._times), default=0.0)
        # The bonus goes to the words that are written, not to those that are read.
        without_bonus = dataclasses.replace(lattice, weights={**weights, WORD_COUNT: 0.0})
        self._totals = without_bonus.totals().tolist()

        # The machine's endings lead to one more node, after the last of the old lattice.
        self._end_node = len(lattice.first_arc) - 1
        self._arrivals: list[dict[Any, _Arrival]] = [{} for _ in range(self._end_node + 1)]
        self._arcs: list[_Arc] = []
        self._node_count = 0

    def run(self, beam: float, max_states: float, read_ahead: ReadAhead | None) -> Lattice | None:
        """Return what `expand` does."""
        start = self._machine.start
        self._arrivals[0][start, None] = _Arrival(start, waiting_since=None, score=0.0, arcs=[])
        last_node = self._end_node - 1
        groups = self._levels() if read_ahead else ([node] for node in range(last_node))
        for nodes in groups:
            origins = [(each, node) for node in nodes for each in self._keep_best(node, beam, max_states)]
            if read_ahead:
                read_ahead([(each.state, word) for each, node in origins for word in self._words_after(node)])
            for arrival, node in origins:
                self._follow_arcs(arrival, node)
            if len(self._arcs) > MAX_ARCS:
                raise InputError(
                    f"the expanded lattice has over {MAX_ARCS:,} arcs", remedy="Narrow the beam."
                )
        finished = self._keep_best(last_node, beam, max_states)
        if read_ahead:
            read_ahead([(arrival.state, None) for arrival in finished])
        for arrival in finished:
            self._end_sentence(arrival)
        if not self._keep_best(self._end_node, beam, max_states):
            return None
        return self._new_lattice()

    def _levels(self) -> list[list[int]]:
        """Group all nodes but the last by the most arcs that lead to them, so that no arc stays within a group."""
        depths = [0] * self._end_node
        levels: list[list[int]] = [[] for _ in depths]
        for node in range(self._end_node - 1):
            levels[depths[node]].append(node)
            for target in self._targets[self._first_arc[node] : self._first_arc[node + 1]]:
                depths[target] = max(depths[target], depths[node] + 1)
        return [nodes for nodes in levels if nodes]

    def _words_after(self, node: int) -> Iterable[str]:
        """Give the words of the arcs that leave an old node."""
        return filter(None, self._words[self._first_arc[node] : self._first_arc[node + 1]])

    def _keep_best(self, node: int, beam: float, max_states: float) -> list[_Arrival]:
        """Make a new node of each good arrival at an old node, and return those arrivals, best first."""
        ranked = sorted(self._arrivals[node].values(), key=attrgetter("score"), reverse=True)
        self._arrivals[node] = {}  # frees the memory of the others
        if len(ranked) > self._max_waiting:
            waiting = [arrival for arrival in ranked if self._machine.is_waiting(arrival.state)]
            surplus = {id(arrival) for arrival in waiting[int(self._max_waiting) :]}
            ranked = [arrival for arrival in ranked if id(arrival) not in surplus]
        best = ranked[: int(min(max_states, len(ranked)))]
        kept = [arrival for arrival in best if arrival.score >= ranked[0].score - beam]
        for arrival in kept:
            self._node_count += 1
            arrival.node = self._node_count
            for arc in arrival.arcs:
                arc.target = arrival.node
        return kept

    def _follow_arcs(self, origin: _Arrival, node: int) -> None:
        """Let the machine read the word of each arc that leaves an old node."""
        machine = self._machine
        for old_arc in range(self._first_arc[node], self._first_arc[node + 1]):
            word = self._words[old_arc]
            start, end = self._times[old_arc]
            if origin.waiting_since is not None:
                start = origin.waiting_since
            has_read = origin.waiting_since is not None or word != ""
            arrivals = self._arrivals[self._targets[old_arc]]
            moves = machine.moves(origin.state, word) if word else [((), self._no_scores, origin.state)]
            for written, scores, state in moves:
                score = origin.score + (self._gain(written, scores) + self._totals[old_arc])
                last_arc = self._write(origin.node, old_arc, written, scores, start, end)
                is_waiting = not written and has_read and machine.is_waiting(state)
                _arrive(arrivals, state, start if is_waiting else None, score, last_arc)

    def _end_sentence(self, origin: _Arrival) -> None:
        """Let the machine end the sentence. All its endings meet in one arrival, which has no state."""
        start = self._end_time if origin.waiting_since is None else origin.waiting_since
        for written, scores, _ in self._machine.endings(origin.state):
            score = origin.score + self._gain(written, scores)
            last_arc = self._write(origin.node, _NO_ARC, written, scores, start, self._end_time)
            _arrive(self._arrivals[self._end_node], None, None, score, last_arc)

    def _gain(self, written: tuple[str, ...], scores: Sequence[float]) -> float:
        """Return what a move of the machine adds to the score of a path."""
        return sum(map(float.__mul__, self._column_weights, scores)) + self._word_bonus * len(written)

    def _write(
        self,
        source: int,
        old_arc: int,
        words: tuple[str, ...],
        scores: Sequence[float],
        start: float,
        end: float,
    ) -> _Arc:
        """Add a chain with an arc for each word, and return its last arc, which has no target yet.

        The words share the time equally, and the first one takes all the scores.
        """
        words = words or _NO_WORDS
        duration = (end - start) / len(words)
        arc = _Arc(source, _NO_NODE, old_arc, words[0], start, start + duration, scores)
        self._arcs.append(arc)
        for index in range(1, len(words)):
            self._node_count += 1
            arc.target = self._node_count
            word_start = start + index * duration
            word_end = start + (index + 1) * duration
            arc = _Arc(arc.target, _NO_NODE, _NO_ARC, words[index], word_start, word_end, self._no_scores)
            self._arcs.append(arc)
        return arc

    def _new_lattice(self) -> Lattice:
        """Return the lattice of the new arcs that are on a complete path."""
        arcs = [arc for arc in self._arcs if arc.target != _NO_NODE]
        arcs.sort(key=attrgetter("source"))
        sources = np.array([arc.source for arc in arcs]) - 1
        targets = np.array([arc.target for arc in arcs], np.int32) - 1
        ids = {"": 0}
        labels = np.array([ids.setdefault(arc.word, len(ids)) for arc in arcs], np.int32)

        old_arcs = np.array([arc.old_arc for arc in arcs])
        scores = {name: np.append(column, 0.0)[old_arcs] for name, column in self._lattice.scores.items()}
        machine_scores = np.array([arc.scores for arc in arcs]).reshape(len(arcs), -1)
        for name, column in zip(self._columns, machine_scores.T, strict=True):
            scores[name] = scores.get(name, 0.0) + column

        times = None
        if self._lattice.times is not None:
            starts = [arc.start for arc in arcs]
            ends = [arc.end for arc in arcs]
            times = np.round(np.column_stack([starts, ends]), TIME_DECIMALS)
        with_dead_ends = dataclasses.replace(
            self._lattice,
            words=list(ids),
            first_arc=np.searchsorted(sources, np.arange(self._node_count + 1)),
            targets=targets,
            labels=labels,
            scores=scores,
            times=times,
            weights=self._weights,
        )
        return with_dead_ends.pruned(math.inf)


def _arrive(
    arrivals: dict[Any, _Arrival], state: Any, waiting_since: float | None, score: float, arc: _Arc
) -> None:
    """Note among the arrivals at an old node that a new arc leads to this state, on a path with this score."""
    key = (state, waiting_since)
    arrival = arrivals.get(key)
    if arrival is None:
        arrivals[key] = _Arrival(state, waiting_since, score, [arc])
    else:
        if score > arrival.score:
            arrival.score = score
            arrival.state = state
        arrival.arcs.append(arc)
