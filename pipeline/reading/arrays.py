"""Numbering, grouping and sorting of keys, which several steps need."""

import hashlib
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

# A table over the whole range of some integers beats sorting them, up to this many cells a value.
DENSE_CELLS = 8


def whole(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """Return a column as one contiguous array."""
    if isinstance(column, pa.Array):
        return column
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def columns_of(table: pa.Table, *names: str) -> list[NDArray]:
    """Return some columns as NumPy arrays, which may be read-only."""
    return [table[name].to_numpy() for name in names]


def joined(arrays: Sequence[NDArray]) -> NDArray:
    """Concatenate arrays, without a copy if there is only one."""
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


def narrowed(numbers: NDArray) -> NDArray:
    """Return numbers from 0 up in the smallest type that holds them, to be stored."""
    return numbers.astype(np.min_scalar_type(numbers.max(initial=0)), copy=False)


def factorize(keys: pa.Array) -> tuple[pa.Array, NDArray[np.int32]]:
    """Return the distinct keys, and the position among them of each key."""
    if pa.types.is_integer(keys.type) and (dense := _dense(values := keys.to_numpy())):
        low, offsets, present = dense
        ranks = np.empty(present[-1] + 1, np.int32)
        ranks[present] = np.arange(len(present), dtype=np.int32)
        return pa.array(present.astype(values.dtype) + low), ranks.take(offsets)
    encoded = pc.dictionary_encode(keys)
    return encoded.dictionary, encoded.indices.to_numpy()


def sorted_distinct(keys: pa.Array) -> pa.Array:
    distinct = pc.unique(keys)
    return distinct.take(pc.sort_indices(distinct))


def _dense(values: NDArray) -> tuple[np.integer, NDArray, NDArray] | None:
    """Return the least value, all offsets from it, and the distinct ones, or None if sparse."""
    if not values.size:
        return None
    low = values.min()
    span = int(values.max()) - int(low) + 1
    if span > DENSE_CELLS * values.size:
        return None
    offsets = (values - low if low else values).astype(np.intp, copy=False)
    seen = np.zeros(span, np.bool_)
    seen[offsets] = True
    return low, offsets, np.flatnonzero(seen)


def comparable(keys: pa.Array) -> NDArray:
    """Return keys in a form that NumPy puts in the order that Arrow does."""
    return keys.to_numpy(zero_copy_only=False)


def group(numbers: NDArray, count: int) -> tuple[NDArray, NDArray]:
    """Return a stable order for numbers below `count`, and where each number's run starts.

    Rows whose number is `count` itself are left out of the order.
    """
    narrow = numbers.astype(np.min_scalar_type(count))  # NumPy sorts narrow integers by radix
    starts = np.zeros(count + 1, np.int64)
    np.cumsum(np.bincount(numbers, minlength=count)[:count], out=starts[1:])
    return np.argsort(narrow, kind="stable")[: starts[-1]], starts


def digest(*contents: object) -> str:
    """Return the SHA-256 of a few small values."""
    return hashlib.sha256(repr(contents).encode(errors="backslashreplace")).hexdigest()
