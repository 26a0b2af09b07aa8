"""Read graphs that are written line by line, and for which there is no streaming library.

Each format has a function that recognises it and returns its reader, and a parser that yields rows.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import dropwhile, islice
from typing import Any

import numpy as np
import pyarrow as pa

from storage.errors import InputError, quote
from storage.faults import Faults
from storage.files import File
from storage.formats.decoding import NAME_THE_ENCODING, open_text
from storage.formats.dialect import SPACES, holds_data, split, steadiest_delimiter, words_of
from storage.formats.head import Head
from storage.formats.headerless import are_neighbour_lists, is_matrix, is_number
from storage.schema import Layout, RawBatch, fold

BATCH_PAIRS = 2**18  # larger batches have less overhead, but hold more Python objects in memory
# SaTScan's lists run as far as a cluster may, so linking all would make any set connected.
NEAREST_LINKED = 6  # an area of a map has this many neighbours on average
_WEIGHTS_HEADER = re.compile(r"\s*(?:(\d+)|[01]\s+(\d+)(?:\s+\S.*)?)\s*")
_LIST_COLUMN = re.compile(r"neighbou?rs|adjacent|adjacency|adj|nb")
# The types of interaction that Cytoscape's manual and Pathway Commons name.
_INTERACTION = re.compile(
    r"(?i)pp|pd|pr|rc|cr|gl|pm|mp|ppi|[a-z-]+[-_ ]with|(controls|catalysis)-.+"
)
NETWORKX_COMMENTS = r'\A"?#.*\n"?# GMT \w{3} \w{3} +\d+ \d\d:\d\d:\d\d \d{4}\W*\n"?#'
_SIF_HEADER = re.compile(r"(?i)interactor|participant|^(source|from|(gene|node|protein)[ _]?[1a]) ")
_WITH_ATTRIBUTES = re.compile(r'([^{]+)[ \t,;]"?(\{(?:\'.*)?\})"?[\s,;]*+')
_APDM_COLUMNS = {"NodeID": "node", "Counts": "observed", "Base": "expected", "Aver": "expected"}
# Two rows with up to this many numbers are two edges, perhaps with a weight and a time.
_WIDEST_EDGE = 4

Line = tuple[int, list[str]]  # a line's number and its cells
Pair = tuple[Any, ...]  # a line's number, and a cell for each column


@dataclass(frozen=True)
class EdgeLines:
    """A reader that yields a file's pairs of neighbours as the rows of an edge list."""

    parse: Callable[["EdgeLines", Iterator[Line], str], Iterator[Pair]]
    encoding: str
    delimiter: str | None = SPACES  # with None, a line is one cell
    has_header: bool = False
    first_id: int | None = None  # the id of the first row, in a matrix whose rows have no names
    columns: tuple[str, ...] = ("src", "dst")
    is_text, unit = True, "line"
    decimal_mark = "."

    def batches(self, file: File, positions: list[int], faults: Faults) -> Iterator[RawBatch]:
        with open_text(file, self.encoding) as stream:
            pairs = self.parse(self, _lines(stream, self.delimiter), file.name)
            while batch := list(islice(pairs, BATCH_PAIRS)):
                numbers, *cells = zip(*batch, strict=True)
                try:
                    columns = [pa.array(cells[at], pa.large_string()) for at in positions]
                except UnicodeError:
                    fault = "an id has bytes that are not UTF-8"
                    raise InputError(f"{file.name}: {fault}. {NAME_THE_ENCODING}") from None
                yield RawBatch(columns, np.array(numbers))

    def layout(self, head: Head) -> Layout:
        return Layout(head.file, list(self.columns), [self], head.notes)


def _lines(text: Iterable[str], delimiter: str | None) -> Iterator[Line]:
    """Yield the number and the cells of each line that is neither blank nor a comment."""
    for number, line in enumerate(text, 1):
        line = line.lstrip("\ufeff").rstrip("\x1a")
        if holds_data(line):
            yield number, split(line, delimiter) if delimiter else [line.strip()]


def _bad_line(file: str, line: Line, fault: str) -> InputError:
    return InputError(f"{file}: line {line[0]} {fault}: {quote(' '.join(line[1]))}. Correct it.")


def _gal(_: EdgeLines, lines: Iterator[Line], file: str) -> Iterator[Pair]:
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


def _gwt(rows: EdgeLines, lines: Iterator[Line], file: str) -> Iterator[Pair]:
    """Yield the pairs of a GWT file, in which each line has two ids and a weight."""
    for line in islice(lines, rows.has_header, None):
        number, cells = line
        if len(cells) != 3 or not is_number(cells[2]):
            raise _bad_line(file, line, "is not two ids and a weight")
        yield number, *cells


def _inla(_: EdgeLines, lines: Iterator[Line], file: str) -> Iterator[Pair]:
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


def _nearest(_: EdgeLines, lines: Iterator[Line], file: str) -> Iterator[Pair]:
    """Yield pairs that link each area to the first few on its line of SaTScan's neighbours file."""
    for number, cells in lines:
        area, *others = filter(None, cells)
        yield from ((number, area, other) for other in (area, *others[:NEAREST_LINKED]))


def _network(_: EdgeLines, lines: Iterator[Line], file: str) -> Iterator[Pair]:
    """Yield the pairs of SaTScan's network file. An id alone on its line is paired with itself."""
    for line in lines:
        cells = list(filter(None, line[1]))
        if len(cells) > 3 or not all(map(is_number, cells[2:])):
            raise _bad_line(file, line, "is not one id, or two ids and perhaps a distance")
        yield line[0], cells[0], cells[:2][-1]


def _census(_: EdgeLines, lines: Iterator[Line], file: str) -> Iterator[Pair]:
    """Yield the pairs of the Census's file, which names a county only on its first line."""
    county = ""
    for line in lines:
        number, cells = line
        if len(cells) != 4 or not cells[3] or not (county := cells[1] or county):
            raise _bad_line(file, line, "is not a county and its neighbour")
        yield number, "", county, "", cells[3]


def _lists(rows: EdgeLines, lines: Iterator[Line], file: str) -> Iterator[Pair]:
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


def _matrix(rows: EdgeLines, lines: Iterator[Line], file: str) -> Iterator[Pair]:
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


def _sif(rows: EdgeLines, lines: Iterator[Line], file: str) -> Iterator[Pair]:
    """Yield the pairs of a SIF file. A line has a node alone, or a node, a type and targets."""
    for line in islice(lines, rows.has_header, None):
        source, *others = list(filter(None, line[1])) or [""]
        if len(others) == 1 or not line[1][0]:
            raise _bad_line(file, line, "is not a node, a type of interaction, and its targets")
        yield from ((line[0], source, target) for target in others[1:] or [source])


def _with_attributes(_: EdgeLines, lines: Iterator[Line], file: str) -> Iterator[Pair]:
    """Yield the edges that NetworkX has written with a dictionary each, and their weights."""
    for line in lines:
        found, ends = _WITH_ATTRIBUTES.fullmatch(line[1][0]), _ends_before_attributes(line[1][0])
        if not found or len(ends) != 2:
            raise _bad_line(file, line, "is not two ids and their attributes")
        weight = re.search(r"'weight':\s*(?:np\.\w+\()?([^,)}]+)", found[2])
        yield line[0], *ends, weight[1] if weight else "1"


def _ends_before_attributes(line: str) -> list[str]:
    ends = line.partition("{")[0].rstrip(' \t,;"')
    return split(ends, next((mark for mark in "\t,;" if mark in ends), SPACES)) if ends else []


def _two_rows(rows: EdgeLines, lines: Iterator[Line], file: str) -> Iterator[Pair]:
    """Yield the pairs of a file with a row of first ends, and a row of second ends."""
    width = len(list(filter(None, next(lines)[1]))) if rows.has_header else 0
    found = list(islice(lines, 3))
    ends = [list(filter(None, cells))[-width:] for _, cells in found]  # without any index
    if len(ends) != 2 or len(ends[0]) != len(ends[1]):
        raise InputError(
            f"{file}: seems to hold the ends of the edges as two rows, but does not have two of "
            "equal length. Give the edges as pairs, one to a row."
        )
    yield from ((found[0][0], *pair) for pair in zip(*ends, strict=True))


def _apdm(rows: EdgeLines, lines: Iterator[Line], file: str) -> Iterator[Pair]:
    """Yield the rows of an APDM file's section of edges, or of its section of nodes."""
    section = "SECTION3" if rows.columns[0] == "src" else "SECTION2"
    cut = ((number, words_of(text)) for number, (text,) in lines)
    for line in islice(dropwhile(lambda line: line[1][:1] != [section], cut), 2, None):
        if line[1] == ["END"]:
            return
        if len(line[1]) == len(rows.columns):
            yield line[0], *line[1]
        elif line[1] != ["null"]:
            raise _bad_line(file, line, f"does not have {len(rows.columns)} cells")
    raise InputError(f"{file}: has no {section} with an END, so it is truncated. Copy it again.")


def gal(head: Head) -> EdgeLines | None:
    rows = [line.split() for line in head.rows]
    if head.ending == "gal" or (_has_header_of_weights(head) and _starts_as_gal(rows[1:])):
        return EdgeLines(_gal, head.encoding)
    return None


def gwt(head: Head) -> EdgeLines | None:
    first, *rows = [line.split() for line in head.rows]
    has_weights = _has_header_of_weights(head) and {*map(len, rows)} == {3}
    if head.ending not in ("gwt", "kwt") and not has_weights:
        return None
    is_edge = len(first) == 3 and is_number(first[2])
    has_header = bool(_WEIGHTS_HEADER.fullmatch(head.rows[0])) and not is_edge
    return EdgeLines(_gwt, head.encoding, has_header=has_header, columns=("src", "dst", "3"))


def _has_header_of_weights(head: Head) -> bool:
    """Return whether the first line is the header of GAL or GWT weights, and cannot be an edge."""
    first = head.rows[0].split()
    is_edge = len(first) in (2, 3) or (len(first) > 3 and is_number(first[-1]))
    is_header = bool(_WEIGHTS_HEADER.fullmatch(head.rows[0])) and not is_edge
    return is_header and len(head.rows) > 2 and not head.is_table


def inla(head: Head) -> EdgeLines | None:
    """Recognise a lone number, and then lists that state their own length."""
    first, *rows = [line.split() for line in head.rows]
    has_lists = any(len(row) > 2 for row in rows) and all(map(_is_counted_list, rows[:5]))
    if has_lists and len(first) == 1 and first[0].isdecimal() and head.ending != "gal":
        return None if head.is_table else EdgeLines(_inla, head.encoding)
    return None


def census(head: Head) -> EdgeLines | None:
    pattern = r'("?[^\t]*\t\d{5}|\t)\t[^\t]+\t\d{5}\s*'
    if all(re.fullmatch(pattern, line) for line in head.rows) and head.has(r"\n\t\t"):
        return EdgeLines(_census, head.encoding, "\t", columns=("1", "src", "3", "dst"))
    return None


def satscan_neighbours(head: Head) -> EdgeLines | None:
    return _by_ending(head, _nearest, "nbr")


def satscan_network(head: Head) -> EdgeLines | None:
    return _by_ending(head, _network, "ntk", "nwk")


def _by_ending(head: Head, parse: Any, *endings: str) -> EdgeLines | None:
    if head.ending not in endings or head.is_table:
        return None
    return EdgeLines(parse, head.encoding, "," if _has_commas(head) else SPACES)


def _has_commas(head: Head) -> bool:
    return all("," in line or len(line.split()) == 1 for line in head.rows)


def sif(head: Head) -> EdgeLines | None:
    """Recognise SIF by its ending, by known types of interaction, or by lines of uneven length."""
    if head.is_table:
        return None
    # By Cytoscape's manual, names may hold spaces if the file has tabs.
    has_tabs = any("\t" in line.strip() for line in head.rows)
    commas = (x for x in ",;" if all(x in line or len(words_of(line)) == 1 for line in head.rows))
    delimiter = "\t" if has_tabs else next(commas, SPACES)
    rows = [list(filter(None, split(line, delimiter))) for line in head.rows]
    edges = [row for row in rows if len(row) > 2]
    if 2 * len(edges) <= sum(len(row) > 1 for row in rows):
        return None
    ends = [cell for row in rows for cell in (row[0], *row[2:])]
    is_titled = bool(_SIF_HEADER.search(" ".join(rows[0][::2]))) and ends.count(rows[0][0]) == 1
    edges = edges[is_titled:] or edges
    sources, types = ({row[at] for row in edges} for at in (0, 1))
    targets = {cell for row in edges for cell in row[2:]}
    if _has_attributes(edges) or any(name[0].isalpha() for name in types & sources):
        return None
    are_words = all(name[0].isalpha() for name in types) and types.isdisjoint(targets)
    is_uneven = len({*map(len, edges)}) > 1 and 2 * len(types) < len(edges) and sources & targets
    is_known = all(map(_INTERACTION.fullmatch, types))
    if head.ending == "sif" or (are_words and (is_known or is_uneven)):
        return EdgeLines(_sif, head.encoding, delimiter, is_titled)
    return None


def _has_attributes(rows: list[list[str]]) -> bool:
    """Return whether what would be the targets of SIF are weights, types or other attributes."""
    ends, later = {c for row in rows for c in row[:3:2]}, {c for row in rows for c in row[3:]}
    if all(is_number(row[-1]) for row in rows):
        is_even = len({*map(len, rows)}) == 1
        return bool(is_even and later) or not any(is_number(row[0]) for row in rows)
    is_typed = all(_INTERACTION.fullmatch(row[2]) for row in rows)
    return is_typed or (sum(len(row) > 3 for row in rows) > 2 and ends.isdisjoint(later))


def networkx_edges(head: Head) -> EdgeLines | None:
    first = head.rows[0]
    is_edge = _WITH_ATTRIBUTES.fullmatch(first) and len(_ends_before_attributes(first)) == 2
    if is_edge and not head.is_table:
        return EdgeLines(_with_attributes, head.encoding, None, columns=("src", "dst", "weight"))
    return None


def networkx_lists(head: Head) -> EdgeLines | None:
    """Recognise NetworkX's adjacency lists by their comments. They have each edge only once."""
    if not head.has(NETWORKX_COMMENTS):
        return None
    has_header = head.rows[0].lstrip('"').startswith("#")  # the command that wrote the file
    marks = (mark for mark in "\t,;|" if any(mark in line for line in head.rows[has_header:]))
    return EdgeLines(_lists, head.encoding, next(marks, SPACES), has_header)


def two_rows(head: Head) -> EdgeLines | None:
    """Recognise an array of the shape (2, m), with or without the header and index of pandas."""
    if len(head.rows) > 3 or head.is_table:
        return None
    first, *_ = rows = list(map(words_of, head.rows))
    has_header = len(rows) == 3 and first == list(map(str, range(len(first))))
    is_long = len(first) > _WIDEST_EDGE and all(is_number(cell) for cell in first[:-1])
    if not is_long or len(rows) not in ((2 + has_header,) if head.is_whole else (1, 2)):
        return None
    delimiter = next((mark for mark in ",;" if mark in head.rows[0]), SPACES)
    return EdgeLines(_two_rows, head.encoding, delimiter, has_header)


def apdm(head: Head) -> EdgeLines | None:
    """Recognise the format of Graph-MP's authors, which holds both the edges and the nodes."""
    if not head.has(r'(?m)^"?SECTION1\W+General\W+Information'):
        return None
    if head.choice.spec.is_edge_list:
        return EdgeLines(_apdm, head.encoding, None, columns=("src", "dst", "weight"))
    below = dropwhile(lambda row: row[:1] != ["SECTION2"], map(words_of, head.rows))
    names = next(islice(below, 1, None), None) or ["NodeID"]
    columns = tuple(_APDM_COLUMNS.get(name, name) for name in names)
    return EdgeLines(_apdm, head.encoding, None, columns=columns)


def _starts_as_gal(rows: list[list[str]]) -> bool:
    """Return whether rows alternate between an id with a count, and that many neighbours.

    If every row is a pair, they are taken for an edge list, whatever their second ids are.
    """
    records = zip(rows[:6:2], rows[1::2], strict=False)
    return all(head[1:] == [str(len(rest))] for head, rest in records) and {*map(len, rows)} != {2}


def matrix(head: Head) -> EdgeLines | None:
    if head.is_table and head.ending not in ("mtr", "mt0"):
        return None
    delimiter, cells = _cells(head)
    for has_header in (False, True):
        body = cells[has_header:]
        for first_id, rows in ((1, body), (None, [row[1:] for row in body])):
            is_wide = len(body) > 2 or (head.ending == "mt0" and len(body) == 2)
            if is_wide and is_matrix(rows):
                return EdgeLines(_matrix, head.encoding, delimiter, has_header, first_id)
    return EdgeLines(_matrix, head.encoding, delimiter) if head.ending == "mt0" else None


def lists(head: Head) -> EdgeLines | None:
    if head.is_table and head.ending != "mtr":
        return None
    delimiter, cells = _cells(head)
    filled = [[cell for cell in row if cell] for row in cells]
    is_titled = len(filled[0]) > 1 and bool(_LIST_COLUMN.match(fold(filled[0][1])))
    is_in_cells = is_titled and len(cells[0]) == 2 and _LIST_COLUMN.fullmatch(fold(cells[0][1]))
    if head.ending == "mtr" or is_in_cells or are_neighbour_lists(filled[is_titled:]):
        return EdgeLines(_lists, head.encoding, delimiter, is_titled)
    return None


def _cells(head: Head) -> tuple[str, list[list[str]]]:
    delimiter = "," if _has_commas(head) else steadiest_delimiter(head.rows)[0]
    return delimiter, [split(line, delimiter) for line in head.rows]
