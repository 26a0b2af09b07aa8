"""The two steps that cut a large literature into shards: label propagation, and packing."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from graphmp.emerging.clustering import LEAST_RESOLUTION, louvain
from numba_kernels.adjacency import Graph
from numba_kernels.clustering.louvain import Weighted
from numba_kernels.jit import Floats

# Each this many shards add 1 to the resolution, which keeps nearly all clusters within one shard.
SHARDS_PER_RESOLUTION = 6
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # multiplying by it spreads a hash's bits upwards


def plurality(
    voters: NDArray, votes: NDArray, weights: NDArray, shares: Floats, keys: NDArray
) -> tuple[NDArray, NDArray]:
    """Return the papers that have a vote, and the label that each takes.

    A paper takes the label whose votes most exceed that label's share of all votes, as in
    modularity. A plain majority would in the end give every paper the same label.

    Parameters
    ----------
    voters, votes, weights : ndarray
        For each vote, the paper that it is for, its label, and its weight. Weights are whole
        numbers, so that their order does not change their sum.
    shares : ndarray
        Each label's share of the votes.
    keys : ndarray of uint64
        A hash of each paper, which breaks ties.
    """
    tally = sparse.csr_array(
        (weights.astype(np.float64), (voters, votes)), (len(keys), len(shares))
    )
    lengths = np.diff(tally.indptr)
    papers = np.flatnonzero(lengths)
    if not len(papers):
        return papers, papers
    starts, lengths = tally.indptr[papers], lengths[papers]
    totals = np.repeat(np.add.reduceat(tally.data, starts), lengths)
    draws = (np.repeat(keys[papers], lengths) ^ tally.indices.astype(np.uint64) * _GOLDEN) * _GOLDEN
    gains = tally.data - totals * shares[tally.indices] + draws / 2.0**65  # up to half a vote
    best = np.flatnonzero(gains == np.repeat(np.maximum.reduceat(gains, starts), lengths))
    return papers, tally.indices[best[np.searchsorted(best, starts)]]


def pack_labels(links: sparse.csr_array, sizes: NDArray, shards: int) -> NDArray:
    """Return each label's shard, so that closely linked labels share one and the shards are even.

    Louvain clusters the labels, and each cluster in turn, largest first, joins the smallest shard.

    Parameters
    ----------
    links : sparse array
        The weight of the citations from the papers of each label to those of each label.
    sizes : ndarray
        How much each label adds to its shard.
    shards : int
        The number of shards.
    """
    if not links.nnz:
        return np.arange(len(sizes)) % shards
    both = links + links.T
    others = sparse.csr_array(both - sparse.diags_array(both.diagonal()))
    graph = Graph(others.indptr.astype(np.int64), others.indices.astype(np.int32))
    clusters = louvain(
        Weighted(graph, others.data.astype(np.float32), both.sum(axis=1)),
        max(shards / SHARDS_PER_RESOLUTION, LEAST_RESOLUTION),
        np.random.default_rng(0),
    )
    sizes, filled = np.bincount(clusters, sizes), np.zeros(shards)
    chosen = np.empty(len(sizes), np.int64)
    for cluster in np.argsort(-sizes, kind="stable"):
        chosen[cluster] = filled.argmin()
        filled[chosen[cluster]] += sizes[cluster]
    return chosen[clusters]
