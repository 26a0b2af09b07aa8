import subprocess
import sys
from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import minimize

from benchmarks import datasets
from graphmp import detect
from graphmp.graph import from_edges
from graphmp.scores import CountedGraph, Goal, Tangent, best_unconnected
from graphmp.scores.models import MODELS
from graphmp.search import paper
from graphmp.search.scan_cost import RelaxedScanCost
from tests.graphmp.oracles import STATISTICS
from tests.graphmp.pursuit.oracles import finite_differences, model_sets, path, random_graph
from tests.graphmp.search.test_loop import GRID, noise


def scan_of(name, observed, expected, beyond=0.0):
    """`beyond` is the count and the baseline of the rest of the slice."""
    if name == "ems":
        observed = np.divide(observed, expected, out=np.zeros(len(observed)), where=expected > 0)
        expected = (expected > 0).astype(float)
    statistic = MODELS[name].statistic(observed.sum() + beyond, expected.sum() + beyond)
    return RelaxedScanCost(CountedGraph(None, observed, expected), Goal(statistic, 1), Tangent(1.0))


def random_scan(name, rng, n):
    expected = rng.uniform(0.5, 3, n) * (rng.random(n) < 0.85)
    observed = rng.poisson(expected * rng.choice([1, 4], n)).astype(float)
    return scan_of(name, observed, expected, rng.choice([0, 50]))


def score(scan, nodes):
    return scan.goal.statistic.score(*(column[nodes].sum() for column in scan.counted[1:]))


def search(edges, scan, k, g=1):
    """The forest that is found, and the number of iterations."""
    _, count, baseline = scan.counted
    graph = from_edges(len(count), *np.array(edges, int).reshape(-1, 2).T)
    found = best_unconnected(count, baseline, scan.goal.statistic, k)
    if found.size:
        goal = Goal(scan.goal.statistic, k, g)
        found = paper.paper_search(CountedGraph(graph, count, baseline), goal)
    return found.forest, len(found.history)


@pytest.mark.parametrize("name", STATISTICS)
class TestEachStatistic:
    def test_gradient_matches_finite_differences(self, name):
        rng = np.random.default_rng(0)
        for _ in range(20):
            expected, raised = rng.uniform(2, 6, 15), np.arange(15) < 5
            scan = scan_of(name, rng.poisson(expected * (1 + 5 * raised)).astype(float), expected)
            x = rng.uniform(0.05, 0.3, 15) + 0.6 * raised
            assert scan.goal.statistic.score(*scan.totals(x)) > 0
            np.testing.assert_allclose(
                scan.gradient(x), finite_differences(scan.value, x), rtol=1e-5, atol=1e-6
            )

    def test_gradient_does_not_point_out_of_the_box(self, name):
        scan = scan_of(name, np.array([30.0, 0, 25, 0, 1]), np.ones(5))
        gradient = scan.gradient(np.array([1.0, 1, 0, 0, 0]))
        assert np.sign(gradient).tolist() == [0, 1, -1, 0, 0]

    def test_the_minimum_on_a_support_is_one_of_the_relaxed_cost(self, name):
        rng, gaps = np.random.default_rng(1), []
        for _ in range(30):
            scan, support = random_scan(name, rng, 12), rng.permutation(12)[:8]
            bounds = [(0, int(node in support)) for node in range(12)]
            best = scan.minimize(support, np.zeros(12))
            assert all(low <= x <= high for x, (low, high) in zip(best, bounds, strict=True))
            subsets = (list(s) for size in range(9) for s in combinations(support, size))
            if corner := max(subsets, key=lambda nodes: score(scan, nodes)):
                assert np.abs(scan.gradient(best)[support]).max() < 1e-3
                lowest = minimize(scan.value, np.isin(range(12), corner) * 1.0, bounds=bounds).fun
                gaps.append(scan.value(best) - lowest)
        assert max(gaps) < 1e-3

    def test_findings_are_valid_and_near_the_optimum(self, name):
        rng, ratios = np.random.default_rng(2), []
        for _ in range(100):
            graph = random_graph(rng, 11)
            scan = random_scan(name, rng, len(graph))
            k, g = int(rng.integers(1, 5)), int(rng.integers(1, 4))
            (nodes, parent), iterations = search(graph.edges, scan, k, g)
            assert len(set(nodes)) == len(nodes) <= k
            assert np.count_nonzero(parent < 0) <= g
            for place in np.flatnonzero(parent >= 0):
                assert parent[place] < place
                assert graph.has_edge(nodes[place], nodes[parent[place]])
            assert score(scan, nodes) >= max(score(scan, [v]) for v in graph) * (1 - 1e-12)
            assert 0 < iterations < 10 or not len(nodes)
            if best := max(score(scan, s) for s in model_sets(graph, k, g)):
                ratios.append(score(scan, nodes) / best)
        assert np.mean(ratios) > 0.95

    def test_a_node_without_data_links_two_others(self, name):
        scan = scan_of(name, np.array([1.0, 9, 0, 9, 1]), np.array([1.0, 1, 0, 1, 1]), beyond=20)
        assert sorted(search(path(5), scan, 3)[0].nodes) == [1, 2, 3]

    def test_nothing_scores(self, name):
        for n in (0, 4):
            forest, iterations = search([], scan_of(name, np.zeros(n), np.ones(n)), 3)
            assert (len(forest.nodes), iterations) == (0, 0)


def test_scores_as_the_authors_code_does_in_under_ten_iterations(recorded):
    rows = [row for row in datasets.rows("rivals.csv") if row["method"] == "Graph-MP (Java)"]
    ratios = []
    for row in rows:
        edges, observed, expected = datasets.load(row["dataset"], row["slice"])
        scan = scan_of(row["statistic"], observed, expected)
        forest, iterations = search(edges, scan, int(row["size"]))
        assert 0 < iterations < 10
        ratios.append(score(scan, forest.nodes) / float(row["score"]))
    assert min(ratios) > 0.98
    assert np.median(ratios) >= 1


def test_importing_the_method_loads_neither_scipy_routines_nor_networkx():
    heavy = "{'scipy.sparse', 'scipy.optimize', 'networkx'}"
    check = f"import sys, graphmp.search.paper; assert not {heavy} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True)


def test_the_loop_starts_at_zero_and_its_later_iterations_gain(monkeypatch):
    starts, real = [], paper.pursue
    monkeypatch.setattr(paper, "pursue", lambda *given: starts.append(given[2]) or real(*given))
    histories = [detect(GRID, *noise(seed), k=150, method="paper").history for seed in range(6)]
    assert len(starts) == 6
    assert not np.any(starts)
    assert np.mean([steps[-1].score / steps[0].score for steps in histories]) > 1.005


@pytest.mark.parametrize(
    "given",
    [
        {"observed": [5] * 10, "expected": [1] * 10, "statistic": "ebp"},
        {"observed": None, "value": [2] * 10, "statistic": "ems"},
        {"observed": None, "p_value": [0.001] * 10, "statistic": "berk-jones"},
    ],
)
def test_a_graph_that_is_raised_all_over_is_found_whole(given):
    assert len(detect(path(10), **given, k=10, method="paper").nodes) == 10
