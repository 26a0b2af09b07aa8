"""Slow, obvious versions of the kernels, and small random inputs."""

from itertools import combinations

import numpy as np


def random_edges(rng, n, density):
    pairs = [pair for pair in combinations(range(n), 2) if rng.random() < density]
    return np.array(pairs, np.int32).reshape(-1, 2)


def random_parents(rng, n):
    """A forest in which every node comes after its parent."""
    return np.array([rng.integers(-1, i) if i else -1 for i in range(n)], np.int32)


def subsets(n, most):
    for size in range(min(most, n) + 1):
        yield from combinations(range(n), size)


def tree_pieces(parent, places):
    return sum(parent[place] not in places for place in places)


def heaviest_in_forest(parent, weight, k, g):
    return max(
        weight[list(s)].sum() for s in subsets(len(parent), k) if tree_pieces(parent, s) <= g
    )


def grow_moats(edges, prizes, costs, root, trees):
    """Goemans and Williamson's growth, with every edge looked at for every event.

    Returns the tight edges, the surviving nodes, and each cluster that ever went inactive.
    """
    cluster = [frozenset([node]) for node in range(len(prizes))]
    left = {cluster[node]: 0.0 if node == root else prize for node, prize in enumerate(prizes)}
    depth, tight = np.zeros(len(prizes)), []
    dead = [each for each in left if left[each] == 0 and root not in each]
    while len(active := [each for each in left if left[each] > 0]) > trees:
        wait, event = min(((left[each], each) for each in active), key=lambda pair: pair[0])
        for edge, (u, v) in enumerate(edges):
            speed = (cluster[u] in active) + (cluster[v] in active)
            if speed and cluster[u] != cluster[v]:
                needed = (costs[edge] - depth[u] - depth[v]) / speed
                if needed < wait:
                    wait, event = needed, edge
        for each in active:
            left[each] -= wait
            depth[list(each)] += wait
        if isinstance(event, frozenset):
            dead.append(event)
            continue
        tight.append(event)
        a, b = (cluster[end] for end in edges[event])
        left[a | b] = (left.pop(a) + left.pop(b)) * (root not in a | b)
        cluster = [a | b if each in (a, b) else each for each in cluster]
    surviving = {node for each in left if left[each] > 0 or root in each for node in each}
    return tight, surviving, dead


def prune_gw(edges, tight, surviving, dead):
    """Remove dead clusters that hang by one edge, for as long as there is one."""
    kept = set(surviving)
    while True:
        inside = [edges[edge] for edge in tight if kept.issuperset(edges[edge])]
        loose = [each for each in dead if sum((u in each) != (v in each) for u, v in inside) == 1]
        if not loose:
            return kept
        kept -= loose[0]
