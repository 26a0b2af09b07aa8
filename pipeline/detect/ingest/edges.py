"""The edges as blocks of adjacency lists, one for each range of nodes. They serve every slice.

An edge's *layer* is the number of its slice, or with `since` of its first one. So one sort gives
the graphs of all slices, and a sum over the layers gives their sizes and hashes.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pipeline.detect.ingest.slicing import Slicing
from pipeline.reading import ChunkedArray, Dictionary, EncodedRows, Partition, total
from storage.files import Folder
from storage.output import ArrayRef, ScratchFile, TableRef

if TYPE_CHECKING:  # it loads numba
    from numba_kernels.blocks import Block, KeyLayout

_KEYS = pa.schema({"key": pa.int64()})
KEY_BITS = 62  # those of an int64, without its sign and the bit that tells an edge's ends apart


@dataclass(frozen=True)
class BlockPlan:
    """How the graph is cut into blocks."""

    slicing: Slicing
    starts: NDArray[np.int64]  # the first code of each block, and then the number of codes
    bits: tuple[int, int, int]  # of a key's node, neighbour and layer

    @classmethod
    def of(cls, slicing: Slicing, dictionary: Dictionary) -> "BlockPlan":
        """Use the dictionary's partitions, and cut any that has more nodes than a key can hold."""
        size = len(dictionary)
        neighbour_bits, layer_bits = size.bit_length(), slicing.count.bit_length()
        node_bits = min(KEY_BITS - neighbour_bits - layer_bits, neighbour_bits)
        starts = np.union1d(dictionary.starts, np.arange(0, size, 1 << node_bits))
        return cls(slicing, starts, (node_bits, neighbour_bits, layer_bits))

    @property
    def count(self) -> int:
        return len(self.starts) - 1

    def layout(self) -> "KeyLayout":
        from numba_kernels.blocks import KeyLayout  # bad input need not wait for numba

        return KeyLayout(*self.bits, self.slicing.role == "slice")

    def store_slots(
        self, file: ScratchFile, codes: NDArray, ends: NDArray, layers: NDArray
    ) -> TableRef:
        """Store edges at both their ends, by block. `ends` are positions among the `codes`."""
        from numba_kernels.blocks import slot_keys

        blocks = np.searchsorted(self.starts[1:-1], codes, "right").astype(np.int32)
        given = codes.take(ends), blocks.take(ends), self.starts[:-1], layers, self.slicing.count
        keys, starts = slot_keys(*given, self.layout())
        return file.add_table(pa.table([keys], schema=_KEYS), starts)


@dataclass(frozen=True)
class StoredBlock:
    """A block in scratch. Call it to load the block."""

    nodes: ArrayRef
    least: ArrayRef  # each row's first layer
    indptr: ArrayRef
    indices: ArrayRef
    since: ArrayRef
    now: int = 0

    def __call__(self) -> "Block":
        from numba_kernels.adjacency import Graph
        from numba_kernels.blocks import Block

        rows = Graph(self.indptr.load(), self.indices.load())
        return Block(self.nodes.load(), rows, self.since.load(), self.now)

    def linked(self) -> NDArray[np.int32]:
        """Return the nodes that have an edge by now."""
        return self.nodes.load().take(self.linked_rows())

    def linked_rows(self) -> NDArray[np.int64]:
        return np.flatnonzero(self.least.load() <= self.now)


@dataclass(frozen=True)
class Layers:
    """A block, and what each layer adds to it."""

    block: StoredBlock
    are_apart: bool
    nodes: NDArray
    slots: NDArray
    hashes: NDArray[np.uint64]

    def at(self, layer: int) -> StoredBlock:
        block = replace(self.block, now=layer)
        if not self.are_apart:
            return block
        first, start = int(self.nodes[:layer].sum()), int(self.slots[:layer].sum())
        stop = first + self.nodes[layer]
        return replace(
            block,
            nodes=block.nodes.rows(first, stop),
            least=block.least.rows(first, stop),
            indptr=block.indptr.rows(first, stop + 1),
            indices=block.indices.rows(start, start + self.slots[layer]),
        )


@dataclass(frozen=True)
class Snapshot:
    """The graph at one time, and the numbers of the slices that have it."""

    layers: Sequence[Layers]  # of each block
    layer: int
    nodes: int  # that have an edge
    edges: int
    hash: int
    slices: list[int]

    def blocks(self) -> list[StoredBlock]:
        return [block.at(self.layer) for block in self.layers]


def partition_edges(scratch: Folder, plan: BlockPlan, rows: EncodedRows) -> TableRef:
    """Partition some edges by the block of each end."""
    with ScratchFile(scratch) as file:
        return plan.store_slots(file, rows.codes(), rows.positions(), plan.slicing.layers(rows))


def build_block(
    scratch: Folder, plan: BlockPlan, ids: ChunkedArray, number: int, slots: Partition
) -> Layers:
    """Sort one block's slots into adjacency lists. `ids` are the hashes of the ids."""
    return store_block(scratch, plan, ids, number, sorted_keys(slots))


def sorted_keys(slots: Partition) -> NDArray[np.int64]:
    pieces = (chunk.to_numpy() for chunk in slots.load(_KEYS)["key"].chunks)
    keys = np.concatenate([np.empty(0, np.int64), *pieces])
    keys.sort()
    return keys


def store_block(
    scratch: Folder, plan: BlockPlan, ids: ChunkedArray, number: int, keys: NDArray[np.int64]
) -> Layers:
    from numba_kernels.blocks import Block, block_rows, layer_totals

    slicing, layout = plan.slicing, plan.layout()
    are_apart, count = layout.layers_are_apart, slicing.count
    nodes, least, rows, since = block_rows(keys, plan.starts[number], layout)
    hashes = ids.take(nodes), ids.take(rows.indices)
    new_slots, sums = layer_totals(Block(nodes, rows, since, 0), *hashes, count)
    timed = since if slicing.role == "since" else since[:0]
    with ScratchFile(scratch) as file:
        add = file.add_array
        stored = StoredBlock(
            add(nodes), add(least), add(rows.indptr), add(rows.indices), add(timed)
        )
    return Layers(stored, are_apart, np.bincount(least, minlength=count), new_slots, sums)


def graph_totals(blocks: Sequence[Layers]) -> NDArray[np.uint64]:
    """Return the linked nodes, the slots and the hash of each layer's graph, in three rows."""
    added = [[block.nodes, block.slots, block.hashes] for block in blocks]
    totals = total([np.array([each.astype(np.uint64) for each in own]) for own in added])
    return totals if blocks[0].are_apart else np.cumsum(totals, axis=1, dtype=np.uint64)


def snapshots_of(blocks: Sequence[Layers], wanted: Sequence[int]) -> list[Snapshot]:
    """Return the graphs of the slices that have these layers. Equal graphs are one snapshot."""
    totals = graph_totals(blocks)
    snapshots: dict[tuple[int, ...], Snapshot] = {}
    for number, own in enumerate(wanted):
        layer = min(own, totals.shape[1] - 1)
        nodes, slots, edge_hash = key = tuple(totals[:, layer].tolist())
        snapshots.setdefault(key, Snapshot(blocks, layer, nodes, slots // 2, edge_hash, []))
        snapshots[key].slices.append(number)
    return list(snapshots.values())


def edges_among(blocks: Sequence[StoredBlock], sets: Sequence[NDArray]) -> Iterator[NDArray]:
    """Yield, for each set of nodes, the edges between two of them as pairs of codes."""
    from numba_kernels.blocks import present_rows

    every, found = np.unique(np.concatenate(sets)), [np.empty((0, 2), np.int32)]
    for stored in blocks:
        nodes = stored.nodes.load()
        if len(rows := np.flatnonzero(np.isin(nodes, every))):
            indptr, indices = present_rows(stored(), rows)
            pairs = np.column_stack([np.repeat(nodes[rows], np.diff(indptr)), indices])
            found.append(pairs[(pairs[:, 0] < indices) & np.isin(indices, every)])
    pairs = np.concatenate(found)
    return (pairs[np.isin(pairs, members).all(axis=1)] for members in sets)
