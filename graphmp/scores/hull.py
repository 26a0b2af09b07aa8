"""The best set of a family, given a way to find its heaviest set at any threshold.

A statistic is convex in (C, B), rises with C and falls with B. So it is greatest at a corner of
the upper convex hull of the family's totals, and each such corner is the heaviest set at some
threshold.
"""

import heapq
from collections.abc import Callable
from itertools import count as counter

import numpy as np

from graphmp.scores.problem import Candidate, best_of
from graphmp.scores.statistics import Statistic
from numba_kernels.jit import Floats

Corner = tuple[float, Candidate]  # a threshold, and the heaviest set there
# A relative gain below this is rounding error, and makes no new corner.
TOLERANCE = 1e-13


def steepest_threshold(count: Floats, baseline: Floats) -> float:
    """Return the least threshold at which no node has a positive weight."""
    positive = count > 0
    return float(np.max(count[positive] / baseline[positive], initial=0.0))


def best_on_hull(
    heaviest: Callable[[float], Candidate],
    statistic: Statistic,
    steepest: float,
    to_beat: float = 0.0,
    widest: Corner | None = None,
    rough: float = TOLERANCE,
) -> Candidate:
    """Return the best-scoring corner of the hull, where `heaviest(t)` gives the corner at t.

    The most promising segment is explored first, and those that cannot beat the best so far or
    `to_beat` by a share `rough` are skipped. The walk ends at the corner `widest`, if one is given.
    """
    flattest = widest[0] if widest else statistic.least_threshold
    if steepest <= flattest:
        return Candidate()
    widest = widest or (flattest, heaviest(flattest))
    best, order = best_of(Candidate(), widest[1]), counter()
    stretches = [(-np.inf, next(order), (steepest, Candidate()), widest)]
    while stretches:
        promise, _, left, right = heapq.heappop(stretches)
        if -promise <= max(best.net_score, to_beat) * (1 + rough):
            break
        corner = _corner_between(heaviest, left, right)
        if corner is not None:
            best = best_of(best, corner[1])
            for ends in ((left, corner), (corner, right)):
                heapq.heappush(stretches, (-_promise(statistic, *ends), next(order), *ends))
    return best


def _corner_between(
    heaviest: Callable[[float], Candidate], left: Corner, right: Corner
) -> Corner | None:
    """Return a corner above the chord between two corners, or None if there is none."""
    (steep, small), (flat, large) = left, right
    if large.total_baseline <= small.total_baseline:
        return None
    threshold = (large.total_count - small.total_count) / (
        large.total_baseline - small.total_baseline
    )
    if not flat < threshold < steep:
        return None
    found = heaviest(threshold)
    gain = (
        found.total_count
        - small.total_count
        - threshold * (found.total_baseline - small.total_baseline)
    )
    return (threshold, found) if gain > TOLERANCE * abs(found.total_count) else None


def _promise(statistic: Statistic, left: Corner, right: Corner) -> float:
    """Return the score where two corners' tangents cross, which bounds the hull between."""
    (steep, small), (flat, large) = left, right
    run = (
        large.total_count - small.total_count - flat * (large.total_baseline - small.total_baseline)
    ) / (steep - flat)
    return statistic.score(small.total_count + steep * run, small.total_baseline + run)
