"""Whether an area is more than chance: deal the papers of the two newest periods between them.

Citations come in bundles, one for each citing paper, so a paper is dealt with its whole reference
list. Only references to older papers count, because both periods could cite those. All that the
statistic uses besides the deal (windows, weights, spreads) is the same for every deal.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy import sparse

from graphmp.emerging.cohorts import scaled_by_cohort
from graphmp.emerging.literature import Literature
from graphmp.emerging.neighbourhoods import citation_walk, promising, references
from graphmp.inference import monte_carlo
from graphmp.search import complete
from graphmp.settings import AreaSettings
from numba_kernels.jit import NONE, Floats, Ints, Mask
from numba_kernels.nearness import nearest

WIDTH = 30
LIST_POWER = 0.75  # a reference weighs less in a long list, so no one paper can carry a window
HUB_CITATIONS = 1000
WINDOWS_AT_ONCE = 4096
# A window that both periods cite more than the ones before gets a start of up to this many spreads.
MOST_START = 1.5


class Dealing:
    """For each window of older papers: by how many spreads the new papers cite it too much."""

    def __init__(self, literature: Literature) -> None:
        n, now, published = len(literature), literature.now, literature.published
        is_old, self._papers = published < now - 1, np.flatnonzero(published >= now - 1)
        self._is_new = (published[self._papers] == now).astype(np.float64)
        self._lists = references(*literature.citations(now - 1), n)[self._papers]
        old = (self._lists @ sparse.diags_array(is_old.astype(np.float64))).tocsr()
        old.eliminate_zeros()
        weight = np.diff(old.indptr).clip(1) ** -LIST_POWER
        self._received = (sparse.diags_array(weight) @ old).T.tocsr()  # a row for each cited paper
        self._total, self._cohort = self._received.sum(axis=1), published
        past = literature.observed(now - 2) / 2 + literature.observed(now - 3) / 4
        usual = scaled_by_cohort(self._total, 0.5 + past, published)
        self._windows = _old_windows(literature, is_old, self._total, usual)

        self._share = self._is_new.mean()
        scatter = np.sqrt(_squared_weights(self._windows, self._received))
        self._spread = scatter * np.sqrt(self._share * (1 - self._share))
        rise = self._windows @ (self._total - usual)
        self._start = np.clip(rise / (3 * scatter), 0, MOST_START)

    def observed(self, members: Ints) -> float:
        """The best window's evidence, as far as the papers that cite these members give it."""
        cites = self._lists[:, members].sum(axis=1) > 0
        own = self._evidence(self._is_new, cites.astype(np.float64))
        return float(np.minimum(own, self._evidence(self._is_new)).max())

    def replicate(self, seed: Sequence[int], number: int) -> float:
        dealt = np.random.default_rng([*seed, number]).permutation(self._is_new)
        return float(self._evidence(dealt).max())

    def _evidence(self, is_new: Floats, counted: Floats | None = None) -> Floats:
        new = self._received @ is_new
        by_cohort = np.bincount(self._cohort, new) / np.bincount(self._cohort, self._total).clip(
            1e-9
        )
        # Ageing gives each cohort a share. To err on the safe side, none is below the papers'.
        share = np.maximum(by_cohort, self._share)[self._cohort]
        if counted is None:
            excess = new - share * self._total
        else:
            excess = self._received @ (is_new * counted) - share * (self._received @ counted)
        return self._windows @ excess / self._spread + self._start


def p_values(literature: Literature, areas: Sequence[Ints], settings: AreaSettings) -> list[float]:
    """Each area is compared with the best window of each deal. Without older papers p is 1."""
    cited = literature.citations(literature.now - 1)[1]
    if not np.any(literature.published[cited] < literature.now - 1):
        return [1.0] * len(areas)
    dealing = Dealing(literature)
    replicate = partial(dealing.replicate, (settings.seed, len(literature), len(cited)))
    return complete(monte_carlo(list(map(dealing.observed, areas)), replicate, settings.replicates))


def _old_windows(
    literature: Literature, is_old: Mask, total: Floats, usual: Floats
) -> sparse.csr_array:
    """Citations of the newest papers are left out, as they would show who is in which period."""
    citing, cited = literature.citations()
    kept = is_old[cited]
    walk = citation_walk(citing[kept], cited[kept], is_old, WIDTH)
    centres = promising(walk, np.flatnonzero(total).astype(np.int32), total, usual)
    rows = nearest(walk, centres, WIDTH, False)
    starts = np.append(0, np.cumsum((rows != NONE).sum(axis=1)))
    return sparse.csr_array(
        (np.ones(starts[-1]), rows[rows != NONE], starts), (len(rows), len(is_old))
    )


def _squared_weights(windows: sparse.csr_array, received: sparse.csr_array) -> Floats:
    """For each window, the sum over papers of their weight in it, squared. Hubs count apart."""
    is_hub = np.diff(received.indptr) > HUB_CITATIONS
    others = (sparse.diags_array(1.0 - is_hub) @ received).tocsr()
    others.eliminate_zeros()
    blocks = range(0, windows.shape[0], WINDOWS_AT_ONCE)
    squares = [(windows[at : at + WINDOWS_AT_ONCE] @ others).power(2).sum(axis=1) for at in blocks]
    return np.concatenate(squares) + windows @ (is_hub * received.power(2).sum(axis=1))
