"""The sparsity model: sets of at most k nodes and g connected components, in a weight budget."""

from typing import NamedTuple

import numpy as np

from graphmp.graph import edge_list, node_count
from graphmp.steiner import SteinerGraph
from numba_kernels.adjacency import Graph
from numba_kernels.jit import Floats, Ints

# An edge costs its share of the budget plus 1/k, so a forest of the model costs at most this.
COST_BUDGET = 2.0


class WeightedEdges(NamedTuple):
    """Weighted edges, each listed once, and the most that a spanning forest may weigh."""

    src: Ints
    dst: Ints
    weights: Floats
    budget: float


class Subgraph(NamedTuple):
    """Nodes, and the edges of a forest over them as indices into the model's edges."""

    nodes: Ints
    edges: Ints


class Model(NamedTuple):
    """A graph prepared for many projections. `share` is each edge's weight over the budget."""

    n: int
    k: int
    g: int
    src: Ints
    dst: Ints
    share: Floats
    weighted: bool
    steiner: SteinerGraph

    def costs(self, edges: Ints) -> Floats:
        return self.share[edges] + 1 / self.k

    def forest(self, prizes: Floats, price: float) -> Subgraph:
        """Return the Goemans-Williamson forest F when a unit of cost is worth `price`.

        No forest G of g trees has price·cost(G) + prizes left out by G below
        price·cost(F)/2 + prizes left out by F. Every guarantee follows from this.
        """
        return Subgraph(*self.steiner.solve(prizes / price, self.g, "gw"))


def sparsity_model(graph: Graph, k: int, g: int, edges: WeightedEdges | None = None) -> Model:
    """Return the model for a graph, without the edges that exceed the budget alone.

    Without weights, each edge weighs 1 and the budget is k - g, which rules out no set.
    """
    n = node_count(graph)
    k = min(k, max(n, 1))
    g = min(g, k)
    if edges is None:
        src, dst = edge_list(graph)
        weights, budget = np.ones(len(src)), float(k - g)
    else:
        src, dst, weights, budget = edges
    usable = weights <= budget
    if not usable.all():
        src, dst, weights = src[usable], dst[usable], weights[usable]
    share = weights / budget if budget else weights
    steiner = SteinerGraph.prepare(n, src, dst, share + 1 / k)
    return Model(n, k, g, src, dst, share, edges is not None, steiner)
