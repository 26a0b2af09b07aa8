"""The emerging areas of a literature's newest period: the topics that grow, and their papers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from graphmp.emerging.clustering import SCALES
from graphmp.emerging.consensus import AGREEMENT, consensus, labels_of
from graphmp.emerging.growth import Shares
from graphmp.emerging.literature import Literature
from graphmp.emerging.profiles import most
from graphmp.emerging.rising import FEWEST_CITERS, eligible, rise, rising_papers
from graphmp.findings import Finding
from graphmp.scores import Counts
from graphmp.settings import AreaSettings
from numba_kernels.jit import Floats, Mask

# A topic is the same subject as a stronger one if more than this of its new papers are that one's.
MOST_OVERLAP = 0.3
# The weight of the rising papers against the growth. On the public literatures, less gave areas of
# very few papers, and more gave large topics that hardly grow.
SCORE_POWER = 0.6
# An area with fewer new papers in its topic, or fewer members, is too small for a reader to act
# on. It is reported only in a period that has nothing better.
FEWEST_NEW_PAPERS, FEWEST_MEMBERS = 6, 3
# So many more areas are found than are wanted, to tell how narrowly those were chosen.
SPARE_AREAS = 3
# The clusters from which topics are sought, for each area. The later ones lead to the same topics,
# or to ones that rank far below.
STARTS_PER_AREA = 20
# A corner of a field may take off, and be a cluster only at the finest scale. So the clusterings of
# each scale alone offer topics too. Those are less steady. They count only with a G statistic that
# is beyond doubt, and then for a quarter of their priority.
STRIKING, ONE_SCALE = 25, 0.25
NO_GROWTH = 0.01  # stands in for the growth of a topic that has none, so its score still ranks it


class Tier(IntEnum):
    """When an area may be reported."""

    MAIN = 0
    TOO_SMALL = 1  # if there is no main area
    ONLY_GROWING = 2  # with few rising papers, if it has the strongest evidence of all


@dataclass(frozen=True, eq=False)
class Area:
    """A topic with its rising papers.

    Attributes
    ----------
    finding : Finding
        The rising papers.
    topic : ndarray
        All papers of the topic, of any period. No two areas share one.
    priority : float
        The figure by which areas rank.
    by_clustering : ndarray
        Its priority in each clustering alone, or 0 where no cluster is like it.
    tier : Tier
        When it may be reported.
    """

    finding: Finding
    topic: NDArray
    priority: float
    by_clustering: Floats
    tier: Tier


class _Candidate(NamedTuple):
    papers: NDArray
    priority: float
    by_clustering: Floats
    evidence: float  # the G statistic of its rise


def find_areas(
    literature: Literature, clusters: sparse.csr_array, counts: Counts, settings: AreaSettings
) -> list[Area]:
    """Find the areas that are emerging in the last period of a literature.

    Parameters
    ----------
    literature : Literature
        The citations of that period and of those before it.
    clusters : sparse array
        Its `clusterings`.
    counts : Counts
        Each paper's citations in that period, and those that it expected.
    settings : AreaSettings
        How many areas, of how many papers.

    Returns
    -------
    list of Area
        The strongest comes first, and there are `SPARE_AREAS` too many. There is none
        if no topic has rising papers.
    """
    if not clusters.nnz:
        return []
    wanted, labels = settings.top + SPARE_AREAS, labels_of(clusters)
    agreed = list(
        _candidates(literature, clusters, counts, settings.k, STARTS_PER_AREA * wanted, 1)
    )
    others: list[_Candidate] = []
    for scale in range(len(SCALES)):
        own = clusters[:, np.unique(labels[:, scale :: len(SCALES)])]
        others += _candidates(literature, own, counts, settings.k, wanted, ONE_SCALE)
    striking = [each for each in others if each.evidence >= STRIKING]
    in_turn = partial(_in_turn, literature, counts, settings)
    return (
        list(islice(in_turn(agreed + striking, allows_small=False), wanted))
        or list(islice(in_turn(others, allows_small=False), 1))
        or list(islice(in_turn(agreed + others, allows_small=True), 1))
    )


def _candidates(
    literature: Literature,
    clusters: sparse.csr_array,
    counts: Counts,
    k: int,
    most_starts: int,
    weight: float,
) -> Iterator[_Candidate]:
    """Yield the topics that the strongest clusters lead to. `weight` scales their priorities."""
    members, alone = clusters.T.tocsr(), rise(counts.observed, counts.expected)
    shares = Shares.fractional(literature, members)
    # A rise must be both sure and large.
    roots = np.sqrt((shares.evidence() * np.log(shares.ratio())).clip(NO_GROWTH))
    priorities = _priority(members, roots, alone, k) * (members @ counts.observed >= FEWEST_CITERS)
    starts = np.unique(labels_of(clusters)[:, : len(SCALES)])
    topics = consensus(clusters, starts[most(priorities[starts], most_starts)], counts.observed)
    # The growth of a topic with few new papers hangs on one or two of them, and is shrunk.
    agreed = topics.shares()
    new = Shares.whole(literature, agreed).new
    weights = weight * (new / (new + FEWEST_NEW_PAPERS)) ** 2
    # Some of a cluster's growth is the luck of one clustering, so a topic gets the mean.
    own = weights * _priority(agreed, roots[topics.clusters].mean(axis=1), alone, k)
    by_clustering = weights[:, None] * priorities[topics.clusters] * topics.is_found
    evidence = shares.evidence()[topics.clusters].mean(axis=1)
    for at in np.flatnonzero(own).tolist():
        yield _Candidate(topics.papers(at), float(own[at]), by_clustering[at], evidence[at])


def _priority(sets: sparse.csr_array, roots: Floats, alone: Floats, k: int) -> Floats:
    """Return each set's growth, given its square root, times a power of its k best scores.

    A paper's score `alone` counts by the square of its share in the set, so that a doubtful paper
    counts little.
    """
    risen = np.flatnonzero(alone)
    cells = sets[:, risen].tocoo()
    scores = cells.data**2 * (cells.data >= AGREEMENT) * alone[risen][cells.col]
    order = np.lexsort((-scores, cells.row))
    rows = cells.row[order]
    best = order[np.arange(len(rows)) - np.searchsorted(rows, rows) < k]
    return roots**2 * np.bincount(cells.row[best], scores[best], sets.shape[0]) ** SCORE_POWER


def _in_turn(
    literature: Literature,
    counts: Counts,
    settings: AreaSettings,
    candidates: Sequence[_Candidate],
    allows_small: bool,
) -> Iterator[Area]:
    """Yield the strongest topics that are distinct, each with its papers."""
    tier = Tier.TOO_SMALL if allows_small else Tier.MAIN
    is_free, taken = np.ones(len(literature), np.bool_), list[Floats]()
    for papers, priority, by_clustering, _ in sorted(candidates, key=lambda c: -c.priority):
        is_in = np.zeros(len(literature), np.bool_)
        is_in[papers] = True
        own = is_in & is_free
        if own[literature.citing_papers[-1]].sum() < FEWEST_NEW_PAPERS and not allows_small:
            continue
        involved = _involvement(literature, is_in)
        if any(np.minimum(involved, o).sum() > MOST_OVERLAP * involved.sum() for o in taken):
            continue
        found = rising_papers(literature, counts, eligible(literature, own), settings)
        if found is None and allows_small:
            cited = np.flatnonzero(own & (counts.observed > 0))
            found = rising_papers(literature, counts, cited, settings)
        if found is None or (found.size < min(FEWEST_MEMBERS, settings.k) and not allows_small):
            continue
        yield Area(found, np.flatnonzero(own), priority, by_clustering, tier)
        is_free &= ~own
        taken.append(involved)


def _involvement(literature: Literature, is_in_topic: Mask) -> Floats:
    """Return, for each citing paper of the present, the share of its references in a topic."""
    (citing, cited), new = literature.layers[-1], literature.citing_papers[-1]
    hits = np.bincount(citing[is_in_topic[cited]], minlength=len(literature))
    return hits[new] / literature.references[new]
