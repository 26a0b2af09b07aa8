"""Hashes of ids and of rows, which do not depend on how a table is ordered or split."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray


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
