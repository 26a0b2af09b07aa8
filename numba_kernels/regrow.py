"""Heavy connected sets under node weights of either sign: moats, and local search by regrowing."""

from typing import NamedTuple

import numpy as np

from numba_kernels.adjacency import Graph, filled
from numba_kernels.cut import cut_to_size
from numba_kernels.forest import Forest, gather
from numba_kernels.heaps import drop_first, lower, new_queue
from numba_kernels.jit import NONE, Floats, Ints, kernel, step
from numba_kernels.moats import Instance, grow_moats
from numba_kernels.pruning import merge_forest


class Annealing(NamedTuple):
    """`noise` is the first round's disturbance of each weight. `work` limits each cut."""

    k: int
    g: int
    rounds: int
    noise: float
    work: int
    keep: float
    share: float
    mix: float


@kernel
def _priced_instance(graph: Graph, weight: Floats, price: float) -> Instance:
    """A node's gain is its prize. Its loss is a toll, half on the way in and half out."""
    prize, toll = np.empty(len(weight), np.float64), np.empty(len(weight), np.float64)
    for node in range(len(weight)):
        prize[node] = max(weight[node] - price, 0.0)
        toll[node] = max(price - weight[node], 0.0) / 2
    return Instance(graph, prize, np.empty(0, np.float64), toll)


@kernel
def _grown_forest(instance: Instance, trees: int) -> Forest:
    growth = grow_moats(instance, NONE, trees)
    forest = merge_forest(growth, NONE)[0]
    for i, member in enumerate(forest.nodes):
        forest.nodes[i] = growth.nodes[member]
    return forest


@kernel
def moat_forest(graph: Graph, weight: Floats, price: float, trees: int) -> Forest:
    """The unpruned Steiner forest of the nodes that weigh more than `price`, and their links."""
    instance = _priced_instance(graph, weight, price)
    forest = _grown_forest(instance, trees)
    return forest


@step
def _uniform(state: np.ndarray) -> float:
    """The next number in [0, 1) from a xorshift generator, whose state is one uint64."""
    bits = state[0]
    bits ^= bits << np.uint64(13)
    bits ^= bits >> np.uint64(7)
    bits ^= bits << np.uint64(17)
    state[0] = bits
    return (bits >> np.uint64(11)) / 2.0**53


@kernel
def regrown_forest(
    graph: Graph, weight: Floats, price: float, held: Forest, keep: float, share: float, random: np.ndarray
) -> Forest:
    """Span all that can be reached from a set, joining its gains and forks by the cheapest paths.

    The paths between them are free to change, so one pass exchanges paths and hangs on branches.
    """
    instance = _priced_instance(graph, weight, price)
    for node in range(len(weight)):
        instance.prize[node] *= share
    degree = filled(len(held.nodes), 0)
    for i, above in enumerate(held.parent):
        if above != NONE:
            degree[i] += 1
            degree[above] += 1
    for i, node in enumerate(held.nodes):
        if instance.prize[node] > 0 or (degree[i] != 2 and _uniform(random) < keep):
            instance.prize[node], instance.toll[node] = np.inf, 0.0
    return _grown_forest(instance, 0)


@step
def _total(weight: Floats, nodes: Ints) -> float:
    total = 0.0
    for node in nodes:
        total += weight[node]
    return total


@kernel
def anneal(
    graph: Graph, weight: Floats, start: Forest, price: float, plan: Annealing, random: np.ndarray
) -> tuple[Forest, Forest, float]:
    best, best_weight, held = start, _total(weight, start.nodes), start
    noisy = np.empty(len(weight), np.float64)
    for done in range(plan.rounds):
        noise = plan.noise * max(1 - (done + 1) / (plan.rounds - 1), 1e-3)
        for node in range(len(weight)):
            noisy[node] = weight[node] + noise * (2 * _uniform(random) - 1)
        forest = regrown_forest(graph, noisy, price, held, plan.keep if done < plan.rounds - 2 else 1.0, plan.share, random)
        for node in range(len(weight)):
            noisy[node] = weight[node] + plan.mix * (noisy[node] - weight[node])
        held, price = cut_to_size(forest, gather(noisy, forest.nodes), plan.k, plan.g, plan.work)
        if _total(weight, held.nodes) > best_weight:
            best, best_weight = held, _total(weight, held.nodes)
    return best, held, price


@kernel
def surroundings(graph: Graph, weight: Floats, price: float, seeds: Ints, limit: int) -> Ints:
    """The distinct `seeds`, then the nodes that cost least to reach from them, up to `limit`."""
    n = len(weight)
    nodes, seen, frontier = np.empty(n, np.int32), filled(n, 0), new_queue(n)
    size = 0
    for node in seeds:
        if not seen[node]:
            nodes[size], seen[node] = node, 1
            size += 1
    done, sources, distance = 0, size, 0.0
    while size < limit:
        for slot in range(graph.indptr[nodes[done]], graph.indptr[nodes[done] + 1]):
            neighbour = graph.indices[slot]
            if not seen[neighbour]:
                seen[neighbour] = 1
                lower(frontier, neighbour, max(distance + price - weight[neighbour], 0.0))
        done += 1
        if done >= sources:
            if frontier.length[0] == 0:
                break
            nodes[size], distance = frontier.entries[0].member, frontier.entries[0].key
            size += 1
            drop_first(frontier)
    return nodes[:size]
