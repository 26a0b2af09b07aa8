"""The topics on which many clusterings agree (consensus clustering).

A topic is a set of papers that reproduces itself: take the most similar cluster of each clustering,
and the papers that are in enough of those clusters are the set again. Topics are found by repeating
that step from single clusters, as in iterative voting consensus (Nguyen and Caruana 2007).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from numba_kernels.jit import Floats

# The share of the clusterings that must put a paper in a topic. It is under a half, because the
# finer clusterings divide many topics, and each can then vote for only one part.
AGREEMENT = 0.4
STEPS = 8  # nearly every topic has settled by then
# Topics are voted on in batches whose clusters hold about this many papers that have weight. One
# cluster may hold nearly every paper, and is then the most similar one to thousands of topics.
BATCH_VOTES = 1_000_000


class Consensus(NamedTuple):
    """Some topics, which may overlap."""

    clusters: NDArray  # by topic and clustering: the most similar cluster
    similarity: Floats  # the Dice coefficient of that cluster and the topic
    members: sparse.csr_array  # the papers of each cluster

    @property
    def is_found(self) -> NDArray[np.bool_]:
        """Return, by topic and clustering, whether some cluster is more like it than unlike."""
        return self.similarity >= 0.5

    def shares(self) -> sparse.csr_array:
        """Return, by topic and paper, the share of the clusterings that put the paper there."""
        return _shares(self.clusters, self.members)

    def papers(self, topic: int) -> NDArray:
        """Return the papers that enough clusterings put in a topic, in ascending order."""
        papers, votes = np.unique(self.members[self.clusters[topic]].indices, return_counts=True)
        return papers[votes / self.clusters.shape[1] >= AGREEMENT]


def labels_of(clusters: sparse.csr_array) -> NDArray:
    """Return the clusters of each paper that has any, with a column for each clustering."""
    return clusters.indices.reshape(-1, max(np.diff(clusters.indptr).max(initial=0), 1))


def consensus(clusters: sparse.csr_array, starts: NDArray, weights: Floats) -> Consensus:
    """Return the distinct topics that some clusters lead to.

    Parameters
    ----------
    clusters : sparse array of shape (papers, clusters)
        As `clusterings` returns it.
    starts : ndarray of int
        The clusters to start from. Each holds a paper that has weight.
    weights : ndarray
        How much each paper counts when two sets are compared.
    """
    count, counted = labels_of(clusters).shape[1], np.flatnonzero(weights)
    clustering = np.empty(clusters.shape[1], np.int64)
    clustering[labels_of(clusters)] = np.arange(count)
    with_weight = clusters[counted].T.tocsr()
    weighted = sparse.diags_array(weights[counted]) @ clusters[counted]
    sizes = weighted.sum(axis=0)

    def most_similar(voters: NDArray) -> tuple[NDArray, Floats]:
        """Return each clustering's best match for the topic that each row of clusters votes for."""
        shares = _shares(voters, with_weight)
        shares.data = shares.data >= AGREEMENT
        shares.eliminate_zeros()
        topics = shares.sorted_indices()  # so that a tie goes to the cluster of the first paper
        shared = (topics @ weighted).tocoo()
        dice = 2 * shared.data / ((topics @ weights[counted])[shared.row] + sizes[shared.col])
        best = _best_of_each(shared.row.astype(np.int64) * count + clustering[shared.col], dice)
        return shared.col[best].reshape(-1, count), dice[best].reshape(-1, count)

    chosen, similarity = starts[:, None], np.empty((0, count))
    for _ in range(STEPS if len(starts) else 0):
        batch = np.cumsum(np.diff(with_weight.indptr)[chosen].sum(axis=1)) // BATCH_VOTES
        batches = np.split(chosen, np.flatnonzero(np.diff(batch)) + 1)
        found, dice = map(np.concatenate, zip(*map(most_similar, batches), strict=True))
        before, (chosen, kept) = chosen, np.unique(found, axis=0, return_index=True)
        similarity = dice[kept]
        if np.array_equal(chosen, before):
            break
    return Consensus(chosen, similarity, clusters.T.tocsr())


def _best_of_each(groups: NDArray, values: Floats) -> NDArray:
    """Return the place of each non-empty group's greatest value. Of equal ones, the last wins."""
    greatest, places = np.zeros(groups.max(initial=0) + 1), np.full(groups.max(initial=0) + 1, -1)
    np.maximum.at(greatest, groups, values)
    best = np.flatnonzero(values == greatest[groups])
    np.maximum.at(places, groups[best], best)
    return places[places >= 0]


def _shares(chosen: NDArray, members: sparse.csr_array) -> sparse.csr_array:
    """Return, for each row of chosen clusters, the share of them that holds each paper."""
    cells = np.ones(chosen.size), chosen.ravel(), np.arange(len(chosen) + 1) * chosen.shape[1]
    votes = sparse.csr_array(cells, (len(chosen), members.shape[0])) @ members
    votes.data /= chosen.shape[1]
    return votes
