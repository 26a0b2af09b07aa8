"""Cut each snapshot of the graph into parts, or leave it in blocks if it is too large for that."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from graphmp.graph import MAX_EDGES, MAX_NODES
from graphmp.proof import MEMORY_FACTOR
from graphmp.scores import LargePart, Part, assign_parts, bytes_needed
from graphmp.search import core_bytes, nearest_nodes
from graphmp.settings import Settings
from numba_kernels.adjacency import Graph, induced
from numba_kernels.blocks import copy_present_rows
from numba_kernels.union_find import graph_components
from pipeline.detect.ingest import Snapshot, StoredBlock
from pipeline.reading import group
from pipeline.runtime import (
    TASK_ROWS,
    Executor,
    pack,
    reserve,
    show_bytes,
    task,
    usable,
    worker_memory_for,
)
from storage.errors import InputError
from storage.files import Folder
from storage.output import ArrayRef, ScratchFile

WHOLE_BYTES = 400_000_000  # fixed, because results must not depend on the memory that there is
DRAW_BYTES = 100  # for each row, to draw from a null
GROUP_ROWS = 2**25


def is_large(nodes: int, edges: int, search: Settings) -> bool:
    """Windows are of the whole graph, so a core cannot stand for it."""
    return search.within is None and bytes_needed(nodes, edges) > WHOLE_BYTES


def checked_size(nodes: int, edges: int, ids: int, search: Settings, memory: int) -> int:
    """The memory that a search of one slice needs. Refuses it if a worker has less."""
    size, way_out = f"A slice of {nodes:,} nodes and {edges:,} edges", ""
    needed = bytes_needed(nodes, edges, min(search.window_width, nodes))
    if is_large(nodes, edges, search):
        # A draw from the null, and the fit of negbin's dispersion, hold all rows at once.
        draws = bool(search.replicates) or search.is_calibrated or search.statistic == "negbin"
        needed = core_bytes(ids, search) + DRAW_BYTES * nodes * draws
        way_out = (
            ", or do without p-values, calibrated sizes and negbin"
            if draws
            else ", or lower --k or --effort"
        )
    elif search.gap is not None:
        needed, way_out = MEMORY_FACTOR * needed, ", or do without --gap"
    elif search.within is not None:
        way_out = ", or do without --within, which needs the whole graph"
        if nodes > MAX_NODES or edges > MAX_EDGES:
            raise InputError(
                f"{size} is past the limit of {MAX_NODES:,} nodes and {MAX_EDGES:,} edges for "
                "--within. Do without it, or cut the graph into regions."
            )
    if search.span:
        needed += DRAW_BYTES * nodes * (search.span - 1)
    if worker_memory_for(needed) > memory:
        raise InputError(
            f"{size} needs a worker with {show_bytes(worker_memory_for(needed))} of memory, and "
            f"the limit here is {show_bytes(memory)}. Use fewer, larger workers, raise "
            f"--memory-limit{way_out}."
        )
    return needed


@dataclass(frozen=True)
class StoredPart:
    """Call it to load the part. That waits until the worker's other threads leave room for it."""

    codes: ArrayRef
    indptr: ArrayRef
    indices: ArrayRef
    worker_memory: int
    windows: ArrayRef | None = None
    memory_factor: int = 1  # over that of a plain search

    @classmethod
    def of(cls, part: Part, file: ScratchFile, worker_memory: int) -> Self:
        codes, indptr, indices = (
            file.add_array(a) for a in (part.codes, part.graph.indptr, part.graph.indices)
        )
        windows = None if part.windows is None else file.add_array(part.windows)
        return cls(codes, indptr, indices, worker_memory, windows)

    @contextmanager
    def __call__(self) -> Iterator[Part]:
        width = 0 if self.windows is None else self.windows.shape[1]
        needed = self.memory_factor * bytes_needed(len(self.codes), self.edges, width)
        with reserve(needed, usable(self.worker_memory)):
            graph = Graph(self.indptr.load(), self.indices.load())
            yield Part(self.codes.load(), graph, self.windows.load() if self.windows else None)

    @property
    def edges(self) -> int:
        return len(self.indices) // 2


@dataclass(frozen=True)
class StoredLargePart:
    part: LargePart
    size: int  # the memory that a search of it needs
    worker_memory: int

    @contextmanager
    def __call__(self) -> Iterator[LargePart]:
        with reserve(self.size, usable(self.worker_memory)):
            yield self.part


def add_windows(scratch: Folder, width: int, parts: Sequence[StoredPart]) -> list[StoredPart]:
    """Windows depend on the graph alone, so all its slices and replicates share them."""
    with ScratchFile(scratch) as file:
        return [replace(part, windows=file.add_array(_windows(part, width))) for part in parts]


def _windows(stored: StoredPart, width: int) -> NDArray:
    with stored() as part:
        return nearest_nodes(part.graph, width)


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


def few_at_a_time(snapshots: Sequence[Snapshot], threads: int) -> Iterator[list[Snapshot]]:
    """With `since`, the snapshots add up to far more than the input. The largest come first."""
    group: list[Snapshot] = []
    rows = slices = 0
    for snapshot in sorted(snapshots, key=lambda snapshot: -snapshot.edges):
        group.append(snapshot)
        rows, slices = rows + snapshot.edges, slices + len(snapshot.slices)
        if rows >= GROUP_ROWS and slices >= 2 * threads:
            yield group
            group, rows, slices = [], 0, 0
    if group:
        yield group


def partition(
    executor: Executor, scratch: Folder, snapshots: Sequence[Snapshot]
) -> list[list[StoredPart]]:
    tasks = []
    for some in pack(snapshots, lambda snapshot: snapshot.edges, TASK_ROWS / 2):
        size = max(bytes_needed(snapshot.nodes, snapshot.edges) for snapshot in some)
        blocks = [(snapshot.blocks(), snapshot.edges) for snapshot in some]
        tasks.append(task(cut_into_parts, scratch, executor.memory, size, blocks))
    return executor.compute_lists(tasks)
