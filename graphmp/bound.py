"""Upper bounds: the best scores when sets need not be connected."""

import numpy as np

from graphmp.graph import edge_list
from graphmp.hull import best_on_hull, steepest_threshold
from graphmp.problem import Candidate, Field, Goal, Tangent, scattered
from graphmp.statistics import ROUNDING, Statistic
from graphmp.study import Study, locate
from numba_kernels.jit import Floats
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
        return goal.candidate(scattered(top), count, baseline)

    best = best_on_hull(heaviest, statistic, steepest_threshold(count, baseline))
    return best._replace(forest=scattered(nodes[best.forest.nodes]))


def component_bound(field: Field, statistic: Statistic, g: int) -> float:
    """The best score of any nodes of at most g components. It is tight where these are tiny."""
    component = component_labels(len(field.counts), *edge_list(field.graph))
    goal = Goal(statistic, len(component))

    def heaviest(threshold: float) -> Candidate:
        gains = np.maximum(Tangent(threshold).weights(field.counts, field.baselines), 0.0)
        taken = np.isin(component, largest(np.bincount(component, gains), g), kind="table")
        nodes = np.flatnonzero(taken & (gains > 0))
        return goal.candidate(scattered(nodes), field.counts, field.baselines)

    steepest = steepest_threshold(field.counts, field.baselines)
    return best_on_hull(heaviest, statistic, steepest).merit


def upper_bound(study: Study, k: int) -> float:
    """A score that no set of at most k of the study's nodes exceeds, rounding included."""
    count = study.count
    if len(study.taken):
        count = np.where(locate(study.taken, study.keys)[1], 0.0, count)
    return best_unconnected(count, study.baseline, study.statistic, k).merit * (1 + ROUNDING)
