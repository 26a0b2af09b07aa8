"""One small graph, written in each format that is read."""

import io

import networkx as nx
import scipy.io

NAMES = dict(enumerate(["Ash", "Birch", "Cédar", "Elm", "Fir", "Hazel", "Larch", "Maple"], 1))
PAIRS = [(1, 2), (2, 3), (2, 8), (3, 4), (4, 5), (5, 6), (5, 7), (7, 8)]
NAMED = [(NAMES[a], NAMES[b]) for a, b in PAIRS]
COUNTS = dict.fromkeys(NAMES, 2) | {1: 13, 5: 12, 6: 11}  # the best three are 5 and 6 alone


def lines(pattern, rows=PAIRS):
    return "".join(pattern.format(*row) + "\n" for row in rows)


def graph(labels=None):
    """With `labels`, the nodes are numbered, and have their names in that attribute."""
    made = nx.Graph(PAIRS if labels else NAMED)
    nx.set_node_attributes(made, NAMES if labels else {}, labels or "")
    return made


def written(write, given, **options):
    write(given, file := io.BytesIO(), **options)
    return file.getvalue().decode()


def matrix(**options):
    given = nx.to_scipy_sparse_array(nx.Graph(PAIRS), sorted(NAMES))
    scipy.io.mmwrite(file := io.BytesIO(), given.toarray() if options else given)
    return file.getvalue().decode()


VERTICES = "*Vertices 8\n" + lines('{} "{}" 0.1 0.2', NAMES.items())
APDM = (
    "#####\n#APDM Input Graph, in sections\nSECTION1 (General Information)\nnumNodes = 8\nEND\n"
    "#####\nSECTION2 (Nodes Information)\nNodeID Base Counts\n"
    + lines("{} 2.0 {}", COUNTS.items())
    + "END\n#####\nSECTION3 (Edges Information)\nEndPoint0 EndPoint1 Weight\n"
    + lines("{} {} 1.000000")
    + "END\nSECTION4 (TrueSubGraph Information)\nEndPoint0 EndPoint1 Weight\n1 6 1.0\nEND\n"
)
BIOGRID = "#BioGRID Interaction ID\t" + "\t".join(
    f"{kind} Interactor {side}" for kind in ("Entrez Gene", "Official Symbol") for side in "AB"
)
# The files whose nodes are known by their numbers, and those in which they have names.
BY_NUMBER = {
    "APDM": APDM,
    "Matrix Market": matrix(),
    "Matrix Market, dense": matrix(dense=True),
    "Matrix Market, with one % and a zero": "%MatrixMarket matrix coordinate real general\n8 8 9\n"
    + lines("{} {} .5")
    + "1 6 0",
    "Pajek, with no labels": "*Vertices 8\n*Arcs\n" + lines("{} {}"),
    "Pajek, with one label twice": "*Vertices 8\n1 a\n6 a\n*Edges\n" + lines("{} {} 1.5 c Red"),
    "NetworkX's edge list": lines("{} {} {{}}", PAIRS[:3]) + lines("{} {} {{'w': 3}}", PAIRS[3:]),
    "NetworkX's adjacency list": written(nx.write_adjlist, nx.Graph(PAIRS)),
    "two rows of ends": lines(" ".join(["{}"] * 8), zip(*PAIRS, strict=True)),
    "two rows of ends, from pandas": ",0,1,2,3,4,5,6,7\n"
    + lines(",".join(["{}"] * 9), zip((0, 1), *PAIRS, strict=True)),
    "two rows of ends, with a header": "0,1,2,3,4,5,6,7\n"
    + lines(",".join(["{}"] * 8), zip(*PAIRS, strict=True)),
    "NetworkX's adjacency list, with bars": written(
        nx.write_adjlist, nx.Graph(PAIRS), delimiter="|"
    ),
    "STRING": "protein1 protein2 combined_score\n" + lines("{} {} 700"),
    "a table, below its size": "8 8\n" + lines("{} {} 0.5"),
    "a table, below the size of its matrix": "8 8 8\n" + lines("{} {}"),
    "GraphML, with labels too": written(nx.write_graphml, graph("label")),
}
BY_NAME = {
    "SIF": "Ash pp Birch\nBirch pp Cédar Maple\nFir pd Elm Hazel Larch\nOak\n"
    "Elm pp Cédar\nLarch pp Maple\n",
    "SIF, with a header": "Gene1 Interaction Gene2\n" + lines("{} pp {}", NAMED),
    "SIF, with tabs": lines("{}\tinteracts with\t{}", NAMED),
    "Pajek": VERTICES + "*Edges 8\n" + lines("{} {} "),
    "Pajek, in every kind of section": "% made by hand\n*Network trees\n"
    + VERTICES
    + "*Arcs :1\n1 2\n*Edges 2\n3 4\n7 8\n*Edgeslist\n5 4 6 7\n*Matrix\n"
    + "0 0 0 0 0 0 0 0\n0 0 1 0 0 0 0 1\n*Partition kinds\n*Vertices 8\n"
    + "1\n" * 8,
    "GraphML": written(nx.write_graphml, graph()),
    "GEXF": written(nx.write_gexf, graph()),
    "GML": written(nx.write_gml, graph()),
    "GML, with an edge twice": 'Creator "a program"\ngraph\n[\n'
    + lines('node [ id {} label "{}" ]', NAMES.items())
    + lines("edge [ source {} target {} ]", PAIRS + PAIRS[:1])
    + "]",
    "BioGRID": f"{BIOGRID}\n"
    + lines("9\t{}\t{}\t{}\t{}", [(*a, *b) for a, b in zip(PAIRS, NAMED, strict=True)])
    + "9\t-\t1\t-\tAsh\n9\t6\t-\tHazel\t-\n",
}
