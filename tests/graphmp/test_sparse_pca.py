"""`graphmp.sparse_pca` against brute force, and on planted spikes."""

import networkx as nx
import numpy as np
import pytest

from benchmarks import planted
from graphmp import sparse_pca
from tests.graphmp.pursuit.oracles import model_sets, random_graph


def test_a_unit_vector_in_the_model_with_nearly_the_most_variance():
    rng, ratios = np.random.default_rng(0), []
    for _ in range(25):
        graph = random_graph(rng, 9)
        X = rng.normal(size=(12, len(graph))) @ rng.normal(size=(len(graph),) * 2) + 5
        k, g = int(rng.integers(1, 5)), int(rng.integers(1, 3))
        found = sparse_pca(X, graph, k=k, g=g)
        assert len(found.support) <= k
        assert nx.number_connected_components(graph.subgraph(found.support)) <= g
        assert set(np.flatnonzero(found.x)) <= set(found.support)
        assert np.linalg.norm(found.x) == pytest.approx(1)
        assert -found.value == pytest.approx(np.var(X @ found.x, ddof=1))
        sets = [list(nodes) for nodes in model_sets(graph, k, g) if len(nodes)]
        best = max(np.linalg.eigvalsh(np.atleast_2d(np.cov(X[:, s].T)))[-1] for s in sets)
        ratios.append(-found.value / best)
    assert max(ratios) <= 1 + 1e-9
    assert np.mean(ratios) > 0.97


@pytest.mark.slow
def test_the_graph_helps_to_find_a_faint_spike():
    shares = []
    for seed in range(100, 106):
        edges, x, X = planted.spiked(seed)
        supports = sparse_pca(X, edges, k=40).support, planted.truncated_power(X, 40)
        shares.append([planted.share_found(support, x) for support in supports])
    with_graph, without = np.mean(shares, axis=0)
    assert with_graph > 0.8 > 0.6 > without


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (np.ones((3, 3)), "does not vary"),
        (np.eye(3)[:1], "two samples"),
        (np.eye(3) * np.nan, "finite"),
        (np.eye(3) * 1j, "real numbers"),
        (np.eye(4), "4 columns, but the graph has 3"),
    ],
    ids=range(5),
)
def test_bad_input_is_named(X, message):
    with pytest.raises(ValueError, match=message):
        sparse_pca(X, nx.path_graph("abc"), k=2)
