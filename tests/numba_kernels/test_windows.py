"""Nearness against dense matrices, and the search in windows against brute force."""

import networkx as nx
import numba
import numpy as np
import pytest

from graphmp.emerging.neighbourhoods import citation_walk
from graphmp.graph import edge_list, from_edges
from graphmp.scores.counts import Counts
from graphmp.scores.models import MODELS
from graphmp.scores.scored import views_of
from graphmp.search.windows import EVEN, nearest_nodes
from numba_kernels.adjacency import adjacency
from numba_kernels.nearness import cohesion, cosines, nearest
from numba_kernels.windows import Aim, Windows, best_prefix, best_subset
from tests.graphmp.oracles import STATISTICS, pieces, score
from tests.numba_kernels.oracles import subsets


def random_graph(seed, n=25, m=45):
    return nx.gnm_random_graph(n, m, seed=seed)


def as_arrays(graph):
    return from_edges(len(graph), *np.array(graph.edges).T)


@pytest.mark.parametrize("seed", range(4))
def test_cosines_nearness_and_cohesion_follow_their_definitions(seed):
    graph = random_graph(seed)
    src, dst = edge_list(as_arrays(graph))
    closed = [{node, *graph[node]} for node in graph]
    pairs = [(closed[a], closed[b]) for a, b in zip(src, dst, strict=True)]
    wanted = [len(a & b) / np.sqrt(len(a) * len(b)) for a, b in pairs]
    assert cosines(*adjacency(25, src, dst, True)) == pytest.approx(wanted)

    weights = np.zeros((25, 25))
    weights[src, dst] = weights[dst, src] = wanted
    strength = weights.sum(axis=1).clip(1e-300)
    mass = np.linalg.matrix_power((np.eye(25) + weights / strength[:, None]) / 2, 3)
    eligible, centres = np.arange(25) % 5 > 0, np.unique(src)
    walk = citation_walk(src, dst, eligible, 10**6)
    rows = nearest(walk, centres, 6, False)
    for centre, row, share in zip(centres, rows, cohesion(walk, rows, 25), strict=True):
        nearness, row = mass[centre] * eligible / np.sqrt(strength), row[row >= 0]
        nearness[centre] = 9 * eligible[centre]
        assert nearness[row] == pytest.approx(np.sort(nearness[nearness > 0])[::-1][:6])
        assert share == pytest.approx(weights[np.ix_(row, row)].sum() / weights[row].sum())


@pytest.mark.parametrize(
    "graph", [nx.path_graph(60), nx.star_graph(50), random_graph(0, 60, 50)], ids=str
)
def test_a_window_is_full_and_each_prefix_is_connected(graph):
    rows = nearest_nodes(as_arrays(graph), 30)
    for centre, row in enumerate(rows):
        row = row[row >= 0].tolist()
        assert row[0] == centre
        assert len(set(row)) == len(row) == min(30, len(nx.node_connected_component(graph, centre)))
        assert all(set(graph[row[at]]) & set(row[:at]) for at in range(1, len(row)))


@pytest.mark.compiled
def test_a_window_on_a_grid_is_a_disc():
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(21, 21))
    offsets = np.divmod(nearest_nodes(as_arrays(graph), 21)[220], 21) - np.array([[10], [10]])
    assert np.square(offsets).sum(axis=0).tolist() == [0] + [1] * 4 + [2] * 4 + [4] * 4 + [5] * 8


@pytest.mark.parametrize("statistic", STATISTICS)
def test_the_search_in_windows_equals_brute_force(statistic):
    equal = []
    for seed in range(3 if numba.config.DISABLE_JIT else 20):
        rng, graph = np.random.default_rng(seed), random_graph(seed, 16, 22)
        arrays, edges, k = as_arrays(graph), np.array(graph.edges), int(rng.integers(1, 8))
        expected = rng.uniform(0.5, 4, 16)
        observed = rng.poisson(expected * rng.choice([1, 1, 3], 16)).astype(float)
        scored = views_of(Counts(np.arange(16), observed, expected), statistic)[0]
        aim = Aim(scored.statistic.formula, k, 0.0, *next(scored.chunks())[1:])
        rows = nearest_nodes(arrays, 7)
        windows = [row[row >= 0] for row in rows]

        def value(nodes, observed=observed, expected=expected):
            return score(statistic, observed, expected, nodes)

        allowed = {tuple(sorted(w[list(s)])) for w in windows for s in subsets(len(w), k) if s}
        best = next(s for s in sorted(allowed, key=value, reverse=True) if pieces(edges, s) == 1)
        found = best_subset(aim, arrays, Windows(rows, 7, EVEN), 0.0, 4, 12345).nodes
        assert tuple(sorted(found)) in allowed
        assert pieces(edges, found) == 1
        equal.append(value(found) == pytest.approx(value(best)))
        beyond = 1.001 * value(best)
        assert not len(best_subset(aim, arrays, Windows(rows, 7, EVEN), beyond, 4, 12345).nodes)
        balls = [w[:size] for w in windows for size in range(2, min(k, len(w)) + 1)]
        ball = best_prefix(aim, rows, 2, 7)
        assert value(ball) == pytest.approx(max(map(value, balls), default=0))
    assert np.mean(equal) >= 0.95


def test_a_hubs_neighbours_are_found_without_reading_them_all():
    arrays, rows = as_arrays(nx.star_graph(100)), np.array([[70, 0, 3, 100]], np.int32)
    counts = np.where(np.isin(np.arange(101), [3, 70, 100]), 9.0, 0.0)
    aim = Aim(MODELS["ebp"].statistic(27, 101).formula, 4, 0.0, counts, np.ones(101))
    found = best_subset(aim, arrays, Windows(rows, 4, EVEN), 0.0, 0, 1).nodes
    assert sorted(found) == [0, 3, 70, 100]
