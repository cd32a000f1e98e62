"""These functions read transducers over words in OpenFst's text format."""

from __future__ import annotations

import graphlib
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from asr_lm.shared.errors import InputError, PathLike
from asr_lm.shared.tables import number

Lines = Sequence[tuple[int, list[str]]]
"""Each item is a line number and the fields of that line."""

_STATE = re.compile("[0-9]{1,9}")
_EPSILONS = ("<eps>", "<epsilon>")
_LARGEST_COST = 1e30  # sums of such costs still fit a 32-bit float
# A line has this many fields before its cost, which may be left out.
_FINAL_FIELDS = 1  # state
_ACCEPTOR_FIELDS = 3  # source, target and word
_TRANSDUCER_FIELDS = 4  # source, target, input and output
_LAYOUT = "Lines are `source target input output [cost]`, or `state [cost]` for a final state."


class TextFst(NamedTuple):
    """A TextFst is a transducer whose labels are words, with "" for epsilon.

    Attributes:
        arcs: Each arc as (source, target, input, output, score).
        final: The score for ending in each final state.
        states: The number of states. They are numbered from 0, which is the start.
    """

    arcs: list[tuple[int, int, str, str, float]]
    final: dict[int, float]
    states: int


def is_fst_text(lines: Lines) -> bool:
    """Tell whether the first line is an arc, with two state numbers and a label."""
    if not lines:
        return False
    _, fields = lines[0]
    return len(fields) >= _ACCEPTOR_FIELDS and all(map(_STATE.fullmatch, fields[:2]))


def parse_fst_text(lines: Lines, path: PathLike) -> TextFst:
    """Parse lines of ``source target input [output] [cost]`` and ``state [cost]``.

    If no arc has five fields and every fourth field is a number, this is an acceptor, whose outputs are its inputs.
    """
    is_acceptor = all(_fits_acceptor(fields) for _, fields in lines)
    arc_fields = _ACCEPTOR_FIELDS if is_acceptor else _TRANSDUCER_FIELDS
    renumbered: dict[int, int] = {}
    arcs = []
    final = {}
    for line, fields in lines:
        is_arc = len(fields) >= _ACCEPTOR_FIELDS
        size = arc_fields if is_arc else _FINAL_FIELDS
        states = fields[:2] if is_arc else fields[:1]
        cost = _cost(fields[size:])
        if cost is None or len(fields) < size or not all(map(_STATE.fullmatch, states)):
            raise InputError(f"cannot read {' '.join(fields)[:60]!r}", path=path, line=line, remedy=_LAYOUT)
        numbers = [renumbered.setdefault(int(state), len(renumbered)) for state in states]
        if cost == math.inf:
            continue
        if is_arc:
            source, target = numbers
            labels = ["" if label in _EPSILONS else label for label in fields[len(states) : size]]
            arcs.append((source, target, labels[0], labels[-1], -cost))
        else:
            final[numbers[0]] = -cost
    if not final:
        raise InputError("the transducer has no final state", path=path)
    return TextFst(arcs, final, len(renumbered))


def _fits_acceptor(fields: list[str]) -> bool:
    if len(fields) <= _ACCEPTOR_FIELDS:
        return True
    return len(fields) == _ACCEPTOR_FIELDS + 1 and number(fields[-1]) is not None


def _cost(fields: list[str]) -> float | None:
    """Return the cost in the fields that end a line, which is 0 if there are none, or None if they are no cost."""
    if fields == ["Infinity"]:
        return math.inf
    cost = number(" ".join(fields) or "0")
    if cost is None or abs(cost) > _LARGEST_COST:
        return None
    return cost


def is_acyclic(edges: Sequence[tuple[int, int]]) -> bool:
    """Tell whether a graph, given as (source, target) for each edge, has no cycle."""
    sorter: graphlib.TopologicalSorter[int] = graphlib.TopologicalSorter()
    for source, target in edges:
        sorter.add(target, source)
    try:
        sorter.prepare()
    except graphlib.CycleError:
        return False
    return True
