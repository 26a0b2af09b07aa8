"""The scan statistics as functions of a set's totals C and B, and of the slice's."""

import math
from typing import NamedTuple

from numba_kernels.jit import kernel, step

KULLDORFF, EBP, EMS, BERNOULLI, BERK_JONES = range(5)
# An excess below this share of the expected count is rounding error in the totals.
ROUNDING = 1e-12
BOUND_MARGIN = 1.001  # far more than rounding can put a score above its bound


class Formula(NamedTuple):
    """A statistic in one slice. A node at or below the `least_threshold` never raises a score.

    The totals of BERK_JONES are only there to give the level, as their ratio.
    """

    kind: int
    total_count: float
    total_baseline: float
    least_threshold: float


@step
def _kulldorff(count: float, baseline: float, total_count: float, total_baseline: float) -> float:
    """Return the Poisson log-likelihood ratio of one rate inside the set and another outside."""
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
    """Return ∂F/∂C and -∂F/∂B of Kulldorff's statistic, kept finite and positive."""
    inside = count / baseline
    rest = max(total_baseline - baseline, ROUNDING * total_baseline)
    # With every count inside, the true slope is infinite.
    outside = max((total_count - count) / rest, ROUNDING * inside)
    outside = min(outside, inside * (1 - ROUNDING))
    return math.log(inside / outside), inside - outside


@step
def _ebp(count: float, baseline: float) -> float:
    """Return the expectation-based Poisson log-likelihood ratio of a raised rate in the set."""
    excess = count - baseline
    if excess <= ROUNDING * baseline:
        return 0.0
    return max(count * math.log1p(excess / baseline) - excess, 0.0)


@step
def _divergence(count: float, trials: float, rate: float) -> float:
    """Return the binomial log-likelihood ratio of the observed share against a rate."""
    expected, score = trials * rate, 0.0
    if count > 0:
        score += count * math.log1p((count - expected) / expected)
    if trials > count and (count - expected) / (trials - expected) < 1:
        score += (trials - count) * math.log1p((expected - count) / (trials - expected))
    return max(score, 0.0)


@step
def _binomial(kind: int, count: float, trials: float, all_count: float, all_trials: float) -> float:
    """Return the Bernoulli or the Berk-Jones score. Only the first has a term for the outside."""
    rate = all_count / all_trials
    if count <= (1 + ROUNDING) * rate * trials or rate >= 1:
        return 0.0
    score = _divergence(count, trials, rate)
    if kind == BERNOULLI and trials < all_trials:
        score += _divergence(max(all_count - count, 0.0), all_trials - trials, rate)
    return score


@step
def _binomial_slopes(count: float, trials: float, outside: float) -> tuple[float, float]:
    """Return ∂F/∂C and -∂F/∂B of a binomial statistic, given the rate outside the set."""
    inside = count / trials
    if inside > 1 - ROUNDING:  # the true slope is infinite; half a miss says more about near sets
        inside = 1 - max(min(0.5 / trials, 0.5) * (1 - outside), ROUNDING)
    outside = min(max(outside, ROUNDING * inside), inside * (1 - ROUNDING))
    per_baseline = math.log1p((inside - outside) / (1 - inside))
    return math.log(inside / outside) + per_baseline, per_baseline


@kernel
def score(
    kind: int, total_count: float, total_baseline: float, count: float, baseline: float
) -> float:
    """Return the statistic of a set with these totals, or 0 unless it is above its baseline."""
    if count <= 0 or baseline <= 0:
        return 0.0
    if kind == KULLDORFF:
        return _kulldorff(count, baseline, total_count, total_baseline)
    if kind == EBP:
        return _ebp(count, baseline)
    if kind == EMS:
        return count * count / baseline
    return _binomial(kind, count, baseline, total_count, total_baseline)


@step
def _chi_square_bound(formula: Formula, count: float, baseline: float) -> float:
    """Return an upper bound on the score that needs no logarithm.

    A Kullback-Leibler divergence is at most Pearson's chi-square, and for an excess of Poisson
    counts at most half of it.
    """
    kind, total_count, total_baseline, _ = formula
    if kind == EMS:
        return math.inf  # its score is as quick to compute as a bound
    rate = 1.0 if kind == EBP else total_count / total_baseline
    expected = rate * baseline
    if count <= expected:
        return 0.0
    square, rest = (count - expected) ** 2, total_count - expected
    if kind == EBP:
        return square / (2 * expected)
    if kind == KULLDORFF:
        return square * (rest + 2 * expected) / (2 * expected * rest) if rest > 0 else math.inf
    outside = square / rest if kind == BERNOULLI and rest > 0 else 0.0
    return (square / expected + outside) / (1 - rate) if rate < 1 else math.inf


@step
def inside_term(formula: Formula, count: float, baseline: float) -> float:
    """Return the part of the score that does not compare the set with the rest.

    It is the greatest log-likelihood ratio of one raised rate. Giving each node a rate of its own
    can only fit better, so that of a set is at most the sum of its nodes' own.
    """
    kind, total_count, total_baseline, _ = formula
    if kind == KULLDORFF:
        return score(EBP, 0.0, 0.0, count, baseline * total_count / total_baseline)
    kind = BERK_JONES if kind == BERNOULLI else kind
    return score(kind, total_count, total_baseline, count, baseline)


@step
def outside_bound(formula: Formula, excess: float, baseline: float) -> float:
    """Return a bound on the rest of the score, for sets with at most this excess and baseline."""
    kind, total_count, total_baseline, _ = formula
    if kind != KULLDORFF and kind != BERNOULLI:
        return 0.0
    rate = total_count / total_baseline
    variance = (total_count - rate * baseline) * (1 - rate if kind == BERNOULLI else 1.0)
    return excess * excess / variance if variance > 0 else math.inf


@step
def score_above(formula: Formula, count: float, baseline: float, least: float) -> float:
    """Return the score, or 0 if a quick bound shows that it is below `least`."""
    if count <= 0 or baseline <= 0:
        return 0.0
    if _chi_square_bound(formula, count, baseline) * BOUND_MARGIN < least:
        return 0.0
    return score(formula.kind, formula.total_count, formula.total_baseline, count, baseline)


@kernel
def slopes(
    kind: int, total_count: float, total_baseline: float, count: float, baseline: float
) -> tuple[float, float]:
    """Return ∂F/∂C and -∂F/∂B at a set with a positive score. Their ratio gives the threshold."""
    if kind == KULLDORFF:
        return _kulldorff_slopes(count, baseline, total_count, total_baseline)
    if kind == EBP:
        excess = (count - baseline) / baseline
        return math.log1p(excess), excess
    if kind == EMS:
        mean = count / baseline
        return 2 * mean, mean * mean
    if kind == BERK_JONES:
        return _binomial_slopes(count, baseline, total_count / total_baseline)
    rest = max(total_baseline - baseline, ROUNDING * total_baseline)
    return _binomial_slopes(count, baseline, (total_count - count) / rest)
