"""Dictionary-encode the ids of all batches together, with no task that holds them all.

The distinct ids of the batches are shuffled into ranges, whose ends come from a sample. Each range
is sorted, which gives its ids their codes. A second shuffle takes the codes back to the batches.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate, chain, islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeline.progress import Progress
from pipeline.reading.arrays import comparable, factorize, group, joined, narrowed, whole
from pipeline.reading.batches import Batch, Keys
from pipeline.reading.chunked import ChunkedColumn
from pipeline.reading.dictionary import Dictionary
from pipeline.reading.mismatches import COMPARED_IDS, Overlap
from pipeline.reading.numbered import as_text, text_order
from pipeline.reading.shuffle import Partition, shuffle
from pipeline.runtime import TASK_ROWS, Executor, pack, task
from storage.errors import InputError
from storage.files import Folder
from storage.formats import ALIAS
from storage.output import ArrayRef, ScratchFile, TableRef
from storage.tables import KeyType, settle, settle_in_order

MOST_IDS = 2**31 - 1  # codes have 32 bits


@dataclass(frozen=True)
class EncodedRows:
    """The batches of one table that one task takes, with the codes of their ids."""

    batches: Sequence[Batch]
    first_batch: int  # its number among the batches of the table
    sent: "_Sent"
    local_codes: Partition  # in the order in which the ids were sent, from 0 in each partition
    starts: NDArray[np.int32]  # the first code of each partition

    def __len__(self) -> int:
        return sum(map(len, self.batches))

    @property
    def has_aliases(self) -> bool:
        """Return whether some cell holds several ids."""
        return self.sent.cells is not None

    def codes(self) -> NDArray[np.int32]:
        """Return the code of each id of the batches' distinct cells."""
        codes = np.empty(len(self.sent.order), np.int32)
        offsets = np.repeat(self.starts, self.sent.ids.sizes)
        codes[self.sent.order.load()] = self.local_codes.load()["code"].to_numpy() + offsets
        return codes

    def cell_numbers(self) -> NDArray | None:
        """Return the distinct cell that each of `codes` is from, or None if each has only one."""
        return None if self.sent.cells is None else self.sent.cells.load()

    def positions(self) -> NDArray[np.int32]:
        """Return the cells of each row, as positions among the distinct cells."""
        offsets = np.cumsum([0, *(len(b.ids.distinct) for b in self.batches)], dtype=np.int32)
        pairs = zip(self.batches, offsets, strict=False)
        return joined([batch.ids.positions.load() + offset for batch, offset in pairs])

    def others(self) -> pa.Table:
        """Return the other columns, and in `_batch` the number of each row's batch."""
        tables = [batch.others.load() for batch in self.batches if batch.others]
        numbers = narrowed(self.first_batch + np.arange(len(tables)))
        table = pa.concat_tables(tables, promote_options="permissive")
        return table.append_column("_batch", [np.repeat(numbers, list(map(len, tables)))])


class EncodedTables(NamedTuple):
    dictionary: Dictionary
    rows: list[list[EncodedRows]]  # of each table
    overlap: Overlap  # of the first table's ids with the others'


@dataclass(frozen=True)
class _IdFormat:
    """The form in which a run's ids are shuffled: as numbers, if they all share a prefix."""

    id_type: KeyType
    prefix: str | None
    has_aliases: bool  # a cell may hold several ids

    def convert(self, keys: Keys, stored: pa.Array) -> pa.Array:
        return stored if self.prefix else keys.conformed(stored, self.id_type)

    def sortable(self, ids: pa.Array) -> pa.Array:
        return pa.array(text_order(ids.to_numpy())) if self.prefix else ids

    def split(self, cells: pa.Array) -> tuple[pa.Array, NDArray | None]:
        """Return the ids of some cells, and if any cell has several, the cell of each id."""
        is_text = pa.types.is_large_string(cells.type)
        if not (self.has_aliases and is_text and pc.match_substring(cells, ALIAS).true_count):
            return cells, None
        lists = pc.split_pattern(cells, ALIAS)
        return lists.flatten(), pc.list_parent_indices(lists).to_numpy()


class _Sent(NamedTuple):
    ids: TableRef  # by partition
    order: ArrayRef  # where each of them came from
    cells: ArrayRef | None


class _Sorted(NamedTuple):
    ids: TableRef
    codes: TableRef  # by the task that sent the ids
    apart: list[TableRef]  # some ids that only the first table has, and some that it lacks
    shared: int


def common_type(
    keys: Iterable[Keys | None], progress: Progress, is_ordered: bool = False
) -> KeyType:
    """Return the type in which the keys of some batches can be matched, or also put in order."""
    key_type = (settle_in_order if is_ordered else settle)(*(k.kind for k in keys if k is not None))
    for note in key_type.notes:
        progress.warn(note)
    return key_type


def encode_ids(
    executor: Executor,
    scratch: Folder,
    tables: Sequence[Sequence[Batch]],
    has_aliases: bool = False,
) -> EncodedTables:
    """Give each id of some tables a code. With `has_aliases`, a cell may hold several ids."""
    batches = list(chain.from_iterable(tables))
    id_type = common_type((batch.ids for batch in batches), executor.progress)
    prefixes = {batch.ids.prefix for batch in batches}
    is_numbered = len(prefixes) == 1 and pa.types.is_large_string(id_type.compared)
    prefix = prefixes.pop() if is_numbered else None
    form = _IdFormat(id_type, None if prefix and ALIAS in prefix else prefix, has_aliases)
    bounds = _bounds(form, batches)
    packed = [pack(some, lambda batch: batch.weight, TASK_ROWS) for some in tables]
    groups, count = list(chain.from_iterable(packed)), len(bounds) + 1

    sent = executor.compute([task(send_ids, scratch, form, bounds, some) for some in groups])
    received = shuffle(executor, scratch, [some.ids for some in sent], count)
    sizes = np.array([some.ids.sizes for some in sent]).T
    done = executor.compute(
        [
            task(sort_ids, scratch, form, ids, own, len(packed[0]), COMPARED_IDS // count + 1)
            for ids, own in zip(received, sizes, strict=True)
        ]
    )
    codes = shuffle(executor, scratch, [some.codes for some in done], len(groups))

    ids = ChunkedColumn([some.ids for some in done])
    if ids.starts[-1] > MOST_IDS:
        raise InputError(
            f"The tables hold {ids.starts[-1]:,} distinct ids, and one run takes {MOST_IDS:,}. "
            "Split the input into several runs."
        )
    firsts = (first for own in packed for first in list(accumulate(map(len, own), initial=0))[:-1])
    starts = ids.starts[:-1].astype(np.int32)
    rows = (EncodedRows(*own, starts) for own in zip(groups, firsts, sent, codes, strict=True))
    return EncodedTables(
        Dictionary(ids, id_type, ids.starts),
        [list(islice(rows, len(own))) for own in packed],
        Overlap(sum(some.shared for some in done), *zip(*(s.apart for s in done), strict=True)),
    )


def _bounds(form: _IdFormat, batches: Sequence[Batch]) -> pa.Array:
    """Return the least id that each partition but the first may hold, in sortable form."""
    cells = pa.concat_arrays([form.convert(batch.ids, batch.ids.sample) for batch in batches])
    ids = form.sortable(form.split(cells)[0]).sort()
    rows = sum(batch.ids.cells for batch in batches) * len(ids) / len(cells)
    count = min(math.ceil(rows / TASK_ROWS), len(ids))
    return pc.unique(ids.take(np.arange(1, count) * len(ids) // count))


def send_ids(scratch: Folder, form: _IdFormat, bounds: pa.Array, batches: Sequence[Batch]) -> _Sent:
    """Partition the distinct ids of some batches by range."""
    ids, cells = form.split(
        pa.concat_arrays([form.convert(b.ids, b.ids.stored()) for b in batches])
    )
    order, starts = group(_bounds_reached(form.sortable(ids), bounds), len(bounds) + 1)
    with ScratchFile(scratch) as file:
        return _Sent(
            file.add_table(pa.table({"id": ids.take(order)}), starts),
            file.add_array(order.astype(np.int32)),
            None if cells is None else file.add_array(cells),
        )


def _bounds_reached(ids: pa.Array, bounds: pa.Array) -> NDArray:
    """Return how many bounds are at or below each id."""
    if not pa.types.is_large_string(ids.type):
        return np.searchsorted(comparable(bounds), comparable(ids), "right")
    below = np.zeros(len(ids), np.int64)
    for power in reversed(range(len(bounds).bit_length())):  # a binary search, all ids in step
        tried = np.minimum(below + (1 << power), len(bounds))
        below = np.where(comparable(pc.greater_equal(ids, bounds.take(tried - 1))), tried, below)
    return below


def sort_ids(
    scratch: Folder, form: _IdFormat, received: Partition, sizes: NDArray, of_first: int, shown: int
) -> _Sorted:
    """Sort one range of ids, and give each id that was received its position.

    `sizes` says how many each task sent. The first `of_first` tasks are those of the first table.
    """
    distinct, positions = factorize(whole(received.load()["id"]))
    keys = form.sortable(distinct)
    is_text = pa.types.is_large_string(keys.type)
    order = pc.sort_indices(keys).to_numpy() if is_text else np.argsort(comparable(keys))
    ranks = np.empty(len(order), np.int32)
    ranks[order] = np.arange(len(order), dtype=np.int32)
    ids, codes, starts = distinct.take(order), ranks.take(positions), np.cumsum([0, *sizes])
    ids = as_text(form.prefix, ids) if form.prefix else ids
    in_first, in_others = np.zeros((2, len(ids)), np.bool_)
    in_first[codes[: starts[of_first]]] = in_others[codes[starts[of_first] :]] = True
    apart = (ids.take(np.flatnonzero(~other)[:shown]) for other in (in_others, in_first))
    with ScratchFile(scratch) as file:
        return _Sorted(
            file.add_table(pa.table({"id": ids})),
            file.add_table(pa.table({"code": codes}), starts),
            [file.add_table(pa.table({"id": some})) for some in apart],
            int(np.count_nonzero(in_first & in_others)),
        )
