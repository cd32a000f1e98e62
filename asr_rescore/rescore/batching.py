"""Gathering a stream of things into batches of about equal work."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")


def gathered(items: Iterable[T], size_of: Callable[[T], int], full_size: int) -> Iterator[list[T]]:
    """Yield the items in order, and end a batch as soon as their sizes add up to `full_size`."""
    batch: list[T] = []
    size = 0
    for item in items:
        batch.append(item)
        size += size_of(item)
        if size >= full_size:
            yield batch
            batch = []
            size = 0
    if batch:
        yield batch
