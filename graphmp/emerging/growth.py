"""How much the share of the papers has grown, for each of some sets of papers."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import xlogy

from graphmp.emerging.literature import Literature
from graphmp.settings import COMPARED_PERIODS, RANKED_PERIODS
from numba_kernels.jit import Floats


class Shares(NamedTuple):
    """Each set's papers in the present period, and in the periods that it is compared with."""

    new: Floats
    old: Floats
    totals: NDArray  # the new and the old papers of the whole literature

    @classmethod
    def whole(cls, literature: Literature, sets: sparse.csr_array) -> "Shares":
        """Count each citing paper in its own sets. `sets` has a row for each set."""
        counts = (np.bincount(p, minlength=len(literature)) for p in compared_papers(literature))
        new, old = (sets @ each.astype(np.float64) for each in counts)
        return cls(new, old, compared_sizes(literature).sum(axis=1))

    @classmethod
    def fractional(cls, literature: Literature, sets: sparse.csr_array) -> "Shares":
        """Divide each paper among the sets of its references, which ranks with less noise."""
        *earlier, new = (
            sets @ np.bincount(cited, 1 / literature.references[citing], len(literature))
            for citing, cited in literature.layers[-1 - RANKED_PERIODS :]
        )
        totals = compared_sizes(literature, RANKED_PERIODS).sum(axis=1)
        return cls(new, sum(earlier, 0 * new), totals)

    def expected(self) -> Floats:
        """Return the new papers that each set's earlier share predicts, or NaN with no past."""
        return self.old * (self.totals[0] / self.totals[1] if self.totals[1] else np.nan)

    def ratio(self) -> Floats:
        """Return the new share over the old. A paper is added to each, for a new topic."""
        if not self.totals.all():
            return np.ones(len(self.new))
        return (self.new + 1) / (self.old + 1) * self.totals[1] / self.totals[0]

    def evidence(self) -> Floats:
        """Return the likelihood-ratio (G) statistic of each set's rise, or 0 if it has none."""
        new, old, totals = self
        even_new = ((new + old) * totals[0] / np.maximum(totals[0] + totals[1], 1)).clip(1e-9)
        even_old = (new + old - even_new).clip(1e-9)
        statistic = 2 * (xlogy(new, new / even_new) + xlogy(old, old / even_old))
        return np.where(new > even_new, statistic.clip(0), 0.0)


def compared_papers(literature: Literature) -> tuple[NDArray, NDArray]:
    """Return the citing papers of the present, and those of the periods it is compared with."""
    *earlier, new = literature.citing_papers[-1 - COMPARED_PERIODS :]
    return new, np.concatenate([new[:0], *earlier])


def compared_sizes(literature: Literature, periods: int = COMPARED_PERIODS) -> NDArray:
    """Return each shard's citing papers: of the present, and of so many periods before it."""
    sizes = literature.whole.citing_papers
    return np.array([sizes[:, -1], sizes[:, -1 - periods : -1].sum(axis=1)])


def sets_of(labels: NDArray) -> sparse.csr_array:
    """Return a row for each label from 0, with a 1 for each paper that has the label."""
    papers = np.flatnonzero(labels >= 0)
    cells = np.ones(len(papers)), (labels[papers], papers)
    return sparse.csr_array(cells, (labels.max(initial=-1) + 1, len(labels)))
