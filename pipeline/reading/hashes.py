"""Hashes of rows, by which a slice's fingerprint adds up over partitions and over time."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pipeline.reading.chunked import ChunkedArray, ChunkedColumn, rechunk
from pipeline.reading.dictionary import Dictionary
from pipeline.runtime import Executor, task
from storage.files import Folder
from storage.output import ArrayRef, ScratchFile


def row_hashes(*columns: NDArray | pa.Array) -> NDArray[np.uint64]:
    """Return a hash of each row. Columns hold text, or numbers of up to 64 bits."""
    from numba_kernels.hashing import absorb  # bad input need not wait for numba

    hashes = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        absorb(hashes, np.require(_words(column), requirements=("C", "W")))
    return hashes


def _words(column: NDArray | pa.Array) -> NDArray[np.uint64]:
    from numba_kernels.hashing import text_hashes

    if isinstance(column, pa.Array) and pa.types.is_large_string(column.type):
        text = column.fill_null("\0null")
        _, offsets, characters = text.buffers()
        ends = np.frombuffer(offsets, np.int64)[text.offset : text.offset + len(text) + 1]
        return text_hashes(ends.copy(), np.frombuffer(characters or b"", np.uint8).copy())
    values = column.to_numpy(zero_copy_only=False) if isinstance(column, pa.Array) else column
    return (values if values.itemsize == 8 else values.astype(np.int64)).view(np.uint64)


def sums_by(numbers: NDArray, hashes: NDArray[np.uint64], count: int) -> NDArray[np.uint64]:
    sums = np.zeros(count, np.uint64)
    np.add.at(sums, numbers, hashes)
    return sums


def total(sums: Sequence[NDArray[np.uint64]]) -> NDArray[np.uint64]:
    return np.sum(sums, axis=0, dtype=np.uint64)


def id_hashes(executor: Executor, scratch: Folder, dictionary: Dictionary) -> ChunkedArray:
    """Return a hash of each id, by code. Fingerprints need them, as other slices shift codes."""
    tasks = [task(hash_ids, scratch, dictionary.ids, codes) for codes in dictionary.ranges()]
    return rechunk(executor, scratch, ChunkedArray(executor.compute(tasks)))


def hash_ids(scratch: Folder, ids: ChunkedColumn, codes: range) -> ArrayRef:
    with ScratchFile(scratch) as file:
        return file.add_array(row_hashes(ids.load(codes)))
