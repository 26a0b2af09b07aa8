"""Data as it would be if there were nothing to find."""

import hashlib
from functools import partial

import numpy as np

from graphmp.scores import MODELS, Counts, CountsSource
from graphmp.search import Lazy
from graphmp.settings import Settings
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
        if settings.null == "permutation":
            return counts.take(random.permutation(len(counts.codes)))
        draw = MODELS[settings.statistic].draw
        newest, *earlier = (draw(each, random) for each in (counts, *counts.earlier))
        return newest._replace(earlier=tuple(earlier))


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
