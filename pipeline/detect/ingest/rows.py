"""Each partition's rows of the nodes table, by slice and in the order of their ids."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pipeline.detect.ingest.filling import Filling, NodeRange, Stratum, completed
from pipeline.detect.ingest.records import NUMBERS, Reading
from pipeline.reading import ChunkedArray, ChunkedColumn, row_hashes, sums_by, total
from storage.errors import InputError
from storage.files import Folder
from storage.output import ArrayRef, ScratchFile, TableRef

LARGEST_TOTAL = 1e150  # scores square such a total


@dataclass(frozen=True)
class PartitionRows:
    starts: NDArray  # of each slice
    ends: tuple[int, int]
    codes: ArrayRef
    numbers: Mapping[str, ArrayRef]
    labels: TableRef | None  # in a group for each slice
    hashes: NDArray[np.uint64]
    magnitudes: Mapping[str, NDArray]  # for each slice, the sum of a column's absolute values
    has_fractions: NDArray  # for each slice, whether an observed count is not a whole number


@dataclass(frozen=True)
class StoredRows:
    """The rows of one slice, in order of code."""

    codes: ChunkedArray
    ends: Sequence[Sequence[int]]  # the least and the greatest code that each chunk may hold
    numbers: Mapping[str, ChunkedArray]
    labels: ChunkedColumn | None
    hash: int
    has_fractions: bool

    @property
    def content(self) -> object:
        """What tells these rows from others."""
        return len(self.codes), list(self.numbers), self.labels is None, self.hash


def assemble_rows(
    scratch: Folder,
    filling: Filling,
    ids: ChunkedArray,
    rates: Mapping[Stratum, float],
    own: NodeRange,
) -> PartitionRows:
    """Complete and store one partition's rows. `ids` are the hashes of the ids."""
    layers, codes, _, columns, text = completed(filling, own, rates)
    slices, labels = filling.nodes.slices, [] if text is None else [text]
    numbers = {role: columns[role] for role in NUMBERS if role in columns}
    starts = np.searchsorted(layers, np.arange(len(slices) + 1))
    observed = numbers.get("observed", np.empty(0))
    hashes = row_hashes(ids.take(codes), *numbers.values(), *labels)
    with ScratchFile(scratch) as file, np.errstate(over="ignore"):
        return PartitionRows(
            starts,
            (codes.min(initial=2**31 - 1), codes.max(initial=0)),
            file.add_array(codes),
            {role: file.add_array(column) for role, column in numbers.items()},
            None if text is None else file.add_table(pa.table({"label": text}), starts),
            sums_by(layers, hashes, len(slices)),
            {
                role: np.bincount(layers, np.fmax(abs(c), 0), len(slices))
                for role, c in numbers.items()
            },
            np.bincount(
                layers[np.flatnonzero(observed != np.rint(observed))], minlength=len(slices)
            )
            > 0,
        )


def rows_by_slice(partitions: Sequence[PartitionRows], reading: Reading) -> list[StoredRows]:
    for role in partitions[0].numbers:
        sums = np.sum([own.magnitudes[role].clip(max=1e200) for own in partitions], axis=0)
        if sums.max() > LARGEST_TOTAL:
            raise InputError(
                f"{reading.path}: column '{role}' is too large to add up"
                f"{reading.where(int(sums.argmax()))}. "
                f"Scale it so that its total is below {LARGEST_TOTAL:g}."
            )
    hashes = total([own.hashes for own in partitions]).tolist()
    return [_rows_of(partitions, number, hashes[number]) for number in range(len(hashes))]


def _rows_of(partitions: Sequence[PartitionRows], number: int, row_hash: int) -> StoredRows:
    spans = [(own, own.starts[number], own.starts[number + 1]) for own in partitions]
    spans = [(own, start, stop) for own, start, stop in spans if start < stop]
    labels = [own.labels.groups(number, number + 1) for own, *_ in spans if own.labels]
    return StoredRows(
        ChunkedArray([own.codes.rows(a, b) for own, a, b in spans]),
        [own.ends for own, *_ in spans],
        {
            r: ChunkedArray([s.numbers[r].rows(a, b) for s, a, b in spans])
            for r in partitions[0].numbers
        },
        ChunkedColumn(labels) if labels else None,
        row_hash,
        any(own.has_fractions[number] for own in partitions),
    )
