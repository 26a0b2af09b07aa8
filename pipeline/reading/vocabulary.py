"""All ids in ascending order. A node's code is its position there, so codes sort as ids do."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeline.reading.arrays import sorted_distinct, whole
from storage.files import Folder
from storage.output import ScratchFile, TableRef
from storage.tables import KeyType

PENDING_IDS = 2**21


@dataclass(frozen=True)
class Vocabulary:
    stored: TableRef
    id_type: KeyType

    def __len__(self) -> int:
        return len(self.stored)

    def load(self) -> pa.Array:
        return load_keys(self.stored, self.id_type)

    def show(self, codes: NDArray) -> list[object]:
        """The ids of a few codes as the user wrote them, for a message."""
        return self.id_type.restore(self.load().take(codes)).to_pylist()


def load_keys(stored: TableRef, id_type: KeyType) -> pa.Array:
    return id_type.conform(whole(stored.load()["id"]))


def codes_of(keys: pa.Array, ids: pa.Array) -> NDArray[np.int32]:
    """The position of each key among the sorted ids, which hold them all."""
    if not pa.types.is_integer(ids.type):
        return pc.index_in(keys, value_set=ids).to_numpy()
    values, known = keys.to_numpy(), ids.to_numpy()
    if int(known[-1]) - int(known[0]) + 1 == len(known):
        return (values - known[0]).astype(np.int32)
    return np.searchsorted(known, values).astype(np.int32)  # quick: a batch's integers ascend


def merge_ids(scratch: Folder, id_type: KeyType, lists: Sequence[TableRef]) -> TableRef:
    """The union of lists of ids. Memory follows the size of the union, not of the lists."""
    pending = [pa.array([], id_type.compared)]
    for stored in lists:
        pending.append(load_keys(stored, id_type))
        if sum(map(len, pending[1:])) > max(PENDING_IDS, len(pending[0])):
            pending = [_distinct(pending)]
    with ScratchFile(scratch) as file:
        return file.add_table(pa.table({"id": _distinct(pending)}))


def _distinct(lists: list[pa.Array]) -> pa.Array:
    """Text is slow to sort, so that is left to the last merge."""
    if pa.types.is_integer(lists[0].type):
        return sorted_distinct(pa.concat_arrays(lists))
    return pc.unique(pa.chunked_array(lists))
