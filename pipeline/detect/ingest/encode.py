"""Replace ids by codes, number each row's slice, and deal the rows to the shards of their ids."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeline.reading import Batch, Bundle, comparable, group, joined, sorted_distinct
from storage.files import Folder
from storage.output import Grouped, ScratchFile, TableRef
from storage.tables import KeyType


@dataclass(frozen=True)
class Slicing:
    """How one table's rows are dealt to the slices of the run."""

    role: str | None  # "slice", "since", or None if every row belongs to every slice
    slices: pa.Array  # conformed and ascending
    slice_type: KeyType

    def first_slice(self, batch: Batch) -> NDArray:
        """The number of the first slice that holds each row, or the number of slices if none."""
        assert batch.slices is not None
        keys = batch.slices.load(self.slice_type)
        numbers = np.searchsorted(comparable(self.slices), comparable(keys)).astype(np.int32)
        if self.role == "slice":
            numbers[~comparable(pc.is_in(keys, self.slices))] = len(self.slices)
        return numbers.take(batch.slices.positions.load()[:, 0])

    def layers(self, bundle: Bundle) -> NDArray[np.int32]:
        if self.role is None:
            return np.zeros(len(bundle), np.int32)
        return joined([self.first_slice(batch) for batch in bundle.batches])

    @property
    def count(self) -> int:
        return len(self.slices) if self.role else 1


@dataclass(frozen=True)
class DealtRows:
    """One shard's share of a bundle of the nodes table. Column `_batch` points into `files`."""

    table: TableRef
    files: tuple[tuple[str, str], ...]  # name, and the word for a row of it


def first_slices(slice_type: KeyType, most: int | None, batches: Sequence[Batch]) -> pa.Array:
    """The slices that some batches name, in order, up to a number."""
    lists = [batch.slices.load(slice_type) for batch in batches if batch.slices]
    return pa.concat_arrays([sorted_distinct(pa.concat_arrays(lists))[:most]])  # a copy, not a view


def deal_edges(scratch: Folder, slicing: Slicing, bundle: Bundle) -> Grouped:
    from numba_kernels.blocks import deal_slots  # bad input need not wait for numba

    positions, layers = bundle.positions(), slicing.layers(bundle)
    ends, shards = (each.take(positions) for each in bundle.codes())
    slots, starts = deal_slots(ends, shards, len(bundle.answers), layers, slicing.count)
    with ScratchFile(scratch) as file:
        return Grouped(file.add_array(slots), starts)


def deal_nodes(scratch: Folder, slicing: Slicing, bundle: Bundle) -> list[DealtRows]:
    codes, shards = (each.take(bundle.positions()[:, 0]) for each in bundle.codes())
    layers, count = slicing.layers(bundle), len(bundle.answers)
    order, starts = group(np.where(layers < slicing.count, shards, count), count)
    table = bundle.others().append_column("_code", [codes]).append_column("_layer", [layers])
    table, files = table.take(order), tuple((batch.file, batch.unit) for batch in bundle.batches)
    with ScratchFile(scratch) as file:
        return [DealtRows(file.add_table(table[a:b]), files) for a, b in pairwise(starts)]
