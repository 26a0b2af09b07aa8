"""The scan statistics, as convex functions of a set's totals.

Each node brings a `count` and a `baseline`: observed and expected, or for `ems` its value and 1.
A set's totals are C and B, and a statistic's tangent plane weighs a node as count - t·baseline.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

# An excess below this share of the expected count is rounding error in the totals.
ROUNDING = 1e-12


@dataclass(frozen=True)
class Statistic(ABC):
    """A statistic in one slice, whose totals over all nodes are given."""

    total_count: float
    total_baseline: float

    @abstractmethod
    def score(self, count: float, baseline: float) -> float:
        """The score of a set with these totals; 0 unless the set is above its baseline."""

    @abstractmethod
    def slopes(self, count: float, baseline: float) -> tuple[float, float]:
        """∂F/∂C and -∂F/∂B at a set with a positive score. Their ratio is the threshold t."""

    @property
    @abstractmethod
    def least_threshold(self) -> float:
        """No set has a threshold below this."""


class Kulldorff(Statistic):
    """The Poisson likelihood ratio of one rate inside the set and another outside."""

    def score(self, count: float, baseline: float) -> float:
        if baseline <= 0 or count <= 0:
            return 0.0
        expected = baseline / self.total_baseline * self.total_count
        excess, outside = count - expected, self.total_count - count
        if excess <= ROUNDING * expected or expected >= self.total_count:
            return 0.0
        score = count * math.log1p(excess / expected)
        shortfall = excess / (self.total_count - expected)
        if outside > 0 and shortfall < 1:
            score += outside * math.log1p(-shortfall)
        return max(score, 0.0)

    def slopes(self, count: float, baseline: float) -> tuple[float, float]:
        inside = count / baseline
        rest = max(self.total_baseline - baseline, ROUNDING * self.total_baseline)
        # With every count inside, the true slope is infinite.
        outside = max((self.total_count - count) / rest, ROUNDING * inside)
        outside = min(outside, inside * (1 - ROUNDING))
        return math.log(inside / outside), inside - outside

    @property
    def least_threshold(self) -> float:
        return 0.0


class ExpectationBasedPoisson(Statistic):
    """The Poisson likelihood ratio of a raised rate inside the set against the expected counts."""

    def score(self, count: float, baseline: float) -> float:
        excess = count - baseline
        if baseline <= 0 or excess <= ROUNDING * baseline:
            return 0.0
        return max(count * math.log1p(excess / baseline) - excess, 0.0)

    def slopes(self, count: float, baseline: float) -> tuple[float, float]:
        excess = (count - baseline) / baseline
        return math.log1p(excess), excess

    @property
    def least_threshold(self) -> float:
        return 1.0


class ElevatedMean(Statistic):
    """The squared sum of the values over the number of nodes."""

    def score(self, count: float, baseline: float) -> float:
        return count * count / baseline if count > 0 and baseline > 0 else 0.0

    def slopes(self, count: float, baseline: float) -> tuple[float, float]:
        mean = count / baseline
        return 2 * mean, mean * mean

    @property
    def least_threshold(self) -> float:
        return 0.0


BY_NAME: dict[str, type[Statistic]] = {
    "kulldorff": Kulldorff,
    "ebp": ExpectationBasedPoisson,
    "ems": ElevatedMean,
}


@dataclass(frozen=True)
class WithFixedNodes(Statistic):
    """A statistic of a set together with other, fixed nodes that have the given totals."""

    whole: Statistic
    other_count: float
    other_baseline: float

    def score(self, count: float, baseline: float) -> float:
        return self.whole.score(count + self.other_count, baseline + self.other_baseline)

    def slopes(self, count: float, baseline: float) -> tuple[float, float]:
        return self.whole.slopes(count + self.other_count, baseline + self.other_baseline)

    @property
    def least_threshold(self) -> float:
        return self.whole.least_threshold
