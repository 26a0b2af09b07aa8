"""The unit of reading is a fragment: the rows of one file that one task reads."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pyarrow as pa

from storage.errors import InputError
from storage.faults import Faults
from storage.files import File
from storage.schema.matching import ColumnChoice, fold
from storage.schema.roles import TableSpec
from storage.schema.sources import Source


@dataclass(frozen=True)
class RawBatch:
    """Columns as the file holds them, and the number by which a person finds each row."""

    columns: list[pa.Array]
    numbers: range | np.ndarray


class RowReader(Protocol):
    """Where a fragment's rows lie in its file, and how to decode them."""

    @property
    def is_text(self) -> bool: ...

    @property
    def unit(self) -> str:
        """Return the word for what the numbers of a batch count, such as "line"."""

    @property
    def decimal_mark(self) -> str | None: ...

    def batches(self, file: File, positions: list[int], faults: Faults) -> Iterator[RawBatch]: ...


@dataclass(frozen=True)
class Layout:
    """What a file's footer or first lines say about it."""

    file: File
    names: list[str]
    readers: Sequence[RowReader]  # none if it has no rows
    notes: Sequence[str] = ()
    has_header: bool = True
    writer: str = ""  # the graphmp command that wrote it, if one did
    source: Source | None = None  # if it is known by something other than its names
    advice: str = ""  # for the case that its columns do not match

    @property
    def hive_keys(self) -> list[str]:
        """Return the columns that come only from the key=value folders in the file's path."""
        inside = set(map(fold, self.names))
        return [key for key, _ in self.file.hive if fold(key) not in inside]

    def origin(self, choice: ColumnChoice) -> Source | None:
        """Return the known source that the file is from, if any."""
        return self.source or choice.source(self.names)

    def match(self, choice: ColumnChoice) -> dict[str, int]:
        try:
            return choice.match(self.names, self.hive_keys, self.file.name)
        except InputError as error:
            if not self.advice:
                raise
            raise InputError(f"{self.file.name}: {self.advice}") from error


@dataclass(frozen=True)
class Fragment:
    """The rows of one file that one task reads, with `storage.tables.read_fragment`.

    It is small and can be pickled.
    """

    spec: TableSpec
    file: File
    reader: RowReader
    names: Mapping[str, str]  # role -> the column's name in this file
    positions: Mapping[str, int]  # role -> column, for the roles that are inside the file
    folder_values: Mapping[str, str | None]  # role -> value, for those in hive folder names
    roles: tuple[str, ...]  # of the whole table
    source: Source | None = None
    prefers_doi: bool = False  # as a paper's id in the results

    @property
    def unit(self) -> str:
        """Return the word for what `_row` counts from 1, such as "row", "line" or "edge"."""
        return self.reader.unit
