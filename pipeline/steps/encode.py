"""Replace ids by codes, and sort spooled rows into the slices of the run."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pipeline.steps.arrays import comparable, group, is_among, joined, sorted_distinct
from pipeline.steps.spool import Spooled
from pipeline.steps.vocabulary import Vocabulary, codes_of, load_ids
from storage.folder import Folder
from storage.keys import KeyType
from storage.scratch import ArrayRef, ScratchFile, TableRef


@dataclass(frozen=True)
class Slicing:
    """How one table's rows are dealt to the slices of the run."""

    role: str | None  # "slice", "since", or None if every row belongs to every slice
    slices: pa.Array  # conformed and ascending
    slice_type: KeyType

    def first_slice(self, batch: Spooled) -> NDArray:
        """The number of the first slice that holds each row, or the number of slices if none."""
        assert batch.slices is not None
        assert batch.slice_positions is not None
        keys, slices = comparable(load_ids(batch.slices, self.slice_type)), comparable(self.slices)
        numbers = np.searchsorted(slices, keys).astype(np.int32)
        if self.role == "slice":
            numbers[~is_among(keys, slices)] = len(slices)
        return numbers.take(batch.slice_positions.load())

    def order(self, batches: Sequence[Spooled], keep: NDArray | slice) -> tuple[NDArray, NDArray]:
        numbers = joined([self.first_slice(batch) for batch in batches])
        return group(numbers[keep], len(self.slices))


@dataclass(frozen=True)
class Runs:
    """Edges as pairs of numbers, in consecutive runs: one for each slice, or for each part."""

    edges: ArrayRef
    starts: NDArray

    def between(self, first: int, stop: int) -> ArrayRef:
        return self.edges.rows(self.starts[first], self.starts[stop])


@dataclass(frozen=True)
class RowBlock:
    """Some of one slice's rows of the nodes table. Column `_file` points into `files`."""

    table: TableRef
    files: tuple[tuple[str, str], ...]  # name, and the word for a row of it


def first_slices(slice_type: KeyType, most: int | None, batches: Sequence[Spooled]) -> pa.Array:
    """The slices that some batches name, in order, up to a number."""
    lists = [load_ids(batch.slices, slice_type) for batch in batches if batch.slices]
    return pa.concat_arrays([sorted_distinct(pa.concat_arrays(lists))[:most]])  # a copy, not a view


def encode_edges(
    scratch: Folder, vocabulary: Vocabulary, slicing: Slicing, batches: Sequence[Spooled]
) -> Runs:
    edges = joined(list(_codes(vocabulary, batches)))
    is_link = edges[:, 0] != edges[:, 1]
    keep = slice(None) if is_link.all() else is_link
    edges = as_pairs(as_words(edges)[keep])
    starts = np.array([0, len(edges)])
    if slicing.role:
        order, starts = slicing.order(batches, keep)
        edges = edges.take(order, axis=0)
    with ScratchFile(scratch) as file:
        return Runs(file.add_array(edges), starts)


def as_words(edges: NDArray[np.int32]) -> NDArray[np.int64]:
    """Each edge as one number, which NumPy filters several times faster than a row of two."""
    return edges.view(np.int64).reshape(-1)


def as_pairs(words: NDArray[np.int64]) -> NDArray[np.int32]:
    return words.view(np.int32).reshape(-1, 2)


def encode_nodes(
    scratch: Folder, vocabulary: Vocabulary, slicing: Slicing, batches: Sequence[Spooled]
) -> dict[int, RowBlock]:
    """The rows by the number of their slice. Without a slice column all are under 0."""
    files = tuple((batch.file, batch.unit) for batch in batches)
    table = pa.concat_tables(batch.others.load() for batch in batches if batch.others)
    file_numbers = np.repeat(np.arange(len(files), dtype=np.int32), list(map(len, batches)))
    codes = joined(list(_codes(vocabulary, batches)))[:, 0]
    table = table.append_column("_code", pa.array(codes)).append_column("_file", [file_numbers])
    starts = np.array([0, len(table)])
    if slicing.role:
        order, starts = slicing.order(batches, slice(None))
        table = table.take(order)
    sizes = np.diff(starts)
    with ScratchFile(scratch) as file:
        return {
            number: RowBlock(file.add_table(table.slice(starts[number], sizes[number])), files)
            for number in np.flatnonzero(sizes).tolist()
        }


def _codes(vocabulary: Vocabulary, batches: Sequence[Spooled]) -> Iterator[NDArray[np.int32]]:
    # One look-up for all batches, because each look-up of text hashes the whole vocabulary.
    keys = pa.concat_arrays([load_ids(batch.ids, vocabulary.id_type) for batch in batches])
    codes = codes_of(keys, vocabulary.load())
    start = 0
    for batch in batches:
        yield codes[start:].take(batch.id_positions.load())
        start += len(batch.ids)
