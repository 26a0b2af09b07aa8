"""Data as it would be if there were nothing to find."""

import hashlib
from collections.abc import Iterable, Iterator

import numpy as np

from graphmp.counts import Counts
from graphmp.settings import Settings
from numba_kernels.jit import Ints

# Draws for different purposes come from different streams.
REPLICATES, CALIBRATION = 0, 1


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
        observed = np.zeros(len(counts.keys))
        possible = np.flatnonzero(counts.expected)
        if len(possible):
            shares = counts.expected[possible] / counts.expected.sum()
            observed[possible] = random.multinomial(round(counts.observed.sum()), shares)
        return counts._replace(observed=observed)
    return counts._replace(observed=random.poisson(counts.expected).astype(np.float64))
