"""Shuffle the rows of Arrow tables between two rounds of tasks, through scratch files."""

from collections.abc import Sequence
from itertools import pairwise

import pyarrow as pa
from numpy.typing import NDArray

from pipeline.reading.arrays import group
from storage.output import ScratchFile, TableRef


def scatter(file: ScratchFile, table: pa.Table, partitions: NDArray, count: int) -> list[TableRef]:
    """Store a table as `count` pieces. `partitions` gives the piece of each row."""
    order, starts = group(partitions, count)
    table = table.take(order)
    return [file.add_table(table[start:stop]) for start, stop in pairwise(starts)]


def by_partition(scattered: Sequence[Sequence[TableRef]]) -> list[list[TableRef]]:
    """Regroup what several tasks have scattered, as the pieces of each partition."""
    return [list(pieces) for pieces in zip(*scattered, strict=True)]


def gather(pieces: Sequence[TableRef]) -> pa.Table:
    """Load the pieces of one partition as one table. Empty pieces cost no read."""
    filled = [piece for piece in pieces if len(piece)] or pieces[:1]
    return pa.concat_tables([piece.load() for piece in filled], promote_options="default")
