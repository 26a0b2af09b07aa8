"""The one way in which rows move between tasks: a shuffle through scratch files.

Each task of one round writes a table that has a group of rows for each partition. Each task of the
next round reads one partition's group from all those tables. Between n tasks and n partitions that
would make n² small reads. So where there are many, passes in between merge the tables a few at a
time, as an external merge sort does, and the reads grow as n log n.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pipeline.reading.arrays import group
from pipeline.runtime import Executor, task
from storage.files import Folder
from storage.output import ScratchFile, TableRef

# The most reads that a shuffle may need for each table, or for each partition if those are more.
# A lower number makes more merging passes, each of which copies all rows once more. With this one,
# 256 tasks need one pass and 4,096 two.
FAN_IN = 16

_Run = list[TableRef]  # its groups, one after the other, are those of all partitions


@dataclass(frozen=True)
class Partition:
    """The rows that a shuffle has brought together, in the order of the tables that they left."""

    chunks: Sequence[TableRef]

    def __len__(self) -> int:
        return sum(map(len, self.chunks))

    def load(self, empty: pa.Schema | None = None) -> pa.Table:
        """Load the rows. `empty` gives the columns for a shuffle that had no table at all."""
        tables = [chunk.load() for chunk in self.chunks] or [pa.schema(empty).empty_table()]
        return pa.concat_tables(tables, promote_options="permissive")


def partitioned(scratch: Folder, table: pa.Table, numbers: NDArray, count: int) -> TableRef:
    """Store a table for `shuffle`. Call it in a task.

    Parameters
    ----------
    scratch : Folder
        Where the table is written.
    table : pyarrow.Table
        The rows. Within a partition they keep their order.
    numbers : ndarray of int
        The partition of each row, from 0. Rows whose number is `count` are dropped.
    count : int
        The number of partitions.
    """
    order, starts = group(numbers, count)
    with ScratchFile(scratch) as file:
        return file.add_table(table.take(order), starts)


def shuffle(
    executor: Executor, scratch: Folder, tables: Sequence[TableRef], count: int
) -> list[Partition]:
    """Bring together the rows of each partition. Call it on the client, which loads no rows.

    Parameters
    ----------
    executor : Executor
        Runs the merging passes, if any are needed.
    scratch : Folder
        Where those passes write.
    tables : sequence of TableRef
        Each has a group of rows for every partition, as `partitioned` writes them.
    count : int
        The number of partitions.
    """
    runs = [[table] for table in tables]
    task_bytes = max((table.nbytes for table in tables), default=1)
    merged: list[_Run] = []
    while sum(np.count_nonzero(_sizes(run)) for run in runs) > FAN_IN * max(len(tables), count):
        runs = _merging_pass(executor, scratch, runs, task_bytes)
        for table in chain.from_iterable(merged):  # the files of the pass before
            scratch.remove(table.name)
        merged = runs
    chunks: list[list[TableRef]] = [[] for _ in range(count)]
    for run in runs:
        for first, table in _with_first_partitions(run):
            for number in np.flatnonzero(table.sizes).tolist():
                chunks[first + number].append(table.groups(number, number + 1))
    # An empty partition gets one empty chunk, which has the columns.
    return [
        Partition(own or (_between(runs[0], number, number + 1) if runs else []))
        for number, own in enumerate(chunks)
    ]


def _merging_pass(
    executor: Executor, scratch: Folder, runs: list[_Run], task_bytes: int
) -> list[_Run]:
    """Merge every few runs into one. A task takes as many partitions as fill `task_bytes`."""
    width = math.ceil(len(runs) ** (1 / math.ceil(math.log(len(runs), FAN_IN))))
    tasks = []
    for some in (runs[first : first + width] for first in range(0, len(runs), width)):
        sizes = sum(np.concatenate([np.diff(table.offsets) for table in run]) for run in some)
        assert isinstance(sizes, np.ndarray)
        cuts = np.flatnonzero(np.diff((np.cumsum(sizes) - sizes) // task_bytes, prepend=-1))
        ranges = pairwise([*cuts.tolist(), len(sizes)])
        tasks.append(
            [task(merge_runs, scratch, [_between(r, *ends) for r in some]) for ends in ranges]
        )
    return executor.compute_groups(tasks)


def merge_runs(scratch: Folder, runs: Sequence[_Run]) -> TableRef:
    """Join, for each of some partitions, its groups from several runs."""
    loaded = [[rows for table in run for rows in table.load_groups()] for run in runs]
    with ScratchFile(scratch) as file:
        return file.add_groups(
            pa.concat_tables(groups, promote_options="permissive").combine_chunks()
            for groups in zip(*loaded, strict=True)
        )


def _sizes(run: _Run) -> NDArray:
    return np.concatenate([table.sizes for table in run])


def _with_first_partitions(run: _Run) -> Iterator[tuple[int, TableRef]]:
    first = 0
    for table in run:
        yield first, table
        first += len(table.sizes)


def _between(run: _Run, start: int, stop: int) -> _Run:
    """Return the part of a run that holds these partitions."""
    return [
        table.groups(max(start - first, 0), stop - first)
        for first, table in _with_first_partitions(run)
        if first < stop and start < first + len(table.sizes)
    ]
