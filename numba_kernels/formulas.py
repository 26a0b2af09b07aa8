"""The scan statistics as functions of a set's totals C and B, and of the slice's."""

import math
from typing import NamedTuple

from numba_kernels.jit import kernel, step

KULLDORFF, EBP, EMS = range(3)
# An excess below this share of the expected count is rounding error in the totals.
ROUNDING = 1e-12


class Formula(NamedTuple):
    """A statistic in one slice. A node at or below the `least_threshold` never raises a score."""

    kind: int
    total_count: float
    total_baseline: float
    least_threshold: float


@step
def _kulldorff(count: float, baseline: float, total_count: float, total_baseline: float) -> float:
    """The Poisson likelihood ratio of one rate inside the set and another outside."""
    expected = baseline / total_baseline * total_count
    excess, outside = count - expected, total_count - count
    if excess <= ROUNDING * expected or expected >= total_count:
        return 0.0
    score = count * math.log1p(excess / expected)
    shortfall = excess / (total_count - expected)
    if outside > 0 and shortfall < 1:
        score += outside * math.log1p(-shortfall)
    return max(score, 0.0)


@step
def _kulldorff_slopes(
    count: float, baseline: float, total_count: float, total_baseline: float
) -> tuple[float, float]:
    inside = count / baseline
    rest = max(total_baseline - baseline, ROUNDING * total_baseline)
    # With every count inside, the true slope is infinite.
    outside = max((total_count - count) / rest, ROUNDING * inside)
    outside = min(outside, inside * (1 - ROUNDING))
    return math.log(inside / outside), inside - outside


@step
def _ebp(count: float, baseline: float) -> float:
    """The Poisson likelihood ratio of a raised rate inside the set against the expected counts."""
    excess = count - baseline
    if excess <= ROUNDING * baseline:
        return 0.0
    return max(count * math.log1p(excess / baseline) - excess, 0.0)


@kernel
def score(
    kind: int, total_count: float, total_baseline: float, count: float, baseline: float
) -> float:
    """0 unless the set is above its baseline."""
    if count <= 0 or baseline <= 0:
        return 0.0
    if kind == KULLDORFF:
        return _kulldorff(count, baseline, total_count, total_baseline)
    if kind == EBP:
        return _ebp(count, baseline)
    return count * count / baseline


@kernel
def slopes(
    kind: int, total_count: float, total_baseline: float, count: float, baseline: float
) -> tuple[float, float]:
    """∂F/∂C and -∂F/∂B at a set with a positive score. Their ratio is the threshold t."""
    if kind == KULLDORFF:
        return _kulldorff_slopes(count, baseline, total_count, total_baseline)
    if kind == EBP:
        excess = (count - baseline) / baseline
        return math.log1p(excess), excess
    mean = count / baseline
    return 2 * mean, mean * mean
