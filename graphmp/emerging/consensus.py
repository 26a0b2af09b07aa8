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


class Consensus(NamedTuple):
    """Some topics, which may overlap."""

    shares: sparse.csr_array  # by topic and paper: the share of the clusterings that put it there
    clusters: NDArray  # by topic and clustering: the most similar cluster
    similarity: Floats  # the Dice coefficient of that cluster and the topic

    @property
    def is_found(self) -> NDArray[np.bool_]:
        """Return, by topic and clustering, whether some cluster is more like it than unlike."""
        return self.similarity >= 0.5

    def papers(self, topic: int) -> NDArray:
        """Return the papers that enough clusterings put in a topic, in ascending order."""
        own = slice(*self.shares.indptr[topic : topic + 2])
        return np.sort(self.shares.indices[own][self.shares.data[own] >= AGREEMENT])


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
    members = clusters[counted].T.tocsr()
    weighted = sparse.diags_array(weights[counted]) @ clusters[counted]
    topics, sizes = members[starts], weighted.sum(axis=0)
    chosen, similarity = np.empty((0, count), np.int64), np.empty((0, count))
    for _ in range(STEPS if len(starts) else 0):
        shared = (topics @ weighted).tocoo()
        dice = 2 * shared.data / ((topics @ weights[counted])[shared.row] + sizes[shared.col])
        best = _best_of_each(shared.row.astype(np.int64) * count + clustering[shared.col], dice)
        before = chosen
        chosen, kept = np.unique(shared.col[best].reshape(-1, count), axis=0, return_index=True)
        similarity = dice[best].reshape(-1, count)[kept]
        if np.array_equal(chosen, before):
            break
        topics = _shares(chosen, members) >= AGREEMENT
    return Consensus(_shares(chosen, clusters.T.tocsr()), chosen, similarity)


def _best_of_each(groups: NDArray, values: Floats) -> NDArray:
    """Return the place of the greatest value in each group that has any, in order of group."""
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
