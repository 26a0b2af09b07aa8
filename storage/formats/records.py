"""Cut delimited text into columns, a block at a time, keeping each row's line number.

Arrow parses the blocks in which every line is one full row. Any other block (comments, empty or
short rows, line breaks in quotes) goes through Python's csv module.
"""

import csv
import io
from collections.abc import Iterator
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from storage.errors import InputError, quote
from storage.formats.dialect import SPACES, Dialect, split
from storage.schema import RawBatch

BLOCK_CHARACTERS = 2**23
_LONGEST_CELL = 2**26


def read_blocks(
    stream: IO[str], dialect: Dialect, positions: list[int], file: str
) -> Iterator[RawBatch]:
    """The cells at `positions` as untrimmed bytes, null where empty."""
    allow_long_cells()
    for _ in range(dialect.skip):
        stream.readline()
    line = dialect.skip + 1
    while block := stream.read(BLOCK_CHARACTERS) + stream.readline():
        block = block.rstrip("\x1a")  # the end-of-file mark of old Windows tools
        columns = _regular_columns(block, dialect, positions)
        if columns is not None:
            yield RawBatch(columns, range(line, line + len(columns[0])))
            line += len(columns[0])
        else:
            lines = _Lines(block, stream, line, dialect)
            yield _irregular_batch(lines, dialect, positions, file)
            line = lines.next_number


def allow_long_cells() -> None:
    """An abstract or a shape in a column that we do not read can pass csv's default limit."""
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))


def _regular_columns(block: str, dialect: Dialect, positions: list[int]) -> list[pa.Array] | None:
    if dialect.delimiter == SPACES:
        block = block.replace("\t", " ")
    if _needs_care(block, dialect.delimiter):
        return None
    data = block.encode(errors="surrogateescape")
    names = [str(position) for position in range(len(dialect.names))]
    kept = [names[position] for position in positions]
    try:
        table = arrow_csv.read_csv(
            pa.py_buffer(data),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
            arrow_csv.ParseOptions(delimiter=dialect.delimiter),
            arrow_csv.ConvertOptions(
                include_columns=kept,
                column_types=dict.fromkeys(kept, pa.large_binary()),
                null_values=[""],
                strings_can_be_null=True,
            ),
        )
    except pa.ArrowInvalid:
        return None
    one_row_a_line = table.num_rows == data.count(b"\n") + (not data.endswith(b"\n"))
    if not one_row_a_line or table.column(0).null_count:
        return None
    return [column.combine_chunks() for column in table.columns]


def _needs_care(block: str, delimiter: str) -> bool:
    """What Arrow would accept, but read differently from the careful parser."""
    if "#" in block and (block.startswith("#") or "\n#" in block or " #" in block):
        return True
    if delimiter == SPACES:
        if block.startswith(" ") or any(gap in block for gap in ("  ", "\n ", " \n")):
            return True
    elif block.startswith(" ") or "\n " in block or f'{delimiter} "' in block:
        return True
    last_line = block.rstrip("\n").rpartition("\n")[2]
    try:
        next(csv.reader([last_line], delimiter=delimiter, strict=True))
    except csv.Error:
        return True  # it ends inside quotes
    return False


class _Lines:
    """Feeds csv.reader a block's lines, and further ones only to finish a quoted cell."""

    def __init__(self, block: str, rest: IO[str], first_number: int, dialect: Dialect) -> None:
        self._block, self._rest, self._dialect = io.StringIO(block), rest, dialect
        self.next_number = first_number
        self.record: list[str] = []  # the lines of the row being parsed

    def __iter__(self) -> Iterator[str]:
        while line := self._block.readline() or (self._rest.readline() if self.record else ""):
            self.next_number += 1
            if self.record or not self._dialect.is_comment(line):
                self.record.append(line)
                spaced = self._dialect.delimiter == SPACES
                yield line.replace("\t", " ").strip() + "\n" if spaced else line

    @property
    def record_number(self) -> int:
        return self.next_number - len(self.record)


def _irregular_batch(lines: _Lines, dialect: Dialect, positions: list[int], file: str) -> RawBatch:
    width = len(dialect.names)
    columns: list[list[bytes | None]] = [[] for _ in positions]
    numbers = []
    for cells in _records(lines, dialect.delimiter, file):
        if not "".join(cells).strip():
            continue
        if len(cells) != width:
            cells = _fitted(cells, dialect, lines, file)
        numbers.append(lines.record_number)
        for column, position in zip(columns, positions, strict=True):
            column.append(cells[position].encode(errors="surrogateescape") or None)
    return RawBatch([pa.array(column, pa.large_binary()) for column in columns], np.array(numbers))


def _records(lines: _Lines, delimiter: str, file: str) -> Iterator[list[str]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    while True:
        lines.record.clear()
        try:
            yield next(reader)
        except StopIteration:
            return
        except csv.Error as error:
            # `"Dark" matter` is harmless. A quote that stays open swallows the rows below it.
            if len(lines.record) > 1 or "expected after" not in str(error):
                raise InputError(
                    f"{file}: the quotation mark opened on line {lines.record_number} is not "
                    'closed. Close it, or write it as "" inside a quoted cell.'
                ) from None
            yield split(lines.record[0], delimiter)


def _fitted(cells: list[str], dialect: Dialect, lines: _Lines, file: str) -> list[str]:
    """Empty cells at the end of a row may be left out, or added."""
    width = len(dialect.names)
    # Between spaces, an empty cell leaves no trace, so later cells would shift.
    if "".join(cells[width:]).strip() or (dialect.delimiter == SPACES and len(cells) < width):
        raise InputError(
            f"{file}: line {lines.record_number} has {len(cells)} cells where the table has "
            f"{width}: {quote(lines.record[0].strip())}. Put quotes round a cell that holds "
            f"the separator {quote(dialect.delimiter)}, and fill in any that is missing."
        )
    return cells + [""] * (width - len(cells))
