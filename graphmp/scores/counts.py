"""One slice's data on its nodes."""

from collections.abc import Callable
from typing import NamedTuple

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


CountsSource = Callable[[], Counts]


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
