"""What a second pass reads: other recognisers' N-best lists and lattices, as one stream."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from asr_lm.corpus import Paths, listed
from asr_lm.shared.errors import InputError, PathLike
from asr_rescore.formats.nbest.files import may_hold_nbest, nbest_files, read_nbest_with
from asr_rescore.formats.read_options import ReadOptions
from asr_rescore.hypothesis import NBestList
from asr_rescore.lattice.files import lattice_files, read_lattices_with
from asr_rescore.lattice.lattice import Lattice
from asr_rescore.rescore.adaptation import adapt
from asr_rescore.rescore.end_to_end import is_own_whisper
from asr_rescore.rescore.models import Model, Models, named
from asr_rescore.rescore.neighbours import with_neighbours

CTC = "ctc"
"""This is the name of the acoustic column, which --audio adds."""
CTC_WEIGHT = 0.3
"""It has this weight beside log probabilities. That is cautious, since the recogniser may be far better."""
LATTICE_NBEST = 200
"""At least this many hypotheses are taken from a lattice."""
_SAMPLED_ITEMS = 200  # This many lists show how the recogniser writes its words.
_SAMPLED_FROM_LATTICE = 5
_logger = logging.getLogger(__name__)


class NamedLattice(NamedTuple):
    """A lattice with the id of its utterance."""

    id: str
    lattice: Lattice


class Place(NamedTuple):
    """A Place names the stretch of speech that a list or a lattice is of."""

    id: str
    part: int | None = None
    channel: int | None = None


Item = NBestList | NamedLattice | InputError


def read_items(paths: Iterable[PathLike], options: ReadOptions) -> Iterator[Item]:
    """Yield the lists and lattices in files and folders, and an error in place of the rest of each bad file.

    An id that was met before gets a warning, once for each path.
    """
    seen: set[Place] = set()
    for path in paths:
        is_warned = False
        for item in _items(path, options):
            if not isinstance(item, InputError):
                if place_of(item) in seen and not is_warned:
                    _logger.warning("%s: the id %r is repeated, so two results will have it", path, item.id)
                    is_warned = True
                seen.add(place_of(item))
            yield item


def place_of(item: NBestList | NamedLattice) -> Place:
    """Return what tells a list or a lattice from all others."""
    if isinstance(item, NamedLattice):
        return Place(item.id)
    return Place(item.id, item.part, item.channel)


def files_of_items(path: PathLike) -> list[Path]:
    """Return the files that `read_items` reads for a path, with any table of words beside Kaldi's lattices."""
    lattices = lattice_files(path)
    tables = {file.with_name("words.txt") for file in lattices if file.suffix != ".slf"}
    return [*lattices, *filter(Path.is_file, tables)] or nbest_files(path)


def holds_items(path: PathLike) -> bool:
    """Tell whether a file may hold lists or lattices."""
    return bool(lattice_files(path)) or may_hold_nbest(path)


def _items(path: PathLike, options: ReadOptions) -> Iterator[Item]:
    sources: list[Iterator[Item]] = [_lattices(file, options) for file in lattice_files(path)]
    for source in sources or [read_nbest_with(path, options)]:
        try:
            yield from source
        except InputError as error:
            yield error


def _lattices(path: PathLike, options: ReadOptions) -> Iterator[Item]:
    for name, lattice in read_lattices_with(path, options):
        yield NamedLattice(name, lattice)


def as_list(item: Item, size: int = LATTICE_NBEST) -> NBestList:
    """Return a list as it is, or the `size` best of a lattice. An error is raised."""
    if isinstance(item, InputError):
        raise item
    if isinstance(item, NamedLattice):
        return item.lattice.nbest(size, id=item.id)
    return item


def items_with_neighbours(items: Iterable[Item]) -> Iterator[Item]:
    """Apply `with_neighbours`. Lattices become lists, and errors come last so that they do not part neighbours."""
    errors: list[InputError] = []

    def lists() -> Iterator[NBestList]:
        for item in items:
            if isinstance(item, InputError):
                errors.append(item)
            else:
                yield as_list(item)

    yield from with_neighbours(lists())
    yield from errors


def checked_for_ctc(items: Iterable[Item]) -> Iterator[Item]:
    """Pass items on, and stop at the first that lacks the acoustic column, for weights that need it."""
    for item in items:
        if isinstance(item, NamedLattice) or (isinstance(item, NBestList) and CTC not in item.best.scores):
            raise InputError(
                f"the weights were tuned with the acoustic column {CTC!r}, and {item.id!r} lacks it",
                remedy="Give its audio with --audio, or tune without --audio.",
            )
        yield item


def with_text(
    models: Models, text: Paths, items: Iterator[Item], time_budget: float, jobs: int | None
) -> tuple[dict[str, Model], Iterator[Item]]:
    """Add models of a user's text, written as the first items are.

    Returns:
        All the models by name, and the items again, since some of them have been read.
    """
    if not listed(text):
        return named(models), items
    first_items = list(islice(items, _SAMPLED_ITEMS))
    sample = [
        as_list(item, _SAMPLED_FROM_LATTICE) for item in first_items if not isinstance(item, InputError)
    ]
    words = [word for nbest in sample for hypothesis in nbest.hypotheses for word in hypothesis.words]
    language = None
    if sample and all(map(is_own_whisper, sample)):
        # These get the bare models that `transcribe` trains. Only English has acoustic scores.
        words = []
        if all(nbest.best.scores.get(CTC) for nbest in sample if nbest.best.words):
            language = "en"
    files = adapt(text, words, language=language, time_budget=time_budget, jobs=jobs)
    return {**named(models), **named(files)}, chain(first_items, items)
