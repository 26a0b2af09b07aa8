"""Local search for a heavy connected set: regrow a spanning forest round it, cut, and repeat."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from numba_kernels.adjacency import Graph, filled
from numba_kernels.cut import cut_to_size
from numba_kernels.forest import Forest, gather
from numba_kernels.jit import NONE, Floats, Ints, kernel, step
from numba_kernels.moats import Instance
from numba_kernels.node_weights import discount_junctions, moat_forest, priced_instance

RandomState = NDArray[np.uint64]  # one element, not 0

# A moat shortens a path on both sides of its node, so outsiders get less than half their prize.
OUTSIDE_SHARE = 0.3
RELEASE_RATE = 0.2  # the share of its anchors that a set lets go in a shaken round


class Annealing(NamedTuple):
    """`noise` is the first round's relative disturbance of the weights; `work` limits each cut."""

    k: int
    g: int
    rounds: int
    noise: float
    work: int


@step
def _uniform(state: RandomState) -> float:
    """The next number in [0, 1) from a xorshift generator."""
    bits = state[0]
    bits ^= bits << np.uint64(13)
    bits ^= bits >> np.uint64(7)
    bits ^= bits << np.uint64(17)
    state[0] = bits
    return (bits >> np.uint64(11)) / 2.0**53


@kernel
def _anchor(instance: Instance, held: Forest, release: float, random: RandomState) -> None:
    """Give an infinite prize to a set's prized nodes, forks and roots, but not to its links."""
    degree = filled(len(held.nodes), 0)
    for i, above in enumerate(held.parent):
        if above != NONE:
            degree[i] += 1
            degree[above] += 1
    for node in range(len(instance.prize)):
        instance.prize[node] *= OUTSIDE_SHARE
    for i, node in enumerate(held.nodes):
        if instance.prize[node] > 0:
            anchored = _uniform(random) >= release
        else:
            # Forks are let go less often, because moats seldom find them again.
            anchored = degree[i] > 2 and _uniform(random) >= release / 5
        is_link = instance.prize[node] == 0 and degree[i] == 2
        if anchored or (held.parent[i] == NONE and not is_link):
            if instance.prize[node] == 0:
                instance.toll[node] *= 1e-6  # paid for already
            instance.prize[node] = np.inf


@kernel
def regrown_forest(
    graph: Graph, weight: Floats, price: float, held: Forest, shaken: bool, random: RandomState
) -> Forest:
    """Span all that a set can reach, joining its anchors by the cheapest paths.

    The old paths have no advantage, so one pass both exchanges paths and hangs on new branches.
    A shaken pass tries another price, fewer anchors and cheaper junctions, to vary the forest.
    """
    if shaken:
        price *= np.exp(_uniform(random) - 0.2)
    instance = priced_instance(graph, weight, price)
    _anchor(instance, held, RELEASE_RATE if shaken else 0.0, random)
    if shaken:
        discount_junctions(instance)
    return moat_forest(instance, 0)


@step
def _total(weight: Floats, nodes: Ints) -> float:
    total = 0.0
    for node in nodes:
        total += weight[node]
    return total


@step
def _disturb(
    weight: Floats, price: float, noise: float, noisy: Floats, random: RandomState
) -> None:
    """Move each weight at random, by a blend of its own and the mean distance from the price."""
    mean = 0.0
    for node in range(len(weight)):
        mean += abs(weight[node] - price) / len(weight)
    for node in range(len(weight)):
        spread = 0.7 * abs(weight[node] - price) + 0.3 * mean
        noisy[node] = weight[node] + noise * spread * (2 * _uniform(random) - 1)


@kernel
def anneal(
    graph: Graph, weight: Floats, start: Forest, price: float, plan: Annealing, random: RandomState
) -> tuple[Forest, float]:
    """The heaviest set seen while the noise fades, and the last price of a node.

    Every round's result is kept for the next, better or not: a large set changes in many places at
    once, and the quieter rounds undo the changes that did harm. The last round's noise only breaks
    ties.
    """
    best, best_weight, held = start, _total(weight, start.nodes), start
    noisy = np.empty(len(weight), np.float64)
    for left in range(plan.rounds - 1, -1, -1):
        _disturb(weight, price, plan.noise * max(left / plan.rounds, 1e-6), noisy, random)
        forest = regrown_forest(graph, noisy, price, held, left % 2 == 1, random)
        cut, price = cut_to_size(forest, gather(noisy, forest.nodes), plan.k, plan.g, plan.work)
        if len(cut.nodes):
            held = cut
        if _total(weight, held.nodes) > best_weight:
            best, best_weight = held, _total(weight, held.nodes)
    return best, price
