"""Data as it would be if there were nothing to find."""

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
    """Draws that depend on the data, the seed and their number alone: any worker can make one."""

    def __init__(self, counts: CountsSource, settings: Settings, stream: int) -> None:
        self._counts, self._settings, self._stream = counts, settings, stream
        self._data_seed = Lazy(partial(_data_seed, counts))

    def draw(self, number: int) -> Counts:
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
        """Return the search of one draw."""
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
    """Without the data in the seed, slices with one baseline would share their replicates."""
    counts, digest = source().whole(), hashlib.sha256()
    for each in (counts, *counts.earlier):
        for column in each.columns().values():
            digest.update((column + 0.0).data)  # -0.0 is 0.0
    return int.from_bytes(digest.digest()[:16])


def background(source: CountsSource, codes: Ints, seed: int) -> Counts:
    """The counts, with the rows of some nodes replaced by random rows of the others."""
    counts = source().whole()
    inside, rows = np.isin(counts.codes, codes), np.arange(len(counts.codes))
    if not inside.all():
        rows[inside] = np.random.default_rng(seed).choice(rows[~inside], np.count_nonzero(inside))
    return counts.take(rows)
