"""Estimate the overdispersion of a slice's counts, leaving outbreaks aside.

Counts are taken as a mixture. Most are negative binomial, round a common multiple of their expected
value. A minority follow a broad law with a far higher mean, and those are left out of the estimate.
"""

from functools import lru_cache

import numpy as np

from graphmp.scores.counts import Counts
from numba_kernels.jit import Floats

# The grid of values tried for φ, the variance of the noise that multiplies a node's rate.
VARIANCES = np.geomspace(1e-6, 30, 40)[:, None]
# The fit uses a sample of at most this many rows, which trades precision for time.
MOST_ROWS = 5_000
LEAST_EXPECTED = 1e-100  # below it, ratios could overflow
# The mean of the outbreak distribution, which is geometric, as a multiple of the usual rate.
OUTBREAK_RATE = 4.0
# The share of nodes in an outbreak at first, and at most. The cap keeps them a minority.
FIRST_SHARE, MOST_SHARE = 0.05, 0.3
# Rounds of expectation-maximisation. Each evaluates the whole grid.
ROUNDS = 6
# The share of nodes in an outbreak stays above 0, so that its logarithm is finite.
LEAST_SHARE = 1e-3
# From this median count on, the usual rate starts as the median ratio, which outbreaks hardly move.
# With smaller counts that median is too coarse.
DENSE_MEDIAN = 3


def dispersion(counts: Counts) -> float:
    """Return the estimate of φ, where a count of mean μ has the variance μ + φμ²."""
    rows = np.flatnonzero(counts.expected > LEAST_EXPECTED)
    # A systematic sample of the sorted rows does not depend on what the nodes are called.
    rows = rows[np.lexsort((counts.observed[rows], counts.expected[rows]))]
    step = len(rows) // MOST_ROWS + 1
    rows = rows[step // 2 :: step]
    return _fitted(counts.observed[rows].tobytes(), counts.expected[rows].tobytes())


@lru_cache(maxsize=64)  # each replicate asks for the fit of the real data again
def _fitted(*columns: bytes) -> float:
    """Return φ for the observed and expected counts, given as bytes so they can be cached."""
    from scipy.special import gammaln  # slow to import

    observed, expected = map(np.frombuffer, columns)
    if len(observed) < 2 or not observed.any():
        return 0.0
    shapes = 1 / VARIANCES
    ways = gammaln(observed + shapes) - gammaln(shapes) - gammaln(observed + 1)
    is_dense = np.median(observed) >= DENSE_MEDIAN
    scale = np.median(observed / expected) if is_dense else observed.sum() / expected.sum()
    share = FIRST_SHARE
    for _ in range(ROUNDS):
        usual = np.log1p(-share) + ways + _log_chances(observed, scale * expected, shapes)
        rare = np.log(share) + _log_chances(observed, OUTBREAK_RATE * scale * expected, 1.0)
        either = np.logaddexp(usual, rare)
        fit = either.sum(axis=1)
        best = int(np.argmax(fit))
        is_usual = np.exp(usual[best] - either[best])
        weights = is_usual / (1 + VARIANCES[best] * scale * expected)
        if (weights * observed).any():
            scale = (weights * observed).sum() / (weights * expected).sum()
        share = float(np.clip(1 - is_usual.mean(), LEAST_SHARE, MOST_SHARE))
    if best in (0, len(fit) - 1):
        return float(VARIANCES[best, 0]) * (best > 0)
    before, top, after = fit[best - 1 : best + 2]  # a parabola finds the top between grid points
    offset = (after - before) / (2 * (2 * top - before - after))
    return float(VARIANCES[best, 0] * (VARIANCES[1, 0] / VARIANCES[0, 0]) ** offset)


def _log_chances(observed: Floats, mean: Floats, shape: Floats | float) -> Floats:
    """Return the part of a negative binomial's log-likelihood that depends on the mean."""
    return -shape * np.log1p(mean / shape) - observed * np.log1p(shape / mean)
