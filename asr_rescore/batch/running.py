"""Running a job over batches: in parallel, in order, past bad inputs, and from where an earlier run stopped."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from itertools import islice
from typing import Any, Protocol, TypeVar

from asr_lm.shared.cluster import Client, shared_map
from asr_lm.shared.errors import InputError, PathLike
from asr_lm.shared.progress import task
from asr_rescore.batch.journal import Journal, Outcome
from asr_rescore.hypothesis import NBestList
from asr_rescore.rescore.fingerprints import value_fingerprint

T = TypeVar("T")


@dataclasses.dataclass(frozen=True, kw_only=True)
class Execution:
    """How a batch of inputs is run. None of these settings changes a result.

    Attributes:
        jobs: The number of threads. The default is one for each core.
        client: A Dask client or the address of a scheduler, whose workers do the work. They must see the same
            files.
        shard: A pair (k, n), to do only the k-th of every n utterances, counting from 1.
        journal: A file that records finished work. A call with the same inputs, models and settings resumes from
            it, and any other is refused. A model object of your own is known by its class and attributes, or by
            what its method ``fingerprint()`` returns if it has one. Delete the file when the results are safe.
        on_error: A function that is given the error of each bad input, which is then skipped. By default the
            error is raised.

    Raises:
        InputError: The shard is not one of the n.
    """

    jobs: int | None = None
    client: Client = None
    shard: tuple[int, int] = (1, 1)
    journal: PathLike | None = None
    on_error: Callable[[InputError], None] | None = None

    def __post_init__(self) -> None:
        number, count = self.shard
        if not 1 <= number <= count:
            raise InputError(f"a shard is K/N with K from 1 to N, not {number}/{count}")


class Job(Protocol):
    """The work of a run, before its models are loaded. It is pickled for each worker of a cluster."""

    def fingerprint(self) -> Mapping[str, str]:
        """Describe everything besides the inputs that the results depend on, by name."""

    def open(self) -> Callable[[Any], Iterable[NBestList | InputError]]:
        """Load the models, and return the function that gives the lists and errors of one batch."""


def shard_of(items: Iterable[T], execution: Execution) -> Iterator[T]:
    """Return the items that belong to this run's shard."""
    number, count = execution.shard
    return islice(items, number - 1, None, count)


def in_batches(items: Iterable[T], size: int) -> Iterator[list[T]]:
    """Yield the items in lists of `size`, of which the last may be shorter."""
    remaining = iter(items)
    while batch := list(islice(remaining, size)):
        yield batch


def run(
    job: Job,
    batches: Iterable[Any],
    execution: Execution,
    *,
    describe_inputs: Callable[[], object],
    description: str,
    total: int | None = None,
) -> Iterator[NBestList]:
    """Yield the lists of all batches in order, and hand their errors to `Execution.on_error`.

    Args:
        job: What to do with each batch.
        batches: The inputs, which are read as they are needed.
        execution: How to run the job.
        describe_inputs: A function whose result tells this run's inputs from others, for the journal.
        description: The label of the progress bar.
        total: The number of utterances, if it is known.
    """
    outcomes = _outcomes(job, iter(batches), execution, describe_inputs)
    with contextlib.closing(outcomes), task(description, total) as advance:
        for outcome in outcomes:
            for error in outcome.errors:
                if execution.on_error is None:
                    raise error
                execution.on_error(error)
            yield from outcome.lists
            utterance_count = sum(not nbest.part for nbest in outcome.lists)
            advance(len(outcome.errors) + utterance_count)


def _outcomes(
    job: Job, batches: Iterator[Any], execution: Execution, describe_inputs: Callable[[], object]
) -> Generator[Outcome, None, None]:
    """Yield the outcome of each batch: from the journal as far as it goes, and then by doing the work."""

    def work() -> Iterator[Outcome]:
        return shared_map(functools.partial(_open, job), batches, execution.jobs, execution.client)

    if not execution.journal:
        yield from work()
        return
    settings = {
        "inputs": value_fingerprint(describe_inputs()),
        "shard": str(execution.shard),
        **job.fingerprint(),
    }
    journal = Journal(execution.journal, settings)
    with journal.opened() as stream:
        for outcome, _finished_batch in zip(journal.replay(stream), batches, strict=False):
            yield outcome
        for outcome in work():
            journal.record(stream, outcome)
            yield outcome


def _open(job: Job) -> Callable[[Any], Outcome]:
    """Load the job's models, and return the function that does one batch to its end."""
    results_of = job.open()

    def outcome_of(batch: Any) -> Outcome:
        results = list(results_of(batch))
        return Outcome(
            lists=[result for result in results if isinstance(result, NBestList)],
            errors=[result for result in results if isinstance(result, InputError)],
        )

    return outcome_of
