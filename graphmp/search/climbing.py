"""Raise a candidate's net score. Each step finds a heavier set at the candidate's tangent."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from graphmp.scores import Candidate, CountedGraph, Goal, Tangent, renamed
from graphmp.search.effort import Effort
from numba_kernels.adjacency import Graph, induced
from numba_kernels.chance import RandomState
from numba_kernels.cut import cut_to_size
from numba_kernels.forest import Forest
from numba_kernels.jit import Floats, Ints
from numba_kernels.node_weights import surroundings
from numba_kernels.regrow import Rounds, improved, regrown_forest

CUT_WORK = 200_000  # about the cost of regrowing a forest, so that neither step dominates
RELINKING = 600
ASCENT_STEPS = 5
SETTLED = 0.02  # a relative change of tangent that is not worth another cut


class PricedSet(NamedTuple):
    """A candidate, and the weight that one more node of budget would bring it."""

    candidate: Candidate
    price: float


class Region(NamedTuple):
    """The surroundings of a set as a graph of their own, in which the set comes first."""

    nodes: Ints
    graph: Graph
    weights: Floats
    held: Forest

    @classmethod
    def around(
        cls,
        graph: Graph,
        weights: Floats,
        price: float,
        held: Forest,
        others: Sequence[Ints],
        size: int,
    ) -> "Region":
        seeds = np.concatenate([held.nodes, *others])
        # A raised price keeps the region from running far along a vein that barely pays.
        nodes = surroundings(graph, weights, 1.3 * price, seeds, size, len(graph.indices))
        local = Forest(np.arange(len(held.nodes), dtype=np.int32), held.parent)
        return cls(nodes, induced(graph, nodes), weights.take(nodes), local)

    def regrown(self, price: float) -> Forest:
        forest = regrown_forest(
            self.graph, self.weights, price, self.held, False, 0.0, random_state(0)
        )
        return renamed(forest, self.nodes)


def random_state(seed: int) -> RandomState:
    return np.array([(0x9E3779B97F4A7C15 * (seed + 1)) % 2**64 | 1], np.uint64)


def cut(counted: CountedGraph, goal: Goal, forest: Forest, tangent: Tangent) -> PricedSet:
    """The heaviest set of a forest within the budget."""
    weights = counted.weights_of(forest.nodes, tangent)
    chosen, price = cut_to_size(forest, weights, goal.k, goal.g, CUT_WORK)
    return PricedSet(goal.candidate(chosen, counted.counts, counted.baselines), price)


def ascend(
    counted: CountedGraph, goal: Goal, forest: Forest, priced_set: PricedSet, used: Tangent
) -> PricedSet:
    """Cut a forest again at the tangent of each cut, starting from one made at `used`."""
    for _ in range(ASCENT_STEPS):
        if not goal.scores(priced_set.candidate):
            break
        tangent = goal.tangent(priced_set.candidate)
        if all(abs(new - old) <= SETTLED * new for new, old in zip(tangent, used, strict=True)):
            break
        higher, used = cut(counted, goal, forest, tangent), tangent
        if (
            higher.candidate.net_score <= priced_set.candidate.net_score
            or not higher.candidate.size
        ):
            return priced_set._replace(price=higher.price)
        priced_set = higher
    return priced_set


def best_cut(counted: CountedGraph, goal: Goal, forest: Forest, near: Candidate) -> PricedSet:
    """The best set of a forest that can be reached from the tangent at `near`."""
    tangent = goal.tangent(near)
    return ascend(counted, goal, forest, cut(counted, goal, forest, tangent), tangent)


def priced(counted: CountedGraph, goal: Goal, candidate: Candidate) -> PricedSet:
    """Find the price for a candidate that came without one, from a forest regrown round it."""
    tangent = goal.tangent(candidate)
    weights = tangent.weights(counted.counts, counted.baselines)
    size = Effort(1).region_size(goal, candidate.size)
    region = Region.around(counted.graph, weights, 0.0, candidate.forest, [], size)
    return PricedSet(candidate, cut(counted, goal, region.regrown(0.0), tangent).price)


class LocalSearch(NamedTuple):
    """Rounds of local search in a candidate's surroundings, or in the nodes that are given."""

    counted: CountedGraph
    goal: Goal
    effort: Effort
    random: RandomState

    def __call__(
        self, priced_set: PricedSet, rounds: int, among: Sequence[Ints] = (), detour: float = 1.0
    ) -> PricedSet:
        """A detour scales the threshold, and ends where that leads even if it is lower."""
        (graph, count, baseline), goal, (candidate, price) = self.counted, self.goal, priced_set
        weights = goal.shifted(goal.tangent(candidate), detour).weights(count, baseline)
        size = 0 if among else self.effort.region_size(goal, candidate.size)
        region = Region.around(graph, weights, price, candidate.forest, among, size)
        plan = Rounds(goal.k, goal.g, rounds, CUT_WORK, RELINKING)
        found, price = improved(region.graph, region.weights, region.held, price, plan, self.random)
        higher = goal.candidate(renamed(found, region.nodes), count, baseline)
        is_taken = goal.scores(higher) and (detour != 1 or higher.net_score > candidate.net_score)
        return PricedSet(higher if is_taken else candidate, price)
