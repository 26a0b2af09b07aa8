"""The sparsity model: sets of at most k nodes and g connected components, in a weight budget.

This module builds the model from a user's arguments, and cuts any set of nodes down to it.
"""

import heapq
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from graphmp.graph import edge_list, node_count
from graphmp.inputs import UserGraph, edge_ends, numbers
from graphmp.settings import real_number, whole_number
from graphmp.steiner import SteinerGraph
from numba_kernels.adjacency import Graph
from numba_kernels.forest import Forest, orient
from numba_kernels.jit import NONE, Floats, Ints
from numba_kernels.projections.cut import cut_to_size
from numba_kernels.union_find import spanning_edges

# An edge costs its share of the budget plus 1/k, so a forest of the model costs at most this.
COST_BUDGET = 2.0
# Up to this many knapsack steps, a cut is the best that its forest allows. Beyond, it is quicker
# but approximate.
KNAPSACK_WORK = 20_000_000
# A forest may exceed the budget by this share, which is rounding error in the sum.
BUDGET_ROUNDING = 1e-12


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


def user_model(given: Any, user: UserGraph, k: int, g: int, weights: Any, budget: Any) -> Model:
    """Return the sparsity model over `user`, which was read from the graph `given`."""
    k, g = whole_number("k", k, 1), whole_number("g", g, 1)
    if weights is None and budget is None:
        return sparsity_model(user.graph, k, g)
    if budget is None:
        raise ValueError("edge weights need a budget: the most that a set's edges may weigh")
    budget = real_number("budget", budget)
    edges = lightest_of_repeats(*_listed_edges(given, user, weights))
    return sparsity_model(user.graph, k, g, WeightedEdges(*edges, budget))


def _listed_edges(given: Any, user: UserGraph, weights: Any) -> tuple[Ints, Ints, Floats]:
    """Return the edges in the user's order, with their weights."""
    if weights is None:
        src, dst = edge_list(user.graph)
        return src, dst, np.ones(len(src))
    if isinstance(weights, str):
        weights = _edge_attribute(user, weights)
    if user.ends is not None:
        src, dst = user.ends
    else:  # the graph is a sparse matrix
        if not hasattr(weights, "tocsr") or weights.shape != given.shape:
            raise ValueError(f"weights must be a sparse matrix of the graph's shape {given.shape}")
        src, dst = edge_ends(np.column_stack(given.nonzero()), node_count(user.graph))
        weights = np.asarray(weights.tocsr()[src, dst]).ravel() if len(src) else []
    return src, dst, numbers("weights", weights, len(src))


def _edge_attribute(user: UserGraph, name: str) -> Sequence[Any]:
    if user.edge_attribute is None or user.ends is None:
        raise ValueError(
            "weights names an attribute, which needs a NetworkX graph, igraph or a table"
        )
    weights = user.edge_attribute(name)
    if rows := [row for row, weight in enumerate(weights) if weight is None][:5]:
        missing = list(zip(*(user.named(end[rows]).tolist() for end in user.ends), strict=True))
        raise ValueError(f"weights ({name!r}) has no value for the edges {missing}")
    return weights


def lightest_of_repeats(src: Ints, dst: Ints, weights: Floats) -> tuple[Ints, Ints, Floats]:
    """Return each edge but the loops once, in order, with the least of its weights."""
    low, high = np.minimum(src, dst), np.maximum(src, dst)
    order = np.lexsort((weights, high, low))
    low, high, weights = low[order], high[order], weights[order]
    keep = low != high
    keep[1:] &= (low[1:] != low[:-1]) | (high[1:] != high[:-1])
    return low[keep], high[keep], weights[keep]


def rooted(model: Model, subgraph: Subgraph) -> tuple[Forest, Ints]:
    """Return a subgraph as a rooted forest, and each position's parent edge or NONE."""
    nodes, edges = subgraph
    place = _places(model, nodes)
    local, above = orient(len(nodes), place[model.src[edges]], place[model.dst[edges]], NONE)
    return Forest(nodes[local.nodes], local.parent), np.append(edges, np.int32(NONE))[above]


def max_prize_span(model: Model, nodes: Ints, worth: Floats) -> Subgraph:
    """Return a spanning forest that links nodes of high worth through each other if it can.

    Cutting off the nodes below any level of worth then splits it no more than it splits the graph.
    """
    edges = _edges_among(model, nodes)
    ends = worth[model.src[edges]], worth[model.dst[edges]]
    return _kruskal(model, nodes, edges[np.lexsort((-np.maximum(*ends), -np.minimum(*ends)))])


def lightest_span(model: Model, nodes: Ints) -> Subgraph:
    """Return the minimum spanning forest of g trees, or of one for each component if more."""
    edges = _edges_among(model, nodes)
    forest = _kruskal(model, nodes, edges[np.argsort(model.share[edges], kind="stable")])
    return Subgraph(nodes, forest.edges[: max(len(nodes) - model.g, 0)])


def within_budget(model: Model, subgraph: Subgraph, budgets: float) -> bool:
    """Return whether a subgraph's edges weigh at most `budgets` times the budget."""
    weight = model.share[subgraph.edges].sum()
    return not model.weighted or bool(weight <= budgets * (1 + BUDGET_ROUNDING))


def most_prize(prizes: Floats, *candidates: Ints) -> Ints:
    """Return the first of the candidates that hold the most prize."""
    # Summing what is left out keeps small prizes from vanishing beside large ones.
    every = np.unique(np.concatenate(candidates))
    return min(candidates, key=lambda nodes: prizes[np.setdiff1d(every, nodes, True)].sum())


def trim(model: Model, prizes: Floats, nodes: Ints, size: int, budgets: float) -> Ints:
    """Return a subset with much prize, of at most `size` nodes and g connected components.

    Its spanning forest weighs at most `budgets` times the budget.
    """
    spans = [max_prize_span(model, nodes, prizes)]
    if model.weighted:
        spans.append(lightest_span(model, nodes))
    cuts = []
    for span in spans:
        forest = rooted(model, span)[0]
        kept = cut_to_size(forest, prizes[forest.nodes], size, model.g, KNAPSACK_WORK)[0].nodes
        cuts.append(_shed_weight(model, prizes, kept, budgets) if model.weighted else kept)
    return most_prize(prizes, *cuts)


def _shed_weight(model: Model, prizes: Floats, nodes: Ints, budgets: float) -> Ints:
    """Drop the leaves with the least prize for their edge's cost until the budget is met."""
    span = lightest_span(model, nodes)
    if within_budget(model, span, budgets):
        return nodes
    links: dict[int, dict[int, float]] = {node: {} for node in nodes.tolist()}
    for edge in span.edges:
        u, v = int(model.src[edge]), int(model.dst[edge])
        links[u][v] = links[v][u] = float(model.share[edge])

    def as_leaf(node: int) -> tuple[float, int]:
        return prizes[node] / (sum(links[node].values()) + 1 / model.k), node

    leaves = sorted(as_leaf(node) for node in links if len(links[node]) == 1)
    weight = model.share[span.edges].sum()
    while weight > budgets * (1 + BUDGET_ROUNDING):
        leaf = heapq.heappop(leaves)[1]
        if links[leaf]:  # otherwise it is all that is left of its tree, and weighs nothing
            stem = next(iter(links.pop(leaf)))
            weight -= links[stem].pop(leaf)
            if len(links[stem]) == 1:
                heapq.heappush(leaves, as_leaf(stem))
    return np.array(list(links), np.int32)


def _places(model: Model, nodes: Ints) -> Ints:
    """Return each node's position in `nodes`, or NONE if it is not there."""
    place = np.full(model.n, NONE, np.int32)
    place[nodes] = np.arange(len(nodes))
    return place


def _edges_among(model: Model, nodes: Ints) -> Ints:
    inside = np.zeros(model.n, bool)
    inside[nodes] = True
    return np.flatnonzero(inside[model.src] & inside[model.dst]).astype(np.int32)


def _kruskal(model: Model, nodes: Ints, edges: Ints) -> Subgraph:
    """Return the spanning forest that Kruskal's algorithm builds from edges in this order."""
    place = _places(model, nodes)
    spanning = spanning_edges(len(nodes), place[model.src[edges]], place[model.dst[edges]])
    return Subgraph(nodes, edges[spanning])
