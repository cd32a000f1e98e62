"""These functions read and write lattices in the files of other tools.

A format deals only in `ArcList`, which this module converts to and from `Lattice`. To add one, write a module in
`asr_rescore.formats.lattices` with the functions that `LatticeFormat` describes, and give it a row in `FORMATS`.
"""

from __future__ import annotations

import graphlib
import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, dropwhile, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asr_lm.shared.errors import InputError, PathLike
from asr_lm.shared.textio import read_lines
from asr_rescore.formats.file_names import visible_files
from asr_rescore.formats.lattices import kaldi, slf
from asr_rescore.formats.lattices.arc_list import END, Arc, ArcList
from asr_rescore.formats.read_options import ReadOptions
from asr_rescore.hypothesis import WORD_COUNT
from asr_rescore.lattice.lattice import TIME_DECIMALS, Lattice
from asr_rescore.lattice.whole_words import whole_words

__all__ = ["FORMATS", "lattice_files", "read_lattices", "read_lattices_with", "write_lattices"]

_HEAD_LINES = 200  # a format is recognised by this many lines, which leaves room for comments
_LATTICE_SUFFIXES = (".slf", ".lat")
# A format with weights can keep these scores apart.
_STORED_COLUMNS = {"acoustic", "graph", "pronunciation"}


class _Unstated(float):
    """An _Unstated is a default value, which can be told from the same number given by a caller."""


_UNSTATED_SHIFT = _Unstated(kaldi.FRAME_SHIFT)


class LatticeFormat(NamedTuple):
    """A LatticeFormat is one way of storing lattices.

    Attributes:
        description: What a message calls a file in this format.
        recognises: The function that tells whether a file is in this format, from its first lines. The very
            first is not blank.
        read: The function that gives the lattices of a file, from its numbered lines, its path and the options.
        write: The function that writes lattices into a folder.
        stores_weights: Whether the files hold weights and a word bonus. If not, `write` is given an acoustic and a
            graph score that are already weighted.
    """

    description: str
    recognises: Callable[[Sequence[str]], bool]
    read: Callable[[Iterable[tuple[int, str]], Path, ReadOptions], Iterable[ArcList]]
    write: Callable[[Iterable[ArcList], Path], None]
    stores_weights: bool


FORMATS = {
    "slf": LatticeFormat("an HTK lattice", slf.recognises, slf.read, slf.write, stores_weights=True),
    "kaldi": LatticeFormat(
        "a Kaldi lattice as text", kaldi.recognises, kaldi.read, kaldi.write, stores_weights=False
    ),
}
"""These are the formats under the names that users give them, in the order in which they are tried."""


def read_lattices(
    path: PathLike,
    *,
    symbols: PathLike | None = None,
    frame_shift: float = _UNSTATED_SHIFT,
    lm_weight: float | None = None,
) -> Iterator[tuple[str, Lattice]]:
    r"""Read lattices in HTK's SLF or in Kaldi's text form. Arcs that are on no complete path are dropped.

    Args:
        path: A file, or a folder. The files of a folder that do not hold lattices are skipped.
        symbols: The table of words for Kaldi's lattices. The default is words.txt beside the file.
        frame_shift: The seconds that each transition id lasts in Kaldi's lattices. The default is what the model's
            folder above them states, or else 0.01 with a warning.
        lm_weight: The weight of the column ``graph``. The default is the file's. Kaldi's have none, and get 1 with a
            warning.

    Yields:
        The id and the lattice of each utterance.

    Raises:
        InputError: A file cannot be read, is in neither format or is damaged, or a lattice has a cycle or no
            complete path. This is raised while the lattices are taken, not by the call itself.

    Example:
        >>> import asr_rescore, pathlib
        >>> _ = pathlib.Path("lattices.txt").write_text("u1\n0 1 flour 1,2,\n0 1 flower 3,2,\n1\n")
        >>> for name, lattice in asr_rescore.read_lattices("lattices.txt", lm_weight=10):
        ...     print(name, lattice.nbest().best.text)
        u1 flour
    """
    stated_shift = None if frame_shift is _UNSTATED_SHIFT else frame_shift
    yield from read_lattices_with(path, ReadOptions(symbols, lm_weight, stated_shift))


def read_lattices_with(path: PathLike, options: ReadOptions) -> Iterator[tuple[str, Lattice]]:
    """Do what `read_lattices` does, with options that several files may share."""
    new_weights = {} if options.lm_weight is None else {"graph": options.lm_weight}
    files = lattice_files(path) if os.path.isdir(path) else [Path(path)]
    for file in files:
        lines = read_lines(file)
        head = list(islice(lines, _HEAD_LINES))
        format = _format_of(head)
        if format is None:
            descriptions = " nor ".join(known.description for known in FORMATS.values())
            raise InputError(f"this is neither {descriptions}", path=file)
        for arc_list in format.read(chain(head, lines), file, options):
            weighted = arc_list._replace(weights=arc_list.weights | new_weights)
            yield arc_list.id, _to_lattice(weighted, file)


def write_lattices(lattices: Iterable[tuple[str, Lattice]], folder: PathLike, format: str = "slf") -> None:
    r"""Write lattices into a folder, in HTK's SLF or in Kaldi's text form.

    Every path keeps its total score. To that end, the columns that a format lacks are added to the language model's,
    and Kaldi's scores are written already weighted.

    Args:
        lattices: The id and the lattice of each utterance.
        folder: The folder to write into.
        format: ``slf`` writes ``ID.slf`` for each lattice, and ``kaldi`` writes ``lattices.txt`` and ``words.txt``.

    Raises:
        InputError: The format is unknown, or a file cannot be written.

    Example:
        >>> import asr_rescore, os, pathlib
        >>> _ = pathlib.Path("lattices.txt").write_text("u1\n0 1 flour 1,2,\n1\n")
        >>> asr_rescore.write_lattices(asr_rescore.read_lattices("lattices.txt"), "htk")
        >>> os.listdir("htk")
        ['u1.slf']
    """
    if format not in FORMATS:
        raise InputError(f"unknown lattice format {format!r}", remedy=f"Choose {' or '.join(FORMATS)}.")
    chosen = FORMATS[format]
    arc_lists = (_to_arc_list(name, lattice, chosen.stores_weights) for name, lattice in lattices)
    chosen.write(arc_lists, Path(folder))


def lattice_files(path: PathLike) -> list[Path]:
    """Return the file if it holds lattices, or those in a folder that do. Standard input is not looked at."""
    if os.path.isdir(path):
        return [file for file in visible_files(Path(path)) if _holds_lattices(file)]
    if os.path.isfile(path) and _holds_lattices(Path(path)):
        return [Path(path)]
    return []


def _holds_lattices(file: Path) -> bool:
    """Tell by a file's content or, if that cannot be read, by its name, so that reading it reports the fault."""
    try:
        head = list(islice(read_lines(file), _HEAD_LINES))
    except InputError:
        return file.suffix in _LATTICE_SUFFIXES
    return _format_of(head) is not None


def _format_of(head: list[tuple[int, str]]) -> LatticeFormat | None:
    lines = list(dropwhile(lambda line: not line.strip(), (line for _, line in head)))
    return next((format for format in FORMATS.values() if lines and format.recognises(lines)), None)


def _to_lattice(found: ArcList, path: PathLike) -> Lattice:
    places = _places_of_nodes(found, path)
    arcs = [arc for arc in found.arcs if arc.source in places]
    arcs.sort(key=lambda arc: places[arc.source])
    sources = [places[arc.source] for arc in arcs]
    label_of = {"": 0}
    labels = np.array([label_of.setdefault(arc.word, len(label_of)) for arc in arcs], np.int32)
    scores = np.array([arc.scores for arc in arcs]).reshape(len(arcs), len(found.columns))
    with_dead_ends = Lattice(
        words=list(label_of),
        first_arc=np.searchsorted(sources, np.arange(len(places) + 1)),
        targets=np.array([places[arc.target] for arc in arcs], np.int32),
        labels=labels,
        scores=dict(zip(found.columns, scores.T.copy(), strict=True)),
        times=_arc_times(arcs, found.times),
        weights=found.weights,
    )
    lattice = with_dead_ends.pruned(math.inf)
    if not len(lattice.targets):
        raise InputError(f"the lattice of {found.id!r} has no path from its start to its end", path=path)
    return lattice


def _places_of_nodes(found: ArcList, path: PathLike) -> dict[int, int]:
    """Number the nodes from the start to `END`, so that every arc leads to a later one.

    Nodes that sort before the start cannot be reached from it, and get no number.
    """
    predecessors: dict[int, list[int]] = {found.start: [], END: []}
    for arc in found.arcs:
        predecessors.setdefault(arc.target, []).append(arc.source)
    try:
        order = [node for node in graphlib.TopologicalSorter(predecessors).static_order() if node != END]
    except graphlib.CycleError:
        raise InputError(f"the lattice of {found.id!r} has a cycle", path=path) from None
    from_start = order[order.index(found.start) :]
    return {node: place for place, node in enumerate([*from_start, END])}


def _arc_times(arcs: list[Arc], node_times: dict[int, float]) -> np.ndarray | None:
    """Return float64 [arcs, 2] with the start and end of each arc, or None if the nodes have no times."""
    if not node_times:
        return None
    rounded = {node: max(round(time, TIME_DECIMALS), 0) for node, time in node_times.items()}
    times = np.array([[rounded.get(arc.source, 0), rounded.get(arc.target, 0)] for arc in arcs], float)
    return np.maximum.accumulate(times.reshape(-1, 2), axis=1)  # no arc ends before it starts


def _to_arc_list(name: str, lattice: Lattice, stores_weights: bool) -> ArcList:
    lattice = whole_words(lattice)
    scores, weights = _scores_to_store(lattice, stores_weights)
    last_node = len(lattice.first_arc) - 2
    sources = lattice.sources().tolist()
    targets = [END if node == last_node else node for node in lattice.targets.tolist()]
    words = [lattice.words[label] if label else "" for label in lattice.labels.tolist()]
    score_rows = map(tuple, np.column_stack(list(scores.values())).tolist())
    arcs = list(map(Arc, sources, targets, words, score_rows))
    times = {} if lattice.times is None else _node_times(arcs, lattice.times)
    return ArcList(name, start=0, arcs=arcs, columns=tuple(scores), weights=weights, times=times)


def _scores_to_store(
    lattice: Lattice, stores_weights: bool
) -> tuple[dict[str, np.ndarray], dict[str, float]]:
    """Return columns that a format can hold and their weights, which give every arc the total that it has now."""
    weights = dict(lattice.weights)
    zeros = np.zeros(len(lattice.targets))
    scores = {"acoustic": zeros, "graph": zeros, **lattice.scores}
    if stores_weights and scores.keys() <= _STORED_COLUMNS:
        return scores, weights
    bonus = weights.get(WORD_COUNT, 0.0) if stores_weights else 0.0
    acoustic = weights.get("acoustic", 0.0) * scores["acoustic"]
    if weights == {"acoustic": 1, "graph": 1}:
        graph = scores["graph"]  # the subtraction below would only add rounding errors
    else:
        graph = lattice.totals() - acoustic - bonus * (lattice.labels != 0)
    return {"acoustic": acoustic, "graph": graph}, {"acoustic": 1.0, "graph": 1.0, WORD_COUNT: bonus}


def _node_times(arcs: list[Arc], arc_times: np.ndarray) -> dict[int, float]:
    """Give each node the latest end of the arcs that enter it, and never a time before that of their sources."""
    times: dict[int, float] = {}
    for arc, (start, end) in zip(arcs, arc_times.tolist(), strict=False):
        source_time = times.setdefault(arc.source, start)
        times[arc.target] = max(times.get(arc.target, 0.0), source_time, end)
    return times
