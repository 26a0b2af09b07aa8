"""The statistics as their definitions state them, and brute force over small graphs."""

from contextlib import nullcontext
from functools import partial
from math import log

import networkx as nx
import numpy as np

from graphmp.graph import from_edges
from graphmp.scores.counts import Counts
from graphmp.scores.parts import Part, assign_parts
from graphmp.scores.scored import views_of
from numba_kernels.adjacency import induced
from numba_kernels.union_find import component_labels
from tests.numba_kernels.oracles import subsets

STATISTICS = ("kulldorff", "ebp", "ems")  # those that need only observed and expected


def score(statistic, observed, expected, nodes):
    nodes = list(nodes)
    C, B, Ca, Ba = observed[nodes].sum(), expected[nodes].sum(), observed.sum(), expected.sum()
    if C == 0:
        return 0.0
    if statistic == "ems":
        return sum(observed[v] / expected[v] for v in nodes if expected[v]) ** 2 / len(nodes)
    if statistic == "ebp":
        return C * log(C / B) + B - C if C > B else 0.0
    if Ca / Ba >= C / B or len(nodes) == len(observed):
        return 0.0
    outside = (Ca - C) * log((Ca - C) / (Ba - B)) if Ca > C else 0.0
    return C * log(C / B) + outside - Ca * log(Ca / Ba)


def pieces(edges, nodes):
    graph = nx.Graph(np.asarray(edges).tolist())
    graph.add_nodes_from(nodes)
    return nx.number_connected_components(graph.subgraph(nodes))


def best_score(statistic, edges, observed, expected, k, g, among=None):
    sets = [s for s in subsets(len(observed), k) if among is None or among.issuperset(s)]
    scored = [(score(statistic, observed, expected, s), s) for s in sets]
    return next(value for value, s in sorted(scored, reverse=True) if pieces(edges, s) <= g)


def random_slice(rng, n):
    """Edges in a few components, observed and expected."""
    group = rng.integers(rng.integers(2, 5), size=n)
    pairs = [(a, b) for a in range(n) for b in range(a) if group[a] == group[b]]
    edges = np.array([pair for pair in pairs if rng.random() < 0.4], np.int32).reshape(-1, 2)
    expected = rng.uniform(0.5, 4, n)
    return edges, rng.poisson(expected * rng.choice([1, 1, 3], n)).astype(float), expected


def parts_of(edges, n, capacity):
    graph, codes = from_edges(n, *edges.T), np.arange(n, dtype=np.int32)
    part = assign_parts(component_labels(n, edges[:, 0].copy(), edges[:, 1].copy()), capacity)
    members = [codes[part == number] for number in np.unique(part)]
    return [partial(nullcontext, Part(nodes, induced(graph, nodes))) for nodes in members]


def f1(nodes, truth):
    return 2 * len(np.intersect1d(nodes, truth)) / (len(nodes) + len(truth))


def counts_of(observed, expected):
    return Counts(np.arange(len(observed), dtype=np.int32), observed, expected)


def random_slices(statistic, number):
    for seed in range(number):
        rng = np.random.default_rng(seed)
        _, observed, expected = random_slice(rng, 10)
        if seed % 3 == 0:
            expected[:] = 2.0
        scored = views_of(counts_of(observed, expected), statistic)[0]
        yield rng, scored, lambda nodes, o=observed, e=expected: score(statistic, o, e, nodes)
