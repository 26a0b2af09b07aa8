"""One step of label propagation, by which a large literature is cut into shards."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from numba_kernels.jit import Floats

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
