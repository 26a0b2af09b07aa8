"""Cut delimited text into columns, a block at a time, keeping each row's line number.

Arrow parses the blocks in which every line is one full row. Any other block (comments, empty or
short rows, line breaks in quotes) goes through Python's csv module.
"""

import csv
import io
import re
from collections.abc import Iterator
from itertools import chain
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from storage.buffers import owned
from storage.errors import InputError, quote
from storage.faults import Faults
from storage.formats.decoding import LONGEST_LINE, too_long
from storage.formats.dialect import SPACES, Dialect, split
from storage.schema import RawBatch

# The text that is parsed at a time. More takes more memory, and one irregular line sends all of it
# to the slower parser.
BLOCK_CHARACTERS = 2**23
# Footnotes are sought in this many characters at the end of a file, which bounds the search.
_FOOTNOTE_CHARACTERS = 2**16
NOTES = "lines below the table that were taken for notes"
ROWS_IN_QUOTES = "quoted cells, perhaps opened by mistake, whose lines each look like a row"


def read_blocks(
    stream: IO[str], dialect: Dialect, positions: list[int], file: str, faults: Faults
) -> Iterator[RawBatch]:
    """Yield batches of the cells at `positions`, as untrimmed bytes, or null where empty."""
    allow_long_cells()
    for _ in range(dialect.skip):
        stream.readline()
    line = dialect.skip + 1
    while block := stream.read(BLOCK_CHARACTERS) + stream.readline():
        is_last = len(block) < BLOCK_CHARACTERS
        block = block.rstrip("\x1a")  # the end-of-file mark of old Windows tools
        if dialect.is_quoted and '\\"' in block:
            block = _without_backslashes(block, dialect.delimiter)
        if is_last and (notes := notes_below(block, dialect)) < len(block):
            where = f"{file}, from line {line + block.count(chr(10), 0, notes)} on"
            faults.add(NOTES, len(block[notes:].strip().splitlines()), [where])
            block = block[:notes]
        columns = _regular_columns(block, dialect, positions)
        if columns is not None:
            yield RawBatch(columns, range(line, line + len(columns[0])))
            line += len(columns[0])
        else:
            lines = _Lines(block, stream, line, dialect)
            yield _irregular_batch(lines, dialect, positions, file, faults)
            line = lines.next_number


def _without_backslashes(block: str, delimiter: str) -> str:
    r"""Return a block with quotation marks doubled, if it writes them as \" as Spark does.

    That shows in a quoted cell that goes on after one, which no other file has.
    """
    gap = re.escape(delimiter)
    opening = rf'(?m)(?:^|(?<={gap}))"'
    if not re.search(rf'{opening}(?:[^"\\\n]|\\[^"\n])*+\\"[^"\n{gap}]', block):
        return block

    def doubled(cell: re.Match[str]) -> str:
        return re.sub(r'\\(["\\])', lambda pair: pair[1] * (1 + (pair[1] == '"')), cell[0])

    return re.sub(rf'{opening}(?:[^"\\]|\\.)*+"', doubled, block)


def notes_below(block: str, dialect: Dialect) -> int:
    """Return the offset at which footnotes begin in a file's last block, or else its length.

    They begin at `---` or at an empty line, if only prose follows.
    """
    start = max(len(block) - _FOOTNOTE_CHARACTERS, 1)
    rules = re.compile(r'(?m)^"?(-{3,})?"?[ \t,;|]*\n(?:[ \t,;|]*\n)*')
    for rule in rules.finditer(block, start):
        is_in_quotes = dialect.is_quoted and block.count('"', 0, rule.start()) % 2
        lines = (line for line in block[rule.end() :].split("\n") if line.strip(" \t,;|"))
        first = next(lines, None)
        if is_in_quotes or (first is None and not rule[1]):
            continue
        if all(_is_note(line, dialect, bool(rule[1])) for line in chain([first or "-"], lines)):
            return rule.start()
    return len(block)


def _is_note(line: str, dialect: Dialect, is_ruled_off: bool) -> bool:
    if re.match(r'(?i)"?(\*+ |((foot)?notes?|sources?|caveats?): )', line):
        return True
    cells = [cell for cell in split(line, dialect.delimiter) if cell]
    is_prose = len(cells) <= 1 and (is_ruled_off or " " in "".join(cells))
    return is_prose and not dialect.is_comment(line)


def allow_long_cells() -> None:
    """Raise csv's limit on a cell, which an abstract or a shape in an unused column can pass."""
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_LINE))


def _regular_columns(block: str, dialect: Dialect, positions: list[int]) -> list[pa.Array] | None:
    """Parse a block with Arrow. Return None unless each of its lines is one full row."""
    if dialect.delimiter == SPACES:
        block = block.replace("\t", " ")
    if not block or _needs_python_parser(block, dialect.delimiter):
        return None
    data = block.encode(errors="surrogateescape")
    if dialect.delimiter == "\t" and data.partition(b"\n")[0].count(b"\t") == len(dialect.names):
        data = data.replace(b"\t\n", b"\n")  # Web of Science ends each row with one tab more
    names = [str(position) for position in range(len(dialect.names))]
    kept = [names[position] for position in positions]
    try:
        table = arrow_csv.read_csv(
            owned(data),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
            arrow_csv.ParseOptions(
                delimiter=dialect.delimiter, quote_char=dialect.is_quoted and '"'
            ),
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


def _needs_python_parser(block: str, delimiter: str) -> bool:
    """Return whether Arrow would accept a block but read it differently from Python's csv."""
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
    """An iterator that gives csv.reader a block's lines, and more only to end a quoted cell."""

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


def _irregular_batch(
    lines: _Lines, dialect: Dialect, positions: list[int], file: str, faults: Faults
) -> RawBatch:
    width = len(dialect.names)
    columns: list[list[bytes | None]] = [[] for _ in positions]
    numbers = []
    for cells in _records(lines, dialect, file):
        if not "".join(cells).strip():
            continue
        if len(cells) != width:
            cells = _fit_to_width(cells, dialect, lines, file)
        if cells[0] == "Total" and 0 not in positions and not cells[positions[0]]:
            continue  # CDC WONDER marks its row of totals in a column of notes
        if len(lines.record) > 1 and all(
            x.count(dialect.delimiter) == width - 1 for x in lines.record
        ):
            faults.add(ROWS_IN_QUOTES, 1, [f"{file}, line {lines.record_number}"])
        numbers.append(lines.record_number)
        for column, position in zip(columns, positions, strict=True):
            column.append(cells[position].encode(errors="surrogateescape") or None)
    return RawBatch([pa.array(column, pa.large_binary()) for column in columns], np.array(numbers))


def _records(lines: _Lines, dialect: Dialect, file: str) -> Iterator[list[str]]:
    delimiter = dialect.delimiter
    quoting: Any = csv.QUOTE_MINIMAL if dialect.is_quoted else csv.QUOTE_NONE
    reader = csv.reader(
        lines, delimiter=delimiter, quoting=quoting, skipinitialspace=True, strict=True
    )
    while True:
        lines.record.clear()
        try:
            yield next(reader)
        except StopIteration:
            return
        except csv.Error as error:
            if "field limit" in str(error):
                raise too_long(file, f"a cell on line {lines.record_number}") from None
            # `"Dark" matter` is harmless. A quote that stays open swallows the rows below it.
            if len(lines.record) > 1 or "expected after" not in str(error):
                raise InputError(
                    f"{file}: the quotation mark opened on line {lines.record_number} is not "
                    'closed. Close it, or write it as "" inside a quoted cell.'
                ) from None
            yield split(lines.record[0], delimiter)


def _fit_to_width(cells: list[str], dialect: Dialect, lines: _Lines, file: str) -> list[str]:
    """Return a row's cells, padded to the table's width.

    Empty cells at the end may be missing or extra. Any other mismatch raises InputError.
    """
    width = len(dialect.names)
    # Between spaces, an empty cell leaves no trace, so later cells would shift.
    if "".join(cells[width:]).strip() or (dialect.delimiter == SPACES and len(cells) < width):
        raise InputError(
            f"{file}: line {lines.record_number} has {len(cells)} cells where the table has "
            f"{width}: {quote(lines.record[0].strip())}. Put quotes round a cell that holds "
            f"the separator {quote(dialect.delimiter)}, and fill in any that is missing."
        )
    return cells + [""] * (width - len(cells))
