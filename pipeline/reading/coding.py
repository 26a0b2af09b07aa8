"""Give every id a code, with no task that holds them all.

Each bundle of batches deals its distinct ids to the shards. Each shard sorts what it was dealt, and
answers each bundle with the codes.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeline.reading.arrays import comparable, factorize, group, joined, whole
from pipeline.reading.batches import Batch, Keys
from pipeline.reading.chains import starts_of
from pipeline.reading.numbered import as_text, text_order
from storage.files import Folder
from storage.formats import ALIAS
from storage.output import ArrayRef, Grouped, ScratchFile, TableRef
from storage.tables import KeyType


@dataclass(frozen=True)
class Spelling:
    """The form in which all ids of a run are sorted: numbers, if they share a prefix."""

    id_type: KeyType
    prefix: str | None
    has_aliases: bool  # a cell may hold several ids

    def unpack(self, keys: Keys, stored: pa.Array) -> pa.Array:
        return stored if self.prefix else keys.conformed(stored, self.id_type)

    def sortable(self, ids: pa.Array) -> pa.Array:
        return pa.array(text_order(ids.to_numpy())) if self.prefix else ids

    def spelled(self, ids: pa.Array) -> pa.Array:
        return as_text(self.prefix, ids) if self.prefix else ids

    def each_id(self, cells: pa.Array) -> tuple[pa.Array, NDArray | None]:
        """If any cell has several, each comes with the number of its cell."""
        if not self.has_aliases or not pa.types.is_large_string(cells.type):
            return cells, None
        if not pc.match_substring(cells, ALIAS).true_count:
            return cells, None
        lists = pc.split_pattern(cells, ALIAS)
        return lists.flatten(), pc.list_parent_indices(lists).to_numpy()


class Dealt(NamedTuple):
    by_shard: list[TableRef]
    order: ArrayRef
    owners: ArrayRef | None


class Shard(NamedTuple):
    ids: TableRef
    answers: Grouped  # for each bundle, the codes within the shard
    apart: list[TableRef]  # some of the ids that only the first table has, and only the others
    shared: int


@dataclass(frozen=True)
class Bundle:
    """Batches of one table that one task takes."""

    batches: Sequence[Batch]
    order: ArrayRef
    owners: ArrayRef | None  # each id's cell, if a cell holds several
    answers: Sequence[ArrayRef]  # of each shard
    starts: NDArray  # of the vocabulary

    def __len__(self) -> int:
        return sum(map(len, self.batches))

    def codes(self) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """The code and the shard of each of the batches' distinct ids."""
        order, sizes = self.order.load(), list(map(len, self.answers))
        codes, shards = np.empty(len(order), np.int32), np.empty(len(order), np.int32)
        dealt_to = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
        codes[order] = joined([some.load() for some in self.answers]) + self.starts[dealt_to]
        shards[order] = dealt_to
        return codes, shards

    def positions(self) -> NDArray[np.int32]:
        """Each row's cells, as positions among the distinct ones."""
        offsets = np.cumsum([0, *(len(b.ids.distinct) for b in self.batches)], dtype=np.int32)
        pairs = zip(self.batches, offsets, strict=False)
        return joined([batch.ids.positions.load() + offset for batch, offset in pairs])

    def others(self, first_batch: int = 0) -> pa.Table:
        """Their other columns, and in `_batch` the number of each row's batch."""
        tables = [batch.others.load() for batch in self.batches if batch.others]
        numbers = np.repeat(
            np.arange(len(tables), dtype=np.int32) + first_batch, list(map(len, tables))
        )
        return pa.concat_tables(tables, promote_options="default").append_column(
            "_batch", [numbers]
        )


def splitters(spelling: Spelling, batches: Sequence[Batch], per_shard: int) -> pa.Array:
    """The least id that each shard but the first may hold, in sortable form."""
    cells = pa.concat_arrays([spelling.unpack(b.ids, b.ids.sample) for b in batches])
    ids = spelling.sortable(spelling.each_id(cells)[0]).sort()
    rows = sum(batch.ids.cells for batch in batches) * len(ids) / len(cells)
    count = min(math.ceil(rows / per_shard), len(ids))
    return pc.unique(ids.take(np.arange(1, count) * len(ids) // count))


def deal_ids(
    scratch: Folder, spelling: Spelling, bounds: pa.Array, batches: Sequence[Batch]
) -> Dealt:
    cells = [spelling.unpack(b.ids, whole(b.ids.distinct.load()["id"])) for b in batches]
    ids, owners = spelling.each_id(pa.concat_arrays(cells))
    order, starts = group(_shards(spelling.sortable(ids), bounds), len(bounds) + 1)
    table = pa.table({"id": ids.take(order)})
    with ScratchFile(scratch) as file:
        return Dealt(
            [file.add_table(table[start:stop]) for start, stop in pairwise(starts)],
            file.add_array(order.astype(np.int32)),
            None if owners is None else file.add_array(owners),
        )


def _shards(ids: pa.Array, bounds: pa.Array) -> NDArray:
    """How many bounds are at or below each id."""
    if not pa.types.is_large_string(ids.type):
        return np.searchsorted(comparable(bounds), comparable(ids), "right")
    below = np.zeros(len(ids), np.int64)
    for power in reversed(range(len(bounds).bit_length())):  # a binary search, all ids in step
        tried = np.minimum(below + (1 << power), len(bounds))
        below = np.where(comparable(pc.greater_equal(ids, bounds.take(tried - 1))), tried, below)
    return below


def code_shard(
    scratch: Folder, spelling: Spelling, dealt: Sequence[TableRef], of_first: int, shown: int
) -> Shard:
    """The first `of_first` bundles are those of the first table."""
    distinct, positions = factorize(pa.concat_arrays([whole(some.load()["id"]) for some in dealt]))
    order = _ascending(spelling.sortable(distinct))
    ranks = np.empty(len(order), np.int32)
    ranks[order] = np.arange(len(order), dtype=np.int32)
    ids, codes, starts = (
        spelling.spelled(distinct.take(order)),
        ranks.take(positions),
        starts_of(dealt),
    )
    in_first, in_others = np.zeros((2, len(ids)), np.bool_)
    in_first[codes[: starts[of_first]]] = in_others[codes[starts[of_first] :]] = True
    apart = (ids.take(np.flatnonzero(~other)[:shown]) for other in (in_others, in_first))
    with ScratchFile(scratch) as file:
        return Shard(
            file.add_table(pa.table({"id": ids})),
            Grouped(file.add_array(codes), starts),
            [file.add_table(pa.table({"id": some})) for some in apart],
            int(np.count_nonzero(in_first & in_others)),
        )


def _ascending(ids: pa.Array) -> NDArray:
    is_text = pa.types.is_large_string(ids.type)
    return pc.sort_indices(ids).to_numpy() if is_text else np.argsort(comparable(ids))
