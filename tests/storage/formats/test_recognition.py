"""A file is read as what it is, or refused by name with a way out that works."""

import csv
import io
import json
import random
import re
import subprocess
import zipfile

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pipeline
from storage.errors import InputError
from storage.formats import graph_files
from storage.schema import CITATIONS, EDGES, NODES, POINTS, WORKS
from storage.tables import open_table
from tests.support import exports
from tests.support.graph_files import (
    APDM,
    BY_NAME,
    BY_NUMBER,
    COUNTS,
    NAMED,
    NAMES,
    PAIRS,
    graph,
    lines,
    written,
)
from tests.support.inputs import read

FILES = BY_NUMBER | BY_NAME


@pytest.fixture
def saved(tmp_path):
    def save(content, name="graph"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


def edges_of(path, **columns):
    table = read(path, EDGES, **columns)
    pairs = zip(table["src"], table["dst"], strict=True)
    return {frozenset(pair) for pair in pairs if pair[0] != pair[1]}


def as_sets(pairs):
    return set(map(frozenset, pairs))


def by_spreadsheet(text, delimiter):
    """As it is saved after it was split into columns: padded, and quoted where need be."""
    rows = [line.split("\t" if "\t" in text else " ") for line in text.splitlines()]
    width, file = max(map(len, rows)), io.StringIO()
    csv.writer(file, delimiter=delimiter).writerows(row + [""] * (width - len(row)) for row in rows)
    return file.getvalue().encode("utf-8-sig")


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_each_format_by_its_content_and_as_windows_saves_it(name, encoding, saved):
    text = FILES[name] if encoding == "utf-8" else FILES[name].replace("\n", "\r\n") + "\r\n"
    path = saved(text.encode(encoding))
    assert edges_of(path) == as_sets(PAIRS if name in BY_NUMBER else NAMED)
    source = open_table(path, EDGES).source
    assert (source.name if source else "a table") == name.partition(",")[0]


@pytest.mark.parametrize("delimiter", "\t,;")
@pytest.mark.parametrize(
    "name",
    ["APDM", "SIF", "SIF, with tabs", "Matrix Market", "Pajek", "two rows of ends", "BioGRID"],
)
def test_as_a_spreadsheet_saves_it(name, delimiter, saved):
    path = saved(by_spreadsheet(FILES[name], delimiter))
    assert edges_of(path) == as_sets(PAIRS if name in BY_NUMBER else NAMED)


def members(edges, nodes, **options):
    run = pipeline.run(edges, nodes, edges.parent / "out", k=3, **options)
    return sorted(run.members["node"].to_pylist())


@pytest.mark.parametrize("by_name", [False, True])
@pytest.mark.parametrize(
    "text",
    [
        BY_NAME["Pajek"],
        BY_NAME["BioGRID"],
        BY_NAME["GML, with an edge twice"],
        written(nx.write_graphml, graph("name")),
    ],
    ids=range(4),
)
def test_the_ends_are_named_as_the_nodes_are(text, by_name, saved):
    ids = NAMES if by_name else {number: number for number in NAMES}
    nodes = "node,observed\n" + lines("{},{}", [(ids[n], count) for n, count in COUNTS.items()])
    assert members(saved(text), saved(nodes, "nodes")) == [ids[5], ids[6]]


@pytest.mark.parametrize("first", [0, 1])
def test_a_matrix_is_numbered_as_the_nodes_are(first, saved):
    nodes = "node,observed\n" + lines("{},{}", enumerate(COUNTS.values(), first))
    assert members(saved(FILES["Matrix Market"]), saved(nodes, "nodes")) == [4 + first, 5 + first]


def test_labels_that_are_other_numbers_than_the_ids(saved):
    given = nx.relabel_nodes(nx.Graph(PAIRS), lambda node: 8 - node)
    nx.set_node_attributes(given, {node: 8 - node for node in given}, "label")
    nodes = saved("node,observed\n" + lines("{},{}", COUNTS.items()), "nodes")
    assert members(saved(written(nx.write_graphml, given)), nodes) == [5, 6]


def test_citations_are_numbered_as_the_papers_are(saved, tmp_path):
    matrix = "%%MatrixMarket matrix coordinate pattern general\n6 6 7\n" + lines(
        "{} {}", exports.PAIRS
    )
    papers = saved("paper,year\n" + lines("{},{}", enumerate(exports.YEARS.values())), "papers")
    pipeline.citations(saved(matrix), papers, tmp_path / "out")
    assert exports.counts(tmp_path / "out") == (6, exports.OBSERVED)
    assert "undirected" in refusal(saved(BY_NAME["GEXF"]), CITATIONS)


def test_one_file_may_hold_the_counts_too(saved):
    assert read(saved(APDM), NODES)["expected"] == [2] * 8
    assert members(saved(APDM), saved(APDM)) == [5, 6]
    given = graph()
    nx.set_node_attributes(given, {NAMES[n]: count for n, count in COUNTS.items()}, "cases")
    path = saved(written(nx.write_graphml, given))
    assert members(path, path, column={"observed": "cases"}) == ["Fir", "Hazel"]


@pytest.mark.parametrize("write", [nx.write_edgelist, nx.write_gml, nx.write_pajek, nx.write_gexf])
def test_weights_and_directions_are_kept(write, saved):
    given = nx.DiGraph([("b", "a", {"weight": 2.5}), ("c", "b", {"weight": 0}), ("a", "c")])
    path = saved(written(write, given))
    assert edges_of(path, weight="weight") == as_sets(["ab", "ac"])
    assert set(zip(*read(path, CITATIONS).values(), strict=True)) == set(given.edges)


@pytest.mark.parametrize(
    ("name", "text", "columns", "pairs"),
    [
        ("a.sif", "a b\nb c\n", {}, ["ab", "bc"]),
        ("a.sif", "a b 0.5\nb c 2\n", {}, ["ab", "bc"]),
        ("a.sif", "a 1 b\nb -1 c\n", {}, ["ab", "bc"]),
        ("a.sif", "a x b\nb x c\n", {"src": "1", "dst": "3"}, ["ab", "bc"]),
        ("a.sif", "a\tb\tpp\nc\tb\tpp\n", {}, ["ab", "bc"]),
        ("graph", "# links\n# GMT 2024\n1 2 7\n", {}, [(1, 2)]),
        ("graph", "a\tb\t2020\t{}\nb\tc\t2021\t{}\n", {}, ["ab", "bc"]),
        ("graph", "*Vertices 3 1\n*Matrix\n0 1\n", {}, [(1, 3)]),
        ("graph", "a b friend\nb c foe\nc a foe\n", {}, ["ab", "bc", "ac"]),
        ("graph", "1 2 5 1999\n2 3 1 2000\n", {}, [(1, 2), (2, 3)]),
        ("graph", "4 3\n1 2\n2 3\n3 1\n1 4\n", {}, [(4, 3), (1, 2), (2, 3), (3, 1), (1, 4)]),
    ],
)
def test_what_only_resembles_a_format(name, text, columns, pairs, saved):
    assert edges_of(saved(text, name), **columns) == as_sets(pairs)


def refusal(path, spec=EDGES):
    with pytest.raises(InputError) as raised:
        read(path, spec) if spec.is_edge_list else open_table(path, spec)
    return str(raised.value)


def follow(advice, path):
    """Run the command or the Python that a message gives, and return the file that it writes."""
    new = path.with_name("new")
    if command := re.search(r"awk '.*' PATH > NEW_PATH", advice):
        line = command[0].replace("NEW_PATH", new.name).replace("PATH", path.name)
        subprocess.run(line, shell=True, check=True, cwd=path.parent)
    else:
        names = vars(nx) | vars(pd) | vars(np) | {"json": json, "PATH": path, "NEW_PATH": new}
        eval(re.search(r"(?:pandas|NetworkX|NumPy): (.*NEW_PATH.*?\)+)(?:\.|$)", advice)[1], names)
    return new


NEIGHBOURS = [sorted(nx.Graph(PAIRS)[node]) for node in NAMES]


@pytest.mark.parametrize(
    ("content", "says"),
    [
        ("33D32945 STP File\nSECTION Graph\nNodes 8\n" + lines("E {} {} 1") + "END\n", "SteinLib"),
        ("c trees\np edge 8 8\n" + lines("e {} {}"), "DIMACS"),
        ("% trees\n8 8\n" + "".join(f"{' '.join(map(str, own))}\n" for own in NEIGHBOURS), "METIS"),
        (json.dumps(nx.node_link_data(nx.Graph(PAIRS), edges="links")), "node-link"),
        (written(nx.write_multiline_adjlist, nx.Graph(PAIRS)), "multiline"),
        (json.dumps(nx.adjacency_data(nx.Graph(PAIRS))), "JSON of NetworkX"),
        (json.dumps(nx.cytoscape_data(nx.Graph(PAIRS))), "Cytoscape"),
        ("LEDA.GRAPH\nstring\nint\n-2\n8\n|{a}|\n8\n" + lines("{} {} 0 |{{1}}|"), "LEDA"),
        (lines("{} {}", NAMES.items()) + "#\n" + lines("{} {} knows"), "Trivial"),
        (lines("# {}\n{} 0.5"), "LGL"),
        (
            "PARTICIPANT_A\tTYPE\tB\tSOURCE\n" + lines("{}\tbinds\t{}\tx") + "\nA\tB\tC\n",
            "extended",
        ),
        ((lambda file: (np.save(file, PAIRS), file.getvalue())[1])(io.BytesIO()), "NumPy"),
    ],
    ids=range(12),
)
def test_the_command_in_a_refusal_gives_the_graph(content, says, saved):
    advice = refusal(path := saved(content))
    assert says in advice.removeprefix(str(path))
    assert edges_of(follow(advice, path)) == as_sets(PAIRS)


def test_the_two_sides_of_a_bipartite_graph_are_kept_apart(saved):
    advice = refusal(path := saved("% bip unweighted\n% 2 2 2\n1 1\n2 1\n"))
    assert "bipartite" in advice.removeprefix(str(path))
    assert edges_of(follow(advice, path)) == as_sets([("L1", "R1"), ("L2", "R1")])


@pytest.mark.parametrize(
    ("text", "says"),
    [
        (lines("{} {} {}", [(900 + 20 * n, *p) for n, p in enumerate(PAIRS)]), "SocioPatterns"),
        (lines("2024-03-04,{},{}"), "the time in the first column"),
        (lines("{} binds {}", NAMED), "first and third"),
        (lines("{} pp {} 5"), "first and third"),
        (lines("{} {} {}", [(2003 - n % 3, *p) for n, p in enumerate(PAIRS)]), "the time"),
    ],
    ids=range(5),
)
def test_the_flags_in_a_refusal_give_the_graph(text, says, saved):
    advice = refusal(path := saved(text))
    assert says in advice
    columns = dict(re.findall(r"--column (\w+)=(\d)", advice))
    assert edges_of(path, **columns) == as_sets(NAMED if "binds" in text else PAIRS)


@pytest.mark.parametrize("sample", [40, 2**20])
def test_a_line_of_sizes_that_could_be_an_edge(sample, saved, monkeypatch):
    monkeypatch.setattr("storage.formats.decoding.SAMPLE_BYTES", sample)
    pairs = [(n, n + 1) for n in range(1, 30)]
    advice = refusal(path := saved("30 29\n" + lines("{} {}", pairs)))
    assert "line 1 seems to give the numbers of nodes and of edges" in advice
    assert len(read(path, EDGES, **dict(re.findall(r"--column (\w+)=(\d)", advice)))["src"]) == 30
    assert edges_of(saved(lines("{} {}", pairs))) == as_sets(pairs)


@pytest.mark.parametrize("is_by_slice", [False, True])
def test_a_wide_table_of_counts_is_reshaped(is_by_slice, saved):
    wide = pd.DataFrame(np.arange(36).reshape(6, 6), range(2001, 2007), range(8101, 8107))
    text = wide.T.to_csv() if is_by_slice else wide.to_csv(sep=" ", index_label=False, quoting=2)
    advice = refusal(path := saved(text), NODES)
    assert "wide table" in advice
    rows = set(zip(*read(follow(advice, path), NODES).values(), strict=True))
    assert rows == {(node, year, count) for (year, node), count in wide.stack().items()}


def inspire_record(n):
    cited = [
        {"record": {"$ref": f"https://example.org/literature/{m}"}} for m in exports.REFERENCES[n]
    ]
    fields = {
        "control_number": n,
        "earliest_date": str(exports.YEARS[n]),
        "titles": [{"title": "A"}],
    }
    return {"metadata": fields | ({"references": [*cited, {"reference": {}}]} if cited else {})}


def ads_record(n):
    cited = {"reference": [f"ApJ..{m}X" for m in exports.REFERENCES[n]]} if n > 2 else {}
    return {"bibcode": f"ApJ..{n}X", "year": str(exports.YEARS[n]), "title": ["A"], **cited}


@pytest.mark.parametrize(
    ("page", "says"),
    [
        ({"hits": {"hits": list(map(inspire_record, exports.YEARS))}}, "INSPIRE"),
        ({"responseHeader": {}, "response": {"docs": list(map(ads_record, exports.YEARS))}}, "ADS"),
    ],
)
def test_the_command_in_a_refusal_gives_the_literature(page, says, saved, tmp_path):
    advice = refusal(path := saved(json.dumps(page)), WORKS)
    assert says in advice
    pipeline.citations(works=follow(advice, path), out=tmp_path / "out")
    assert exports.counts(tmp_path / "out") == (6, exports.OBSERVED)


def test_citnetexplorer_s_papers_are_numbered(saved, tmp_path):
    papers = saved("title\tbegin_page\tyear\n" + lines('"A\t{}\t{}', exports.YEARS.items()), "pub")
    links = saved("citing_pub_index\tcited_pub_index\n" + lines("{}\t{}", exports.PAIRS), "cit")
    advice = refusal(papers, WORKS)
    assert "CitNetExplorer" in advice
    columns = dict(re.findall(r"--column (\w+)=(\w+)", advice))
    pipeline.citations(links, follow(advice, papers), tmp_path / "out", column=columns)
    assert exports.counts(tmp_path / "out") == (6, exports.OBSERVED)


def geoparquet():
    table = pa.table({"name": ["Ash"], "geometry": [b"\1"]}, metadata={"geo": "{}"})
    pq.write_table(table, file := io.BytesIO())
    return file.getvalue()


GRAPHML = (
    '<?xml version="1.0"?>{}<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{}</graphml>'
)
ONE_EDGE = '<graph><node id="a"/><node id="b"/><edge source="a" target="b"/></graph>'


# Each way out here is a format that other tests read: GAL, GraphML, points, iCite or OpenAlex.
@pytest.mark.parametrize(
    ("spec", "content", "says"),
    [
        (EDGES, '{"type": "FeatureCollection", "features": []}', "GeoJSON.*--points.*GAL"),
        (POINTS, geoparquet(), "GeoParquet.*centroid"),
        (EDGES, "digraph trees {\n a -> b\n}", "DOT.*GraphML"),
        (EDGES, "DL n=3 format=edgelist1\ndata:\n1 2\n", "UCINET.*GraphML"),
        (EDGES, "list(num = c(1, 1), adj = c(2, 1))", "WinBUGS.*GAL"),
        (WORKS, '<?xml version="1.0"?>\n<!DOCTYPE x>\n<PubmedArticleSet/>', "PubMed's XML.*iCite"),
        (WORKS, '{"version":"6","hitCount":1,"resultList":{"result":[]}}', "Europe PMC.*iCite"),
        (WORKS, "#*Moss\n#t2020\n#index1\n#%2\n", "AMiner.*JSON Lines"),
        (WORKS, "FN OpenAlex\nVR 1.0\nPT J\nER\n", "OpenAlex's text.*referenced_works"),
        (WORKS, BY_NAME["Pajek"], "Pajek.*--edges"),
        (EDGES, GRAPHML.format('<!DOCTYPE g [<!ENTITY a "b">]>', ONE_EDGE), "entities"),
        (EDGES, GRAPHML.format("", ONE_EDGE * 2), "only 1 of its 2 edges"),
        (EDGES, "%%MatrixMarket matrix coordinate pattern general\n2 3 1\n1 1\n", "bipartite"),
        (EDGES, "%%MatrixMarket matrix coordinate pattern general\n2 2 9999999999\n", "entries"),
        (EDGES, "*Vertices 2\n*Edges\n1 3\n", "line 3 does not fit"),
        (EDGES, "*Vertices 2\n*Edges\n1 2\n*Vertices 2\n", "several networks"),
        (EDGES, APDM.partition("7 8 1.0")[0], "truncated"),
        (EDGES, BY_NAME["SIF"] + "Oak pp\n", "line 7 is not a node, a type"),
    ],
    ids=range(18),
)
def test_refused_by_name(spec, content, says, saved):
    assert re.search(says, refusal(saved(content), spec))


def test_xml_reads_no_other_file(saved):
    other = saved('<!ENTITY name "secret">', "names.dtd")
    text = GRAPHML.format(f'<!DOCTYPE graphml SYSTEM "{other}">', ONE_EDGE)
    assert edges_of(saved(text.replace('"b"', '"b&name;"'))) == as_sets(["ab"])


def test_a_file_that_is_read_whole_has_a_limit(saved):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(
            "graph", "*Vertices 2\n*Edges\n" + "1 2\n" * (graph_files.LONGEST_PAJEK // 4)
        )
    assert "past the limit of 8 MiB" in refusal(saved(file.getvalue()))


@pytest.mark.parametrize("name", FILES)
def test_a_mutated_file_gives_a_result_or_a_refusal(name, saved):
    source, outcomes = random.Random(name), set()
    pieces = [
        *(bytes([code]) for code in b'\0\n\t "*%#,-.09<>[]{}\xff'),
        b"9" * 30,
        "²".encode(),
        b"",
    ]
    for number in range(60):
        content = FILES[name].encode()
        for _ in range(source.randint(1, 3)):
            at, other = source.randrange(len(content) + 1), source.randrange(len(content) + 1)
            piece = source.choice([*pieces, content[other:][:30]])
            content = content[:at] + piece + content[at + source.choice([0, 1, 1, 9, 999]) :]
        try:
            outcomes.add(len(read(saved(content, f"graph{number}"), EDGES)["src"]))
        except InputError:
            outcomes.add("refused")
    assert len(outcomes) > 1
