"""Replace ids by codes, and sort the rows into the slices of the run."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeline.reading import (
    Batch,
    Mismatch,
    Vocabulary,
    as_pairs,
    as_words,
    codes_of,
    comparable,
    group,
    joined,
    likely_mismatch,
    load_keys,
    sorted_distinct,
)
from storage.errors import InputError, quote_all
from storage.files import Folder
from storage.output import Grouped, ScratchFile, TableRef
from storage.tables import KeyType

MOST_IDS = 2**31 - 1


@dataclass(frozen=True)
class Slicing:
    """How one table's rows are dealt to the slices of the run."""

    role: str | None  # "slice", "since", or None if every row belongs to every slice
    slices: pa.Array  # conformed and ascending
    slice_type: KeyType

    def first_slice(self, batch: Batch) -> NDArray:
        """The number of the first slice that holds each row, or the number of slices if none."""
        assert batch.slices is not None
        keys = load_keys(batch.slices.distinct, self.slice_type)
        numbers = np.searchsorted(comparable(self.slices), comparable(keys)).astype(np.int32)
        if self.role == "slice":
            numbers[~comparable(pc.is_in(keys, self.slices))] = len(self.slices)
        return numbers.take(batch.slices.positions.load()[:, 0])

    def order(self, batches: Sequence[Batch], keep: NDArray | slice) -> tuple[NDArray, NDArray]:
        numbers = joined([self.first_slice(batch) for batch in batches])
        return group(numbers[keep], len(self.slices))


@dataclass(frozen=True)
class RowBlock:
    """Some of one slice's rows of the nodes table. Column `_file` points into `files`."""

    table: TableRef
    files: tuple[tuple[str, str], ...]  # name, and the word for a row of it


def first_slices(slice_type: KeyType, most: int | None, batches: Sequence[Batch]) -> pa.Array:
    """The slices that some batches name, in order, up to a number."""
    lists = [load_keys(batch.slices.distinct, slice_type) for batch in batches if batch.slices]
    return pa.concat_arrays([sorted_distinct(pa.concat_arrays(lists))[:most]])  # a copy, not a view


def make_vocabulary(
    scratch: Folder, id_type: KeyType, paths: Sequence[str], ends: TableRef, nodes: TableRef
) -> tuple[Vocabulary, Mismatch | None]:
    """Join the ids of the edges and of the nodes. `paths` are those tables'."""
    lists = [load_keys(ends, id_type), load_keys(nodes, id_type)]
    ids = sorted_distinct(pa.concat_arrays(lists))
    mismatch = None
    if len(ids) > len(nodes) and not pa.types.is_integer(ids.type):
        apart = (a.filter(pc.invert(pc.is_in(a, b))) for a, b in (lists, lists[::-1]))
        mismatch = likely_mismatch(*(some.sort() for some in apart))
    if len(ends) and len(ids) == len(ends) + len(nodes):
        edge_ids, node_ids = (
            quote_all(id_type.restore(sorted_distinct(some)[:5]).to_pylist()) for some in lists
        )
        raise InputError(
            f"No edge touches any node: columns 'src' and 'dst' of {paths[0]} hold ids such as "
            f"{edge_ids}, and column 'node' of {paths[1]} holds ids such as {node_ids}. "
            "Give both tables the same ids, or name the right columns with --column."
            + (f" {mismatch}" if mismatch else "")
        )
    if len(ids) > MOST_IDS:
        raise InputError(
            f"The tables hold {len(ids):,} distinct ids, and one run takes {MOST_IDS:,}. "
            "Split the input into several runs."
        )
    with ScratchFile(scratch) as file:
        return Vocabulary(file.add_table(pa.table({"id": ids})), id_type), mismatch


def encode_edges(
    scratch: Folder, vocabulary: Vocabulary, slicing: Slicing, batches: Sequence[Batch]
) -> Grouped:
    edges = joined(list(_codes(vocabulary, batches)))
    is_link = edges[:, 0] != edges[:, 1]
    keep = slice(None) if is_link.all() else is_link
    edges = as_pairs(as_words(edges)[keep])
    starts = np.array([0, len(edges)])
    if slicing.role:
        order, starts = slicing.order(batches, keep)
        edges = edges.take(order, axis=0)
    with ScratchFile(scratch) as file:
        return Grouped(file.add_array(edges), starts)


def encode_nodes(
    scratch: Folder, vocabulary: Vocabulary, slicing: Slicing, batches: Sequence[Batch]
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


def _codes(vocabulary: Vocabulary, batches: Sequence[Batch]) -> Iterator[NDArray[np.int32]]:
    # One look-up for all batches, because each look-up of text hashes the whole vocabulary.
    keys = pa.concat_arrays(
        [load_keys(batch.ids.distinct, vocabulary.id_type) for batch in batches]
    )
    codes = codes_of(keys, vocabulary.load())
    start = 0
    for batch in batches:
        yield codes[start:].take(batch.ids.positions.load())
        start += len(batch.ids.distinct)
