"""The upper bound: the best set of at most k nodes, connected or not."""

import numpy as np

from graphmp.hull import best_on_hull, steepest_threshold
from graphmp.problem import Candidate, Goal, Tangent, scattered
from graphmp.statistics import ROUNDING, Statistic
from graphmp.study import Study, locate
from numba_kernels.jit import Floats


def largest(values: Floats, k: int) -> np.ndarray:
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


def upper_bound(study: Study, k: int) -> float:
    """A score that no set of at most k of the study's nodes exceeds, rounding included."""
    count = study.count
    if len(study.taken):
        count = np.where(locate(study.taken, study.keys)[1], 0.0, count)
    return best_unconnected(count, study.baseline, study.statistic, k).merit * (1 + ROUNDING)
