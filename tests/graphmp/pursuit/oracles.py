"""Slow, obvious answers to compare with, and small random problems."""

from itertools import combinations

import networkx as nx
import numpy as np


def random_graph(rng, most_nodes=13):
    """A graph over 0..n-1 whose edges have a `weight`. It may be in several components."""
    n, seed = int(rng.integers(2, most_nodes + 1)), int(rng.integers(2**31))
    shapes = [
        lambda: nx.gnp_random_graph(n, rng.uniform(0.05, 0.5), seed),
        lambda: nx.random_labeled_tree(n, seed=seed),
        lambda: nx.path_graph(n),
        lambda: nx.star_graph(n - 1),
    ]
    graph = shapes[rng.integers(len(shapes))]()
    for u, v in graph.edges:
        graph[u][v]["weight"] = float(rng.choice([0, 0.125, 1, 1, 2, 5]))
    return graph


def random_vector(rng, n):
    """Signed, with ties, zeros and widely differing magnitudes among the kinds."""
    kinds = [
        rng.normal(size=n),
        np.ones(n),
        rng.integers(0, 3, n).astype(float),
        rng.normal(size=n) * (rng.random(n) < 0.3),
        rng.normal(size=n) * 10.0 ** rng.integers(-12, 12, n),
    ]
    return kinds[rng.integers(len(kinds))]


def pieces(graph, nodes):
    return nx.number_connected_components(graph.subgraph(nodes))


def forest_weight(graph, nodes, g):
    """The least weight of a forest of at most g trees that spans the nodes; infinite if none."""
    inside = graph.subgraph(nodes)
    weights = sorted(data["weight"] for *_, data in nx.minimum_spanning_edges(inside))
    needed = max(len(nodes) - g, 0)
    return sum(weights[:needed]) if needed <= len(weights) else np.inf


def model_sets(graph, k, g, budget=None):
    """Every set of the model, but for the empty one."""
    for size in range(1, k + 1):
        for nodes in combinations(graph, size):
            weight = forest_weight(graph, nodes, g)
            if weight < np.inf and (budget is None or weight <= budget):
                yield list(nodes)


def energy(x, nodes):
    return np.square(x[list(nodes)]).sum()


def energy_outside(x, nodes):
    return np.square(np.delete(x, list(nodes))).sum()


def finite_differences(value, x, step=1e-5):
    return np.array([(value(x + d) - value(x - d)) / (2 * step) for d in step * np.eye(len(x))])


def path(n):
    return np.column_stack([np.arange(n - 1), np.arange(1, n)])
