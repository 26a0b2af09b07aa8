"""The polygon that holds the totals (B, C) of every set, and the highest score on it."""

from itertools import pairwise
from typing import NamedTuple

from graphmp.scores import Statistic

# Bisection steps. A float has 53 bits, so these resolve a count to within its rounding.
HALVINGS = 60


class Totals(NamedTuple):
    """A point of the plane: a set's total count C and total baseline B."""

    total_count: float
    total_baseline: float

    def weight(self, threshold: float) -> float:
        return self.total_count - threshold * self.total_baseline


class Polygon:
    """The points with C - t·B ≤ `heights[t]` at each threshold t, and B ≤ `widest`."""

    def __init__(self, statistic: Statistic, widest: float) -> None:
        self.statistic, self.widest = statistic, widest
        self.heights: dict[float, float] = {}

    def cut(self, threshold: float, height: float) -> None:
        """Add the half-plane in which no set weighs more than `height` at this threshold."""
        self.heights[threshold] = min(height, self.heights.get(threshold, height))

    def highest(self) -> tuple[float, Totals]:
        """Return the highest score on the polygon, and the corner that has it.

        A statistic is convex and rises with C, so it is greatest at a corner of the top side.
        """
        return max((self.statistic.score(*corner), corner) for corner in self._corners())

    def below(self, corner: Totals, score: float) -> Totals:
        """Return the point straight under a corner that has this score, or just more."""
        low, high = 0.0, corner.total_count
        for _ in range(HALVINGS):
            middle = (low + high) / 2
            is_above = self.statistic.score(middle, corner.total_baseline) > score
            low, high = (low, middle) if is_above else (middle, high)
        return Totals(high, corner.total_baseline)

    def _corners(self) -> list[Totals]:
        """Return the right end of each segment of the top side, by rising baseline."""
        sides: list[tuple[float, float]] = []  # a threshold, and the B at which its side begins
        for threshold in sorted(self.heights, reverse=True):
            while sides and self._crossing(sides[-1][0], threshold) <= sides[-1][1]:
                sides.pop()
            start = self._crossing(sides[-1][0], threshold) if sides else 0.0
            if start < self.widest:
                sides.append((threshold, start))
        ends = pairwise([*sides, (0.0, self.widest)])
        return [Totals(self.heights[t] + t * end, end) for (t, _), (_, end) in ends]

    def _crossing(self, steep: float, flat: float) -> float:
        """Return the baseline at which the lines of two thresholds cross."""
        return (self.heights[flat] - self.heights[steep]) / (steep - flat)
