"""Forests as arrays in which every node comes after its parent."""

from typing import NamedTuple

import numpy as np

from numba_kernels.adjacency import Graph, filled
from numba_kernels.jit import NONE, Floats, Ints, Mask, kernel


class Forest(NamedTuple):
    """A rooted forest. The code calls a position in its arrays a *place*.

    `parent[i]` is the position of the parent of `nodes[i]`: less than i, or NONE for a root.
    """

    nodes: Ints
    parent: Ints


@kernel
def orient(n: int, src: Ints, dst: Ints, root: int) -> tuple[Forest, Ints]:
    """Return acyclic edges on nodes 0..n-1 as a rooted forest, and each position's parent edge.

    Leaves are peeled off in turn. A leaf's one edge is the XOR of the edges that it has left.
    """
    degree, edges_left = filled(n, 0), filled(n, 0)
    for edge in range(len(src)):
        for end in (src[edge], dst[edge]):
            degree[end] += 1
            edges_left[end] ^= edge
    if root != NONE:
        degree[root] += n + 1  # never a leaf
    nodes, parent, parent_edge = filled(n, root), filled(n, NONE), filled(n, NONE)
    place = filled(n, 0)
    free = n
    for start in range(n):
        node = start
        while node <= start and 0 <= degree[node] <= 1:
            free -= 1
            nodes[free], place[node] = node, free
            is_root, degree[node] = degree[node] == 0, NONE
            if is_root:
                break
            edge = parent_edge[free] = edges_left[node]
            node = parent[free] = src[edge] ^ dst[edge] ^ node
            degree[node] -= 1
            edges_left[node] ^= edge
    for i in range(n):
        if parent[i] != NONE:
            parent[i] = place[parent[i]]
    return Forest(nodes, parent), parent_edge


@kernel
def restrict(forest: Forest, keep: Mask) -> Forest:
    """Return the forest on the kept positions. A node whose parent is dropped becomes a root."""
    nodes, parent = np.empty(len(keep), np.int32), np.empty(len(keep), np.int32)
    place = filled(len(keep), NONE)
    size = 0
    for i, above in enumerate(forest.parent):
        if keep[i]:
            nodes[size], place[i] = forest.nodes[i], size
            parent[size] = NONE if above == NONE else place[above]
            size += 1
    return Forest(nodes[:size], parent[:size])


@kernel
def gather(values: Floats, nodes: Ints) -> Floats:
    """Return `values[nodes]`."""
    gathered = np.empty(len(nodes), np.float64)
    for i, node in enumerate(nodes):
        gathered[i] = values[node]
    return gathered


@kernel
def span(graph: Graph, members: Ints) -> Forest:
    """Return a breadth-first tree of each connected component that `members` induce.

    Each is rooted at its first member.
    """
    waiting = filled(len(graph.indptr) - 1, 0)
    for node in members:
        waiting[node] = 1
    nodes, parent = np.empty(len(members), np.int32), filled(len(members), NONE)
    size = done = 0
    for root in members:
        if waiting[root]:
            nodes[size], waiting[root] = root, 0
            size += 1
        while done < size:
            for slot in range(graph.indptr[nodes[done]], graph.indptr[nodes[done] + 1]):
                neighbour = graph.indices[slot]
                if waiting[neighbour]:
                    nodes[size], parent[size], waiting[neighbour] = neighbour, done, 0
                    size += 1
            done += 1
    return Forest(nodes, parent)


@kernel
def root_places(parent: Ints) -> Ints:
    """Return, for each position, the position of its tree's root."""
    roots = np.empty(len(parent), np.int32)
    for i, above in enumerate(parent):
        roots[i] = i if above == NONE else roots[above]
    return roots
