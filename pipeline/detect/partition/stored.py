"""A part in scratch, or a graph that stays in its blocks."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Self

from numpy.typing import NDArray

from graphmp.scores import LargePart, Part, bytes_needed
from graphmp.search import nearest_nodes
from numba_kernels.adjacency import Graph
from pipeline.runtime import reserve, usable
from storage.files import Folder
from storage.output import ArrayRef, ScratchFile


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
