"""Numbering, grouping and hashing of keys, which several steps need."""

import hashlib
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

# A table over the whole range of some integers beats sorting them, up to this many cells a value.
DENSE_CELLS = 8


def whole(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    if isinstance(column, pa.Array):
        return column
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def joined(arrays: Sequence[NDArray]) -> NDArray:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


def as_words(edges: NDArray[np.int32]) -> NDArray[np.int64]:
    """Each edge as one number, which NumPy filters several times faster than a row of two."""
    return edges.view(np.int64).reshape(-1)


def as_pairs(words: NDArray[np.int64]) -> NDArray[np.int32]:
    return words.view(np.int32).reshape(-1, 2)


def factorize(keys: pa.Array) -> tuple[pa.Array, NDArray[np.int32]]:
    """The distinct keys, and the position among them of each key."""
    if pa.types.is_integer(keys.type):
        distinct, positions = factorize_integers(keys.to_numpy())
        return pa.array(distinct), positions
    encoded = pc.dictionary_encode(keys)
    return encoded.dictionary, encoded.indices.to_numpy()


def factorize_integers(values: NDArray) -> tuple[NDArray, NDArray[np.int32]]:
    """Like `factorize`, with the distinct values in ascending order."""
    dense = _dense(values)
    if dense is None:
        distinct, positions = np.unique(values, return_inverse=True)
        return distinct, positions.astype(np.int32)
    low, offsets, present = dense
    ranks = np.empty(present[-1] + 1, np.int32)
    ranks[present] = np.arange(len(present), dtype=np.int32)
    return present.astype(values.dtype) + low, ranks.take(offsets)


def sorted_distinct(keys: pa.Array) -> pa.Array:
    if not pa.types.is_integer(keys.type):
        distinct = pc.unique(keys)
        return distinct.take(pc.sort_indices(distinct))
    values = keys.to_numpy()
    if dense := _dense(values):
        low, _, present = dense
        return pa.array(present.astype(values.dtype) + low)
    values = np.sort(values, kind="stable")  # which merges: callers join lists that ascend
    is_first = np.ones(len(values), np.bool_)
    is_first[1:] = values[1:] != values[:-1]
    return pa.array(values[is_first])


def _dense(values: NDArray) -> tuple[np.integer, NDArray, NDArray] | None:
    """The least value, each value's offset from it, and the distinct offsets. None if sparse."""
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
    """Keys in a form that NumPy puts in the order that Arrow does."""
    return keys.to_numpy(zero_copy_only=False)


def group(numbers: NDArray, count: int) -> tuple[NDArray, NDArray]:
    """A stable order for numbers in 0..count, and where each run starts. `count` sorts last."""
    narrow = numbers.astype(np.min_scalar_type(count))  # NumPy sorts narrow integers by radix
    starts = np.zeros(count + 1, np.int64)
    np.cumsum(np.bincount(numbers, minlength=count)[:count], out=starts[1:])
    return np.argsort(narrow, kind="stable")[: starts[-1]], starts


def digest(*contents: str | NDArray | pa.Array) -> str:
    """A hash of the values alone, however they lie in memory."""
    state = hashlib.sha256()
    for content in contents:
        for array in _as_numbers(content):
            state.update(f"{array.dtype.str}{array.shape}".encode())
            state.update(np.ascontiguousarray(array).data)
    return state.hexdigest()


def _as_numbers(content: str | NDArray | pa.Array) -> list[NDArray]:
    if isinstance(content, str):
        return [np.frombuffer(content.encode(), np.uint8)]
    if isinstance(content, np.ndarray):
        return [content]
    if not pa.types.is_large_string(content.type):
        return [content.to_numpy()]
    text = content.fill_null("")
    _, offsets, characters = text.buffers()
    ends = np.frombuffer(offsets, np.int64)[text.offset : text.offset + len(text) + 1]
    letters = np.frombuffer(characters or b"", np.uint8)[ends[0] : ends[-1]]
    return [np.diff(ends), letters, comparable(content.is_null())]
