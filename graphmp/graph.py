"""Simple undirected graphs over the nodes 0..n-1."""

import numpy as np
from numpy.typing import ArrayLike

from numba_kernels.adjacency import Graph, adjacency
from numba_kernels.jit import Ints

# These keep indices within 32 bits. Moat growing needs up to three heap items for each edge.
MAX_NODES = 2**30 - 1
MAX_EDGES = 700_000_000


def check_size(nodes: int, edges: int) -> None:
    """Raise ValueError if a graph is too large for 32-bit indices."""
    if nodes > MAX_NODES or edges > MAX_EDGES:
        raise ValueError(
            f"a graph of {nodes:,} nodes and {edges:,} edges is past the limit of "
            f"{MAX_NODES:,} nodes and {MAX_EDGES:,} edges"
        )


def from_edges(n: int, src: ArrayLike, dst: ArrayLike) -> Graph:
    """Build a graph from ends in 0..n-1, without loops or repeats and with sorted neighbours.

    The result depends on the set of edges alone, not on their order or direction.
    """
    src, dst = np.asarray(src), np.asarray(dst)
    pairs = np.minimum(src, dst).astype(np.int64, copy=False)
    pairs <<= 32
    pairs |= np.maximum(src, dst).astype(np.int32, copy=False)
    pairs.sort()
    high, low = pairs.astype(np.int32), np.empty(len(pairs), np.int32)
    np.right_shift(pairs, 32, out=low, casting="unsafe")
    keep = low != high
    keep[1:] &= pairs[1:] != pairs[:-1]
    del pairs
    if not keep.all():
        low, high = low[keep], high[keep]
    check_size(n, len(low))
    return adjacency(int(n), low, high, False)[0]


def node_count(graph: Graph) -> int:
    return len(graph.indptr) - 1


def edge_list(graph: Graph) -> tuple[Ints, Ints]:
    """Return two arrays with the smaller and the larger end of each edge, which is listed once."""
    owners = np.repeat(np.arange(node_count(graph), dtype=np.int32), np.diff(graph.indptr))
    forward = owners < graph.indices
    return owners[forward], graph.indices[forward]
