"""Files through which tasks hand bulk data to later tasks, and small references into them.

Every attempt at a task writes a file of its own and never changes it. So a task may run twice,
and nothing refers to a file that a dying worker left half written.
"""

import math
import mmap
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from types import SimpleNamespace
from typing import BinaryIO, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from storage.files import UNIQUE, Folder, LocalFolder

WORK = "_work"
# Arrays and tables start at a multiple of this many bytes, the alignment that Arrow recommends.
ALIGNMENT = 64
# Local reads of this size or more are memory-mapped. That saves a copy, but has a fixed cost.
MAP_FROM_BYTES = 1 << 17


def _fetch(folder: Folder, name: str, start: int, size: int) -> memoryview:
    """Return a byte range of a file as a private, writable buffer.

    Read-only arrays would make numba compile each kernel again.
    """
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

    @property
    def nbytes(self) -> int:
        return len(self) * self._row_bytes

    def rows(self, start: int, stop: int) -> "ArrayRef":
        shape = (int(stop - start), *self.shape[1:])
        return replace(self, start=self.start + int(start) * self._row_bytes, shape=shape)

    def load(self) -> NDArray:
        content = _fetch(self.folder, self.name, self.start, self.nbytes)
        return np.frombuffer(content, self.dtype).reshape(self.shape)


@dataclass(frozen=True, eq=False)
class TableRef:
    """A stored Arrow table, whose rows are in consecutive groups, such as one for each period.

    Each group is an Arrow stream of its own, so any range of groups costs one read.
    """

    folder: Folder
    name: str
    offsets: NDArray  # the first byte of each group, and then the end of the last
    sizes: NDArray  # the number of rows in each group

    def __len__(self) -> int:
        return int(self.sizes.sum())

    @property
    def nbytes(self) -> int:
        return int(self.offsets[-1] - self.offsets[0])

    def groups(self, first: int, stop: int) -> "TableRef":
        """Return a reference to only these groups."""
        return replace(self, offsets=self.offsets[first : stop + 1], sizes=self.sizes[first:stop])

    def group_numbers(self) -> NDArray:
        """Return the number of each row's group, in the smallest integer type that holds it."""
        count = len(self.sizes)
        return np.repeat(np.arange(count, dtype=np.min_scalar_type(count)), self.sizes)

    def load_groups(self) -> list[pa.Table]:
        content = pa.py_buffer(_fetch(self.folder, self.name, int(self.offsets[0]), self.nbytes))
        ends = pairwise((self.offsets - self.offsets[0]).tolist())
        return [pa.ipc.open_stream(content[start:stop]).read_all() for start, stop in ends]

    def load(self) -> pa.Table:
        return pa.concat_tables(self.load_groups(), promote_options="permissive")


@contextmanager
def workspace(out: Folder) -> Iterator[Folder]:
    """Yield a run's scratch folder inside an output folder that it holds, and remove it after.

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
    """A file for one task's output, in a folder that exists.

    The references that it returns can be loaded once it is closed.
    """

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
        self._write(bytes(-self._size % ALIGNMENT))
        start = self._size
        self._write(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
        return ArrayRef(self._folder, self._name, start, array.dtype.str, array.shape)

    def add_table(self, table: pa.Table, starts: Sequence[int] | NDArray | None = None) -> TableRef:
        """Store a table. `starts` has the first row of each group, and then the end of the last."""
        ends = [(0, len(table))] if starts is None else pairwise(starts)
        return self.add_groups(table[start:stop] for start, stop in ends)

    def add_groups(self, tables: Iterable[pa.Table]) -> TableRef:
        """Store several tables as one, in which each is a group of rows."""
        self._write(bytes(-self._size % ALIGNMENT))
        offsets, sizes = [self._size], []
        # Arrow writes straight to the file, which saves a copy of every column.
        sink = pa.PythonFile(SimpleNamespace(write=self._write, closed=False), "w")
        for table in tables:
            with pa.ipc.new_stream(sink, table.schema) as writer:
                writer.write_table(table)
            offsets.append(self._size)
            sizes.append(len(table))
        return TableRef(self._folder, self._name, np.array(offsets), np.array(sizes))

    def _write(self, content: bytes | memoryview) -> None:
        if self._file is None:
            self._file = self._opened.enter_context(self._folder.create(self._name))
        self._file.write(memoryview(content))
        self._size += len(content)
