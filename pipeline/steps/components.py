"""From a graph's edges to its parts: whole components, each stored ready to be searched.

A large graph goes through `spanning_forest`, `lay_out`, `route` and `build_parts`, a chunk of
edges to a task. `prepare_small` does the same in memory, and gives the same parts.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from graphmp.graph import MAX_EDGES, MAX_NODES, Graph, from_edges
from graphmp.parts import Part, assign_parts, bytes_needed
from numba_kernels.union_find import component_labels, spanning_edges
from pipeline.memory import reserve, show_bytes, usable, worker_memory_for
from pipeline.steps.arrays import digest, factorize_integers, group, joined
from pipeline.steps.encode import Runs, as_pairs, as_words
from pipeline.steps.vocabulary import Vocabulary
from storage.errors import InputError
from storage.folder import Folder
from storage.scratch import ArrayRef, ScratchFile

Edges = NDArray[np.int32]  # m × 2


@dataclass(frozen=True)
class StoredPart:
    """Call it to load the part."""

    keys: ArrayRef
    indptr: ArrayRef
    indices: ArrayRef
    digest: str

    def __call__(self) -> Part:
        return Part(self.keys.load(), Graph(self.indptr.load(), self.indices.load()))

    @property
    def edges(self) -> int:
        return len(self.indices) // 2

    @property
    def memory(self) -> int:
        return bytes_needed(len(self.keys), self.edges)


class Layout(NamedTuple):
    """The nodes that have an edge, part after part, in ascending order within each."""

    keys: ArrayRef
    starts: NDArray


class Unbuilt(NamedTuple):
    keys: ArrayRef
    edges: tuple[ArrayRef, ...]  # ends are positions in `keys`

    @property
    def rows(self) -> int:
        return sum(map(len, self.edges))


def spanning_forest(scratch: Folder, nodes: int, chunks: Sequence[ArrayRef]) -> ArrayRef:
    """Fewer edges than nodes, with the same components as the chunks."""
    edges = _load(chunks)
    forest = as_pairs(as_words(edges)[spanning_edges(nodes, *_ends(edges))])
    with ScratchFile(scratch) as file:
        return file.add_array(forest)


def lay_out(scratch: Folder, forest: ArrayRef) -> Layout:
    keys, edges = factorize_integers(forest.load())
    order, starts = _group_by_part(len(keys), edges)
    with ScratchFile(scratch) as file:
        return Layout(file.add_array(keys[order]), starts)


def route(scratch: Folder, chunks: Sequence[ArrayRef], layout: Layout) -> Runs:
    edges, starts = _route(_load(chunks), layout.keys.load(), layout.starts)
    with ScratchFile(scratch) as file:
        return Runs(file.add_array(edges), starts)


def build_parts(
    scratch: Folder, vocabulary: Vocabulary, memory: int, parts: Sequence[Unbuilt]
) -> list[StoredPart]:
    ids = vocabulary.load()
    size = max(bytes_needed(len(part.keys), part.rows) for part in parts)
    with reserve(size, usable(memory)), ScratchFile(scratch) as file:
        return [_build(file, ids, part.keys.load(), _load(part.edges)) for part in parts]


def prepare_small(
    scratch: Folder, vocabulary: Vocabulary, memory: int, graphs: Sequence[Sequence[ArrayRef]]
) -> list[list[StoredPart]]:
    ids = vocabulary.load()
    with ScratchFile(scratch) as file:
        return [_prepare(file, ids, memory, _load(chunks)) if chunks else [] for chunks in graphs]


def _prepare(file: ScratchFile, ids: pa.Array, memory: int, edges: Edges) -> list[StoredPart]:
    keys, edges = factorize_integers(edges)
    order, starts = _group_by_part(len(keys), edges)
    edges, edge_starts = _route(edges, order, starts)
    parts = list(
        zip(np.split(keys[order], starts[1:-1]), np.split(edges, edge_starts[1:-1]), strict=True)
    )
    for members, links in parts:
        check_fit(len(members), len(links), memory)
    return [_build(file, ids, members, links) for members, links in parts]


def check_fit(nodes: int, edges: int, memory: int) -> None:
    """Refuse a part that no search could take, or that a worker of this memory cannot."""
    size = f"A component of {nodes:,} nodes and {edges:,} edges (counting repeated edges)"
    needed = worker_memory_for(bytes_needed(nodes, edges))
    if nodes > MAX_NODES or edges > MAX_EDGES:
        raise InputError(
            f"{size} is past the limit of {MAX_NODES:,} nodes and {MAX_EDGES:,} edges for one "
            "component. Remove repeated or weak edges, or cut the graph into regions."
        )
    if needed > memory:
        raise InputError(
            f"{size} needs a worker with {show_bytes(needed)} of memory, and the limit here is "
            f"{show_bytes(memory)}. One component is searched by one worker: use fewer, larger "
            "workers, raise --memory-limit, or remove edges."
        )


def _load(chunks: Sequence[ArrayRef]) -> Edges:
    return joined([chunk.load() for chunk in chunks])


def _ends(edges: Edges) -> tuple[NDArray, NDArray]:
    return edges[:, 0].copy(), edges[:, 1].copy()


def _group_by_part(nodes: int, edges: Edges) -> tuple[NDArray, NDArray]:
    part = assign_parts(component_labels(nodes, *_ends(edges)))
    order, starts = group(part, int(part.max()) + 1)
    return order, np.unique(starts)  # a number that no node has is not a part


def _route(edges: Edges, nodes: NDArray, starts: NDArray) -> tuple[Edges, NDArray]:
    """Sort edges by part and number their ends within it, given the nodes part after part."""
    sizes, span = np.diff(starts), int(nodes.max()) + 1
    if len(sizes) == 1 and span == len(nodes):
        return edges, np.array([0, len(edges)])
    part_of, position = np.empty(span, np.int32), np.empty(span, np.int32)
    part_of[nodes] = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
    position[nodes] = np.arange(len(nodes)) - np.repeat(starts[:-1], sizes)
    order, edge_starts = group(part_of.take(edges[:, 0]), len(sizes))
    return position.take(edges.take(order, axis=0)), edge_starts


def _build(file: ScratchFile, ids: pa.Array, keys: NDArray, edges: Edges) -> StoredPart:
    graph = from_edges(len(keys), edges[:, 0], edges[:, 1])
    return StoredPart(
        file.add_array(keys),
        file.add_array(graph.indptr),
        file.add_array(graph.indices),
        digest(ids.take(keys), graph.indptr, graph.indices),
    )
