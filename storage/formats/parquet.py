"""Parquet input: what the footer says, and streaming of row groups."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from storage.faults import Faults
from storage.files import File, explained
from storage.formats.fields import descend
from storage.formats.head import Head
from storage.schema import SHAPES_ADVICE, ColumnChoice, Layout, RawBatch

# The rows that one task reads. More make fewer tasks to schedule, but less parallelism.
FRAGMENT_ROWS = 2**21
# The values of one column that are decoded at a time. More take more memory, for fewer calls.
BATCH_ROWS = 2**20
WRITER = b"graphmp.command"
_ADVICE = "The file is truncated, corrupt or not Parquet: write or copy it again."

# The read buffer of a column. A larger one makes fewer requests to a store, and takes more memory.
_BUFFER_BYTES = 2**22


@dataclass(frozen=True)
class RowGroups:
    """Consecutive row groups of one file."""

    groups: range
    first_row: int
    nested: tuple[tuple[str, str], ...] = ()  # after the file's columns: a name, and its leaf
    is_text, unit = False, "row"
    decimal_mark = None

    def batches(self, file: File, positions: list[int], faults: Faults) -> Iterator[RawBatch]:
        row = self.first_row
        with _opened(file) as parquet:
            every = [*((name, name) for name in parquet.schema_arrow.names), *self.nested]
            wanted = [every[position] for position in positions]
            names = list(dict.fromkeys(leaf for _, leaf in wanted))
            size = max(int(BATCH_ROWS / self._values_per_row(parquet.metadata, names)), 1)
            for batch in parquet.iter_batches(size, self.groups, names, use_threads=False):
                columns = [_column(batch, name) for name, _ in wanted]
                yield RawBatch(columns, range(row, row + batch.num_rows))
                row += batch.num_rows

    def _values_per_row(self, metadata: pq.FileMetaData, names: list[str]) -> float:
        """Return the most values per row in any of these columns, and at least 1.

        A column of lists has several values in a row. A value of text counts twice.
        """
        groups = [metadata.row_group(group) for group in self.groups]
        sizes = [
            sum(group.column(leaf).num_values for group in groups)
            * (1 + (column.physical_type == "BYTE_ARRAY"))
            for leaf in range(metadata.num_columns)
            if f"{(column := metadata.schema.column(leaf)).path}.".startswith(
                tuple(f"{name}." for name in names)
            )
        ]
        return max([1, *(values / sum(group.num_rows for group in groups) for values in sizes)])


def _column(batch: pa.RecordBatch, name: str) -> pa.Array:
    if name in batch.schema.names:
        return batch.column(name)
    outer, *steps = name.split(".")
    return descend(batch.column(outer), steps)


def _nested(parquet: pq.ParquetFile, choice: ColumnChoice) -> tuple[tuple[str, str], ...]:
    """Return the fields inside objects that a known source has roles for, with their leaves."""
    names, schema = parquet.schema_arrow.names, parquet.metadata.schema
    source = choice.source(names)
    wanted = {name for some in source.columns.values() for name in some} if source else set()
    leaves = (schema.column(leaf).path for leaf in range(len(schema)))
    plain = {re.sub(r"\.(list|bag)\.(element|item|array\w*)\b", "", leaf): leaf for leaf in leaves}
    return tuple((name, plain[name]) for name in sorted(wanted & set(plain) - set(names)))


def is_parquet(head: Head) -> bool:
    file = head.file
    if file.path.lower().endswith((".parquet", ".parq", ".pq")):
        return True
    with explained(file.name, "Check your access to it."), file.open() as stream:
        return stream.read(4) == b"PAR1"


def inspect_parquet(head: Head) -> Layout:
    """Return a file's column names and its row groups in fragments, from the footer alone."""
    with _opened(head.file) as parquet:
        metadata, nested = parquet.metadata, _nested(parquet, head.choice)
        names = parquet.schema_arrow.names + [name for name, _ in nested]
    sizes = [metadata.row_group(group).num_rows for group in range(metadata.num_row_groups)]
    readers = []
    start, first_row, rows = 0, 1, 0
    for stop, size in enumerate(sizes, 1):
        rows += size
        if rows and (stop == len(sizes) or rows + sizes[stop] > FRAGMENT_ROWS):
            readers.append(RowGroups(range(start, stop), first_row, nested))
            start, first_row, rows = stop, first_row + rows, 0
    facts = metadata.metadata or {}
    advice = f"this is GeoParquet. {SHAPES_ADVICE}" * (
        b"geo" in facts and head.choice.spec.name != "nodes"
    )
    writer = facts.get(WRITER, b"").decode("latin-1")
    return Layout(head.file, names, readers, writer=writer, advice=advice)


@contextmanager
def _opened(file: File) -> Iterator[pq.ParquetFile]:
    with explained(file.name, _ADVICE), _native(file) as stream:
        # With a buffer, a huge row group is streamed instead of being loaded whole.
        yield pq.ParquetFile(
            stream,
            buffer_size=_BUFFER_BYTES,
            pre_buffer=False,
            page_checksum_verification=True,
            coerce_int96_timestamp_unit="us",  # nanoseconds end in 2262, and would wrap round
        )


def _native(file: File) -> Any:
    if file.is_local:
        with suppress(OSError):  # which `open` explains
            return pa.OSFile(file.path)
    return file.open()
