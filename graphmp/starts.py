"""Where the local search starts: cuts of Steiner forests grown over the whole graph."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from graphmp.bound import best_unconnected, largest
from graphmp.climbing import Climber, Region, ascend, cut, priced
from graphmp.effort import Effort
from graphmp.merge import side_by_side
from graphmp.problem import Candidate, Field, Goal, Tangent
from numba_kernels.forest import Forest, restrict, root_places
from numba_kernels.jit import Floats
from numba_kernels.node_weights import moat_forest, priced_instance
from numba_kernels.priced import bracket_size

LOWEST_RUNG = 0.08
# On a huge graph only this many of the heaviest nodes grow moats, or 16 for each node of budget.
MOST_PRIZED = 16_384


class Rung(NamedTuple):
    forest: Forest
    climber: Climber
    overflows: bool  # at the price that it was grown for, its best set is larger than the budget


def steiner_rungs(field: Field, goal: Goal, relaxed: Candidate, effort: Effort) -> list[Rung]:
    """Forests over the whole graph with their cuts: a ladder, then more near its best rung.

    `relaxed` is the best set that need not be connected. The ladder starts from its nodes.
    """
    rungs = list(_downward(field, goal, relaxed, effort))
    rungs += _upward(field, goal, relaxed.size, best_rung(rungs).climber.candidate.merit)
    best, price = best_rung(rungs).climber
    if goal.scores(best):
        tangent = goal.tangent(best)
        # Moats link more than pays. A price above the true one leaves the better links.
        for markup in effort.markups:
            raised = tangent if price > 0 else goal.shifted(tangent, markup**0.5)
            rungs.append(_rung(field, goal, raised, markup * price))
    return [rung for rung in rungs if goal.scores(rung.climber.candidate)]


def best_rung(rungs: list[Rung]) -> Rung:
    return max(rungs, key=lambda rung: rung.climber.candidate.merit)


def _prizing(field: Field, goal: Goal, relaxed: Candidate, k: int) -> tuple[Tangent, float]:
    """The tangent and price at which just the nodes of a best unconnected set have prizes."""
    tangent = Tangent(goal.tangent(relaxed).threshold)
    lightest = field.weights_of(relaxed.forest.nodes, tangent).min()
    return tangent, 0.99 * max(float(lightest), 0.0) if relaxed.size == k else 0.0


def _downward(field: Field, goal: Goal, relaxed: Candidate, effort: Effort) -> Iterator[Rung]:
    """Lower the threshold and the price until a forest overflows the budget.

    A connected set has to pay for its links, so it settles for lighter nodes than `relaxed` has.
    """
    top, top_price = _prizing(field, goal, relaxed, goal.k)
    height = 1.0
    while height >= LOWEST_RUNG:
        rung = _rung(field, goal, goal.shifted(top, height), height * top_price)
        yield rung
        if rung.overflows:
            return
        height *= effort.rung_ratio


def _upward(field: Field, goal: Goal, size: int, to_beat: float) -> Iterator[Rung]:
    """Prize ever fewer nodes, for as long as so small a set could win."""
    while size := size // 4:
        relaxed = best_unconnected(field.counts, field.baselines, goal.statistic, size)
        if relaxed.merit <= max(to_beat, 0.0):
            return
        rung = _rung(field, goal, *_prizing(field, goal, relaxed, size))
        yield rung
        size, to_beat = relaxed.size, max(to_beat, rung.climber.candidate.merit)


def _rung(field: Field, goal: Goal, tangent: Tangent, price: float) -> Rung:
    forest = _forest(field, goal, tangent.weights(field.counts, field.baselines), price)
    first = cut(field, goal, forest, tangent)
    return Rung(forest, ascend(field, goal, forest, first, tangent), first.price > price)


def sites(field: Field, goal: Goal, rung: Rung, number: int) -> Iterator[Climber]:
    """The cuts of a rung's heaviest disjoint subtrees. A small set cannot walk between them."""
    forest, (best, price), _ = rung
    tangent = goal.tangent(best)
    weights = field.weights_of(forest.nodes, tangent)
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
    lowered = goal.shifted(tangent, 0.8)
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
