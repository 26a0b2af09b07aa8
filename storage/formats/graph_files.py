"""Graph formats that a library reads whole: Matrix Market, GraphML, GEXF, GML and Pajek."""

import io
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from storage.errors import InputError, quote
from storage.faults import Faults
from storage.files import File, explained
from storage.formats.decoding import open_text
from storage.formats.dialect import words_of
from storage.formats.fields import TEXT
from storage.formats.head import Head
from storage.formats.parquet import BATCH_ROWS
from storage.schema import Layout, RawBatch, Source

if TYPE_CHECKING:  # a run that reads no such file is spared the import
    import networkx as nx

# The most characters in a file. Each limit keeps the library within 1 GB and a minute.
LONGEST_MATRIX, LONGEST_MARKUP, LONGEST_PAJEK = 2**26, 2**25, 2**23
BIPARTITE = (
    "Its two sides are numbered separately, so 1 on the left and 1 on the right are two nodes. "
    'Give each side a prefix, there and in the nodes: awk \'!/^%/ {print "L" $1, "R" $2}\' PATH '
    "> NEW_PATH"
)
_NAMES = ("name", "label")  # the attributes in which igraph, and Gephi, keep a node's own name
_PAJEK_VERTEX = re.compile(r'([0-9]+)[\s,;]*(?:"+(.*?)"+(?![^\s,;])|([^\s,;]+))?')


class Tables(NamedTuple):
    """A graph's edges and nodes. `src label` and `dst label` are another way to name the ends."""

    edges: pa.Table
    nodes: pa.Table
    is_directed: bool = True


@dataclass(frozen=True)
class GraphRows:
    """A reader for the edges of a graph file, or for its nodes with their attributes."""

    parse: Callable[[str], Tables]
    limit: int
    encoding: str
    unit: str  # "edge" or "node"
    first_id: int | None = None  # the id of a matrix's first row
    is_text, has_header = True, False
    decimal_mark = "."

    def table(self, file: File) -> pa.Table:
        tables = _parsed(file, self.parse, self.limit, self.encoding)
        return tables.edges if self.unit == "edge" else tables.nodes

    def batches(self, file: File, positions: list[int], faults: Faults) -> Iterator[RawBatch]:
        table = self.table(file)
        for first in range(0, len(table), BATCH_ROWS):
            columns = [column.combine_chunks() for column in table[first:][:BATCH_ROWS].columns]
            if self.first_id:
                columns[:2] = (pc.add(column, self.first_id) for column in columns[:2])
            numbers = range(first + 1, first + 1 + len(columns[0]))
            yield RawBatch([columns[at].cast(TEXT) for at in positions], numbers)


def inspect_graph(parse: Callable[[str], Tables], limit: int, head: Head) -> Layout:
    """Return the layout of a graph file. It is read whole, as any edge may have an attribute."""
    unit = "edge" if head.choice.spec.is_edge_list else "node"
    rows = GraphRows(parse, limit, head.encoding, unit)
    table = rows.table(head.file)
    if (
        head.choice.spec.name == "citations"
        and not _parsed(head.file, parse, limit, head.encoding).is_directed
    ):
        raise InputError(
            f"{head.file.name}: the graph is undirected, so it does not say which paper cites "
            "which. Save it as a directed graph."
        )
    rows = replace(rows, first_id=1) if parse is matrix_market else rows
    ends = {
        end: tuple(filter(re.compile(rf"{end}\b").match, table.column_names))
        for end in ("src", "dst")
    }
    readers = [rows] if len(table) else []
    return Layout(head.file, table.column_names, readers, head.notes, source=Source("", (), ends))


@lru_cache(maxsize=1)  # a file is opened, sampled and read in turn
def _parsed(file: File, parse: Callable[[str], Tables], limit: int, encoding: str) -> Tables:
    with open_text(file, encoding) as stream:
        text = stream.read(limit + 1).lstrip("\ufeff")
    if len(text) >= limit:
        raise InputError(
            f"{file.name}: is past the limit of {limit >> 20} MiB for this format, which is read "
            "into memory whole. Save its edges as CSV or Parquet, with the columns src and dst."
        )
    advice = "Correct it, or save its edges as CSV, with the columns src and dst."
    with explained(file.name, advice), warnings.catch_warnings(action="ignore"):
        return parse(text.rstrip("\x1a \t\n").lstrip())


def matrix_market(text: str) -> Tables:
    """Return the entries other than 0 as edges, between rows and columns numbered from 0."""
    from scipy import io as scipy_io
    from scipy import sparse

    if "\0" in text:  # which would crash SciPy
        raise ValueError("it holds a NUL byte")
    # Spreadsheets add quotation marks and separators. Network Repository writes a single %.
    plain = text.translate(str.maketrans(",;", "  ", '"')).lstrip("%")
    content = f"%%{plain}\n".encode(errors="replace")
    rows, columns, entries, *_ = scipy_io.mminfo(io.BytesIO(content))
    if rows != columns:
        raise ValueError(
            f"the matrix has {rows:,} rows and {columns:,} columns, so the graph is bipartite, and "
            "its two sides need ids that differ"
        )
    if not rows or entries > len(content):
        raise ValueError(f"it does not hold the {entries:,} entries that it states")
    matrix = sparse.coo_array(scipy_io.mmread(io.BytesIO(content)))
    kept = np.flatnonzero(matrix.data)
    ends = {"src": matrix.row[kept].astype(np.int64), "dst": matrix.col[kept].astype(np.int64)}
    return Tables(pa.table(ends | {"weight": matrix.data[kept].real}), pa.table({}))


def graphml(text: str) -> Tables:
    import networkx as nx

    return _from_xml(text, lambda: nx.parse_graphml(text, force_multigraph=True))


def gexf(text: str) -> Tables:
    import networkx as nx

    return _from_xml(text, lambda: nx.read_gexf(io.StringIO(text)))


def _from_xml(text: str, read: Callable[[], "nx.Graph"]) -> Tables:
    # The parser fetches nothing, but it would expand the entities that a file declares.
    if "<!ENTITY" in text:
        raise ValueError("it declares XML entities, which are not expanded")
    graph = read()
    uncommented = (part.rpartition("-->")[2] for part in text.split("<!--"))
    stated = sum(len(re.findall(r"<(?:\w+:)?edge\s", part)) for part in uncommented)
    if graph.number_of_edges() < stated:
        raise ValueError(
            f"only {graph.number_of_edges():,} of its {stated:,} edges are in its first graph. The "
            "others are in a second or a nested one, or repeat an id"
        )
    return _tables(graph, _namings(graph, "id"))


def gml(text: str) -> Tables:
    import networkx as nx

    # Other programs write an edge twice without saying that they may, and NetworkX would refuse.
    if not re.search(r"\bmultigraph\s+1\b", text):
        text = re.sub(r"\bmultigraph\s+0\b", "", text)
        text = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", text, count=1)
    graph = nx.parse_gml(text, label=None)
    namings = _namings(graph, "id")
    return _tables(graph, dict(sorted(namings.items(), key=lambda pair: pair[0] == "id")))


def pajek(text: str) -> Tables:
    """Return a Pajek network, whose nodes are named by their labels, or else by their numbers."""
    import networkx as nx

    labels: dict[str, str] = {}
    edges = list(_pajek_edges(text, labels))
    # NetworkX takes only one section of edges, and merges vertices that have the same label.
    graph = nx.parse_pajek(["*vertices 0", "*arcs", *edges])
    for number, label in labels.items():
        graph.add_node(number, label=label)
    for number, attributes in graph.nodes.items():
        attributes.setdefault("label", number)
    return _tables(graph, dict(reversed(_namings(graph, "number").items())))


def _pajek_edges(text: str, labels: dict[str, str]) -> Iterator[str]:
    """Yield a line for each edge of any of the five kinds of section, and fill in `labels`."""
    section, size, first_mode, row = "", 0, 0, 0
    for number, line in enumerate(text.split("\n"), 1):
        cells = words_of(line)
        if not cells or cells[0].startswith("%"):
            continue
        if cells[0].startswith("*"):
            section, row = cells[0].lower(), 0
            if section in ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy"):
                if re.search(r"(?im)^\*network", "\n".join(text.split("\n")[number:])):
                    raise ValueError("it holds several networks")
                return
            if section == "*vertices" and size:
                raise ValueError("it holds several networks")
            if section == "*vertices":  # a matrix then has a column for each of the other mode
                size, first_mode = map(int, [*cells[1:], "0"][:2])
            continue
        row += 1
        if section == "*vertices" and (vertex := _PAJEK_VERTEX.match(line.strip())):
            labels[str(int(vertex[1]))] = vertex[2] or vertex[3] or vertex[1]
            continue
        if section == "*matrix" and len(cells) == size - first_mode:
            pairs = [
                (str(row), str(at), w) for at, w in enumerate(cells, first_mode + 1) if float(w)
            ]
        elif section in ("*edgeslist", "*arcslist"):
            pairs = [(cells[0], other.lstrip("-"), "1") for other in cells[1:]]
        else:
            weight = re.fullmatch(r"[-+.0-9eE]*[0-9]", "".join(cells[2:3]))
            pairs = [(cells[0], "".join(cells[1:2]), weight[0] if weight else "1")]
        is_numbered = all(end.isdecimal() and 0 < int(end) <= size for p in pairs for end in p[:2])
        if not is_numbered or not section.startswith(("*edges", "*arcs", "*matrix")):
            raise ValueError(f"line {number} does not fit its section: {quote(line)}")
        yield from (f"{int(src)} {int(dst)} {float(weight)}" for src, dst, weight in pairs)


def _namings(graph: "nx.Graph", own: str) -> dict[str, Mapping[Any, Any]]:
    """Return each node's id under the name `own`, and then the attributes that tell all apart."""
    found = {name: dict(graph.nodes(data=name)) for name in _NAMES}
    distinct = {
        name: names
        for name, names in found.items()
        if len({str(each) for each in names.values() if each not in (None, "")}) == len(graph)
    }
    return {own: {node: node for node in graph}, **distinct}


def _tables(graph: "nx.Graph", namings: Mapping[str, Mapping[Any, Any]]) -> Tables:
    """Return a graph's tables. The first of `namings` gives the columns src, dst and node."""
    edges, ends = list(graph.edges(data=True)), {}
    for number, (kind, names) in enumerate(namings.items()):
        for at, end in enumerate(("src", "dst")):
            ends[f"{end} {kind}" if number else end] = [names[edge[at]] for edge in edges]
    attributes = [own for *_, own in edges]
    if any("weight" in own for own in attributes):
        ends["weight"] = [own.get("weight", 1) for own in attributes]
    ids = {"node": list(next(iter(namings.values())).values())}
    return Tables(
        _table(ends, attributes), _table(ids, list(graph.nodes.values())), graph.is_directed()
    )


def _table(columns: Mapping[str, Sequence[Any]], rows: Sequence[Mapping[str, Any]]) -> pa.Table:
    """Return some columns as text, and after them one for each attribute of the rows."""
    names = dict.fromkeys(name for row in rows for name in row if name not in columns)
    every = {**columns, **{str(name): [row.get(name) for row in rows] for name in names}}
    return pa.table(
        {
            name: pa.array((None if v is None else str(v) for v in values), TEXT)
            for name, values in every.items()
        }
    )
