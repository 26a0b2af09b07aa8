"""Connected components by union-find."""

import numpy as np

from numba_kernels.adjacency import Graph
from numba_kernels.jit import Ints, Mask, kernel, step


@step
def find(parent: Ints, node: int) -> int:
    """Return the root of a node's set, with path halving."""
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


@step
def unite(parent: Ints, a: int, b: int) -> bool:
    """Join two sets under their smallest node. Return False if they were one already."""
    a, b = find(parent, a), find(parent, b)
    if a == b:
        return False
    parent[max(a, b)] = min(a, b)
    return True


@kernel
def singletons(n: int) -> Ints:
    """Return 0..n-1, which is the union-find in which each node is its own set."""
    parent = np.empty(n, np.int32)
    for node in range(n):
        parent[node] = node
    return parent


@kernel
def component_labels(n: int, src: Ints, dst: Ints) -> Ints:
    """Return, for each node, the smallest node of its connected component."""
    parent = singletons(n)
    for edge in range(len(src)):
        unite(parent, src[edge], dst[edge])
    for node in range(n):
        parent[node] = parent[parent[node]]
    return parent


@kernel
def graph_components(graph: Graph) -> Ints:
    """Return, for each node of a graph with sorted neighbours, the least node of its component."""
    parent = singletons(len(graph.indptr) - 1)
    for node in range(len(parent)):
        for other in graph.indices[graph.indptr[node] : graph.indptr[node + 1]]:
            if other > node:
                break
            if parent[other] != parent[node]:
                unite(parent, other, node)
    for node in range(len(parent)):
        parent[node] = parent[parent[node]]
    return parent


@kernel
def spanning_edges(n: int, src: Ints, dst: Ints) -> Mask:
    """Return a mask of the edges that Kruskal's algorithm keeps, taking them in this order."""
    parent = singletons(n)
    spanning = np.empty(len(src), np.bool_)
    for edge in range(len(src)):
        spanning[edge] = unite(parent, src[edge], dst[edge])
    return spanning
