"""Data as it would be if there were nothing to find."""

import hashlib
from collections.abc import Iterable, Iterator

import numpy as np

from graphmp.counts import Counts
from graphmp.settings import Settings
from numba_kernels.jit import Floats, Ints

# Draws for different purposes come from different streams.
REPLICATES, CALIBRATION = 0, 1
LARGEST_DRAW = 1e15  # NumPy draws counts as 64-bit integers; past this, a normal law serves


def null_draws(
    counts: Counts, settings: Settings, stream: int, numbers: Iterable[int]
) -> Iterator[Counts]:
    """A draw depends on the data, the seed and its number alone, so any worker can make it."""
    # Without the data in the seed, slices with one baseline would share their replicates.
    digest = hashlib.sha256()
    for column in (counts.observed, counts.expected, counts.value):
        if column is not None:
            digest.update((column + 0.0).data)  # -0.0 is 0.0
    data = int.from_bytes(digest.digest()[:16])
    for number in numbers:
        random = np.random.default_rng([data, stream, number, settings.seed])
        if settings.null == "permutation":
            yield _with_rows(counts, random.permutation(len(counts.keys)))
        else:
            yield _sampled(counts, settings.statistic, random)


def background(counts: Counts, keys: Ints, seed: int) -> Counts:
    """The counts, with the rows of some nodes replaced by random rows of the others."""
    inside, rows = np.isin(counts.keys, keys), np.arange(len(counts.keys))
    if not inside.all():
        rows[inside] = np.random.default_rng(seed).choice(rows[~inside], np.count_nonzero(inside))
    return _with_rows(counts, rows)


def _with_rows(counts: Counts, rows: np.ndarray) -> Counts:
    value = None if counts.value is None else counts.value[rows]
    return counts._replace(
        observed=counts.observed[rows], expected=counts.expected[rows], value=value
    )


def _sampled(counts: Counts, statistic: str, random: np.random.Generator) -> Counts:
    if statistic == "ems" and counts.value is not None:
        # Keeping the sum of squares makes the test exact whatever the variance is.
        value = random.standard_normal(len(counts.keys))
        if len(value):
            value *= np.sqrt(np.square(counts.value).sum() / np.square(value).sum())
        return counts._replace(value=value)
    if statistic == "kulldorff":
        return counts._replace(observed=_dealt(counts.observed.sum(), counts.expected, random))
    return counts._replace(observed=_poisson(counts.expected, random))


def _dealt(total: float, expected: Floats, random: np.random.Generator) -> Floats:
    """A total dealt among the nodes in proportion to `expected`."""
    observed, possible = np.zeros(len(expected)), np.flatnonzero(expected)
    shares = expected[possible] / expected[possible].sum()
    if total > LARGEST_DRAW:  # the statistic's own scaling takes out the little that the sum moves
        observed[possible] = _poisson(total * shares, random)
    elif len(possible):
        observed[possible] = random.multinomial(round(total), shares)
    return observed


def _poisson(mean: Floats, random: np.random.Generator) -> Floats:
    drawn, huge = random.poisson(np.minimum(mean, LARGEST_DRAW)).astype(float), mean > LARGEST_DRAW
    drawn[huge] = random.normal(mean[huge], np.sqrt(mean[huge]))
    return drawn
