"""A part in scratch, and the memory that it needs."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Self

from numpy.typing import NDArray

from graphmp.graph import MAX_EDGES, MAX_NODES
from graphmp.scores import Part, bytes_needed
from graphmp.search import nearest_nodes
from numba_kernels.adjacency import Graph
from pipeline.runtime import reserve, show_bytes, usable, worker_memory_for
from storage.errors import InputError
from storage.files import Folder
from storage.output import ArrayRef, ScratchFile


@dataclass(frozen=True)
class StoredPart:
    """Call it to load the part. That waits until the worker's other threads leave room for it."""

    codes: ArrayRef
    indptr: ArrayRef
    indices: ArrayRef
    worker_memory: int
    digest: str
    windows: ArrayRef | None = None

    @classmethod
    def of(cls, part: Part, file: ScratchFile, worker_memory: int, digest: str) -> Self:
        codes, indptr, indices = (
            file.add_array(a) for a in (part.codes, part.graph.indptr, part.graph.indices)
        )
        windows = None if part.windows is None else file.add_array(part.windows)
        return cls(codes, indptr, indices, worker_memory, digest, windows)

    @contextmanager
    def __call__(self) -> Iterator[Part]:
        width = 0 if self.windows is None else self.windows.shape[1]
        with reserve(bytes_needed(len(self.codes), self.edges, width), usable(self.worker_memory)):
            graph = Graph(self.indptr.load(), self.indices.load())
            yield Part(self.codes.load(), graph, self.windows.load() if self.windows else None)

    @property
    def edges(self) -> int:
        return len(self.indices) // 2


def add_windows(scratch: Folder, width: int, parts: Sequence[StoredPart]) -> list[StoredPart]:
    """Windows depend on the graph alone, so all its slices and replicates share them."""
    with ScratchFile(scratch) as file:
        return [replace(part, windows=file.add_array(_windows(part, width))) for part in parts]


def _windows(stored: StoredPart, width: int) -> NDArray:
    with stored() as part:
        return nearest_nodes(part.graph, width)


def check_fit(nodes: int, edges: int, memory: int, window_width: int = 0) -> None:
    """Refuse a part that no search could take, or that a worker of this memory cannot."""
    size = f"A component of {nodes:,} nodes and {edges:,} edges (counting repeated edges)"
    needed = worker_memory_for(bytes_needed(nodes, edges, window_width))
    if nodes > MAX_NODES or edges > MAX_EDGES:
        raise InputError(
            f"{size} is past the limit of {MAX_NODES:,} nodes and {MAX_EDGES:,} edges for one "
            "component. Remove repeated or weak edges, or cut the graph into regions."
        )
    if needed > memory:
        smaller = "lower --within" if window_width else "remove edges"
        raise InputError(
            f"{size} needs a worker with {show_bytes(needed)} of memory, and the limit here is "
            f"{show_bytes(memory)}. One component is searched by one worker: use fewer, larger "
            f"workers, raise --memory-limit, or {smaller}."
        )
