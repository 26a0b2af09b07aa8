"""Number each row's slice, and partition the rows of the nodes by their ids."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeline.detect.ingest.periods import Periods
from pipeline.reading import (
    Batch,
    Dictionary,
    EncodedRows,
    comparable,
    joined,
    narrowed,
    partitioned,
    sorted_distinct,
)
from storage.files import Folder
from storage.output import TableRef
from storage.tables import KeyType


@dataclass(frozen=True)
class Slicing:
    """Which slices of the run hold each of one table's rows."""

    role: str | None  # "slice", "since", or None if every row belongs to every slice
    slices: pa.Array  # conformed and ascending
    slice_type: KeyType
    periods: Periods | None = None  # by which dates are gathered into slices
    days: tuple[np.datetime64, np.datetime64] | None = None  # rows outside them are left out

    def first_slice(self, batch: Batch) -> NDArray:
        """Return the number of the first slice that holds each row, or the count if none does."""
        assert batch.slices is not None
        given = batch.slices.load(self.periods.source_type if self.periods else self.slice_type)
        keys = self.periods.of(given) if self.periods else given
        numbers = np.searchsorted(comparable(self.slices), comparable(keys)).astype(np.int32)
        if self.role == "slice":
            numbers[~comparable(pc.is_in(keys, self.slices))] = len(self.slices)
        if self.periods and self.days:
            days = self.periods.days(given)
            numbers[(days < self.days[0]) | (days > self.days[1])] = len(self.slices)
        return numbers.take(batch.slices.positions.load()[:, 0])

    def layers(self, rows: EncodedRows) -> NDArray[np.int32]:
        if self.role is None:
            return np.zeros(len(rows), np.int32)
        return joined([self.first_slice(batch) for batch in rows.batches])

    @property
    def count(self) -> int:
        return len(self.slices) if self.role else 1


def first_slices(
    slice_type: KeyType, most: int | None, periods: Periods | None, batches: Sequence[Batch]
) -> pa.Array:
    """Return the slices that some batches name, or for `periods` their days: the first few."""
    keys = pa.concat_arrays([batch.slices.load(slice_type) for batch in batches if batch.slices])
    keys = pa.array(periods.days(keys)) if periods else keys
    return pa.concat_arrays([sorted_distinct(keys)[:most]])  # a copy, not a view


def partition_nodes(
    scratch: Folder, slicing: Slicing, dictionary: Dictionary, rows: EncodedRows
) -> TableRef:
    """Partition the nodes or baselines by code. Add it as `_code`, and the slice as `_layer`."""
    codes, positions, layers = rows.codes(), rows.positions()[:, 0], slicing.layers(rows)
    table = rows.others().append_column("_code", [codes.take(positions)])
    numbers, count = dictionary.partition_of(codes).take(positions), dictionary.partition_count
    numbers[layers == slicing.count] = count  # those of other slices are dropped
    return partitioned(scratch, table.append_column("_layer", [narrowed(layers)]), numbers, count)
