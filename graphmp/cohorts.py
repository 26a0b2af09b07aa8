"""The baseline of counted edges: each cohort of nodes shares out the edges that it got.

A cohort is the nodes that first appeared in one period. That takes out ageing, and the growth of
the graph. The totals of a cohort can be added up over partitions of the nodes.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# Future years count as simulated data, and not as typing errors, if they hold at least this many
# papers, and this share of the fullest past year. Lower values let more errors through.
FEWEST_SIMULATED, SIMULATED_SHARE = 10, 0.9


class Cohorts(NamedTuple):
    """Those of some nodes that have appeared by one period."""

    period: int
    places: NDArray  # among the given nodes
    cohorts: NDArray
    observed: NDArray
    weights: NDArray

    @classmethod
    def at(
        cls, period: int, first: NDArray, counts: NDArray, before: NDArray | None, baseline: str
    ) -> "Cohorts":
        """Return the nodes so far, from each node's first period and its counts.

        `before` are the counts of the period just before, if there is one. With the baseline
        "history" a node's weight is 1 more than that count. With "mean" all nodes are alike.
        """
        places = np.flatnonzero(first <= period)
        is_mean = baseline == "mean"
        weights = np.ones(len(places)) if is_mean or before is None else before[places] + 1.0
        return cls(period, places, first[places] * (not is_mean), counts[places], weights)

    def totals(self) -> NDArray:
        """Return the sums of each cohort's counts, and of its weights."""
        columns = self.observed, self.weights
        return np.array([np.bincount(self.cohorts, each, self.period + 1) for each in columns])

    def expected(self, totals: NDArray) -> NDArray:
        """Return each node's share of its cohort's count, given the `totals` of all nodes."""
        counts, weights = totals
        return self.weights * counts[self.cohorts] / weights[self.cohorts]


def future_is_mistaken(years: NDArray, papers: NDArray, now: int) -> bool:
    """Return whether a date after the year `now` is a typing error, given the papers of some years.

    It is not if future years hold about as many papers as past ones, as in a simulation.
    """
    sizes = np.bincount(years, papers, now + 1)
    past, future = sizes[: now + 1].max(), sizes[now + 1 :].sum()
    return bool(past > 0 and future < max(SIMULATED_SHARE * past, FEWEST_SIMULATED))
