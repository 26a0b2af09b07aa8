"""Read edges from the formats of maps: spatial weights, neighbour lists, networks and matrices."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from storage.errors import InputError, quote
from storage.faults import Faults
from storage.files import File
from storage.formats.decoding import NAME_THE_ENCODING, open_text
from storage.formats.dialect import SPACES, is_plain_comment, split, steadiest_delimiter
from storage.formats.headerless import are_neighbour_lists, is_matrix, is_number
from storage.formats.satscan import ending_of
from storage.schema import Layout, RawBatch, Source, fold

BATCH_PAIRS = 2**18  # larger batches have less overhead, but hold more Python objects in memory
LINES_SEARCHED = 200  # more lines make the guess of the format surer, but slower
GAL, GWT, CENSUS = "GAL weights", "GWT weights", "the Census's county adjacency"
LISTS, MATRIX, INLA = "neighbour lists", "an adjacency matrix", "an INLA graph"
# SaTScan's lists run as far as a cluster may, so linking all would make any set connected.
NEAREST_LINKED = 6  # an area of a map has this many neighbours on average
NEAREST = f"SaTScan's neighbours file, with links to the nearest {NEAREST_LINKED}"
NETWORK = "SaTScan's network file"
_BY_ENDING = {"nbr": NEAREST, "ntk": NETWORK, "nwk": NETWORK}
_WEIGHTS_HEADER = re.compile(r"\s*(?:(\d+)|[01]\s+(\d+)(?:\s+\S.*)?)\s*")
_LIST_COLUMN = re.compile(r"neighbou?rs|adjacent|adjacency|adj|nb")

Line = tuple[int, list[str]]  # a line's number and its cells
Pair = tuple[Any, ...]  # a line's number, and a cell for each column
_COLUMNS = {CENSUS: ["1", "src", "3", "dst"], GWT: ["src", "dst", "3"]}  # others have just the ends


@dataclass(frozen=True)
class NeighbourRows:
    """A reader that yields a file's pairs of neighbours as the rows of an edge list."""

    form: str
    encoding: str
    delimiter: str = SPACES
    has_header: bool = False
    first_id: int | None = None  # the id of the first row, in a matrix whose rows have no names
    is_text = True
    decimal_mark = "."

    def batches(self, file: File, positions: list[int], faults: Faults) -> Iterator[RawBatch]:
        with open_text(file, self.encoding) as stream:
            pairs = _PARSERS[self.form](self, _lines(stream, self.delimiter), file.name)
            while batch := list(islice(pairs, BATCH_PAIRS)):
                numbers, *cells = zip(*batch, strict=True)
                try:
                    columns = [pa.array(cells[at], pa.large_string()) for at in positions]
                except UnicodeError:
                    fault = f"an id is not {self.encoding} text"
                    raise InputError(f"{file.name}: {fault}. {NAME_THE_ENCODING}") from None
                yield RawBatch(columns, np.array(numbers))


def _lines(text: Iterable[str], delimiter: str) -> Iterator[Line]:
    """Yield the number and the cells of each line that is neither blank nor a comment."""
    for number, line in enumerate(text, 1):
        line = line.lstrip("\ufeff").rstrip("\x1a")
        if line.strip(" \t,;|\n") and not is_plain_comment(line):
            yield number, split(line, delimiter)


def _bad_line(file: str, line: Line, fault: str) -> InputError:
    return InputError(f"{file}: line {line[0]} {fault}: {quote(' '.join(line[1]))}. Correct it.")


def _gal(_: NeighbourRows, lines: Iterator[Line], file: str) -> Iterator[Pair]:
    """Yield the pairs of a GAL file.

    Each area has a line with its id and a count, and then a line with that many neighbours.
    """
    header, areas = next(lines, (1, [])), 0
    if not (stated := _WEIGHTS_HEADER.fullmatch(" ".join(header[1]))):
        raise _bad_line(file, header, "is not the header of GAL weights")
    for line in lines:
        if len(line[1]) != 2 or not re.fullmatch(r"[0-9]{1,9}", line[1][1]):
            raise _bad_line(file, line, "is not an id and its number of neighbours")
        area, count, areas = line[1][0], int(line[1][1]), areas + 1
        number, neighbours = next(lines, (line[0], [])) if count else (0, [])
        if len(neighbours) != count:
            raise _bad_line(file, line, f"is followed by {len(neighbours)} neighbours")
        yield from ((number, area, other) for other in neighbours)
        yield line[0], area, area
    if str(areas) != (stated[1] or stated[2]):
        raise _bad_line(file, header, f"does not give the {areas:,} areas that the file has")


def _gwt(rows: NeighbourRows, lines: Iterator[Line], file: str) -> Iterator[Pair]:
    """Yield the pairs of a GWT file, in which each line has two ids and a weight."""
    for line in islice(lines, rows.has_header, None):
        number, cells = line
        if len(cells) != 3 or not is_number(cells[2]):
            raise _bad_line(file, line, "is not two ids and a weight")
        yield number, *cells


def _inla(_: NeighbourRows, lines: Iterator[Line], file: str) -> Iterator[Pair]:
    """Yield the pairs of an INLA graph.

    The first line has the number of areas. Each other line has an id, a count and the neighbours.
    """
    header, areas = next(lines), 0
    for line in lines:
        if not _is_counted_list(line[1]):
            raise _bad_line(file, line, "is not an id, its number of neighbours, and those")
        number, (area, _count, *neighbours) = line
        yield from ((number, area, other) for other in (area, *neighbours))
        areas += 1
    if header[1] != [str(areas)]:
        raise _bad_line(file, header, f"does not give the {areas:,} areas that the file has")


def _is_counted_list(cells: Sequence[str]) -> bool:
    """Return whether the second cell is the number of cells that follow it."""
    return cells[1:2] == [str(len(cells) - 2)]


def _nearest(_: NeighbourRows, lines: Iterator[Line], file: str) -> Iterator[Pair]:
    """Yield pairs that link each area to the first few on its line of SaTScan's neighbours file."""
    for number, cells in lines:
        area, *others = filter(None, cells)
        yield from ((number, area, other) for other in (area, *others[:NEAREST_LINKED]))


def _network(_: NeighbourRows, lines: Iterator[Line], file: str) -> Iterator[Pair]:
    """Yield the pairs of SaTScan's network file. An id alone on its line is paired with itself."""
    for line in lines:
        cells = list(filter(None, line[1]))
        if len(cells) > 3 or not all(map(is_number, cells[2:])):
            raise _bad_line(file, line, "is not one id, or two ids and perhaps a distance")
        yield line[0], cells[0], cells[:2][-1]


def _census(_: NeighbourRows, lines: Iterator[Line], file: str) -> Iterator[Pair]:
    """Yield the pairs of the Census's file, which names a county only on its first line."""
    county = ""
    for line in lines:
        number, cells = line
        if len(cells) != 4 or not cells[3] or not (county := cells[1] or county):
            raise _bad_line(file, line, "is not a county and its neighbour")
        yield number, "", county, "", cells[3]


def _lists(rows: NeighbourRows, lines: Iterator[Line], file: str) -> Iterator[Pair]:
    """Yield the pairs of a file in which each line has an id and then its neighbours."""
    header = next(lines)[1] if rows.has_header else []
    for line in lines:
        number, (area, *neighbours) = line
        if not area:
            raise _bad_line(file, line, "starts with no id")
        if len(header) == 2 == len(line[1]):  # the list is in one cell
            cell = neighbours[0].strip("[]")
            is_spaced = re.fullmatch(r"[\d ]+", cell)  # but a name may hold a space
            mark = next((mark for mark in ";,|" if mark in cell), SPACES if is_spaced else "|")
            neighbours = [name.strip("'") for name in split(cell, mark)]
        yield from ((number, area, other) for other in (area, *neighbours) if other)


def _matrix(rows: NeighbourRows, lines: Iterator[Line], file: str) -> Iterator[Pair]:
    """Yield a pair for each non-zero entry of an adjacency matrix, and each area with itself."""
    header = next(lines)[1] if rows.has_header else []
    names: list[str] = []
    is_named, links, widths = rows.first_id is None, [], set()
    for line in lines:
        number, cells = line
        weights = cells[is_named:]
        if not all(map(is_number, set(weights))) or (is_named and not cells[0]):
            raise _bad_line(file, (number, cells[:8]), "is not a row of the matrix")
        names.append(cells[0] if rows.first_id is None else str(rows.first_id + len(names)))
        links.append((number, np.flatnonzero(np.array(weights, float))))
        widths.add(len(weights))
    if widths != {len(names)}:
        raise InputError(f"{file}: the matrix has {len(names):,} rows, and is not square.")
    if len(names) > 3 and all(len(others) >= len(names) - 1 for _, others in links):
        raise InputError(
            f"{file}: the matrix links every pair, so it may hold distances. Give 0 for areas "
            "that are not neighbours, or give their coordinates with --points."
        )
    columns = header[-len(names) :] if header else names
    names = names if is_named else columns
    # R puts an X before a column's name that starts with a digit.
    columns = columns if set(columns) == set(names) else names
    for name, (number, others) in zip(names, links, strict=True):
        yield from ((number, name, other) for other in (name, *(columns[at] for at in others)))


_PARSERS: dict[str, Callable[[NeighbourRows, Iterator[Line], str], Iterator[Pair]]] = {
    GAL: _gal,
    GWT: _gwt,
    INLA: _inla,
    NEAREST: _nearest,
    NETWORK: _network,
    CENSUS: _census,
    LISTS: _lists,
    MATRIX: _matrix,
}


def inspect_neighbours(
    file: File, encoding: str, lines: Sequence[str], is_table: bool
) -> Layout | None:
    """Return the layout of a file in one of these formats, or None for a plain edge list.

    `is_table` says that a header or the user has named the columns for the ends of the edges.
    """
    text = [line for line in lines[:LINES_SEARCHED] if line.strip() and not is_plain_comment(line)]
    rows = _recognised(encoding, text, ending_of(file.name), is_table) if text else None
    if rows is None:
        return None
    names = _COLUMNS.get(rows.form, ["src", "dst"])
    return Layout(file, names, [rows], source=Source(rows.form, (), {}))


def _recognised(
    encoding: str, text: list[str], ending: str, is_table: bool
) -> NeighbourRows | None:
    """Return a reader for the format that a file's first lines and ending suggest, or None."""
    if all(re.fullmatch(r'("?[^\t]*\t\d{5}|\t)\t[^\t]+\t\d{5}\s*', x) for x in text) and any(
        line.startswith("\t\t") for line in text
    ):
        return NeighbourRows(CENSUS, encoding, "\t")
    words = [line.split() for line in text]
    is_comma_separated = all("," in line or len(line.split()) == 1 for line in text)
    if ending in _BY_ENDING and not is_table:
        return NeighbourRows(_BY_ENDING[ending], encoding, "," if is_comma_separated else SPACES)
    if not is_table and ending != "gal" and _starts_as_inla(words):
        return NeighbourRows(INLA, encoding)
    is_edge = len(words[0]) == 3 and is_number(words[0][2])
    is_headed = bool(_WEIGHTS_HEADER.fullmatch(text[0])) and not is_edge
    looks_headed = is_headed and not is_table and len(words[0]) != 2 and len(words) > 2
    looks_headed = looks_headed and not (len(words[0]) > 2 and is_number(words[0][-1]))
    looks_headed = looks_headed and len(words[0]) != 3  # it may be an edge with a label
    if ending == "gal" or (looks_headed and _starts_as_gal(words[1:])):
        return NeighbourRows(GAL, encoding)
    if ending in ("gwt", "kwt") or (looks_headed and {len(row) for row in words[1:]} == {3}):
        return NeighbourRows(GWT, encoding, has_header=is_headed)
    if is_table and ending not in ("mtr", "mt0"):
        return None
    delimiter = "," if is_comma_separated else steadiest_delimiter(text)[0]
    return _matrix_or_lists(encoding, delimiter, [split(line, delimiter) for line in text], ending)


def _starts_as_inla(rows: list[list[str]]) -> bool:
    """Return whether the rows are a lone number and then lists that state their own length."""
    head, *body = rows
    has_neighbours = any(len(row) > 2 for row in body)
    return (
        len(head) == 1
        and head[0].isdecimal()
        and has_neighbours
        and all(map(_is_counted_list, body[:5]))
    )


def _starts_as_gal(rows: list[list[str]]) -> bool:
    """Return whether rows alternate between an id with a count, and that many neighbours.

    If every row is a pair, they are taken for an edge list, whatever their second ids are.
    """
    records = zip(rows[:6:2], rows[1::2], strict=False)
    return all(head[1:] == [str(len(rest))] for head, rest in records) and {*map(len, rows)} != {2}


def _matrix_or_lists(
    encoding: str, delimiter: str, cells: list[list[str]], ending: str
) -> NeighbourRows | None:
    """Return a reader if the cells form an adjacency matrix or neighbour lists, or else None."""
    for has_header in (False, True):
        body = cells[has_header:]
        for first_id, rows in ((1, body), (None, [row[1:] for row in body])):
            is_wide = len(body) > 2 or (ending == "mt0" and len(body) == 2)
            if is_wide and is_matrix(rows):
                return NeighbourRows(MATRIX, encoding, delimiter, has_header, first_id)
    if ending == "mt0":
        return NeighbourRows(MATRIX, encoding, delimiter)
    filled = [[cell for cell in row if cell] for row in cells]
    is_titled = len(filled[0]) > 1 and bool(_LIST_COLUMN.match(fold(filled[0][1])))
    is_in_cells = is_titled and len(cells[0]) == 2 and _LIST_COLUMN.fullmatch(fold(cells[0][1]))
    if ending == "mtr" or is_in_cells or are_neighbour_lists(filled[is_titled:]):
        return NeighbourRows(LISTS, encoding, delimiter, is_titled)
    return None
