"""A look far round a candidate, by one dual ascent at its tangent and price.

It shows how much there is left to gain, discards the nodes that no heavier set can hold, and
builds a set of its own, whose mistakes are not those of the moats.
"""

from typing import NamedTuple

import numpy as np

from graphmp.scores import CountedGraph, Goal, renamed
from graphmp.search.climbing import PricedSet, cut
from numba_kernels.adjacency import Graph, induced
from numba_kernels.jit import Floats, Ints
from numba_kernels.node_weights import surroundings
from numba_kernels.relaxation import Problem, relax

MOST_NODES, MOST_SLOTS = 65_536, 1_000_000  # besides the candidate's own
PASSES = 40


class DualAscentBound(NamedTuple):
    ceiling: float  # about the most that a set near this tangent can score
    promising: Ints  # the nodes whose use costs a set least
    rival: PricedSet


def dual_ascent_bound(
    counted: CountedGraph, goal: Goal, priced_set: PricedSet, most: int
) -> DualAscentBound:
    candidate, price = priced_set
    tangent, members = goal.tangent(candidate), candidate.forest.nodes
    weights = tangent.weights(counted.counts, counted.baselines)
    nodes, graph = _bounded_subgraph(counted.graph, weights, price, members)
    is_root = nodes == members[np.argmax(weights[members])]
    problem = Problem(graph, weights[nodes], is_root, goal.k, goal.g)
    relaxed = relax(problem, price, np.inf, PASSES)
    own = weights[members].sum()
    per_count = goal.statistic.slopes(candidate.total_count, candidate.total_baseline)[0]
    order = np.argsort(-relaxed.bounds, kind="stable")[:most]
    return DualAscentBound(
        candidate.net_score + per_count * (relaxed.bound - own),
        nodes[order[relaxed.bounds[order] > own]],
        PricedSet(cut(counted, goal, renamed(relaxed.forest, nodes), tangent).candidate, price),
    )


def _bounded_subgraph(
    graph: Graph, weights: Floats, price: float, members: Ints
) -> tuple[Ints, Graph]:
    if len(weights) <= MOST_NODES and len(graph.indices) <= MOST_SLOTS:
        return np.arange(len(weights), dtype=np.int32), graph
    most = len(members) + MOST_NODES
    nodes = np.sort(surroundings(graph, weights, price, members, most, MOST_SLOTS))
    return nodes, induced(graph, nodes)
