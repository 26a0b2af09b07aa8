"""Draw data from the null model, in which there is nothing to find."""

import hashlib
from collections.abc import Iterator
from functools import partial

import numpy as np

from graphmp.scores import MODELS, Counts, CountsSource, draw_cases
from graphmp.search import Lazy, Query
from graphmp.settings import PERMUTATION, SPACE_TIME, Settings
from numba_kernels.jit import Ints

# Draws for different purposes come from different streams.
REPLICATES, CALIBRATION = 0, 1


class Null:
    """A source of draws from the null model.

    A draw depends only on the data, the seed, the stream and its number, so any worker can make it.
    """

    def __init__(self, counts: CountsSource, settings: Settings, stream: int) -> None:
        self._counts, self._settings, self._stream = counts, settings, stream
        self._data_seed = Lazy(partial(_data_seed, counts))

    def draw(self, number: int) -> Counts:
        """Return the counts of the draw with this number."""
        counts, settings = self._counts().whole(), self._settings
        random = np.random.default_rng([self._data_seed(), self._stream, number, settings.seed])
        if settings.null == PERMUTATION:
            return counts.take(random.permutation(len(counts.codes)))
        if settings.null == SPACE_TIME:
            newest, *earlier = _with_shuffled_dates(counts, random)
        else:
            draw = MODELS[settings.statistic].draw
            newest, *earlier = (draw(each, random) for each in (counts, *counts.earlier))
        return newest._replace(earlier=tuple(earlier))

    def query(self, number: int) -> Query:
        """Return the query that searches the draw with this number."""
        return Query.of(partial(self.draw, number), self._settings)


def _with_shuffled_dates(counts: Counts, random: np.random.Generator) -> Iterator[Counts]:
    """Yield the slices of the span as they are after the dates of all cases have been shuffled.

    Each node's `population` is its cases in all slices so far. Every slice draws its own number
    of them without replacement, which keeps the totals of both nodes and slices, as the space-time
    permutation model of Kulldorff et al. (2005) does.
    """
    left = counts.population
    assert left is not None
    for each in (counts, *counts.earlier):
        drawn = draw_cases(each._replace(population=left), random).observed
        left = left - drawn
        yield each._replace(observed=drawn)


def _data_seed(source: CountsSource) -> int:
    """Return a seed from the data, so that slices with the same baseline get different draws."""
    counts, digest = source().whole(), hashlib.sha256()
    for each in (counts, *counts.earlier):
        for column in each.columns().values():
            digest.update((column + 0.0).data)  # adding 0.0 turns -0.0 into 0.0
    return int.from_bytes(digest.digest()[:16])


def background(source: CountsSource, codes: Ints, seed: int) -> Counts:
    """Return the counts, with the rows of the nodes `codes` replaced by random rows of others."""
    counts = source().whole()
    inside, rows = np.isin(counts.codes, codes), np.arange(len(counts.codes))
    if not inside.all():
        rows[inside] = np.random.default_rng(seed).choice(rows[~inside], np.count_nonzero(inside))
    return counts.take(rows)
