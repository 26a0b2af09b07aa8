"""Where the local search starts: cuts of Steiner forests grown over the whole graph."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from graphmp.bound import largest
from graphmp.climbing import Climber, Region, ascend, cut, priced
from graphmp.merge import side_by_side
from graphmp.problem import Candidate, Field, Goal, Tangent
from numba_kernels.forest import Forest, restrict, root_places
from numba_kernels.jit import Floats
from numba_kernels.node_weights import moat_forest, priced_instance
from numba_kernels.priced import bracket_size

LOWEST_RUNG = 0.05
# On a huge graph only this many of the heaviest nodes grow moats, or 16 for each node of budget.
MOST_PRIZED = 16_384


class Rung(NamedTuple):
    forest: Forest
    climber: Climber


def ladder(field: Field, goal: Goal, relaxed: Candidate, ratio: float) -> Iterator[Rung]:
    """Grow forests at ever lower thresholds and prices, until one overflows the budget.

    The top rung prizes just the nodes of `relaxed`, the best set that need not be connected. A
    connected set has to pay for its links, so it settles for lighter nodes than these.
    """
    top, least = goal.tangent(relaxed).threshold, goal.statistic.least_threshold
    members = relaxed.forest.nodes
    lightest = Tangent(top).weights(field.counts[members], field.baselines[members]).min()
    top_price = 0.99 * max(float(lightest), 0.0) if relaxed.size == goal.k else 0.0
    height = 1.0
    while height >= LOWEST_RUNG:
        tangent, price = Tangent(least + height * (top - least)), height * top_price
        weights = tangent.weights(field.counts, field.baselines)
        forest = _forest(field, goal, weights, price)
        first = cut(field, goal, forest, tangent)
        climber = ascend(field, goal, forest, first, tangent)
        if goal.scores(climber.candidate):
            yield Rung(forest, climber)
        if first.price > price:
            return
        height *= ratio


def sites(field: Field, goal: Goal, rung: Rung, number: int) -> Iterator[Climber]:
    """The cuts of a rung's heaviest disjoint subtrees. A small set cannot walk between them."""
    forest, (best, price) = rung
    tangent = goal.tangent(best)
    weights = tangent.weights(field.counts[forest.nodes], field.baselines[forest.nodes])
    sides = bracket_size(forest.parent, weights, int(0.7 * number * goal.k), number, number)
    pieces = restrict(forest, sides.large)
    roots = root_places(pieces.parent)
    for root in np.unique(roots):
        candidate = cut(field, goal, restrict(pieces, roots == root), tangent).candidate
        if goal.scores(candidate):
            yield Climber(candidate, price)


def reserve(field: Field, goal: Goal, held: Candidate, tangent: Tangent) -> Forest:
    """A forest from which to choose pieces: a set, the best pieces apart from it, and a fringe."""
    price = priced(field, goal, held).price if goal.scores(held) else 0.0
    # More pieces tend to lower the threshold, so look a little below it.
    least = goal.statistic.least_threshold
    lowered = tangent._replace(threshold=least + 0.8 * (tangent.threshold - least))
    weights = lowered.weights(field.counts, field.baselines)
    apart = weights.copy()
    apart[held.forest.nodes] = np.minimum(apart[held.forest.nodes], 0.0)
    wider = replace(goal, g=2 * goal.g)
    forest = _forest(field, wider, apart, price)
    forest = restrict(forest, ~np.isin(forest.nodes, held.forest.nodes))
    pieces = side_by_side([held.forest, cut(field, wider, forest, lowered).candidate.forest])
    size = 2 * len(pieces.nodes) + 64
    return Region.around(field.graph, weights, price, pieces, [], size).regrown(price)


def _forest(field: Field, goal: Goal, weights: Floats, price: float) -> Forest:
    instance = priced_instance(field.graph, weights, price)
    most = max(MOST_PRIZED, 16 * goal.k)
    if len(weights) > most and np.count_nonzero(instance.prize) > most:
        heaviest = largest(instance.prize, most)
        prizes = instance.prize[heaviest]
        instance.prize[:] = 0.0
        instance.prize[heaviest] = prizes
    return moat_forest(instance, goal.g)
