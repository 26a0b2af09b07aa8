"""Each shard's edges as a block of the graph, which serves every slice.

An edge's *layer* is the number of its slice, or with `since` of its first one. So one sort gives
the graphs of all slices, and a sum over the layers gives their sizes and hashes.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from pipeline.detect.ingest.encode import Slicing
from pipeline.reading import Chain, row_hashes, sums_by, total
from storage.files import Folder
from storage.output import ArrayRef, ScratchFile

if TYPE_CHECKING:  # it loads numba
    from numba_kernels.blocks import Block


@dataclass(frozen=True)
class StoredBlock:
    """Call it to load the block."""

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
        """The nodes that have an edge by now."""
        return self.nodes.load()[self.least.load() <= self.now]


@dataclass(frozen=True)
class Layers:
    """One shard's block, and what each layer adds to it."""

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

    shards: Sequence[Layers]
    layer: int
    nodes: int  # that have an edge
    edges: int
    hash: int
    slices: list[int]

    def blocks(self) -> list[StoredBlock]:
        return [shard.at(self.layer) for shard in self.shards]


def build_block(scratch: Folder, slicing: Slicing, ids: Chain, dealt: Sequence[ArrayRef]) -> Layers:
    """`ids` are the hashes of the ids."""
    from numba_kernels.blocks import LAYER, NEIGHBOUR, NODE, distinct_slots, sorted_slots

    are_apart, count = slicing.role == "slice", slicing.count
    slots = np.concatenate([np.empty((0, 3), np.int32), *(some.load() for some in dealt)])
    spare = np.empty_like(slots)
    for column in (NEIGHBOUR, NODE, LAYER) if are_apart else (NEIGHBOUR, NODE):
        slots, spare = sorted_slots(slots, column, spare)
    nodes, least, (indptr, indices), since = distinct_slots(slots, are_apart)
    del slots, spare
    owners = np.repeat(nodes, np.diff(indptr))
    once = np.flatnonzero(owners < indices)
    hashes = row_hashes(*np.split(ids.take(np.append(owners[once], indices[once])), 2))
    with ScratchFile(scratch) as file:
        add, timed = file.add_array, since if slicing.role == "since" else since[:0]
        block = StoredBlock(add(nodes), add(least), add(indptr), add(indices), add(timed))
    new_nodes, new_slots = (np.bincount(layers, minlength=count) for layers in (least, since))
    return Layers(block, are_apart, new_nodes, new_slots, sums_by(since[once], hashes, count))


def snapshots_of(shards: Sequence[Layers], wanted: Sequence[int]) -> list[Snapshot]:
    """For the slices that have these layers. Those with the very same edges share a snapshot."""
    added = [[shard.nodes, shard.slots, shard.hashes] for shard in shards]
    totals = total([np.array([each.astype(np.uint64) for each in own]) for own in added])
    totals = totals if shards[0].are_apart else np.cumsum(totals, axis=1, dtype=np.uint64)
    snapshots: dict[tuple[int, ...], Snapshot] = {}
    for number, own in enumerate(wanted):
        layer = min(own, totals.shape[1] - 1)
        nodes, slots, edge_hash = key = tuple(totals[:, layer].tolist())
        snapshots.setdefault(key, Snapshot(shards, layer, nodes, slots // 2, edge_hash, []))
        snapshots[key].slices.append(number)
    return list(snapshots.values())
