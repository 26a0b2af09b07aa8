"""One slice's data on its nodes."""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from numba_kernels.jit import Floats, Ints, Mask

# What each column holds for a node with no row, and how it adds up over slices.
COLUMNS: dict[str, tuple[float, np.ufunc]] = {
    **dict.fromkeys(("observed", "expected", "population"), (0.0, np.add)),
    "value": (np.nan, np.add),
    "p_value": (np.nan, np.fmin),
}


class Counts(NamedTuple):
    """One slice's data, with a row for each node in ascending order of `codes`.

    A node of the graph that has no row adds nothing. It may link others if `connectors` is set,
    and is left out of the graph otherwise. `earlier` has the slices before this one that a finding
    may last into, newest first, with the same codes.
    """

    codes: Ints
    observed: Floats
    expected: Floats
    value: Floats | None = None  # NaN where the node has no row, which counts as 0
    connectors: bool = True
    population: Floats | None = None
    p_value: Floats | None = None  # NaN where there was no test
    earlier: tuple["Counts", ...] = ()

    def columns(self) -> dict[str, Floats]:
        return {name: c for name in COLUMNS if (c := getattr(self, name)) is not None}

    def with_columns(self, columns: Any, **others: Any) -> "Counts":
        return self._replace(**columns, **others)

    def take(self, rows: np.ndarray) -> "Counts":
        """Return these rows of every column. The caller must replace `codes` to match."""
        columns = {name: column[rows] for name, column in self.columns().items()}
        return self.with_columns(columns, earlier=tuple(each.take(rows) for each in self.earlier))

    def last(self, duration: int) -> tuple["Counts", ...]:
        """Return the newest `duration` slices, starting with this one."""
        return self, *self.earlier[: duration - 1]

    def summed(self, duration: int) -> "Counts":
        """Return the sums over the newest `duration` slices, and the least p-values."""
        columns = {}
        for name in self.columns():
            terms = (getattr(each, name) for each in self.last(duration))
            columns[name] = reduce(
                COLUMNS[name][1], map(np.nan_to_num, terms) if name == "value" else terms
            )
        return self.with_columns(columns, earlier=())

    def at(self, codes: Ints) -> "Counts":
        """Return a row for each of these codes, which is blank if the slice has none."""
        places, known = locate(self.codes, codes)
        columns = {name: np.full(len(codes), COLUMNS[name][0]) for name in self.columns()}
        for name, column in self.columns().items():
            columns[name][known] = column[places[known]]
        earlier = tuple(each.at(codes) for each in self.earlier)
        return self.with_columns(columns, codes=codes, earlier=earlier)

    def chunks(self) -> Iterator["Counts"]:
        yield self

    def whole(self) -> "Counts":
        return self

    def holding(self, codes: Ints) -> "Counts":
        """Return counts that have at least the rows of these codes."""
        return self


class ChunkedCounts(NamedTuple):
    """Counts that are too large for memory. Each chunk of rows is loaded when needed."""

    loaders: Sequence[Callable[[], Counts]]
    firsts: Ints  # the first code of each chunk
    connectors: bool

    def chunks(self) -> Iterator[Counts]:
        return (load() for load in self.loaders)

    def whole(self) -> Counts:
        return self._joined(list(self.chunks()))

    def holding(self, codes: Ints) -> Counts:
        """Return the rows of these codes, loading only the first chunk and those needed."""
        wanted, picked = np.unique(codes), []
        for number in np.union1d(0, np.searchsorted(self.firsts, wanted, "right").clip(1) - 1):
            chunk = self.loaders[number]()
            places, known = locate(chunk.codes, wanted)
            picked.append(chunk.take(places[known])._replace(codes=wanted[known]))
        return self._joined(picked)

    def _joined(self, runs: Sequence[Counts]) -> Counts:
        names = ("codes", *runs[0].columns())
        return runs[0].with_columns(
            {n: np.concatenate([getattr(r, n) for r in runs]) for n in names}
        )


AnyCounts = Counts | ChunkedCounts
CountsSource = Callable[[], AnyCounts]


def spanning(slices: Sequence[Counts]) -> Counts:
    """Return the first slice with the others as its `earlier` ones, all on the same codes."""
    codes = reduce(np.union1d, (each.codes for each in slices))
    newest, *earlier = (
        each if len(each.codes) == len(codes) else each.at(codes) for each in slices
    )
    return newest._replace(earlier=tuple(earlier))


def locate(ascending: Ints, codes: Ints) -> tuple[np.ndarray, Mask]:
    """Return each code's position among ascending codes, and whether it is there at all."""
    if len(ascending) == 0:
        return np.zeros(len(codes), np.intp), np.zeros(len(codes), np.bool_)
    if ascending[-1] - ascending[0] == len(ascending) - 1:
        places = codes - ascending[0]
    else:
        places = np.searchsorted(ascending, codes)
    return places, ascending.take(places, mode="clip") == codes


def proportional_expected(observed: Floats, population: Floats | None = None) -> Floats:
    """Return expected counts that sum to the observed total, evenly or by population."""
    share = np.ones(len(observed)) if population is None else population
    total = share.sum()
    return share * (observed.sum() / total) if total > 0 else np.zeros(len(observed))
