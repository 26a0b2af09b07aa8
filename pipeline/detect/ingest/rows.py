"""Each shard's rows of the nodes table, by slice and in the order of their ids."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pipeline.detect.ingest.filling import Filling, ShardInput, Stratum, completed
from pipeline.detect.ingest.records import NUMBERS, Reading
from pipeline.reading import Chain, ColumnChain, row_hashes, sums_by, total
from storage.errors import InputError
from storage.files import Folder
from storage.output import ArrayRef, ScratchFile, TableRef

LARGEST_TOTAL = 1e150  # scores square such a total


@dataclass(frozen=True)
class ShardRows:
    starts: NDArray  # of each slice
    ends: tuple[int, int]
    codes: ArrayRef
    numbers: Mapping[str, ArrayRef]
    labels: Mapping[int, TableRef]  # by slice, if the table has any
    hashes: NDArray[np.uint64]
    magnitudes: Mapping[str, NDArray]  # for each slice, the sum of a column's absolute values


@dataclass(frozen=True)
class StoredRows:
    """One slice's."""

    codes: Chain
    ends: Sequence[Sequence[int]]  # the least and the greatest code that each link may hold
    numbers: Mapping[str, Chain]
    labels: ColumnChain | None
    hash: int

    @property
    def content(self) -> object:
        """What tells these rows from others."""
        return len(self.codes), list(self.numbers), self.labels is None, self.hash


def assemble_rows(
    scratch: Folder, filling: Filling, ids: Chain, rates: Mapping[Stratum, float], shard: ShardInput
) -> ShardRows:
    """`ids` are the hashes of the ids."""
    layers, codes, _, columns, text = completed(filling, shard, rates)
    slices, labels = filling.nodes.slices, [] if text is None else [text]
    numbers = {role: columns[role] for role in NUMBERS if role in columns}
    starts = np.searchsorted(layers, np.arange(len(slices) + 1))
    hashes = row_hashes(ids.take(codes), *numbers.values(), *labels)
    with ScratchFile(scratch) as file, np.errstate(over="ignore"):
        spans = {n: slice(a, b) for n, (a, b) in enumerate(pairwise(starts)) if a < b and labels}
        return ShardRows(
            starts,
            (codes.min(initial=2**31 - 1), codes.max(initial=0)),
            file.add_array(codes),
            {role: file.add_array(column) for role, column in numbers.items()},
            {n: file.add_table(pa.table({"label": labels[0][span]})) for n, span in spans.items()},
            sums_by(layers, hashes, len(slices)),
            {role: np.bincount(layers, abs(c), len(slices)) for role, c in numbers.items()},
        )


def rows_by_slice(shards: Sequence[ShardRows], reading: Reading) -> list[StoredRows]:
    for role in shards[0].numbers:
        sums = np.sum([shard.magnitudes[role].clip(max=1e200) for shard in shards], axis=0)
        if sums.max() > LARGEST_TOTAL:
            raise InputError(
                f"{reading.path}: column '{role}' is too large to add up"
                f"{reading.where(int(sums.argmax()))}. "
                f"Scale it so that its total is below {LARGEST_TOTAL:g}."
            )
    hashes = total([shard.hashes for shard in shards]).tolist()
    return [_rows_of(shards, number, hashes[number]) for number in range(len(hashes))]


def _rows_of(shards: Sequence[ShardRows], number: int, row_hash: int) -> StoredRows:
    spans = [(shard, shard.starts[number], shard.starts[number + 1]) for shard in shards]
    spans = [(shard, start, stop) for shard, start, stop in spans if start < stop]
    labels = [shard.labels[number] for shard, *_ in spans if shard.labels]
    return StoredRows(
        Chain([shard.codes.rows(a, b) for shard, a, b in spans]),
        [shard.ends for shard, *_ in spans],
        {r: Chain([s.numbers[r].rows(a, b) for s, a, b in spans]) for r in shards[0].numbers},
        ColumnChain(labels) if labels else None,
        row_hash,
    )
