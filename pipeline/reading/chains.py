"""Stored arrays or columns that are read as one, and of which a task holds one link at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pipeline.reading.arrays import group, joined, whole
from storage.output import ArrayRef, TableRef

HELD_BYTES = 2**26  # a chain this short is cheaper to load whole than to visit link by link


def starts_of(links: Sequence[ArrayRef | TableRef]) -> NDArray[np.int64]:
    return np.cumsum([0, *map(len, links)])


def _by_link(starts: NDArray, places: NDArray) -> tuple[NDArray, Iterator[tuple[int, NDArray]]]:
    """An order for the places, and in that order each link that has any, with its own places."""
    order, cuts = group(np.searchsorted(starts[1:-1], places, "right"), len(starts) - 1)
    used = np.flatnonzero(np.diff(cuts)).tolist() or [0]
    return order, ((n, places[order[cuts[n] : cuts[n + 1]]] - starts[n]) for n in used)


@dataclass(frozen=True)
class Chain:
    links: Sequence[ArrayRef]  # at least one

    @cached_property
    def starts(self) -> NDArray[np.int64]:
        return starts_of(self.links)

    def __len__(self) -> int:
        return int(self.starts[-1])

    def rows(self, start: int, stop: int) -> "Chain":
        firsts, stops = (
            (end - self.starts[:-1]).clip(0, np.diff(self.starts)) for end in (start, stop)
        )
        used = np.flatnonzero(stops > firsts).tolist()
        links = [self.links[n].rows(firsts[n], stops[n]) for n in used]
        return Chain(links or [self.links[0].rows(0, 0)])

    def load(self) -> NDArray:
        return joined([link.load() for link in self.links])

    def take(self, places: NDArray) -> NDArray:
        kind = np.dtype(self.links[0].dtype)
        if len(self) * kind.itemsize <= HELD_BYTES:
            return self.load().take(places)
        (order, visits), taken = _by_link(self.starts, places), np.empty(len(places), kind)
        taken[order] = joined([self.links[number].load().take(own) for number, own in visits])
        return taken


@dataclass(frozen=True)
class ColumnChain:
    links: Sequence[TableRef]  # of one column each

    @cached_property
    def starts(self) -> NDArray[np.int64]:
        return starts_of(self.links)

    def link(self, number: int) -> pa.Array:
        return whole(self.links[number].load().column(0))

    def take(self, places: NDArray) -> pa.Array:
        order, visits = _by_link(self.starts, places)
        back = np.empty_like(order)
        back[order] = np.arange(len(order))
        return pa.concat_arrays([self.link(number).take(own) for number, own in visits]).take(back)
