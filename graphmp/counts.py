"""One slice's data on its nodes."""

from typing import NamedTuple

import numpy as np

from numba_kernels.jit import Floats, Ints


class Counts(NamedTuple):
    """A row per node, in ascending order of `keys`.

    A node of the graph that has no row adds nothing. It may link others if `connectors` is set,
    and is left out of the graph otherwise.
    """

    keys: Ints
    observed: Floats
    expected: Floats
    value: Floats | None = None
    connectors: bool = True


def baseline(observed: Floats, population: Floats | None = None) -> Floats:
    """Expected counts that add up to the observed total: even, or in proportion to population."""
    share = np.ones(len(observed)) if population is None else population
    total = share.sum()
    return share * (observed.sum() / total) if total > 0 else np.zeros(len(observed))
