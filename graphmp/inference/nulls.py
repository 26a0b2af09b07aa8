"""Data as it would be if there were nothing to find."""

import hashlib
from functools import partial

import numpy as np

from graphmp.scores import Counts, CountsSource
from graphmp.search import Lazy
from graphmp.settings import Settings
from numba_kernels.jit import Floats, Ints

# Draws for different purposes come from different streams.
REPLICATES, CALIBRATION = 0, 1
LARGEST_DRAW = 1e15  # NumPy draws counts as 64-bit integers; past this, a normal law serves


class Null:
    """Draws that depend on the data, the seed and their number alone: any worker can make one."""

    def __init__(self, counts: CountsSource, settings: Settings, stream: int) -> None:
        self._counts, self._settings, self._stream = counts, settings, stream
        self._data_seed = Lazy(partial(_data_seed, counts))

    def draw(self, number: int) -> Counts:
        counts, settings = self._counts().whole(), self._settings
        random = np.random.default_rng([self._data_seed(), self._stream, number, settings.seed])
        if settings.null == "permutation":
            return _with_rows(counts, random.permutation(len(counts.codes)))
        return _sampled(counts, settings.statistic, random)


def _data_seed(source: CountsSource) -> int:
    """Without the data in the seed, slices with one baseline would share their replicates."""
    counts, digest = source().whole(), hashlib.sha256()
    for column in (counts.observed, counts.expected, counts.value):
        if column is not None:
            digest.update((column + 0.0).data)  # -0.0 is 0.0
    return int.from_bytes(digest.digest()[:16])


def background(source: CountsSource, codes: Ints, seed: int) -> Counts:
    """The counts, with the rows of some nodes replaced by random rows of the others."""
    counts = source().whole()
    inside, rows = np.isin(counts.codes, codes), np.arange(len(counts.codes))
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
        value = random.standard_normal(len(counts.codes))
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
