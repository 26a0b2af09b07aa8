"""The result of a search in one slice."""

from dataclasses import dataclass

import numpy as np

from numba_kernels.jit import Ints


@dataclass(frozen=True, eq=False)
class Finding:
    """Members by code, piece after piece, each after its parent. A root is its own parent."""

    nodes: Ints
    parents: Ints
    piece: Ints  # from 1
    score: float
    upper_bound: float
    observed: float
    expected: float
    duration: int = 1  # slices, over which observed and expected are summed
    p_value: float | None = None

    @property
    def size(self) -> int:
        return len(self.nodes)

    @property
    def pieces(self) -> int:
        return int(np.count_nonzero(self.nodes == self.parents))
