"""Which papers are near each other, and which are neighbours."""

import numpy as np
from scipy import sparse

from graphmp.emerging.literature import Literature
from graphmp.graph import edge_list, from_edges
from graphmp.scores import largest
from graphmp.search import EDGES_PER_NODE
from numba_kernels.adjacency import Graph, adjacency
from numba_kernels.jit import Floats, Ints, Mask
from numba_kernels.nearness import Walk, cosines

STEPS = 3
STRONGEST_TIES = 10  # of each paper, by which its surroundings are judged
MOST_CENTRES = 2**14


def citation_walk(citing: Ints, cited: Ints, eligible: Mask, width: int) -> Walk:
    """A walk that keeps to a topic: it prefers citations whose ends share their neighbours."""
    n = len(eligible)
    src, dst = edge_list(from_edges(n, citing, cited))
    weight = cosines(*adjacency(n, src, dst, True))
    strength = np.bincount(src, weight, n) + np.bincount(dst, weight, n) + 0.0
    order = np.argsort(-weight, kind="stable")
    graph, slot_edge = adjacency(n, src[order], dst[order], True)
    scale = eligible / np.sqrt(np.where(strength > 0, strength, 1.0))
    return Walk(graph, weight[order][slot_edge], strength, scale, STEPS, EDGES_PER_NODE * width)


def promising(walk: Walk, centres: Ints, observed: Floats, expected: Floats) -> Ints:
    """In a large literature, those centres that are most above their baseline with their ties."""
    if len(centres) <= MOST_CENTRES:
        return centres
    excess = (observed - expected).clip(0) / np.sqrt(expected + 1)
    (indptr, indices), promise = walk.graph, excess[centres]
    for tie in range(STRONGEST_TIES):
        has_it = indptr[centres] + tie < indptr[centres + 1]
        promise[has_it] += excess[indices[indptr[centres[has_it]] + tie]]
    # A paper that rises alone may have no ties that rise.
    shares = (promise, MOST_CENTRES * 7 // 8), (excess[centres], MOST_CENTRES // 8)
    return centres[np.union1d(*(largest(1 + values, most) for values, most in shares))]


def references(citing: Ints, cited: Ints, n: int) -> sparse.csr_array:
    """A row for each paper, with a 1 for each paper that it cites."""
    return sparse.csr_array((np.ones(len(citing)), (citing, cited)), shape=(n, n))


def neighbours(literature: Literature, is_cited: Mask) -> Graph:
    """Among the papers that are cited now: one cites the other, or a new paper cites both."""
    n = len(literature)
    lists = references(*literature.short_lists, n)
    together = sparse.triu(lists.T @ lists, 1, "coo")
    src, dst = literature.citations()
    direct = is_cited[src] & is_cited[dst]
    return from_edges(n, np.append(src[direct], together.row), np.append(dst[direct], together.col))
