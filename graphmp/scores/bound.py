"""Upper bounds: the best scores when sets need not be connected."""

import numpy as np

from graphmp.graph import edge_list
from graphmp.scores.counts import locate
from graphmp.scores.hull import best_on_hull, steepest_threshold
from graphmp.scores.problem import (
    NO_FOREST,
    Candidate,
    CountedGraph,
    Goal,
    Tangent,
    renamed,
    unlinked,
)
from graphmp.scores.scored import ScoredSlice
from graphmp.scores.statistics import Statistic
from numba_kernels.formulas import ROUNDING
from numba_kernels.jit import Floats, Ints
from numba_kernels.union_find import component_labels


def largest(values: np.ndarray, k: int) -> np.ndarray:
    """The places of the k largest positive values, ascending. The first of equals are taken."""
    places = np.flatnonzero(values > 0)
    if len(places) <= k:
        return places
    positive = values[places]
    least = np.partition(positive, -k)[-k]
    taken = positive > least
    taken[np.flatnonzero(positive == least)[: k - np.count_nonzero(taken)]] = True
    return places[taken]


def best_unconnected(count: Floats, baseline: Floats, statistic: Statistic, k: int) -> Candidate:
    nodes = np.flatnonzero(count > statistic.least_threshold * baseline)
    count, baseline = count[nodes], baseline[nodes]
    if len(nodes) > k and baseline.min() == baseline.max():
        top = largest(count, k)  # every threshold ranks the nodes alike
        nodes, count, baseline = nodes[top], count[top], baseline[top]
    goal = Goal(statistic, k)

    def heaviest(threshold: float) -> Candidate:
        top = largest(Tangent(threshold).weights(count, baseline), k)
        return goal.candidate(unlinked(top), count, baseline)

    best = best_on_hull(heaviest, statistic, steepest_threshold(count, baseline))
    return best._replace(forest=renamed(best.forest, nodes))


def component_bound(field: CountedGraph, statistic: Statistic, g: int) -> float:
    """The best score of any nodes of at most g components. It is tight where these are tiny."""
    component = component_labels(len(field.counts), *edge_list(field.graph))
    goal = Goal(statistic, len(component))

    def heaviest(threshold: float) -> Candidate:
        gains = np.maximum(Tangent(threshold).weights(field.counts, field.baselines), 0.0)
        taken = np.isin(component, largest(np.bincount(component, gains), g), kind="table")
        nodes = np.flatnonzero(taken & (gains > 0))
        return goal.candidate(unlinked(nodes), field.counts, field.baselines)

    steepest = steepest_threshold(field.counts, field.baselines)
    return best_on_hull(heaviest, statistic, steepest).net_score


def upper_bound(scored: ScoredSlice, k: int, taken: Ints = NO_FOREST.nodes) -> float:
    """A score that no set of at most k nodes outside `taken` exceeds, rounding included."""
    count = scored.count
    if len(taken):
        count = np.where(locate(taken, scored.codes)[1], 0.0, count)
    return best_unconnected(count, scored.baseline, scored.statistic, k).net_score * (1 + ROUNDING)
