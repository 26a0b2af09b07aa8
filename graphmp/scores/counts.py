"""One slice's data on its nodes."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from numba_kernels.jit import Floats, Ints, Mask


class Counts(NamedTuple):
    """A row per node, in ascending order of `codes`.

    A node of the graph that has no row adds nothing. It may link others if `connectors` is set,
    and is left out of the graph otherwise.
    """

    codes: Ints
    observed: Floats
    expected: Floats
    value: Floats | None = None
    connectors: bool = True

    def chunks(self) -> Iterator["Counts"]:
        yield self

    def whole(self) -> "Counts":
        return self

    def holding(self, codes: Ints) -> "Counts":
        """Counts that have at least the rows of these codes."""
        return self


class ChunkedCounts(NamedTuple):
    """Rows that are too many to hold. Each run of them is loaded when it is needed."""

    loaders: Sequence[Callable[[], Counts]]
    firsts: Ints  # the first code of each
    connectors: bool

    def chunks(self) -> Iterator[Counts]:
        return (load() for load in self.loaders)

    def whole(self) -> Counts:
        return self._joined(list(self.chunks()))

    def holding(self, codes: Ints) -> Counts:
        wanted, picked = np.unique(codes), []
        for number in np.union1d(0, np.searchsorted(self.firsts, wanted, "right").clip(1) - 1):
            chunk = self.loaders[number]()
            places, known = locate(chunk.codes, wanted)
            picked.append([None if c is None else c[places[known]] for c in chunk[:4]])
        return self._joined(picked)

    def _joined(self, runs: Sequence[Sequence[Any]]) -> Counts:
        columns = list(zip(*runs, strict=True))[:4]
        codes, observed, expected = map(np.concatenate, columns[:3])
        value = None if columns[3][0] is None else np.concatenate(columns[3])
        return Counts(codes, observed, expected, value, self.connectors)


AnyCounts = Counts | ChunkedCounts
CountsSource = Callable[[], AnyCounts]


def locate(ascending: Ints, codes: Ints) -> tuple[np.ndarray, Mask]:
    """Where each code stands among ascending codes, and whether it is there at all."""
    if len(ascending) == 0:
        return np.zeros(len(codes), np.intp), np.zeros(len(codes), np.bool_)
    if ascending[-1] - ascending[0] == len(ascending) - 1:
        places = codes - ascending[0]
    else:
        places = np.searchsorted(ascending, codes)
    return places, ascending.take(places, mode="clip") == codes


def proportional_expected(observed: Floats, population: Floats | None = None) -> Floats:
    """Expected counts that add up to the observed total: even, or in proportion to population."""
    share = np.ones(len(observed)) if population is None else population
    total = share.sum()
    return share * (observed.sum() / total) if total > 0 else np.zeros(len(observed))
