"""Hashes of rows, by which a slice's fingerprint adds up over partitions and over time."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from graphmp.hashing import row_hashes
from pipeline.reading.chunked import ChunkedArray, ChunkedColumn, rechunk
from pipeline.reading.dictionary import Dictionary
from pipeline.runtime import Executor, task
from storage.files import Folder
from storage.output import ArrayRef, ScratchFile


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
