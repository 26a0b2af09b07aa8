"""From a snapshot's blocks to its parts: whole components, each stored ready to be searched."""

from collections.abc import Sequence

import numpy as np

from graphmp.scores import Part, assign_parts
from numba_kernels.adjacency import Graph, induced
from numba_kernels.blocks import copy_present_rows
from numba_kernels.union_find import graph_components
from pipeline.detect.ingest import StoredBlock
from pipeline.detect.partition.stored import StoredPart
from pipeline.reading import group
from pipeline.runtime import reserve, usable
from storage.files import Folder
from storage.output import ScratchFile


def cut_into_parts(
    scratch: Folder, memory: int, size: int, snapshots: Sequence[tuple[Sequence[StoredBlock], int]]
) -> list[list[StoredPart]]:
    """Return the parts of some graphs, each given as its blocks and its number of edges.

    `size` is the memory that the largest of them needs.
    """
    with reserve(size, usable(memory)), ScratchFile(scratch) as file:
        return [
            [StoredPart.of(part, file, memory) for part in _parts(_joined(*snapshot))]
            for snapshot in snapshots
        ]


def _joined(blocks: Sequence[StoredBlock], edges: int) -> Part:
    """Return the graph of the nodes that have an edge."""
    codes = [block.linked() for block in blocks]
    nodes, first = np.concatenate(codes), 0
    place = np.empty(nodes.max(initial=0) + 1, np.int32)
    place[nodes] = np.arange(len(nodes), dtype=np.int32)
    graph = Graph(np.zeros(len(nodes) + 1, np.int64), np.empty(2 * edges + 1, np.int32))
    for stored, own in zip(blocks, codes, strict=True):
        copy_present_rows(stored(), stored.linked_rows(), place, graph, first)
        first += len(own)
    return Part(nodes, Graph(graph.indptr, graph.indices[:-1]))


def _parts(whole: Part) -> list[Part]:
    if not len(whole.codes):
        return []
    numbers = assign_parts(graph_components(whole.graph))
    if not numbers.any():
        return [whole]
    order, starts = group(numbers, int(numbers.max()) + 1)
    members = np.split(order.astype(np.int32), np.unique(starts)[1:-1])
    return [Part(whole.codes[nodes], induced(whole.graph, nodes)) for nodes in members]
