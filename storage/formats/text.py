"""Text input: CSV, TSV and edge lists, as programs and spreadsheets save them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from storage.errors import InputError, quote, quote_all
from storage.faults import Faults
from storage.files import File
from storage.formats.dates import dates_of_text
from storage.formats.decoding import DAMAGED, NAME_THE_ENCODING, open_text
from storage.formats.delimited import read_blocks
from storage.formats.dialect import Dialect, is_plain_comment, sniff, split, words_of
from storage.formats.head import Head
from storage.formats.numbers import EITHER_WAY, proven_marks, tidy
from storage.schema import ColumnChoice, Layout, RawBatch, TableSpec, fold, matches

_INVISIBLE = " \t\n\xa0\u2009\u200b\u202f\u3000\ufeff"
_NUMERIC = ("count", "number", "chance", "length", "any")  # the contents that may be numbers
_TOTAL = re.compile(r"(grand )?(totals?|sum):?", re.IGNORECASE)
_COUNT = re.compile(r"[0-9]{1,18}")
_FEW_COLUMNS, _ROWS_FOR_SHAPE = 5, 20  # a table with more columns of counts is likely to be wide
_ROWS_FOR_DECIMAL_MARK = 2000  # more rows settle the mark more often, but are slow to split


@dataclass(frozen=True)
class TextRows:
    """A reader for the rows of one text file."""

    encoding: str
    dialect: Dialect
    decimal_mark: str | None = None  # None if the start of the file leaves it open
    prose_positions: tuple[int, ...] = ()  # a damaged byte in these does not stop the run
    id_position: int | None = None  # the column of ids, in which a last row of totals is looked for
    is_text, unit = True, "line"

    def batches(self, file: File, positions: list[int], faults: Faults) -> Iterator[RawBatch]:
        """Yield the columns at `positions` as batches of text, with each row's line number."""
        last = None
        with open_text(file, self.encoding) as stream:
            for raw in read_blocks(stream, self.dialect, positions, file.name, faults):
                columns = [self._cells(raw, i, at, file, faults) for i, at in enumerate(positions)]
                batch = self._without_headers(RawBatch(columns, raw.numbers), positions)
                if len(batch.numbers):
                    last = batch
                    yield batch
        if last is not None and self.id_position in positions:
            _refuse_totals(last, positions.index(self.id_position), file)

    def _cells(
        self, raw: RawBatch, index: int, position: int, file: File, faults: Faults
    ) -> pa.Array:
        """Return one column of a batch as trimmed text, in which blank cells are null."""
        try:
            text = raw.columns[index].cast(pa.large_string())
        except pa.ArrowInvalid:
            text = self._undecodable(raw, index, position, file, faults)
        text = pc.utf8_trim(text, _INVISIBLE)
        if pc.starts_with(text, '="').true_count:  # exports write ="007" to keep leading zeros
            text = pc.replace_substring_regex(text, '^="(.*)"$', r"\1")
        blank = pc.equal(pc.binary_length(text), 0)
        return pc.if_else(blank, None, text) if blank.true_count else text

    def _undecodable(
        self, raw: RawBatch, index: int, position: int, file: File, faults: Faults
    ) -> pa.Array:
        """Decode a column cell by cell. A bad byte is replaced in prose, and refused elsewhere."""
        cells = []
        for number, cell in zip(raw.numbers, raw.columns[index].to_pylist(), strict=True):
            try:
                cells.append(cell and cell.decode())
            except UnicodeDecodeError:
                if position not in self.prose_positions:
                    raise InputError(
                        f"{file.name}: column {quote(self.dialect.names[position])} has "
                        f"bytes that are not UTF-8 at line {number}. {NAME_THE_ENCODING}"
                    ) from None
                faults.add(DAMAGED, 1, [f"{file.name}, line {number}"])
                cells.append(cell.decode(errors="replace"))
        return pa.array(cells, pa.large_string())

    def _without_headers(self, batch: RawBatch, positions: list[int]) -> RawBatch:
        """Return a batch without repeats of the header, which concatenated files have."""
        if not self.dialect.has_header:
            return batch
        repeated = None
        for column, position in zip(batch.columns, positions, strict=True):
            same = pc.equal(column, self.dialect.names[position]).fill_null(False)
            repeated = same if repeated is None else pc.and_(repeated, same)
            if not repeated.true_count:
                return batch
        keep = pc.invert(repeated)
        numbers = np.asarray(batch.numbers)[keep.to_numpy(zero_copy_only=False)]
        return RawBatch([column.filter(keep) for column in batch.columns], numbers)


def inspect_text(head: Head) -> Layout:
    """Return the layout of a plain table."""
    file, choice, lines, encoding = head.file, head.choice, head.lines, head.encoding
    if choice.spec.is_edge_list and not head.is_table:
        lines = _without_size_line(head)
    dialect, notes = sniff(lines, choice, [key for key, _ in file.hive], file.name)
    names = list(dialect.names)
    layout = Layout(file, names, [], notes + head.notes, dialect.has_header, source=dialect.source)
    if head.is_whole and _has_no_rows(lines, dialect):
        return layout
    layout = replace(layout, advice=_advice_on_wide_table(choice, dialect, lines[dialect.skip :]))
    found = _match(layout, choice, dialect)
    contents = {at: choice.spec.role(role).content for role, at in found.items() if at < len(names)}
    numeric = [at for at, content in contents.items() if content in _NUMERIC]
    rows = TextRows(
        encoding,
        dialect,
        _decimal_mark(lines[dialect.skip :], dialect, numeric),
        tuple(at for at, content in contents.items() if content in ("label", "list", "references")),
        found.get("node", found.get("paper")),
    )
    return replace(layout, readers=[rows])


def _without_size_line(head: Head) -> list[str]:
    """Return the first lines, with a comment for one that gives the numbers of nodes and edges.

    Raise InputError if that line could be an edge too.
    """
    first, *rows = list(map(words_of, head.rows)) or [[]]
    if not (len(rows) > 2 and len(first) in (2, 3) and all(map(_COUNT.fullmatch, first))):
        return head.lines
    numbers, ids = list(map(int, first)), {cell for row in rows for cell in row[:2]}
    nodes, edges = numbers[0], numbers[-1 if first[0] == first[1] else 1]
    is_numbered = all(map(_COUNT.fullmatch, ids)) and max(map(int, ids)) <= nodes
    if nodes < len(ids) or 2 * edges < len(rows) or not (is_numbered or nodes == len(ids)):
        return head.lines
    with open_text(head.file, head.encoding) as stream:
        lines = (line for line in stream if line.strip() and not is_plain_comment(line))
        count = sum(1 for _ in islice(lines, 2 * edges + 2)) - 1
    if count not in (edges, 2 * edges):  # an edge may be listed in both directions
        return head.lines
    at = next(n for n, line in enumerate(head.lines) if line.startswith(head.rows[0]))
    if len(first) == len(rows[0]) and first[0] != first[1]:
        src, dst = (role.name for role in head.choice.spec.roles[:2])
        raise InputError(
            f"{head.file.name}: line {at + 1} seems to give the numbers of nodes and of edges: "
            f"{quote(head.rows[0].strip())}. If so, remove it. If it is an edge, add --column "
            f"{src}=1 --column {dst}=2."
        )
    return [*head.lines[:at], "#\n", *head.lines[at + 1 :]]


def _advice_on_wide_table(choice: ColumnChoice, dialect: Dialect, lines: list[str]) -> str:
    """Return advice if a table of nodes has many columns of counts and nothing else, or else ""."""
    rows = (split(line, dialect.delimiter)[1:] for line in lines[:_ROWS_FOR_SHAPE])
    cells = [cell for row in rows for cell in row if cell not in ("", "NA")]
    is_wide = len(dialect.names) > _FEW_COLUMNS and cells and all(map(_COUNT.fullmatch, cells))
    if choice.spec.name != "nodes" or choice.spec.takes_all or not is_wide or choice.columns:
        return ""
    has_dates = dates_of_text(pa.array(dialect.names[1:], pa.large_string())) // 10_000
    is_by_slice = ((has_dates >= 1900) & (has_dates < 2100)).all()
    index, columns = ("node", "slice") if is_by_slice else ("slice", "node")
    return (
        f"seems to be a wide table, with a column for each {columns}. Columns found: "
        f"{quote_all(dialect.names, _FEW_COLUMNS + 3)}. If one of them has all the "
        "counts, name it with --column observed=NAME. Otherwise reshape it to a row for each node "
        f"and slice, with pandas: read_csv(PATH, sep={dialect.delimiter!r}, index_col=0)"
        f".rename_axis(index='{index}', columns='{columns}').stack().dropna().rename('observed')"
        ".to_csv(NEW_PATH)."
    )


def _has_no_rows(lines: list[str], dialect: Dialect) -> bool:
    blank = f"{_INVISIBLE}{dialect.delimiter}"
    return all(not line.strip(blank) or dialect.is_comment(line) for line in lines[dialect.skip :])


def _match(layout: Layout, choice: ColumnChoice, dialect: Dialect) -> dict[str, int]:
    """Return the position of each role's column. If no name is known, the error adds advice."""
    try:
        return layout.match(choice)
    except InputError as error:
        if layout.advice or not choice.known_names().isdisjoint(map(fold, dialect.names)):
            raise
        raise InputError(f"{error} {_advice_on_numbering(choice.spec, dialect)}") from None


def _advice_on_numbering(spec: TableSpec, dialect: Dialect) -> str:
    """Return advice on the flags for a table with no header.

    It gives the numbers of the columns only if the table leaves no doubt about them.
    """
    roles = [group[0] for group in spec.required]
    # A bare node=1 is not taken to speak of the tables beside the nodes.
    roles[0] = f"{spec.name}.{roles[0]}" if spec.is_companion else roles[0]
    roles[1:] = [f"{spec.name}.{role}" if role == "population" else role for role in roles[1:]]
    if len(dialect.names) == 1 and not spec.is_edge_list:
        key, value = (group[0] for group in spec.required[:2])
        return (
            f"It has a single column. If each {key}'s id is the number of its row, as in OGB's "
            f"raw files, add those with pandas: read_csv(PATH, names=['{value}'])"
            f".rename_axis('{key}').to_csv(NEW_PATH)."
        )
    if len(dialect.names) == 1:
        return "Its rows have one cell each: separate the two ends with a comma or a tab."
    if len(dialect.names) <= len(roles) or spec.is_edge_list or spec.is_literature:
        flags = " ".join(f"--column {role}={n}" for n, role in enumerate(roles, 1))
        controls = " But if it holds controls, let its name end in .ctl." * (
            spec.name == "baselines"
        )
        return f"If there is no header, number them: {flags}.{controls}"
    flags = " ".join(f"--column {role}=N" for role in roles)
    endings = {"nodes": ".cas", "baselines": ".pop or .ctl", "points": ".geo"}[spec.name]
    return (
        f"If there is no header, give the number of each column, counting from 1: {flags}. "
        f"If it is one of SaTScan's files, let its name end in {endings}."
    )


def _decimal_mark(lines: list[str], dialect: Dialect, positions: list[int]) -> str | None:
    """Return the decimal mark of the columns at `positions`, or None if it is still unclear.

    They are judged together, since one column's 0,5 shows what another column's 1.234 means.
    """
    if not positions:
        return "."
    decodable = (line.encode(errors="replace").decode() for line in lines[:_ROWS_FOR_DECIMAL_MARK])
    rows = [split(line, dialect.delimiter) for line in decodable]
    columns = [
        tidy(pa.array([row[at] for row in rows if at < len(row)], pa.string())) for at in positions
    ]
    marks = set().union(*map(proven_marks, columns))
    if marks:
        return marks.pop() if len(marks) == 1 else None
    if dialect.delimiter == ";" or any(pc.match_substring(c, ",").true_count for c in columns):
        return None
    # Without commas as separators, 1.234 among bare integers may well be one of them.
    mixed = any(matches(c, EITHER_WAY).true_count * matches(c, r"\d+").true_count for c in columns)
    return None if mixed and dialect.delimiter != "," else "."


def _refuse_totals(batch: RawBatch, index: int, file: File) -> None:
    """Raise InputError if the last row's id, such as "Total", shows that it holds totals."""
    name = batch.columns[index][-1].as_py()
    if name and _TOTAL.fullmatch(name):
        raise InputError(
            f"{file.name}: the last row, {quote(name)} on line {batch.numbers[-1]}, looks like a "
            "row of totals. Remove it, or move it up if it is data."
        )
