"""Recognise a file by its content, and hand it to a reader or refuse it by name.

To add a format, add an entry to `FORMATS`. The first that fits is taken, and a file is a plain
table only if none does.
"""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from storage.errors import InputError
from storage.files import File
from storage.formats import graph_files, graph_lines
from storage.formats.delimited import allow_long_cells
from storage.formats.dialect import LINES_SEARCHED
from storage.formats.exports import inspect_export
from storage.formats.graph_files import (
    BIPARTITE,
    LONGEST_MARKUP,
    LONGEST_MATRIX,
    LONGEST_PAJEK,
    inspect_graph,
)
from storage.formats.head import Head
from storage.formats.headerless import is_metis
from storage.formats.json_records import inspect_json, is_json
from storage.formats.parquet import inspect_parquet, is_parquet
from storage.formats.text import inspect_text
from storage.schema import (
    EXPORT_ADVICE,
    OPENALEX_ADVICE,
    PUBMED_ADVICE,
    SHAPES_ADVICE,
    ColumnChoice,
    Layout,
    Source,
)


class Format(NamedTuple):
    """A format that is read, or that is refused with a way out.

    Attributes
    ----------
    name : str
        It completes the sentence "This is ...".
    mark : bytes, str or callable
        The bytes that a file starts with, a regular expression for the start of its text, or a
        test of its `Head`.
    outcome : callable or str
        The function that returns its `Layout`, or else the way out.
    tables : collection of str
        The tables for which it is tried. By default, those are all.
    is_graph : bool
        Whether the run names the format as the table's source.
    """

    name: str
    mark: bytes | str | Callable[[Head], object]
    outcome: Callable[[Head], Layout] | str
    tables: Collection[str] = ()
    is_graph: bool = False

    def fits(self, head: Head) -> bool:
        if self.tables and head.choice.spec.name not in self.tables:
            return False
        if isinstance(self.mark, bytes):
            return head.start.startswith(self.mark)
        return head.has(self.mark) if isinstance(self.mark, str) else bool(self.mark(head))


def _whole(name: str, mark: str, parse: Callable, limit: int) -> Format:
    """Return a graph format that a library reads whole."""
    return Format(name, mark, partial(inspect_graph, parse, limit), is_graph=True)


def _by_line(name: str, reader_of: Callable, tables: Collection[str] = ("edges",)) -> Format:
    """Return a format of `neighbours`, whose function there returns a reader if a file fits."""
    return Format(
        name,
        lambda head: head.rows and reader_of(head),
        lambda head: reader_of(head).layout(head),
        tables,
        is_graph=True,
    )


def _unless_named(mark: str) -> Callable[[Head], bool]:
    """Return a test for a format that is read as a table if the user names its columns."""
    return lambda head: head.has(mark) and not head.is_table


_LINKS, _RECORDS = ("edges", "citations"), ("works", "papers", "citations", "deleted works")
_AS_CSV = "Save the table as CSV or Parquet."
_AS_PAIRS = "Open it in Gephi or Cytoscape, and save it as GraphML."
_WITH_AWK = "Turn it into pairs with: awk '{}' PATH > NEW_PATH"
_WITH_PANDAS = (
    "Convert it with pandas: DataFrame({}).to_json(NEW_PATH, orient='records', lines=True)"
)
_OFFICE = "a spreadsheet workbook or another office document"
_SHAPEFILE_ENDINGS = ("shp", "shx", "dbf", "cpg", "prj", "qix", "sbn", "sbx")
_XML = r"(?s)\A(?:<[?!].*?)?<(?:\w+:)?"  # what may come before the name of an element


def _is_metis(head: Head) -> bool:
    is_whole = head.is_whole and len(head.lines) <= LINES_SEARCHED
    return is_metis(head.lines[:LINES_SEARCHED], is_whole) and not head.is_table


def _is_office(head: Head) -> bool:
    return head.start.startswith((b"\xd0\xcf\x11\xe0", b"PK\x03\x04"))  # other zips are unpacked


FORMATS = (
    Format("Parquet", is_parquet, inspect_parquet),
    # Binary files
    Format(_OFFICE, _is_office, f"Save a table of your own as CSV. {EXPORT_ADVICE}", ["works"]),
    Format(_OFFICE, _is_office, _AS_CSV),
    Format("part of a shapefile", lambda head: head.ending in _SHAPEFILE_ENDINGS, SHAPES_ADVICE),
    Format("a shapefile", b"\0\0\x27\x0a", SHAPES_ADVICE),
    Format("an SQLite database or a GeoPackage", b"SQLite format 3", _AS_CSV),
    Format("an Arrow file", b"ARROW1", _AS_CSV),
    Format(
        "a NumPy array",
        b"\x93NUMPY",
        "Convert it with NumPy: savetxt(NEW_PATH, load(PATH), fmt='%d')",
    ),
    Format("a Parquet file inside a compressed file", b"PAR1", "Unpack it."),
    Format("a PDF file", b"%PDF-", _AS_CSV),
    Format("a Rich Text file", b"{\\rtf", _AS_CSV),
    Format("a 7-Zip archive", b"7z\xbc\xaf", "Unpack it."),
    Format("a RAR archive", b"Rar!\x1a", "Unpack it."),
    # JSON
    Format(
        "GeoJSON or TopoJSON",
        r'\A\{[^\[]*"type"\s*:\s*"(FeatureCollection|Topology)"',
        SHAPES_ADVICE,
    ),
    Format(
        "a graph in Cytoscape's JSON",
        r'(?s)\A\{.*"elements"\s*:\s*\{\s*"nodes"',
        _WITH_PANDAS.format("e['data'] for e in json.load(open(PATH))['elements']['edges']"),
        _LINKS,
    ),
    Format(
        "a graph in the node-link JSON of NetworkX and D3",
        r'\A\{\s*("directed"\s*:\s*\w+,\s*"multigraph"|"nodes"\s*:\s*\[\s*\{)',
        _WITH_PANDAS.format(
            "(g := json.load(open(PATH))).get('links') or g.get('edges') or [(a['id'], b['id']) "
            "for a, own in zip(g['nodes'], g['adjacency']) for b in own], "
            "columns=['source', 'target']"
        ),
        _LINKS,
    ),
    Format(
        "a page of INSPIRE's API",
        r'\A\{\s*"hits"\s*:\s*\{[^\[]*"hits"\s*:\s*\[',
        _WITH_PANDAS.format(
            "{'paper': m['control_number'], 'date': m['earliest_date'], 'title': "
            "m['titles'][0]['title'], 'references': [r['record']['$ref'].split('/')[-1] for r in "
            "m.get('references', []) if 'record' in r]} for m in (hit['metadata'] for hit in "
            "json.load(open(PATH))['hits']['hits'])"
        ),
        _RECORDS,
    ),
    Format(
        "a page of the API of NASA ADS",
        r'(?s)\A\{\s*"response(Header)?"\s*:.*"docs"\s*:\s*\[.*"bibcode"',
        "Query it with fl=bibcode,year,title,reference. "
        + _WITH_PANDAS.format(
            "d | {'paper': d['bibcode'], 'references': d.get('reference')} for d in "
            "json.load(open(PATH))['response']['docs']"
        ),
        _RECORDS,
    ),
    Format(
        "a page of Europe PMC's API",
        r'(?s)\A\{\s*"version".*"hitCount".*"resultList"',
        PUBMED_ADVICE,
        _RECORDS,
    ),
    Format("JSON", is_json, inspect_json),
    Format(
        "not Parquet, and corrupt or not text: it holds a NUL byte",
        lambda head: "\0" in head.text,
        _AS_CSV,
    ),
    # XML
    _whole("GraphML", _XML + "graphml", graph_files.graphml, LONGEST_MARKUP),
    _whole("GEXF", _XML + "gexf", graph_files.gexf, LONGEST_MARKUP),
    Format("PubMed's XML", _XML + "PubmedArticle", PUBMED_ADVICE),
    Format("an XML file or a web page", r"(?i)\A<(\?xml|!doctype|html)", EXPORT_ADVICE, _RECORDS),
    Format("an XML file or a web page", r"(?i)\A<(\?xml|!doctype|html)", _AS_CSV),
    # Bibliographic text
    Format("OpenAlex's text export, which holds no references", r"\AFN OpenAlex", OPENALEX_ADVICE),
    Format(
        "Web of Science's plain text",
        r"\A(FN .*\n\s*VR |PT [A-Z]\s*\n)",
        partial(inspect_export, "tagged"),
        _RECORDS,
    ),
    Format("RIS", r"(?m)^TY {1,2}[-–—] ", partial(inspect_export, "ris"), _RECORDS),
    Format(
        "BibTeX",
        r"(?im)^\s*@[a-z]+\s*\{[^,\n]*,\s*[\w-]+\s*=",
        partial(inspect_export, "bibtex"),
        _RECORDS,
    ),
    Format("a PubMed (MEDLINE) file", r"\APMID- ", PUBMED_ADVICE),
    Format("an EndNote file, which holds no references", r"\A%0 \w.*\n%[A-Z] ", EXPORT_ADVICE),
    Format(
        "a RefWorks file, which holds no references",
        r"\ART \w.*\n[A-Z][A-Z0-9] ",
        EXPORT_ADVICE,
        _RECORDS,
    ),
    Format("Scopus's plain text", r"(?i)\AScopus\s*\nEXPORT DATE", EXPORT_ADVICE),
    Format(
        "AMiner's text",
        r"(?ms)^#\*.*^#index|^#index.*^#\*",
        "Download a version of the data set in JSON Lines, which has the fields id, title, year "
        "and references.",
        _RECORDS,
    ),
    Format(
        "one of CitNetExplorer's files, which know a paper by the number of its row",
        _unless_named(r"\A.*\b(begin_page|citing_pub_index)\b"),
        "Number the publications with pandas: read_csv(PATH, sep='\\t', quoting=3).rename(lambda "
        "row: row + 1).rename_axis('paper').to_csv(NEW_PATH). Give those as --papers and the other "
        "file as --citations, with --column citing=citing_pub_index "
        "--column cited=cited_pub_index.",
        _RECORDS,
    ),
    # Graphs as text
    _whole("Matrix Market", r'(?i)\A"?%+MatrixMarket', graph_files.matrix_market, LONGEST_MATRIX),
    _whole(
        "Pajek", r'(?i)\A("?%.*\n\s*)*"?\*(network|vertices)\b', graph_files.pajek, LONGEST_PAJEK
    ),
    _whole(
        "GML", r"\A((#.*|Creator .*|Version .*)\n\s*)*graph\s*\[", graph_files.gml, LONGEST_MARKUP
    ),
    _by_line("APDM", graph_lines.apdm, (*_LINKS, "nodes")),
    Format("a bipartite graph from KONECT", _unless_named(r'\A"?%\s*bip\b'), BIPARTITE, _LINKS),
    Format(
        "a SteinLib file",
        r"(?im)\A33D32945|^SECTION\s+Graph\s+Nodes",
        _WITH_AWK.format('$1 == "E" || $1 == "A" {print $2, $3}'),
    ),
    Format(
        "a DIMACS graph",
        _unless_named(r"\A(c( .*)?\n\s*)*p\s+[a-z]+\s+\d+\s+\d+\s"),
        _WITH_AWK.format('$1 == "e" || $1 == "a" {print $2, $3} /^[0-9]/'),
        _LINKS,
    ),
    Format(
        "a graph in Graphviz's DOT",
        r"(?is)\A(/\*.*?\*/\s*|//[^\n]*\s*)?(strict\s+)?(di)?graph\b[^\n,]*\s*\{",
        _AS_PAIRS,
        _LINKS,
    ),
    Format("a graph in UCINET's DL", r"(?i)\Adl\b[\s,]*n[rc]?\s*=?\s*\d", _AS_PAIRS, _LINKS),
    Format(
        "an adjacency list for WinBUGS",
        r"\Alist\(\s*(num|adj)\s*=",
        "Save the neighbours as a GAL file, as spdep's write.nb.gal does.",
        _LINKS,
    ),
    Format("a graph in Gephi's GDF", r"(?i)\Anodedef>", _AS_PAIRS, _LINKS),
    Format(
        "a LEDA graph",
        r"(?m)^LEDA\.GRAPH",
        _WITH_AWK.format("/^[0-9]+ [0-9]+ /{print $1, $2}"),
        _LINKS,
    ),
    Format(
        "a graph in the Trivial Graph Format",
        _unless_named(r"\A(\d+( \D.*)?\n)+#\n\d+ \d"),
        _WITH_AWK.format("edges {print $1, $2} /^#/ {edges = 1}"),
        _LINKS,
    ),
    Format(
        "a graph in igraph's LGL",
        _unless_named(r"\A(# \S+\n([^#\s]+( \S+)?\n)+){2}# \S+\n"),
        _WITH_AWK.format("/^#/ {node = $2; next} {print node, $1}"),
        _LINKS,
    ),
    Format(
        "a graph whose nodes are tuples",
        _unless_named(r"\A(#.*\n)*\(\w+, \w+.*\) \("),
        "Number the nodes with NetworkX's convert_node_labels_to_integers, and write it again.",
        _LINKS,
    ),
    Format(
        "the extended SIF of Pathway Commons",
        _unless_named(r"\APARTICIPANT_A\t"),
        _WITH_AWK.format('BEGIN {FS = OFS = "\\t"} NF < 2 {exit} NR > 1 {print $1, $3}'),
        _LINKS,
    ),
    _by_line("NetworkX's edge list", graph_lines.networkx_edges, _LINKS),
    Format(
        "NetworkX's multiline adjacency list",
        graph_lines.NETWORKX_COMMENTS + r"(?s:.*)\{",
        "Convert it with NetworkX: write_edgelist(read_multiline_adjlist(PATH), NEW_PATH)",
        _LINKS,
    ),
    _by_line("NetworkX's adjacency list", graph_lines.networkx_lists, _LINKS),
    _by_line("the Census's county adjacency", graph_lines.census),
    _by_line(
        f"SaTScan's neighbours file, with links to the nearest {graph_lines.NEAREST_LINKED}",
        graph_lines.satscan_neighbours,
    ),
    _by_line("SaTScan's network file", graph_lines.satscan_network),
    _by_line("an INLA graph", graph_lines.inla),
    _by_line("GAL weights", graph_lines.gal),
    _by_line("GWT weights", graph_lines.gwt),
    _by_line("SIF", graph_lines.sif, _LINKS),
    _by_line("two rows of ends", graph_lines.two_rows, _LINKS),
    _by_line("an adjacency matrix", graph_lines.matrix),
    Format(
        "a METIS graph, whose first line has the numbers of nodes and of edges",
        _is_metis,
        _WITH_AWK.format("!/^%/ && n++ {for (i = 1; i <= NF; i++) print n - 1, $i}"),
        ["edges"],
    ),
    _by_line("neighbour lists", graph_lines.lists),
)


def inspect_file(file: File, choice: ColumnChoice) -> Layout:
    """Return a file's layout. Raise InputError if its format is one that is not read."""
    allow_long_cells()
    head = Head(file, choice)
    found = next((each for each in FORMATS if each.fits(head)), None)
    if found is None:
        return inspect_text(head)
    if isinstance(found.outcome, str):
        raise InputError(f"{file.name}: this is {found.name}. {found.outcome}")
    layout = found.outcome(head)
    if not found.is_graph:
        return layout
    source = replace(layout.source or Source("", (), {}), name=found.name)
    advice = f"this is {found.name}, which holds a graph. Give it as --edges."
    is_misplaced = not layout.names or choice.spec.name in ("works", "papers")
    return replace(layout, source=source, advice=advice * is_misplaced)
