"""`graphmp.pcst`."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from graphmp.inputs import edge_ends, numbers
from graphmp.settings import one_of, whole_number
from graphmp.steiner.improving import LocalSearch
from graphmp.steiner.moats import SteinerGraph
from numba_kernels.jit import NONE

PRUNINGS = ("strong", "gw", "simple", "none")


def pcst(
    edges: ArrayLike,
    prizes: ArrayLike,
    costs: ArrayLike,
    *,
    root: int | None = None,
    num_clusters: int = 1,
    pruning: str = "strong",
    effort: int | None = None,
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Find a forest with a small sum of edge costs and of prizes left out.

    `edges` is an m×2 array over the nodes 0..n-1, with n `prizes` and m `costs`. The forest has
    at most `num_clusters` trees, or is one tree that holds `root`. `pruning` is "strong" (the best
    subtrees), "gw" (Goemans and Williamson's rule), "simple" (the surviving trees, whole) or
    "none" (every edge that became tight). Returns the indices of its nodes and edges, ascending.
    With an `effort` from 1 up, a local search improves the strongly pruned forest.

    >>> pcst([[0, 1], [1, 2], [2, 3]], prizes=[5, 0, 5, 1], costs=[1, 1, 4])
    (array([0, 1, 2]), array([0, 1]))
    """
    prizes = numbers("prizes", prizes)
    src, dst = edge_ends(edges, len(prizes))
    costs = numbers("costs", costs, len(src))
    one_of("pruning", pruning, PRUNINGS)
    if effort is not None and whole_number("effort", effort, 1) and pruning != "strong":
        raise ValueError("effort improves the forest of strong pruning, so pruning must be strong")
    trees = min(whole_number("num_clusters", num_clusters, 1), len(prizes))
    if root is not None:
        root = whole_number("root", root, 0)
        if root >= len(prizes):
            raise ValueError(f"root is {root}, but there are only {len(prizes)} nodes")
        if num_clusters != 1:
            raise ValueError("a rooted problem has one tree, so num_clusters must be 1")
    prepared = SteinerGraph.prepare(len(prizes), src, dst, costs)
    root = NONE if root is None else root
    nodes, chosen = prepared.solve(prizes, trees, pruning, root)
    if effort is not None and len(nodes):
        search = LocalSearch(prepared, src, dst, costs, prizes, trees, root)
        nodes, chosen = search.improved(nodes, chosen, effort)
    return np.sort(nodes).astype(np.int64), np.sort(chosen).astype(np.int64)
