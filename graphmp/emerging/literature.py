"""The citations of the last periods, and how many citations each paper can expect."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from graphmp.settings import THIN_SHARE
from numba_kernels.jit import Floats, Ints, Mask

# Topics are made of the citations of this many periods. Fewer gave worse topics in small
# literatures, and the bound keeps a change to an old period from reaching every later one.
WINDOW = 12
RECENCY = (1.0, 0.5, 0.25)  # weights of the last periods, the latest first
MEMORY = 4  # periods in which a level that was reached twice is a paper's usual one
# A longer reference list says nothing of which papers belong together, and has too many pairs.
LONGEST_LIST = 200

Layer = tuple[Ints, Ints]


class Surroundings(NamedTuple):
    """What one shard of a large literature must know of the whole.

    A shard holds every citation of its own papers. So it also has other shards' citing papers,
    with only some of their references.
    """

    is_own: Mask
    references: NDArray  # the full length of each paper's reference list
    citing_papers: NDArray  # how many each shard has in each period
    shard: int


@dataclass(frozen=True)
class Literature:
    """The papers that some consecutive periods' citations link, numbered from 0.

    Attributes
    ----------
    published : ndarray
        Each paper's period, from 0. Papers from before the first period count as its own.
    layers : sequence of (citing, cited)
        The citations that each period's papers make. The last period is the present. Results
        follow the order of the rows, so they must be sorted.
    surroundings : Surroundings, optional
        Given if this is only a shard of a literature.
    """

    published: Ints
    layers: Sequence[Layer]
    surroundings: Surroundings | None = None

    @classmethod
    def linked(
        cls, published: NDArray, layers: Sequence[Layer], keys: NDArray | None = None
    ) -> tuple["Literature", NDArray]:
        """Return the literature of the papers that cite or are cited, and their old numbers.

        The other papers carry no information, and so must not change any result. The papers are
        numbered by period and then by `keys`, and the citations are sorted.
        """
        old = linked_papers(len(published), layers)
        old = old[np.lexsort((old if keys is None else keys[old], published[old]))]
        number = np.empty(len(published), np.int64)
        number[old] = np.arange(len(old))
        pairs = (np.sort(number[citing] << 32 | number[cited]) for citing, cited in layers)
        renumbered = [((some >> 32).astype(np.int32), some.astype(np.int32)) for some in pairs]
        return cls(published[old].astype(np.int32), renumbered), old

    def __len__(self) -> int:
        return len(self.published)

    @property
    def now(self) -> int:
        return len(self.layers) - 1

    @cached_property
    def whole(self) -> Surroundings:
        """Return the surroundings, which for a whole literature follow from its own citations."""
        if self.surroundings is not None:
            return self.surroundings
        references = np.bincount(self.citations()[0], minlength=len(self))
        sizes = np.bincount(self.published[references > 0], minlength=len(self.layers))
        return Surroundings(np.ones(len(self), np.bool_), references, sizes[None], 0)

    @property
    def references(self) -> NDArray:
        """Return the length of each paper's reference list."""
        return self.whole.references

    @cached_property
    def citing_papers(self) -> list[NDArray]:
        """Return, for each period, its own papers that cite something."""
        cites = (self.references > 0) & self.whole.is_own
        return [np.flatnonzero(cites & (self.published == t)) for t in range(len(self.layers))]

    def inside(self) -> tuple["Literature", NDArray]:
        """Return the literature of the citations among its own papers, and their numbers here."""
        kept = [self.whole.is_own[citing] for citing, _ in self.layers]
        layers = [(a[rows], b[rows]) for (a, b), rows in zip(self.layers, kept, strict=True)]
        return Literature.linked(self.published, layers)

    def without_thin_periods(self) -> "Literature":
        """Return this literature with each thin period's papers counted in the period before."""
        sizes = self.whole.citing_papers.sum(axis=0)
        around = np.minimum(np.maximum.accumulate(sizes), np.maximum.accumulate(sizes[::-1])[::-1])
        is_kept = sizes >= THIN_SHARE * around
        if is_kept.all():
            return self
        period, starts = np.cumsum(is_kept, dtype=np.int32) - 1, np.flatnonzero(is_kept)
        groups = np.split(np.arange(len(sizes)), starts[1:])
        layers = [_joined([self.layers[t] for t in group]) for group in groups]
        sizes = np.add.reduceat(self.whole.citing_papers, starts, axis=1)
        return Literature(period[self.published], layers, self.whole._replace(citing_papers=sizes))

    def citations(self) -> Layer:
        """Return the citations of all periods."""
        return _joined(self.layers)

    def observed(self, period: int) -> Floats:
        """Return each paper's citations in a period."""
        cited = self.layers[period][1] if period >= 0 else np.empty(0, np.int32)
        return np.bincount(cited, minlength=len(self)).astype(np.float64)

    def expected(self) -> Floats:
        """Return the citations that each paper can expect in the present period.

        They are in proportion to 1 + the paper's recent level, which one quiet period does not
        lower. The papers of each period share the total that they got, which takes out ageing and
        the growth of the literature.
        """
        observed, cohort = self.observed(self.now), self.published
        past = np.stack([self.observed(self.now - back) for back in range(1, MEMORY + 1)])
        recent = sum(w * counts for w, counts in zip(RECENCY, past, strict=False)) / sum(RECENCY)
        usual = np.sort(past, axis=0)[-2]
        weight, total = self.whole.is_own + np.maximum(recent, usual), np.bincount(cohort, observed)
        # The added 1 stands for an uncited paper, without which a period's only paper cannot rise.
        shared = weight * (total / (np.bincount(cohort, weight) + 1))[cohort]
        # Where most papers are uncited, their ones take a classic's share: it would emerge yearly.
        fading = total / np.bincount(cohort, recent).clip(1e-9)
        return np.maximum(shared, (usual - np.sqrt(usual)) * fading.clip(max=1)[cohort])


def linked_papers(count: int, layers: Sequence[Layer]) -> NDArray:
    """Return those of `count` papers that cite or are cited, in ascending order."""
    is_linked = np.zeros(count, np.bool_)
    for citing, cited in layers:
        is_linked[citing] = is_linked[cited] = True
    return np.flatnonzero(is_linked)


def _joined(layers: Sequence[Layer]) -> Layer:
    citing, cited = zip(*layers, strict=True)
    return np.concatenate(citing), np.concatenate(cited)
