"""From a graph's edges to its parts: whole components, each stored ready to be searched.

A large graph goes through `spanning_forest`, `group_nodes`, `route` and `build_parts`, a chunk
of edges to a task. `partition_small` does the same in memory, and gives the same parts.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from graphmp.graph import from_edges
from graphmp.scores import Part, assign_parts, bytes_needed
from numba_kernels.union_find import component_labels, spanning_edges
from pipeline.detect.partition.stored import StoredPart, check_fit
from pipeline.reading import (
    Vocabulary,
    as_pairs,
    as_words,
    digest,
    factorize_integers,
    group,
    joined,
)
from pipeline.runtime import reserve, usable
from storage.files import Folder
from storage.output import ArrayRef, Grouped, ScratchFile

Edges = NDArray[np.int32]  # m × 2


@dataclass(frozen=True)
class RoutedPart:
    codes: ArrayRef
    edges: tuple[ArrayRef, ...]  # ends are positions in `codes`

    def __len__(self) -> int:
        return sum(map(len, self.edges))


def spanning_forest(scratch: Folder, nodes: int, chunks: Sequence[ArrayRef]) -> ArrayRef:
    """Fewer edges than nodes, with the same components as the chunks."""
    edges = _load(chunks)
    forest = as_pairs(as_words(edges)[spanning_edges(nodes, *_ends(edges))])
    with ScratchFile(scratch) as file:
        return file.add_array(forest)


def group_nodes(scratch: Folder, forest: ArrayRef) -> Grouped:
    """The nodes that have an edge, part after part, in ascending order within each."""
    codes, edges = factorize_integers(forest.load())
    order, starts = _group_by_part(len(codes), edges)
    with ScratchFile(scratch) as file:
        return Grouped(file.add_array(codes[order]), starts)


def route(scratch: Folder, chunks: Sequence[ArrayRef], by_part: Grouped) -> Grouped:
    edges, starts = _route(_load(chunks), by_part.rows.load(), by_part.starts)
    with ScratchFile(scratch) as file:
        return Grouped(file.add_array(edges), starts)


def build_parts(
    scratch: Folder, vocabulary: Vocabulary, memory: int, parts: Sequence[RoutedPart]
) -> list[StoredPart]:
    ids = vocabulary.load()
    size = max(bytes_needed(len(part.codes), len(part)) for part in parts)
    with reserve(size, usable(memory)), ScratchFile(scratch) as file:
        return [_build(file, ids, memory, part.codes.load(), _load(part.edges)) for part in parts]


def partition_small(
    scratch: Folder, vocabulary: Vocabulary, memory: int, snapshots: Sequence[Sequence[ArrayRef]]
) -> list[list[StoredPart]]:
    ids = vocabulary.load()
    with ScratchFile(scratch) as file:
        return [
            _partition(file, ids, memory, _load(chunks)) if chunks else [] for chunks in snapshots
        ]


def _partition(file: ScratchFile, ids: pa.Array, memory: int, edges: Edges) -> list[StoredPart]:
    codes, edges = factorize_integers(edges)
    order, starts = _group_by_part(len(codes), edges)
    edges, edge_starts = _route(edges, order, starts)
    parts = list(
        zip(np.split(codes[order], starts[1:-1]), np.split(edges, edge_starts[1:-1]), strict=True)
    )
    for members, links in parts:
        check_fit(len(members), len(links), memory)
    return [_build(file, ids, memory, members, links) for members, links in parts]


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


def _build(
    file: ScratchFile, ids: pa.Array, memory: int, codes: NDArray, edges: Edges
) -> StoredPart:
    graph = from_edges(len(codes), edges[:, 0], edges[:, 1])
    content = digest(ids.take(codes), graph.indptr, graph.indices)
    return StoredPart.of(Part(codes, graph), file, memory, content)
