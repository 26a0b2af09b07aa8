"""From a snapshot's blocks to its parts: whole components, each stored ready to be searched."""

from collections.abc import Sequence

import numpy as np

from graphmp.graph import edge_list
from graphmp.scores import Part, assign_parts, locate
from numba_kernels.adjacency import Graph, induced
from numba_kernels.blocks import present_rows
from numba_kernels.union_find import component_labels
from pipeline.detect.ingest import StoredBlock
from pipeline.detect.partition.stored import StoredPart
from pipeline.reading import group
from pipeline.runtime import reserve, usable
from storage.files import Folder
from storage.output import ScratchFile


def cut_into_parts(
    scratch: Folder, memory: int, size: int, snapshots: Sequence[Sequence[StoredBlock]]
) -> list[list[StoredPart]]:
    """`size` is the memory that the largest of them needs."""
    with reserve(size, usable(memory)), ScratchFile(scratch) as file:
        return [
            [StoredPart.of(part, file, memory) for part in _parts(_joined(blocks))]
            for blocks in snapshots
        ]


def _joined(blocks: Sequence[StoredBlock]) -> Part:
    """The nodes that have an edge."""
    codes, degrees, ends = [], [], []
    for stored in blocks:
        block, linked = stored(), stored.linked()
        indptr, indices = present_rows(block, locate(block.nodes, linked)[0].astype(np.int64))
        codes.append(linked)
        degrees.append(np.diff(indptr))
        ends.append(indices)
    nodes = np.concatenate(codes)
    place = np.empty(nodes.max(initial=0) + 1, np.int32)
    place[nodes] = np.arange(len(nodes), dtype=np.int32)
    indices = np.concatenate([place.take(some) for some in ends])
    return Part(nodes, Graph(np.cumsum(np.concatenate([[0], *degrees])), indices))


def _parts(whole: Part) -> list[Part]:
    if not len(whole.codes):
        return []
    numbers = assign_parts(component_labels(len(whole.codes), *edge_list(whole.graph)))
    if not numbers.any():
        return [whole]
    order, starts = group(numbers, int(numbers.max()) + 1)
    members = np.split(order.astype(np.int32), np.unique(starts)[1:-1])
    return [Part(whole.codes[nodes], induced(whole.graph, nodes)) for nodes in members]
