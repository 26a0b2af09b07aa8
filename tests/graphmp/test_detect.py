"""`graphmp.detect` as users call it."""

from importlib.metadata import version

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import graphmp
from benchmarks.planted import connected_set, grid
from graphmp import detect
from graphmp.settings import METHODS
from tests.graphmp.oracles import STATISTICS, f1, pieces, score

PATH = np.array([[0, 1], [1, 2], [2, 3], [3, 4], [4, 5]])
OBSERVED = np.array([0, 9, 1, 8, 0, 1.0])
GRID = grid(40)


def planted(seed, size, base, raised, edges=GRID):
    rng = np.random.default_rng(seed)
    rate = np.full(edges.max() + 1, float(base))
    expected, truth = rate.copy(), connected_set(edges, size, rng)
    rate[truth] = raised
    return rng.poisson(rate).astype(float), expected, truth


def test_the_three_graph_forms_agree():
    matrix = sparse.coo_array((np.ones(5), PATH.T), shape=(6, 6))
    named = nx.DiGraph([("abcdef"[u], "abcdef"[v]) for u, v in PATH])
    by_name = dict(zip("abcdef", OBSERVED, strict=True))
    nx.set_node_attributes(named, by_name, "cases")
    wanted = pytest.approx(score("kulldorff", OBSERVED, np.ones(6), [1, 2, 3]))
    for graph in (PATH, PATH[::-1, ::-1].astype(np.uint8), PATH.tolist(), matrix, matrix.tocsc()):
        found = detect(graph, OBSERVED, k=4)
        assert (found.nodes.tolist(), found.score) == ([1, 2, 3], wanted)
    for values in ("cases", by_name, OBSERVED):
        found = detect(named, values, k=4)
        assert (found.nodes.tolist(), found.score) == (["b", "c", "d"], wanted)


def test_tuples_as_labels_stay_whole():
    graph = nx.grid_2d_graph(3, 3)
    assert detect(graph, {v: 5 * (v == (1, 2)) for v in graph}, k=3).nodes.tolist() == [(1, 2)]


def test_ems_scores_signed_values():
    found = detect(PATH, None, value=[-9, 3, -1, 4, -2, 1], k=4, statistic="ems")
    assert (found.nodes.tolist(), found.score) == ([3], 16)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("statistic", STATISTICS)
def test_corner_cases(statistic, method):
    def nodes(*arguments, k=3, g=1):
        return detect(*arguments, k=k, g=g, statistic=statistic, method=method).nodes.tolist()

    tenth = np.full(6, 0.1)
    assert nodes(PATH, np.zeros(6)) == nodes(PATH, tenth) == nodes(PATH, tenth, tenth) == []
    assert nodes([], []) == nodes([], [4]) == []
    assert nodes([], [1, 9, 1]) == nodes(PATH, OBSERVED, k=1) == [1]
    assert nodes(PATH, OBSERVED, k=10**12, g=10**12) == [1, 3]
    assert nodes(PATH, [0, 5, 5, 0, 0, 0]) == [1, 2]
    assert nodes(PATH, [9, 0, 9, 0, 0, 0], [1, 0, 1, 1, 1, 1]) == [0, 1, 2]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"k": 0}, "k must be a whole number of at least 1"),
        ({"g": 1.5}, "g must be a whole number"),
        ({"statistic": "poisson"}, "unknown statistic 'poisson'"),
        ({"observed": [1, -1, 1, 1, 1, 1]}, "observed must be finite and not negative"),
        ({"observed": [1, 1]}, "node 5, but there are values for only 2"),
        ({"observed": None}, "observed is needed"),
        ({"observed": "cases"}, "needs a NetworkX graph"),
        ({"expected": [1, 0, 1, 1, 1, 1]}, r"expected is 0, at the nodes \[1\]"),
        ({"expected": [1, 1]}, "expected must be a vector of 6"),
        ({"graph": sparse.eye(6, 5)}, "must be square"),
        ({"graph": nx.path_graph(6), "observed": "cases"}, "has no value for the nodes"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        detect(**{"graph": PATH, "observed": OBSERVED, "k": 3} | change)


def test_the_order_of_edges_does_not_matter_and_inputs_are_untouched():
    observed, expected, _ = planted(0, 30, 1, 2)
    shuffled = np.random.default_rng(0).permutation(np.r_[GRID, GRID[:, ::-1]])
    before = observed.copy(), expected.copy()
    first, second = (detect(edges, observed, expected, k=60, g=2) for edges in (GRID, shuffled))
    assert (first.nodes.tolist(), first.score) == (second.nodes.tolist(), second.score)
    assert np.array_equal(before, (observed, expected))


@pytest.mark.parametrize("statistic", STATISTICS)
def test_more_pieces_never_score_less(statistic):
    observed, expected, _ = planted(1, 30, 1, 2)
    found = [
        detect(GRID, observed, expected, k=80, g=g, statistic=statistic) for g in (1, 2, 3, 40)
    ]
    assert [pieces(GRID, each.nodes) for each in found[:3]] == [1, 2, 3]
    assert 3 < pieces(GRID, found[3].nodes) <= 40
    assert sorted(each.score for each in found) == [each.score for each in found]


@pytest.mark.parametrize("statistic", ["kulldorff", "ebp"])
@pytest.mark.parametrize(("size", "base", "raised"), [(40, 0.2, 6), (300, 1, 10), (100, 100, 150)])
def test_the_calibrated_size_is_that_of_the_cluster(statistic, size, base, raised):
    for edges in (GRID, np.array(nx.barabasi_albert_graph(4000, 3, seed=0).edges)):
        observed, expected, truth = planted(size, size, base, raised, edges)
        found = detect(edges, observed, expected, k=1000, statistic=statistic, size="calibrated")
        assert f1(found.nodes, truth) >= 0.9


def test_a_cluster_does_not_raise_its_own_charge_under_permutation():
    edges = np.array(nx.barabasi_albert_graph(3000, 8, seed=0).edges)
    observed, expected, truth = planted(0, 100, 1, 12, edges)
    found = detect(edges, observed, expected, k=1000, size="calibrated", null="permutation")
    assert f1(found.nodes, truth) >= 0.85


def test_two_clusters_are_two_findings_with_their_own_p_values():
    observed = np.random.default_rng(0).poisson(2.0, 1600)
    strong, weak = np.arange(100, 115), np.arange(1400, 1415)
    observed[strong], observed[weak] = 20, 12
    first = detect(GRID, observed, k=15, top=3, replicates=49)
    second, third = first.secondary
    assert (first.nodes.tolist(), second.nodes.tolist()) == (strong.tolist(), weak.tolist())
    assert first.p_value == second.p_value == 1 / 50
    assert third.p_value > 0.1


def test_a_series_is_aligned_by_its_index():
    counts = pd.Series([0, 9, 8, 0, 0])
    for graph in (nx.path_graph(5), [[0, 1], [1, 2], [2, 3], [3, 4]]):
        assert graphmp.detect(graph, counts.sort_values(), k=2).nodes.tolist() == [1, 2]
    named = counts.set_axis(list("abcde"))[::-1]
    assert graphmp.detect(nx.path_graph("abcde"), named, k=2).nodes.tolist() == ["b", "c"]
    with pytest.raises(ValueError, match="'e'"):
        graphmp.detect(nx.path_graph("abcde"), named[1:], k=2)


def test_an_array_for_integer_labels_out_of_order():
    with pytest.warns(UserWarning, match=r"list\(graph\)") as caught:
        found = graphmp.detect(nx.path_graph([2, 0, 1]), [9, 0, 0], k=1)
    assert found.nodes.tolist() == [2]
    assert caught[0].filename == __file__


def test_a_large_result_has_a_short_repr():
    found = graphmp.detect(nx.path_graph(400), [9] * 300 + [0] * 100, k=300)
    assert repr(found).startswith("Detection(nodes=[0, 1, 2, 3, 4, 5, … 300 in all], score=")
    assert graphmp.__version__ == version("graphmp")
