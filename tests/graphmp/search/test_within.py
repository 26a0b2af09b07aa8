"""`within`: findings that stay in one place."""

import networkx as nx
import numpy as np
import pytest

from benchmarks.planted import connected_set, grid
from graphmp import detect
from graphmp.graph import from_edges
from graphmp.search.windows import nearest_nodes
from tests.graphmp.oracles import STATISTICS, f1, score

EDGES = grid(14)
GRAPH = nx.Graph(EDGES.tolist())


def raised(seed, nodes, rate, base=3.0):
    rates = np.full(196, base)
    rates[nodes] = rate
    return np.random.default_rng(seed).poisson(rates).astype(float), np.full(196, base)


@pytest.mark.parametrize("statistic", STATISTICS)
@pytest.mark.parametrize(("width", "k", "g"), [(1, 5, 3), (9, 50, 1), (9, 12, 3), (30, 6, 2)])
def test_each_piece_lies_in_a_window(statistic, width, k, g):
    windows = list(map(set, nearest_nodes(from_edges(196, *EDGES.T), width).tolist()))
    observed, expected = raised(0, range(40, 90), 6)
    options = {"k": k, "statistic": statistic, "within": width}
    first = detect(EDGES, observed, expected, g=g, top=3, **options)
    findings = [first, *first.secondary]
    for found in findings:
        pieces = list(nx.connected_components(GRAPH.subgraph(found.nodes)))
        assert (len(pieces), len(found.nodes) <= k) == (found.pieces, True)
        assert found.pieces <= g
        assert all(any(piece <= window for window in windows) for piece in pieces)
        assert found.score == pytest.approx(score(statistic, observed, expected, found.nodes))
        assert found.score <= first.upper_bound
    members = np.concatenate([found.nodes for found in findings])
    assert (len(findings), len(set(members))) == (3, len(members))
    assert g == 1 or first.score > detect(EDGES, observed, expected, **options).score


@pytest.mark.parametrize("null", ["poisson", "permutation"])
def test_auto_outlines_a_small_cluster_where_the_default_grows_arms(null):
    truth = [86, 87, 99, 100, 101, 114, 115]
    observed, _ = raised(1, [], 3)
    observed[truth] = 11
    assert len(detect(EDGES, observed, k=1000).nodes) > 40
    found = detect(EDGES, observed, k=1000, within="auto", replicates=19, null=null)
    assert len(set(found.nodes) ^ set(truth)) <= 1
    assert found.p_value == 0.05


@pytest.mark.parametrize("size", [12, 40, 90])
def test_auto_follows_a_strong_cluster_of_any_shape(size):
    truth = connected_set(EDGES, size, np.random.default_rng(size), "walk")
    found = detect(EDGES, *raised(0, truth, 25), k=1000, statistic="ebp", within="auto")
    assert f1(found.nodes, truth) >= 0.95


def disc(centre, radius):
    offsets = np.subtract(np.divmod(np.arange(196), 14), np.array(divmod(centre, 14))[:, None])
    return np.flatnonzero(np.hypot(*offsets) <= radius)


@pytest.mark.parametrize("rate", [7, 12, 30])
def test_two_outbreaks_far_apart_are_two_findings(rate):
    outbreaks, apart = (disc(45, 1.5), disc(150, 1.5)), 0
    for seed in range(10):
        counts = raised(seed, np.concatenate(outbreaks), rate)
        first = detect(EDGES, *counts, k=1000, within="auto", top=2)
        fits = np.array([[f1(f.nodes, o) for o in outbreaks] for f in (first, *first.secondary)])
        apart += sorted(fits.argmax(axis=1)) == [0, 1] and fits.min(axis=1).max() == 0
    assert apart >= 9


def test_a_background_that_varies_does_not_grow_the_finding():
    truth = disc(45, 1.5)
    for rng in map(np.random.default_rng, range(5)):
        rates = 200 * rng.lognormal(0, 0.15, 196)
        rates[truth] *= 1.5
        found = detect(EDGES, rng.poisson(rates), k=1000, within="auto")
        assert f1(found.nodes, truth) > 0.6


@pytest.mark.parametrize("statistic", STATISTICS)
@pytest.mark.parametrize("g", [1, 2])
def test_no_finding_of_auto_holds_over_half_of_the_expected_count(statistic, g):
    observed, expected = raised(0, range(140), 12)
    options = {"k": 1000, "g": g, "top": 2, "statistic": statistic, "within": "auto"}
    first = detect(EDGES, observed, expected, **options)
    for found in (first, *first.secondary):
        assert 0 < expected[found.nodes].sum() <= expected.sum() / 2
        assert nx.number_connected_components(GRAPH.subgraph(found.nodes)) == found.pieces <= g
        assert found.score == pytest.approx(score(statistic, observed, expected, found.nodes))


def test_a_city_with_most_of_the_people_does_not_hide_a_smaller_cluster():
    path, expected = [[0, 1], [1, 2], [2, 3], [3, 4]], [100, 5, 5, 5, 5]
    found = detect(path, [300, 5, 5, 20, 5], expected, k=5, statistic="ebp", within="auto")
    assert found.nodes.tolist() == [3]


def test_k_caps_auto_and_a_calibrated_size_works_in_windows():
    observed, expected = raised(0, range(20, 26), 30)
    assert len(detect(EDGES, observed, expected, k=4, within="auto").nodes) == 4
    found = detect(EDGES, observed, expected, k=100, within=100, size="calibrated")
    assert found.nodes.tolist() == list(range(20, 26))


@pytest.mark.parametrize("within", [3, "auto"])
@pytest.mark.parametrize("statistic", STATISTICS)
def test_corner_cases(within, statistic):
    def nodes(*arguments):
        options = {"k": 3, "within": within, "statistic": statistic, "replicates": 2}
        return detect(*arguments, **options).nodes.tolist()

    assert nodes([], []) == nodes([], [4]) == nodes([[0, 1]], [0, 0]) == []
    assert nodes([], [1, 90, 1]) == [1]


@pytest.mark.parametrize(
    "options",
    [{"within": w} for w in (0, 1001, 2.5, True, "near")] + [{"within": 5, "method": "paper"}],
)
def test_bad_values_are_named(options):
    with pytest.raises(ValueError, match="within"):
        detect(EDGES, np.ones(196), k=3, **options)


@pytest.mark.slow
def test_p_values_of_auto_are_uniform_under_the_null():
    rng, small = np.random.default_rng(0), grid(5)
    options = {"k": 25, "within": "auto", "replicates": 9}
    p_values = np.array([detect(small, rng.poisson(4, 25), **options).p_value for _ in range(50)])
    assert np.mean(p_values <= 0.1) < 0.23  # three standard errors
    assert 0.43 < np.mean(p_values) < 0.67


def test_a_node_too_large_for_auto_is_left_out_with_a_warning():
    with pytest.warns(UserWarning, match="node 'city' alone expects over half"):
        found = detect(nx.path_graph(["a", "city", "b"]), [1, 90, 1], [1, 8, 1], k=3, within="auto")
    assert "city" not in found.nodes
