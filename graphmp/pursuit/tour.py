"""Find a cheap part of a costly forest that is nearly as dense in prizes, by Euler tours."""

import numpy as np

from graphmp.pursuit.model import Model, Subgraph
from graphmp.pursuit.trimming import rooted
from numba_kernels.jit import NONE, Floats, Ints


def dense_subforest(model: Model, prizes: Floats, subgraph: Subgraph, allowance: float) -> Ints:
    """Return nodes that are spanned for at most `allowance`, in no more trees than given.

    They hold at least allowance / (3·cost) of the prizes of a forest that costs more than that:
    the densest trees are taken whole, and then the best stretch of a tour round the next one.
    """
    forest, edges = rooted(model, subgraph)
    has_parent = forest.parent != NONE
    cost = np.zeros(len(edges))
    cost[has_parent] = model.costs(edges[has_parent])
    prize = prizes[forest.nodes]
    root, arrival = _tours(forest.parent, cost)
    roots, tree = np.unique(root, return_inverse=True)
    tree_cost, tree_prize = np.bincount(tree, cost), np.bincount(tree, prize)
    order = np.argsort(-np.arctan2(tree_prize, tree_cost * tree_prize.max()), kind="stable")
    whole = np.searchsorted(np.cumsum(tree_cost[order]), allowance, "right")
    keep = np.isin(tree, order[:whole])
    if whole < len(roots):
        places = np.flatnonzero(tree == order[whole]).astype(np.int32)
        places = places[np.argsort(arrival[places])]
        left = max(allowance - tree_cost[order[:whole]].sum(), 0.0)
        stretch = places[_best_window(arrival[places], prize[places], left)]
        keep[stretch] = True
        keep[_way_up(forest.parent, stretch)] = True
    return forest.nodes[keep]


def _tours(parent: Ints, cost: Floats) -> tuple[Ints, Floats]:
    """Return each position's root, and the length of the depth-first tour from there to it."""
    above, step = parent.tolist(), cost.tolist()
    round_trip = [0.0] * len(above)
    for i in reversed(range(len(above))):
        if above[i] != NONE:
            round_trip[above[i]] += round_trip[i] + 2 * step[i]
    root, arrival, departure = list(range(len(above))), [0.0] * len(above), [0.0] * len(above)
    for i, top in enumerate(above):
        if top != NONE:
            root[i] = root[top]
            arrival[i] = departure[i] = departure[top] + step[i]
            departure[top] += round_trip[i] + 2 * step[i]
    return np.array(root, np.int32), np.array(arrival)


def _best_window(arrival: Floats, prize: Floats, length: float) -> slice:
    """Return the stretch of a tour, at most `length` long, that collects the most prize."""
    ends = np.searchsorted(arrival, arrival + length, "right")
    collected = np.concatenate([[0.0], np.cumsum(prize)])
    first = int(np.argmax(collected[ends] - collected[:-1]))
    return slice(first, ends[first])


def _way_up(parent: Ints, stretch: Ints) -> list[int]:
    """Return the ancestors that a stretch of the tour passes again after its first node."""
    if len(stretch) == 1:
        return []
    highest = parent[stretch[1:]].min()  # a parent's place is less than its child's
    way = [int(stretch[0])]
    while way[-1] > highest:
        way.append(int(parent[way[-1]]))
    return way
