"""Stored columns that are read as one, and of which a task holds one chunk at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pipeline.reading.arrays import group, joined, whole
from pipeline.runtime import Executor, task
from storage.files import Folder
from storage.output import ArrayRef, ScratchFile, TableRef

# A task that looks up values all over a column reads every chunk. This size makes those reads few,
# and is a small share of the least memory that a worker needs.
CHUNK_BYTES = 2**26


@dataclass(frozen=True)
class ChunkedArray:
    """A stored NumPy array in at least one chunk."""

    chunks: Sequence[ArrayRef]

    @cached_property
    def starts(self) -> NDArray[np.int64]:
        return np.cumsum([0, *map(len, self.chunks)])

    def __len__(self) -> int:
        return int(self.starts[-1])

    def load(self, rows: range | None = None) -> NDArray:
        """Load a range of rows, or all of them."""
        rows = range(len(self)) if rows is None else rows
        firsts, stops = (
            (end - self.starts[:-1]).clip(0, np.diff(self.starts))
            for end in (rows.start, rows.stop)
        )
        used = np.flatnonzero(stops > firsts).tolist() or [0]
        return joined([self.chunks[n].rows(firsts[n], stops[n]).load() for n in used])

    def take(self, rows: NDArray) -> NDArray:
        if len(self.chunks) == 1:
            return self.load().take(rows)
        order, visits = _by_chunk(self.starts, rows)
        taken = np.empty(len(rows), self.chunks[0].dtype)
        taken[order] = joined([self.chunks[number].load().take(own) for number, own in visits])
        return taken

    @staticmethod
    def merged(scratch: Folder, chunks: Sequence[ArrayRef]) -> ArrayRef:
        with ScratchFile(scratch) as file:
            return file.add_array(ChunkedArray(chunks).load())


@dataclass(frozen=True)
class ChunkedColumn:
    """A stored Arrow array in at least one chunk, each a table of one column."""

    chunks: Sequence[TableRef]

    @cached_property
    def starts(self) -> NDArray[np.int64]:
        return np.cumsum([0, *map(len, self.chunks)])

    def load(self, rows: range) -> pa.Array:
        return self.take(np.arange(rows.start, rows.stop))

    def take(self, rows: NDArray) -> pa.Array:
        if len(self.chunks) == 1:
            return _take(self.chunks[0], rows)
        order, visits = _by_chunk(self.starts, rows)
        back = np.empty_like(order)
        back[order] = np.arange(len(order))
        return pa.concat_arrays([_take(self.chunks[n], own) for n, own in visits]).take(back)

    @staticmethod
    def merged(scratch: Folder, chunks: Sequence[TableRef]) -> TableRef:
        with ScratchFile(scratch) as file:
            # As one array, it can be mapped and used without a copy.
            return file.add_table(pa.concat_tables(c.load() for c in chunks).combine_chunks())


Chunked = TypeVar("Chunked", ChunkedArray, ChunkedColumn)


def rechunk(executor: Executor, scratch: Folder, column: Chunked) -> Chunked:
    """Return a column in chunks of about `CHUNK_BYTES`, for many tasks to look values up in."""
    numbers = np.cumsum([chunk.nbytes for chunk in column.chunks]) // CHUNK_BYTES
    starts: list[int] = np.flatnonzero(np.diff(numbers, prepend=-1)).tolist()
    if len(starts) == len(numbers):
        return column
    ends = zip(starts, [*starts[1:], len(numbers)], strict=True)
    tasks = [task(column.merged, scratch, column.chunks[first:stop]) for first, stop in ends]
    return type(column)(executor.compute(tasks))


def _take(chunk: TableRef, rows: NDArray) -> pa.Array:
    """Take rows of a chunk, and read only the range of its groups that holds them."""
    starts = np.cumsum(chunk.sizes) - chunk.sizes
    ends = [rows.min(), rows.max()] if len(rows) else [0, 0]
    first, last = np.searchsorted(starts, ends, "right") - 1
    return whole(chunk.groups(first, last + 1).load().column(0)).take(rows - starts[first])


def _by_chunk(starts: NDArray, rows: NDArray) -> tuple[NDArray, Iterator[tuple[int, NDArray]]]:
    """Return an order for the rows, and in that order each chunk that has any, with its rows."""
    order, cuts = group(np.searchsorted(starts[1:-1], rows, "right"), len(starts) - 1)
    used = np.flatnonzero(np.diff(cuts)).tolist() or [0]
    return order, ((n, rows[order[cuts[n] : cuts[n + 1]]] - starts[n]) for n in used)
