import csv

import networkx as nx
import numpy as np
import pytest

from graphmp import pcst
from numba_kernels.adjacency import Graph
from numba_kernels.pcst.insertion import insertions, kruskal_row
from tests.numba_kernels import oracles

PATH = [[0, 1], [1, 2], [2, 3]]


def objective(prizes, costs, nodes, edges):
    return costs[edges].sum() + np.delete(prizes, nodes).sum()


def random_instance(seed, most_nodes=22):
    """Without ties, so that there is one right forest. Many nodes have no prize or a small one."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, most_nodes))
    edges = oracles.random_edges(rng, n, rng.uniform(0.1, 0.5))
    prizes = rng.exponential(1, n) * rng.choice([0, 0.05, 1, 3], n)
    root = int(rng.integers(n)) if seed % 3 == 0 else None
    trees = int(rng.integers(1, 4)) if root is None else 1
    return edges, prizes, rng.uniform(0.1, 2, len(edges)), {"root": root, "num_clusters": trees}


def as_forest(edges, nodes, chosen):
    forest = nx.Graph(np.asarray(edges)[chosen].tolist())
    assert set(forest) <= set(nodes)
    forest.add_nodes_from(nodes)
    assert len(forest) - len(chosen) == nx.number_connected_components(forest)
    return forest


@pytest.mark.parametrize(
    ("prizes", "costs", "options", "nodes", "edges"),
    [
        ([5, 0, 5, 1], [1, 1, 4], {}, [0, 1, 2], [0, 1]),
        ([5, 0, 6, 0], [9, 9, 9], {}, [2], []),
        ([5, 0, 6, 0], [9, 9, 9], {"num_clusters": 2}, [0, 2], []),
        ([5, 0, 6, 0], [9, 9, 9], {"num_clusters": 50}, [0, 2], []),
        ([0, 0, 0, 9], [1, 1, 1], {"root": 0}, [0, 1, 2, 3], [0, 1, 2]),
        ([0, 0, 0, 2], [1, 1, 1], {"root": 0}, [0], []),
        ([1, 0, 0, 1], [0, 0, 0], {}, [0, 1, 2, 3], [0, 1, 2]),
        ([0, 0, 0, 0], [1, 1, 1], {}, [], []),
        ([1e19, 1e19, 1e-11, 1e-11], [1e18, 1e-12, 1e-12], {}, [0, 1, 2, 3], [0, 1, 2]),
    ],
)
def test_situations_on_a_path(prizes, costs, options, nodes, edges):
    assert [a.tolist() for a in pcst(PATH, prizes, costs, **options)] == [nodes, edges]


def test_loops_repeats_and_no_edges():
    assert pcst([[0, 0], [0, 1], [1, 0]], [5, 5], [0, 3, 2])[1].tolist() == [2]
    assert pcst([], [1, 3, 2], [])[0].tolist() == [1]
    assert pcst([], [], [])[0].tolist() == []


@pytest.mark.parametrize("block", range(4))
def test_growth_and_gw_pruning_match_the_slow_version(block):
    for seed in range(100 * block, 100 * (block + 1)):
        edges, prizes, costs, options = random_instance(seed)
        trees = options["num_clusters"] if options["root"] is None else 0
        tight, surviving, dead = oracles.grow_moats(edges, prizes, costs, options["root"], trees)
        assert pcst(edges, prizes, costs, pruning="none", **options)[1].tolist() == sorted(tight)
        assert set(pcst(edges, prizes, costs, pruning="simple", **options)[0]) == surviving
        kept = oracles.prune_gw(edges, tight, surviving, dead)
        assert set(pcst(edges, prizes, costs, pruning="gw", **options)[0]) == kept


def test_strong_pruning_keeps_the_best_subtree():
    for seed in range(120):
        edges, prizes, costs, options = random_instance(seed, most_nodes=10)
        root = options["root"]
        tight = pcst(edges, prizes, costs, root=root, pruning="none")[1]
        values = []
        for nodes in oracles.subsets(len(prizes), len(prizes)):
            inside = [edge for edge in tight if set(edges[edge]) <= set(nodes)]
            if len(inside) == len(nodes) - 1 and (root is None or root in nodes):
                values.append(objective(prizes, costs, list(nodes), inside))
        found = pcst(edges, prizes, costs, root=root)
        assert objective(prizes, costs, *found) == pytest.approx(min(values))


@pytest.mark.parametrize("pruning", ["strong", "gw", "simple"])
def test_ties_and_wild_scales_still_give_a_forest(pruning):
    for seed in range(100):
        edges, prizes, costs, options = random_instance(seed, most_nodes=30)
        rng = np.random.default_rng(seed)
        if seed % 2:
            prizes, costs = prizes.round(), costs.round()
        else:
            prizes *= 10.0 ** rng.integers(-12, 20, len(prizes))
            costs *= 10.0 ** rng.integers(-12, 20, len(costs))
        forest = as_forest(edges, *pcst(edges, prizes, costs, pruning=pruning, **options))
        assert nx.number_connected_components(forest) <= options["num_clusters"]
        assert options["root"] is None or options["root"] in forest


@pytest.mark.parametrize("scale", [2.0**-40, 2.0**60])
def test_the_unit_does_not_matter(scale):
    for seed in range(30):
        edges, prizes, costs, options = random_instance(seed)
        scaled = pcst(edges, prizes * scale, costs * scale, **options)
        assert all(map(np.array_equal, scaled, pcst(edges, prizes, costs, **options)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"prizes": [1, np.nan, 1, 1]}, "prizes must be finite and not negative, but entry 1"),
        ({"prizes": [1, 1j, 1, 1]}, "prizes must hold numbers"),
        ({"costs": [1, 1, -1]}, "costs must be finite and not negative, but entry 2"),
        ({"costs": [1, 1]}, "costs must be a vector of 3"),
        ({"edges": [[0, 1], [1, 2], [2, 4]]}, "node 4, but there are values for only 4"),
        ({"edges": [[0, 1], [1, 2], [2, -1]]}, "node -1"),
        ({"edges": [[0, 1], [1, 2], [2, 2.5]]}, "must hold integers"),
        ({"edges": [0, 1, 2]}, "m×2"),
        ({"root": 4}, "root is 4"),
        ({"root": 0, "num_clusters": 2}, "one tree"),
        ({"num_clusters": 0}, "num_clusters must be"),
        ({"pruning": "weak"}, "unknown pruning"),
        ({"effort": 0}, "effort must be"),
        ({"effort": 1, "pruning": "gw"}, "pruning must be strong"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        pcst(**{"edges": PATH, "prizes": [1] * 4, "costs": [1] * 3} | change)


@pytest.mark.compiled
def test_dimacs_instances_are_near_their_optima(recorded):
    from benchmarks.datasets import steiner_instance

    ratios = []
    with open(recorded / "pcst" / "optima.csv") as file:
        for row in csv.DictReader(file):
            edges, prizes, costs = steiner_instance(row["instance"])
            found = pcst(edges, prizes, costs)
            assert nx.is_tree(as_forest(edges, *found))
            ratios.append(objective(prizes, costs, *found) / float(row["optimum"]))
    assert min(ratios) >= 1 - 1e-6
    assert np.mean(ratios) <= 1.05


@pytest.mark.compiled
@pytest.mark.slow
def test_effort_reaches_the_optimum_of_small_instances():
    gains = optimal = 0
    for seed in range(60):
        edges, prizes, costs, options = random_instance(seed, most_nodes=10)
        prizes, costs = (prizes.round(), costs.round()) if seed % 4 == 1 else (prizes, costs)
        found, trees = pcst(edges, prizes, costs, effort=1, **options), options["num_clusters"]
        forest = as_forest(edges, *found)
        assert nx.number_connected_components(forest) <= trees
        assert options["root"] is None or options["root"] in forest
        graph, least = (
            nx.empty_graph(len(prizes)),
            prizes.sum() if options["root"] is None else np.inf,
        )
        graph.add_weighted_edges_from(
            (*edge, cost) for edge, cost in zip(edges, costs, strict=True)
        )
        for nodes in oracles.subsets(len(prizes), len(prizes)):
            spanning = sorted(
                d["weight"] for *_, d in nx.minimum_spanning_edges(graph.subgraph(nodes))
            )
            if len(nodes) - len(spanning) <= trees and options["root"] in (None, *nodes):
                kept = spanning[: max(len(nodes) - trees, 0)]
                least = min(least, sum(kept) + np.delete(prizes, list(nodes)).sum())
        value, plain = (
            objective(prizes, costs, *f) for f in (found, pcst(edges, prizes, costs, **options))
        )
        assert least - 1e-9 <= value <= plain + 1e-9
        gains, optimal = gains + (value < plain - 1e-9), optimal + (value <= least + 1e-9)
    assert gains > 0
    assert optimal >= 57


def test_a_node_is_inserted_just_if_the_spanning_tree_gains():
    outcomes = set()
    for seed in range(60):
        rng = np.random.default_rng(seed)
        tree = sorted((rng.random(), int(rng.integers(node)), node) for node in range(1, 9))
        cost, src, dst = map(np.array, zip(*tree, strict=True))
        position, gaps = kruskal_row(9, src.astype(np.int32), dst.astype(np.int32), cost)
        near = np.array(sorted(rng.choice(9, 4, replace=False), key=position.item), np.int32)
        spokes = rng.random(4) * 0.7
        graph = nx.Graph((a, b, {"weight": weight}) for weight, a, b in tree)
        graph.add_weighted_edges_from(zip([9] * 4, near, spokes, strict=True))
        gains = nx.minimum_spanning_tree(graph).size("weight") < cost.sum() + 0.1
        star = Graph(np.array([0] * 10 + [4]), near)
        given = np.full(10, 0.1), np.append(position, np.int32(-1)), gaps, np.array([9], np.int32)
        assert len(insertions(star, spokes, *given)) == gains
        outcomes.add(gains)
    assert len(outcomes) == 2
