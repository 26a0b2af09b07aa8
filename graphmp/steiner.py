"""The prize-collecting Steiner forest."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from graphmp.inputs import edge_ends, numbers
from graphmp.settings import one_of, whole_number
from numba_kernels.adjacency import Graph, adjacency
from numba_kernels.jit import NONE, Floats, Ints
from numba_kernels.moats import Instance, grow_moats
from numba_kernels.pruning import prune_gw, prune_strong

PRUNINGS = ("strong", "gw", "simple", "none")


class SteinerGraph(NamedTuple):
    """A graph with edge costs, prepared once for many sets of prizes."""

    graph: Graph
    slot_edge: Ints
    slot_cost: Floats

    @classmethod
    def prepare(cls, n: int, src: Ints, dst: Ints, costs: Floats) -> "SteinerGraph":
        graph, slot_edge = adjacency(n, src, dst, True)
        return cls(graph, slot_edge, costs.take(slot_edge))

    def solve(
        self, prizes: Floats, trees: int, pruning: str = "strong", root: int = NONE
    ) -> tuple[Ints, Ints]:
        """The nodes and edges of a forest of at most `trees` trees, in no particular order."""
        rooted = root != NONE
        instance = Instance(self.graph, prizes, self.slot_cost, np.empty(0))
        growth = grow_moats(instance, root, 0 if rooted else trees)
        slots = growth.merges["slot"]
        if pruning == "strong":
            keep = prune_strong(growth, prizes[growth.nodes], self.slot_cost[slots], rooted, trees)
        elif pruning == "gw":
            keep = prune_gw(growth, rooted)
        else:
            keep = growth.surviving.copy()
        if pruning == "none":
            keep[growth.merges["near"]] = keep[growth.merges["far"]] = True
        inside = keep[growth.merges["near"]] & keep[growth.merges["far"]]
        return growth.nodes[keep], self.slot_edge[slots[inside]]


def pcst(
    edges: ArrayLike,
    prizes: ArrayLike,
    costs: ArrayLike,
    *,
    root: int | None = None,
    num_clusters: int = 1,
    pruning: str = "strong",
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Find a forest with a small sum of edge costs and of prizes left out.

    `edges` is an m×2 array over the nodes 0..n-1, with n `prizes` and m `costs`. The forest has
    at most `num_clusters` trees, or is one tree that holds `root`. `pruning` is "strong" (the best
    subtrees), "gw" (Goemans and Williamson's rule), "simple" (the surviving trees, whole) or
    "none" (every edge that became tight). Returns the indices of its nodes and edges, ascending.

    >>> pcst([[0, 1], [1, 2], [2, 3]], prizes=[5, 0, 5, 1], costs=[1, 1, 4])
    (array([0, 1, 2]), array([0, 1]))
    """
    prizes = numbers("prizes", prizes)
    src, dst = edge_ends(edges, len(prizes))
    costs = numbers("costs", costs, len(src))
    one_of("pruning", pruning, PRUNINGS)
    trees = min(whole_number("num_clusters", num_clusters, 1), len(prizes))
    if root is not None:
        root = whole_number("root", root, 0)
        if root >= len(prizes):
            raise ValueError(f"root is {root}, but there are only {len(prizes)} nodes")
        if num_clusters != 1:
            raise ValueError("a rooted problem has one tree, so num_clusters must be 1")
    prepared = SteinerGraph.prepare(len(prizes), src, dst, costs)
    nodes, chosen = prepared.solve(prizes, trees, pruning, NONE if root is None else root)
    return np.sort(nodes).astype(np.int64), np.sort(chosen).astype(np.int64)
