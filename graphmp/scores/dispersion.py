"""How much more than Poisson counts a slice's counts vary, outbreaks aside.

Counts are taken as a mixture. Most are negative binomial, round a common multiple of their expected
value. A minority follow a broad law with a far higher mean, and those are left out of the estimate.
"""

from functools import lru_cache

import numpy as np

from graphmp.scores.counts import Counts
from numba_kernels.jit import Floats

VARIANCES = np.geomspace(1e-6, 30, 40)[:, None]  # of the noise that multiplies a node's rate
MOST_ROWS = 5_000
LEAST_EXPECTED = 1e-100  # below it, ratios could overflow
OUTBREAK_RATE = 4.0  # the mean of the broad law, which is geometric, over the usual rate
FIRST_SHARE, MOST_SHARE = 0.05, 0.3  # of the nodes that follow it
ROUNDS = 6


def dispersion(counts: Counts) -> float:
    """φ, where a count of mean μ has the variance μ + φμ²."""
    rows = np.flatnonzero(counts.expected > LEAST_EXPECTED)
    # A systematic sample of the sorted rows does not depend on what the nodes are called.
    rows = rows[np.lexsort((counts.observed[rows], counts.expected[rows]))]
    step = len(rows) // MOST_ROWS + 1
    rows = rows[step // 2 :: step]
    return _fitted(counts.observed[rows].tobytes(), counts.expected[rows].tobytes())


@lru_cache(maxsize=64)  # each replicate asks again for that of the data
def _fitted(*columns: bytes) -> float:
    from scipy.special import gammaln  # slow to import

    observed, expected = map(np.frombuffer, columns)
    if len(observed) < 2 or not observed.any():
        return 0.0
    shapes = 1 / VARIANCES
    ways = gammaln(observed + shapes) - gammaln(shapes) - gammaln(observed + 1)
    is_dense = np.median(observed) >= 3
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
        share = float(np.clip(1 - is_usual.mean(), 1e-3, MOST_SHARE))
    if best in (0, len(fit) - 1):
        return float(VARIANCES[best, 0]) * (best > 0)
    before, top, after = fit[best - 1 : best + 2]  # a parabola finds the top between grid points
    offset = (after - before) / (2 * (2 * top - before - after))
    return float(VARIANCES[best, 0] * (VARIANCES[1, 0] / VARIANCES[0, 0]) ** offset)


def _log_chances(observed: Floats, mean: Floats, shape: Floats | float) -> Floats:
    """The part of a negative binomial's log-likelihood that depends on the mean."""
    return -shape * np.log1p(mean / shape) - observed * np.log1p(shape / mean)
