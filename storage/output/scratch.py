"""Files through which tasks hand bulk data to later tasks, and small references into them.

Every attempt at a task writes a file of its own and never changes it. So a task may run twice,
and nothing refers to a file that a dying worker left half written.
"""

import math
import mmap
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from typing import BinaryIO, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from storage.files import UNIQUE, Folder, LocalFolder

WORK = "_work"
ALIGNMENT = 64
MAP_FROM_BYTES = 1 << 17


def _fetch(folder: Folder, name: str, start: int, size: int) -> memoryview:
    """Private, writable bytes: read-only arrays would make numba compile each kernel again."""
    if size < MAP_FROM_BYTES or not isinstance(folder, LocalFolder):
        return memoryview(bytearray(folder.read(name, start, start + size) if size else b""))
    lead = start % mmap.ALLOCATIONGRANULARITY
    with open(folder.at(name), "rb") as file:
        pages = mmap.mmap(file.fileno(), lead + size, access=mmap.ACCESS_COPY, offset=start - lead)
    return memoryview(pages)[lead:]


@dataclass(frozen=True)
class ArrayRef:
    """A stored NumPy array. A range of its rows can be loaded without the rest."""

    folder: Folder
    name: str
    start: int
    dtype: str
    shape: tuple[int, ...]

    def __len__(self) -> int:
        return self.shape[0]

    @property
    def _row_bytes(self) -> int:
        return np.dtype(self.dtype).itemsize * math.prod(self.shape[1:])

    def rows(self, start: int, stop: int) -> "ArrayRef":
        shape = (int(stop - start), *self.shape[1:])
        return replace(self, start=self.start + int(start) * self._row_bytes, shape=shape)

    def load(self) -> NDArray:
        content = _fetch(self.folder, self.name, self.start, len(self) * self._row_bytes)
        return np.frombuffer(content, self.dtype).reshape(self.shape)


@dataclass(frozen=True)
class Grouped:
    """A stored array whose rows are in consecutive groups, such as one for each slice."""

    rows: ArrayRef
    starts: NDArray

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, number: int) -> ArrayRef:
        return self.between(number, number + 1)

    def between(self, first: int, stop: int) -> ArrayRef:
        return self.rows.rows(self.starts[first], self.starts[stop])

    def groups(self, first: int, stop: int) -> "Grouped":
        """Return only these groups, numbered from 0."""
        return Grouped(
            self.between(first, stop), self.starts[first : stop + 1] - self.starts[first]
        )


@dataclass(frozen=True)
class TableRef:
    """A stored Arrow table."""

    folder: Folder
    name: str
    start: int
    size: int
    length: int

    def __len__(self) -> int:
        return self.length

    def load(self) -> pa.Table:
        content = _fetch(self.folder, self.name, self.start, self.size)
        return pa.ipc.open_stream(pa.py_buffer(content)).read_all()


@contextmanager
def workspace(out: Folder) -> Iterator[Folder]:
    """A run's scratch folder, inside an output folder that it has claimed.

    Its name is fresh, so that tasks left over from an earlier run cannot write into it.
    """
    root = out / WORK
    for name in root.matching(UNIQUE):
        (root / name).destroy()
    work = root / uuid.uuid4().hex
    try:
        work.make()
        yield work
    finally:
        with suppress(OSError):  # the next run tries again, and the first error matters more
            work.destroy()
            root.remove_if_empty()


class ScratchFile:
    """One task's output, in a folder that exists. Its references hold once it is closed."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._name = uuid.uuid4().hex
        self._file: BinaryIO | None = None
        self._opened = ExitStack()
        self._size = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._opened.close()

    def add_array(self, array: NDArray) -> ArrayRef:
        flat = np.ascontiguousarray(array).reshape(-1)
        start = self._append(flat.view(np.uint8).data)
        return ArrayRef(self._folder, self._name, start, array.dtype.str, array.shape)

    def add_table(self, table: pa.Table) -> TableRef:
        sink = pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, table.schema) as writer:
            writer.write_table(table)
        content = sink.getvalue()
        start = self._append(memoryview(content))
        return TableRef(self._folder, self._name, start, content.size, table.num_rows)

    def _append(self, content: memoryview) -> int:
        if self._file is None:
            self._file = self._opened.enter_context(self._folder.create(self._name))
        start, padding = self._size, -content.nbytes % ALIGNMENT
        self._file.write(content)
        self._file.write(bytes(padding))
        self._size += content.nbytes + padding
        return start
