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
    """Find a prize-collecting Steiner forest.

    The forest has a small sum of its edges' costs and of the prizes that it leaves out. The method
    is that of Goemans and Williamson [1]_, in the nearly linear time of [2]_.

    Parameters
    ----------
    edges : array of shape (m, 2)
        The edges, among the nodes 0 to n - 1.
    prizes : array of shape (n,)
        Each node's prize, which is finite and not negative.
    costs : array of shape (m,)
        Each edge's cost, which is finite and not negative.
    root : int, optional
        A node that the forest must hold. It is then one tree.
    num_clusters : int, default 1
        The largest number of trees.
    pruning : {"strong", "gw", "simple", "none"}, default "strong"
        Keep the best subtrees, follow Goemans and Williamson's rule, keep the surviving trees
        whole, or keep every edge that became tight.
    effort : int, optional
        From 1 up, a local search improves the strongly pruned forest. It takes far longer.

    Returns
    -------
    nodes : ndarray of int
        The forest's nodes, in ascending order.
    edges : ndarray of int
        Its edges, as ascending rows of the argument `edges`.

    Raises
    ------
    ValueError
        If an argument cannot be used. The message names the cause.

    References
    ----------
    .. [1] M. X. Goemans and D. P. Williamson, "A general approximation technique for constrained
       forest problems", SIAM Journal on Computing 24, 1995.
    .. [2] C. Hegde, P. Indyk and L. Schmidt, "A nearly-linear time framework for
       graph-structured sparsity", ICML 2015.

    Examples
    --------
    >>> from graphmp import pcst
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
