"""Rescoring files of N-best lists and lattices."""

from __future__ import annotations

import dataclasses
import logging
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain, groupby
from typing import Any

from asr_lm.corpus import Paths, listed
from asr_lm.shared.errors import InputError, PathLike
from asr_rescore.batch.running import Execution, Job, run, shard_of
from asr_rescore.formats.read_options import ReadOptions
from asr_rescore.formats.weights import Weights, open_weights
from asr_rescore.formats.word_entries import DEFAULT_WORD_WEIGHT, WordEntry, read_entries
from asr_rescore.hypothesis import NBestList
from asr_rescore.kana.reconversion.inputs import prepared
from asr_rescore.kana.reconversion.settings import Reconversion
from asr_rescore.rescore.adaptation import DEFAULT_BUDGET
from asr_rescore.rescore.audio_sources import AudioSources, WithAudio, audio_batches
from asr_rescore.rescore.columns import BATCH_HYPOTHESES
from asr_rescore.rescore.fingerprints import field_fingerprints, located
from asr_rescore.rescore.given_text import GivenText, text_files
from asr_rescore.rescore.inputs import (
    CTC,
    LATTICE_NBEST,
    Item,
    NamedLattice,
    checked_for_ctc,
    files_of_items,
    items_with_neighbours,
    read_items,
)
from asr_rescore.rescore.models import Model, Models
from asr_rescore.rescore.scorer import NOVEL
from asr_rescore.rescore.second_pass import SecondPass
from asr_rescore.search.options import check_nbest

_logger = logging.getLogger(__name__)


def rescore_files(
    inputs: Paths,
    *,
    lms: Models = (),
    weights: Weights | PathLike | None = None,
    text: GivenText = (),
    words: PathLike | Iterable[str | WordEntry] | None = None,
    audio: Paths = (),
    time_budget: float = DEFAULT_BUDGET,
    interpolate: bool = True,
    scoring: str | None = None,
    remove_lm: Model | None = None,
    mbr: bool = False,
    confidences: bool = False,
    nbest: int | None = None,
    symbols: PathLike | None = None,
    lm_weight: float | None = None,
    frame_shift: float | None = None,
    beam_width: int | None = None,
    execution: Execution | None = None,
) -> Iterator[NBestList]:
    r"""Rescore files and folders of N-best lists or lattices.

    Args:
        inputs: One or more paths that `read_nbest` or `read_lattices` reads.
        lms: The language models to rescore with, as files or objects, or a mapping from column name to either.
        weights: The result of `tune`, or its file. Without it, cautious weights are used.
        text: Files of prose to train further models on. See `adapt`. With Japanese, the hypotheses are also
            read back into kana and converted again, which needs the extra ``ja``.
        words: A word list, or its entries, to write into Japanese lists wherever they sound like its readings.
            Class models of Japanese names among `lms` propose names in the same way.
        audio: The English audio of the lists: files named after their ids, folders, Kaldi data folders or
            manifests. It adds the acoustic column ``ctc``, and times to words that have none.
        time_budget: The seconds that training on `text` may take.
        interpolate: Whether several untuned models are mixed at each token, or each get a weight.
        scoring: How latent words models score. See `Rescorer`.
        remove_lm: The first pass's model, whose scores are taken out. See `Rescorer`.
        mbr: Whether to put first the hypothesis with the fewest expected errors.
        confidences: Whether to give each word of the best hypothesis a probability of being right.
        nbest: The most hypotheses to yield in a list. At least 200 are taken from a lattice and rescored.
        symbols: The table of words for Kaldi's lists and lattices. The default is words.txt beside them.
        lm_weight: The first pass's weight of the column ``graph``, where the files lack it or have another.
        frame_shift: The seconds that a frame of Kaldi's lattices lasts. See `read_lattices`.
        beam_width: The number of rows for each utterance in NeMo's table. The default is found from the rows.
        execution: Threads or a cluster, resuming, and what to do about bad files.

    Returns:
        An iterator of the rescored lists, in the order of the input.

    Raises:
        InputError: A file cannot be used, the weights were tuned for other models, or the audio of a list
            is missing or says something else.

    Example:
        >>> import pathlib, asr_lm, asr_rescore
        >>> _ = pathlib.Path("lists.tsv").write_text("u\t1\t-1.0\tadd flower\nu\t2\t-1.1\tadd flour\n")
        >>> model = asr_lm.train_ngram(asr_lm.Corpus.from_sentences(["add flour"] * 9))
        >>> [nbest.best.text for nbest in asr_rescore.rescore_files("lists.tsv", lms=[model])]
        ['add flour']
    """
    if nbest is not None:
        check_nbest(nbest)
    execution = execution or Execution()
    paths = listed(inputs)
    if not all(os.path.isfile(path) or os.path.isdir(path) for path in paths):
        # A pipe may hold something else the next time, so a run that reads one cannot resume.
        execution = dataclasses.replace(execution, journal=None)
    audio = listed(audio)
    sources = AudioSources(audio) if audio else None
    items = read_items(paths, ReadOptions(symbols, lm_weight, frame_shift, beam_width))
    weights = open_weights(weights)
    entries = [] if words is None else read_entries(words, DEFAULT_WORD_WEIGHT)
    models, items, reconversion = prepared(
        lms, text_files(text), items, weights, time_budget=time_budget, jobs=execution.jobs, entries=entries
    )
    if weights and NOVEL in weights.columns:
        items = items_with_neighbours(items)
    if weights and CTC in weights.columns and not sources:
        items = checked_for_ctc(items)
    if weights and CTC not in weights.columns and sources:
        _logger.warning("the weights were tuned without --audio, so the audio gives only word times")
    second_pass = SecondPass(
        models=models,
        weights=weights,
        interpolate=interpolate,
        scoring=scoring,
        remove_lm=remove_lm,
        mbr=mbr,
        confidences=confidences,
    )
    own_items = chain.from_iterable(shard_of(_by_utterance(items), execution))
    job: Job = _RescoringJob(second_pass.with_absolute_paths(), nbest, reconversion)
    batches: Iterator[Any] = _batches(own_items)
    if sources:
        job = _HearingJob(job)
        batches = audio_batches(sources.paired(own_items, max(nbest or 0, LATTICE_NBEST)))

    def describe_inputs() -> list[object]:
        options = [located(symbols), lm_weight, frame_shift, beam_width]
        # A folder may also hold this run's journal, so it is known by the files that are read. Names can be ids.
        files = [(file.name, file) for path in paths for file in files_of_items(path)]
        return [*files, *options, *(sources.described() if sources else ())]

    return run(
        job,
        batches,
        execution,
        describe_inputs=describe_inputs,
        description="Rescoring",
    )


@dataclasses.dataclass(frozen=True)
class _RescoringJob:
    second_pass: SecondPass
    nbest: int | None
    reconversion: Reconversion | None

    def fingerprint(self) -> Mapping[str, str]:
        reconversion = {"reconversion": repr(self.reconversion)} if self.reconversion else {}
        return {**field_fingerprints(self.second_pass), "nbest": str(self.nbest), **reconversion}

    def open(self) -> Callable[[list[Item]], Iterator[NBestList | InputError]]:
        rescorer = self.second_pass.open()
        extended = self.reconversion.open() if self.reconversion else lambda nbest: nbest
        lattice_size = max(self.nbest or 0, LATTICE_NBEST)

        def shortened(nbest: NBestList) -> NBestList:
            return dataclasses.replace(nbest, hypotheses=nbest.hypotheses[: self.nbest])

        def rescore(batch: list[Item]) -> Iterator[NBestList | InputError]:
            lists = (extended(item) for item in batch if isinstance(item, NBestList))
            yield from map(shortened, rescorer.rescore_all(lists))
            for item in batch:
                if isinstance(item, NamedLattice):
                    yield shortened(rescorer.nbest(item.lattice, lattice_size, id=item.id))
                elif isinstance(item, InputError):
                    yield item

        return rescore


@dataclasses.dataclass(frozen=True)
class _HearingJob:
    """A _HearingJob adds the acoustic column to lists, and hands them to the job that ranks them."""

    rescoring: Job

    def fingerprint(self) -> Mapping[str, str]:
        return self.rescoring.fingerprint()

    def open(self) -> Callable[[list[WithAudio | InputError]], Iterable[NBestList | InputError]]:
        from asr_rescore.rescore.audio_column import Listener  # This imports numba.

        rescore = self.rescoring.open()
        listener = Listener()
        return lambda batch: rescore(list(listener.heard(batch)))


def _by_utterance(items: Iterable[Item]) -> Iterator[list[Item]]:
    """Group the parts of each long utterance, so that they go to the same shard."""

    def utterance_of(item: Item) -> object:
        return item.id if isinstance(item, NBestList) else object()

    return (list(group) for _, group in groupby(items, utterance_of))


def _batches(items: Iterable[Item]) -> Iterator[list[Item]]:
    """Gather lists into batches of a few thousand hypotheses. A lattice or an error is a batch of its own."""
    batch: list[Item] = []
    size = 0
    for item in items:
        if batch and (size >= BATCH_HYPOTHESES or not isinstance(item, NBestList)):
            yield batch
            batch = []
            size = 0
        batch.append(item)
        size += len(item.hypotheses) if isinstance(item, NBestList) else BATCH_HYPOTHESES
    if batch:
        yield batch
