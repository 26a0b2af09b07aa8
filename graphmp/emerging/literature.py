"""Papers and citations up to one period, and how many citations each paper can expect."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from numba_kernels.jit import Floats, Ints

RECENCY = (1.0, 0.5, 0.25)  # weights of the last periods, the latest first
MEMORY = 4  # periods in which a level that was reached twice is a paper's usual one


@dataclass(frozen=True)
class Literature:
    """Periods count from 0, and the last is the present. `layers` hold each period's citations.

    A layer is two arrays, citing and cited. Results follow the order of its rows, so sort them.
    """

    published: Ints
    layers: Sequence[tuple[Ints, Ints]]

    def __len__(self) -> int:
        return len(self.published)

    @property
    def now(self) -> int:
        return len(self.layers) - 1

    def citations(self, first: int = 0) -> tuple[Ints, Ints]:
        """Those made from a period on."""
        citing, cited = zip(*self.layers[max(first, 0) :], strict=True)
        return np.concatenate(citing), np.concatenate(cited)

    def observed(self, period: int) -> Floats:
        cited = self.layers[period][1] if period >= 0 else np.empty(0, np.int32)
        return np.bincount(cited, minlength=len(self)).astype(np.float64)

    def expected(self, period: int) -> Floats:
        """In proportion to 1 + a paper's recent level. One quiet period does not lower that."""
        past = np.stack([self.observed(period - back) for back in range(1, MEMORY + 1)])
        recent = sum(weight * counts for weight, counts in zip(RECENCY, past, strict=False))
        level = np.maximum(recent / sum(RECENCY), np.sort(past, axis=0)[-2])
        return scaled_by_cohort(self.observed(period), 1 + level, self.published)


def scaled_by_cohort(observed: Floats, weight: Floats, published: Ints) -> Floats:
    """Positive weights, scaled so that the papers of each period expect the total that they got.

    That takes out ageing and the growth of the literature, which leaves what is emerging.
    """
    return (
        weight
        * np.bincount(published, observed)[published]
        / np.bincount(published, weight)[published]
    )
