"""A part in scratch, and the memory that it needs."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Self

from graphmp.graph import MAX_EDGES, MAX_NODES
from graphmp.scores import Part, bytes_needed
from numba_kernels.adjacency import Graph
from pipeline.runtime import reserve, show_bytes, usable, worker_memory_for
from storage.errors import InputError
from storage.output import ArrayRef, ScratchFile


@dataclass(frozen=True)
class StoredPart:
    """Call it to load the part. That waits until the worker's other threads leave room for it."""

    codes: ArrayRef
    indptr: ArrayRef
    indices: ArrayRef
    worker_memory: int
    digest: str

    @classmethod
    def of(cls, part: Part, file: ScratchFile, worker_memory: int, digest: str) -> Self:
        codes, indptr, indices = (
            file.add_array(a) for a in (part.codes, part.graph.indptr, part.graph.indices)
        )
        return cls(codes, indptr, indices, worker_memory, digest)

    @contextmanager
    def __call__(self) -> Iterator[Part]:
        with reserve(bytes_needed(len(self.codes), self.edges), usable(self.worker_memory)):
            yield Part(self.codes.load(), Graph(self.indptr.load(), self.indices.load()))

    @property
    def edges(self) -> int:
        return len(self.indices) // 2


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
