"""Papers and citations up to one period, and how many citations each paper can expect."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from graphmp.emerging.cohorts import scaled_by_cohort
from numba_kernels.jit import Floats, Ints

RECENCY = (1.0, 0.5, 0.25)  # weights of the last periods, the latest first
MEMORY = 4  # periods in which a level that was reached twice is a paper's usual one
LONGEST_LIST = 200  # a paper with more references makes no neighbours of them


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

    @cached_property
    def short_lists(self) -> tuple[Ints, Ints]:
        """The present's citations, without those of papers with very many references."""
        citing, cited = self.layers[-1]
        short = np.bincount(citing, minlength=len(self))[citing] <= LONGEST_LIST
        return citing[short], cited[short]

    def citations(self, first: int = 0) -> tuple[Ints, Ints]:
        """Those made from a period on."""
        citing, cited = zip(*self.layers[max(first, 0) :], strict=True)
        return np.concatenate(citing), np.concatenate(cited)

    def observed(self, period: int) -> Floats:
        cited = self.layers[period][1] if period >= 0 else np.empty(0, np.int32)
        return np.bincount(cited, minlength=len(self)).astype(np.float64)

    def expected(self, period: int) -> Floats:
        """In proportion to 1 + a paper's recent level. One quiet period does not lower that."""
        observed, cohort = self.observed(period), self.published
        past = np.stack([self.observed(period - back) for back in range(1, MEMORY + 1)])
        recent = sum(w * counts for w, counts in zip(RECENCY, past, strict=False)) / sum(RECENCY)
        usual = np.sort(past, axis=0)[-2]
        shared = scaled_by_cohort(observed, 1 + np.maximum(recent, usual), cohort)
        # Where most papers are uncited, their ones take a classic's share: it would emerge yearly.
        fading = np.bincount(cohort, observed) / np.bincount(cohort, recent).clip(1e-9)
        return np.maximum(shared, (usual - np.sqrt(usual)) * fading.clip(max=1)[cohort])
