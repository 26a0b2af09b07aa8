"""Test whether a topic's share of the papers has risen by more than chance.

The null hypothesis is that the papers of the compared periods are exchangeable: when a paper was
published says nothing of its subject. Both tests permute the periods among those papers, and record
the greatest G statistic of any subject. A subject is a phrase of the titles, or else a cluster.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from scipy import sparse

from graphmp.emerging.growth import Shares, compared_papers, compared_sizes, sets_of
from graphmp.emerging.literature import Literature
from graphmp.emerging.phrases import phrase_matrix
from graphmp.emerging.profiles import most
from graphmp.inference import MonteCarlo, settle
from graphmp.settings import COMPARED_PERIODS, AreaSettings
from numba_kernels.jit import Floats

# Clusters are fitted to the citations that are tested. Where the median paper has fewer references
# than this, new papers cluster with each other by chance, and the test would take that for growth.
FEWEST_REFERENCES = 6
# A phrase may have risen in the last one, two or three periods. A subject that spreads over a few
# periods is then confirmed sooner, and stays so.
LONGEST_RISE = 3
TESTED_PERIODS = LONGEST_RISE + COMPARED_PERIODS
# A phrase names a subject if one topic uses it more than the others with this G statistic. Chance
# gives that to one pair of a phrase and a topic in a million.
LEAST_ASSOCIATION = 24
# A phrase speaks for the one topic whose new papers use it most clearly, so that no other borrows
# it. The topic must also have this share of its new uses, and it must be in this share of the
# topic's new papers. Or else one would stand for only a corner of the other.
LEAST_COVERED = 0.1


class Test(NamedTuple):
    """The G statistic of each area, and the greatest that each permutation gave to any subject."""

    observed: Floats
    maxima: Floats
    phrases: Sequence[str | None] = ()  # that have the areas' statistics


def p_values(tests: list[Test]) -> list[float]:
    """Return each area's p-value, which allows for the search among the subjects of all tests."""
    observed, maxima = (np.max(each, axis=0) for each in zip(*(t[:2] for t in tests), strict=True))
    test = MonteCarlo(observed.tolist(), lambda some: maxima[some].tolist(), len(maxima))
    settle([test])
    return [test.p_value(statistic) for statistic in observed.tolist()]


def reference_counts(literature: Literature) -> NDArray:
    """Return the numbers of compared papers with under `FEWEST_REFERENCES`, and with more.

    A reference to a work that has no other link says nothing of a topic, and does not count.
    """
    citing, cited = literature.citations()
    links = literature.references + np.bincount(cited, minlength=len(literature))
    loose = np.bincount(citing[links[cited] == 1], minlength=len(literature))
    lengths = (literature.references - loose)[np.concatenate(compared_papers(literature))]
    return np.bincount(lengths >= FEWEST_REFERENCES, minlength=2)


def cluster_maxima(
    literature: Literature, clusters: sparse.csr_array, settings: AreaSettings
) -> Floats:
    """Return the greatest G statistic of any cluster in any clustering, for each replicate.

    Every shard draws the same numbers of new papers for the shards, so together they make one
    permutation of the whole.
    """
    sizes, shard = compared_sizes(literature), literature.whole.shard
    members = clusters[np.concatenate(compared_papers(literature))].T.tocsr()
    every, totals, maxima = members.sum(axis=1), sizes.sum(axis=1), np.zeros(settings.replicates)
    for number in range(settings.replicates):
        shared, own = (np.random.default_rng([settings.seed, number, n]) for n in (0, 1 + shard))
        drawn = shared.multivariate_hypergeometric(sizes.sum(axis=0), totals[0])[shard]
        new = (members @ (own.permutation(members.shape[1]) < drawn)).astype(np.float64)
        maxima[number] = Shares(new, every - new, totals).evidence().max(initial=0)
    return maxima


def phrase_test(
    titles: pa.Array, ages: NDArray, topics: NDArray, areas: int, settings: AreaSettings
) -> Test | None:
    """Test the phrases that name a subject. Return None if fewer than two topics have any.

    A phrase's uses are compared with the uses of all such phrases, and not with the papers. So it
    does not matter if the titles of one period say more than those of another.

    Parameters
    ----------
    titles, ages, topics : array
        Each paper's title, the periods since it was published, and its topic or else -1.
    areas : int
        The topics below this number are the areas.
    settings : AreaSettings
        The number of replicates, and their seed.
    """
    uses, words = phrase_matrix(titles)
    owners, association = _owners(uses, topics)
    phrases = np.flatnonzero(association >= LEAST_ASSOCIATION)
    if len(np.unique(owners[phrases])) < 2:
        return None
    uses = uses[:, phrases]
    cells, observed, best = uses.tocoo(), np.zeros(areas), [None] * areas
    for length, statistics in enumerate(_rises(cells, ages), 1):
        is_new, is_old = ages < length, (ages >= length) & (ages < length + COMPARED_PERIODS)
        owners = _owners(uses[is_new], topics[is_new])[0]
        for area in np.intersect1d(owners, np.arange(areas)):
            new, old = is_new & (topics == area), is_old & (topics == area)
            has_grown = new.sum() * is_old.sum() > old.sum() * is_new.sum()
            is_shared = uses.T @ new > LEAST_COVERED * np.maximum(new.sum(), uses.T @ is_new)
            own = statistics * (owners == area) * is_shared
            if has_grown and own.max() > observed[area]:
                observed[area], best[area] = own.max(), words[phrases[own.argmax()]].as_py()
    random = np.random.default_rng(settings.seed)
    maxima = [np.max(_rises(cells, random.permutation(ages))) for _ in range(settings.replicates)]
    return Test(observed, np.array(maxima), best)


def _owners(uses: sparse.csr_array, topics: NDArray) -> tuple[NDArray, NDArray]:
    """Return the topic that uses each phrase most clearly or else -1, and that G statistic."""
    sets = sets_of(topics)
    cells, every = (sets @ uses).tocoo(), uses.sum(axis=0)
    own = (sets @ uses.sum(axis=1))[cells.row]
    others = every[cells.col] - cells.data
    association = Shares(cells.data, others, np.array([own, every.sum() - own])).evidence()
    order = most(association, len(association))
    phrases, first = np.unique(cells.col[order], return_index=True)
    owners, strongest = np.full(len(every), -1), np.zeros(len(every))
    owners[phrases], strongest[phrases] = cells.row[order[first]], association[order[first]]
    return owners, strongest


def _rises(uses: sparse.coo_array, ages: NDArray) -> list[Floats]:
    """Return each phrase's G statistic for a rise in the last period, the last two, and so on."""
    size = uses.shape[1]
    counts = np.bincount(ages[uses.row] * size + uses.col, minlength=TESTED_PERIODS * size)
    counts, rises = counts.reshape(TESTED_PERIODS, size), []
    for length in range(1, LONGEST_RISE + 1):
        new, old = counts[:length].sum(axis=0), counts[length:][:COMPARED_PERIODS].sum(axis=0)
        rises.append(Shares(new, old, np.array([new.sum(), old.sum()])).evidence())
    return rises
