"""The head and tail projections of Graph-MP, which map a vector to a connected set of nodes.

Both rest on a prize-collecting Steiner forest. Those of Hegde, Indyk and Schmidt (ICML 2015) serve
any cost. Their prizes are x², and each searches for a price of edges at which the forest has the
right size. Below, C is the cost budget and OPT is the best that a set of the model does.

`SignedProjections` serve the scan statistics, where a node of negative weight is a cost.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from graphmp.matching_pursuit import Objective, Projections
from graphmp.scores import largest, renamed
from graphmp.sparsity_model import (
    COST_BUDGET,
    Model,
    Subgraph,
    lightest_span,
    most_prize,
    rooted,
    trim,
    within_budget,
)
from numba_kernels.adjacency import Graph, induced
from numba_kernels.forest import Forest
from numba_kernels.jit import NONE, Floats, Ints
from numba_kernels.local_search.regrow import regrown_forest
from numba_kernels.pcst.node_weights import (
    discount_junctions,
    moat_forest,
    priced_instance,
    surroundings,
)
from numba_kernels.projections.cut import cut_to_size
from numba_kernels.random_numbers import random_state

Projection = Callable[[Model, Floats], Ints]  # maps prizes, not all 0, to a set of nodes

# The search ends when its two prices are within this ratio. The guarantees hold up to 1.5.
RESOLUTION = 1.05
# Prizes are divided by prices, so those too far below the largest would overflow it.
LEAST_PRIZE = 1e-200
# The head's search stops at a forest that fills this share of its limit. More takes more forests.
HEAD_LOAD = 0.9
# The strict projection cuts a forest of up to this multiple of the model's size, and its search
# stops at this share of that. A larger forest gives the cut more choice, but takes longer to cut.
STRICT_OVERSIZE, STRICT_LOAD = 1.6, 0.7
# The factor between prices is squared at each step, so it needs a cap against overflow.
LONGEST_STRIDE = 1e30

# The knapsack steps of one cut: about the cost of regrowing a forest, so that neither dominates.
CUT_WORK = 50_000
# On a huge graph only the heaviest nodes keep a prize, which bounds the moat growing: this many,
# or so many for each node of k if that is more.
MOST_PRIZED, PRIZED_PER_MEMBER = 16_384, 16
# A later head sees this many nodes for each that the support has or may soon have.
REGION_FACTOR = 4
# A region is sized for a set of at least this many nodes, if k allows, and has this many more.
GROWTH_ROOM, REGION_MARGIN = 100, 300
# A region is grown at this multiple of the price, so that it does not run far along a chain of
# nodes that barely pay.
REGION_MARKUP = 1.3


class Sides(NamedTuple):
    """A forest that fits and, if it is too small, one at a slightly lower price that does not."""

    sparse: Subgraph
    dense: Subgraph | None = None


def published_projections(model: Model, head_rounds: int = 1) -> Projections:
    """Return the projections of the paper, whose tail may have up to 5k + g nodes."""
    head = partial(project, loose_head, model, rounds=head_rounds)
    return Projections(head, lambda x, _: project(loose_tail, model, x))


def strict_projections(model: Model, objective: Objective, head_rounds: int = 1) -> Projections:
    """Return projections that are cut to k nodes. The cost is minimised again after the tail."""
    head = partial(project, strict, model, rounds=head_rounds)
    return Projections(head, lambda x, _: project(strict, model, x), objective.minimize)


@dataclass
class SignedProjections:
    """A head and a tail that find the heaviest set, for node weights of either sign.

    They serve one run, and keep what it has learnt: the `support` as a forest, and the `price`,
    which is the Lagrange multiplier per node for the limit k. The first head grows a `forest` over
    the whole graph, unless it is given one. Later heads regrow the support in its surroundings.
    """

    graph: Graph
    k: int
    g: int
    price: float
    support: Forest
    forest: Forest | None = None

    def head(self, gradient: Floats) -> Ints:
        """Return at most 2k nodes in g components, along which the cost falls most steeply."""
        weights = -gradient
        if self.forest is None:
            forest = self.forest = steiner_forest(self.graph, weights, self.price, self.k, self.g)
        else:
            size = region_size(REGION_FACTOR, self.k, len(self.support.nodes))
            near = Region.around(self.graph, weights, self.price, self.support, [], size)
            forest = near.regrown(self.price)
        self._head = self._cut(forest, weights, 2 * self.k)[0]
        return self._head.nodes

    def tail(self, weights: Floats, union: Ints) -> Ints:
        """Return at most k nodes of the union in g components, no lighter than the support."""
        if not len(self.support.nodes):
            self.support, self.price = self._cut(self._head, weights, self.k)
        if len(self.support.nodes):
            region = Region.around(self.graph, weights, self.price, self.support, [union], 0)
            found, self.price = self._cut(region.regrown(self.price), weights, self.k)
            if len(found.nodes) and weights[found.nodes].sum() > weights[self.support.nodes].sum():
                self.support = found
        return self.support.nodes

    def _cut(self, forest: Forest, weights: Floats, size: int) -> tuple[Forest, float]:
        return cut_to_size(forest, weights.take(forest.nodes), size, self.g, CUT_WORK)


def region_size(factor: int, k: int, size: int) -> int:
    """Return a region's number of nodes: room for a set to move, or for a small one to grow."""
    return factor * max(size, min(k, GROWTH_ROOM)) + REGION_MARGIN


class Region(NamedTuple):
    """The subgraph round a set, whose own nodes come first."""

    nodes: Ints
    graph: Graph
    weights: Floats
    held: Forest

    @classmethod
    def around(
        cls,
        graph: Graph,
        weights: Floats,
        price: float,
        held: Forest,
        others: Sequence[Ints],
        size: int,
    ) -> "Region":
        """Return `held`, the `others` and the nodes cheapest to reach, up to `size` in all."""
        seeds = np.concatenate([held.nodes, *others])
        nodes = surroundings(graph, weights, REGION_MARKUP * price, seeds, size, len(graph.indices))
        local = Forest(np.arange(len(held.nodes), dtype=np.int32), held.parent)
        return cls(nodes, induced(graph, nodes), weights.take(nodes), local)

    def regrown(self, price: float) -> Forest:
        """Return a forest regrown round the held set, on the whole graph's node numbers."""
        forest = regrown_forest(
            self.graph, self.weights, price, self.held, False, 0.0, random_state(0)
        )
        return renamed(forest, self.nodes)


def steiner_forest(graph: Graph, weights: Floats, price: float, k: int, g: int) -> Forest:
    """Return the unpruned Goemans-Williamson forest for node weights at a price per node."""
    instance = priced_instance(graph, weights, price)
    most = max(MOST_PRIZED, PRIZED_PER_MEMBER * k)
    if len(weights) > most and np.count_nonzero(instance.prize) > most:
        heaviest = largest(instance.prize, most)
        prizes = instance.prize[heaviest]
        instance.prize[:] = 0.0
        instance.prize[heaviest] = prizes
    discount_junctions(instance)
    return moat_forest(instance, g)


def project(projection: Projection, model: Model, x: Floats, rounds: int = 1) -> Ints:
    """Return the nodes that a projection chooses for x, in ascending order.

    Each further round projects what the earlier ones left out, and adds its nodes.
    """
    chosen, left = np.zeros(model.n, bool), np.abs(x)
    for _ in range(rounds):
        if not left.any():
            break
        prizes = np.square(left / left.max())
        prizes[prizes < LEAST_PRIZE] = 0.0
        nodes = projection(model, prizes)
        chosen[nodes], left[nodes] = True, 0.0
    return np.flatnonzero(chosen).astype(np.int32)


def loose_head(model: Model, prizes: Floats) -> Ints:
    """Return a set of at most 2k + g nodes and twice the budget, with OPT/14 of prize or more.

    The sparse side holds OPT - price·C or more. If that is too little, the price is high, and the
    dense side, which holds price/2 for each unit of its cost, has a part that holds price·C/6.
    """

    def load(forest: Subgraph) -> float:
        return max(len(forest.edges) / model.k, model.share[forest.edges].sum()) / 2

    sparse, dense = _search(model, prizes, load, HEAD_LOAD)
    if dense is None:
        return sparse.nodes
    stretch = dense_subforest(model, prizes, dense, COST_BUDGET)
    cut = trim(model, prizes, dense.nodes, 2 * model.k + model.g, 2.0)
    return most_prize(prizes, sparse.nodes, cut, stretch)


def loose_tail(model: Model, prizes: Floats) -> Ints:
    """Return at most 5k + g nodes in five times the budget, missing at most 7·OPT of prize.

    A forest that costs 2C or more leaves out at most OPT. One that costs over 2.5C shows that its
    price is below 4·OPT/C, and the sparse side leaves out at most OPT + price·C.
    """

    def load(forest: Subgraph) -> float:
        return model.costs(forest.edges).sum() / (2.5 * COST_BUDGET)

    return _search(model, prizes, load, 2 / 2.5).sparse.nodes


def strict(model: Model, prizes: Floats) -> Ints:
    """Return a set of the model itself that holds much prize, with no guarantee.

    It grows a forest that is somewhat too large, and cuts that to size.
    """
    largest = np.argpartition(-prizes, model.k - 1)[: model.k]
    ideal = lightest_span(model, largest[prizes[largest] > 0].astype(np.int32))
    if len(ideal.nodes) - len(ideal.edges) <= model.g and within_budget(model, ideal, 1.0):
        return ideal.nodes

    def load(forest: Subgraph) -> float:
        weight = model.share[forest.edges].sum() if model.weighted else 0.0
        return max(len(forest.nodes) / model.k, weight) / STRICT_OVERSIZE

    sides = [side for side in _search(model, prizes, load, STRICT_LOAD) if side is not None]
    return most_prize(prizes, *(trim(model, prizes, side.nodes, model.k, 1.0) for side in sides))


def _search(
    model: Model, prizes: Floats, load: Callable[[Subgraph], float], enough: float
) -> Sides:
    """Search the price for a forest whose load is from `enough` to 1.

    The price moves in growing strides until it brackets that range, and then by bisection.
    """
    positive = prizes[prizes > 0]
    # At this price a forest is within half the least prize of OPT, so no lower one is needed.
    least_price = positive.min() / (2 * COST_BUDGET)
    rank = min(2 * model.k, len(positive))
    price = max(np.partition(positive, -rank)[-rank] * model.k / 2, least_price)
    low, high, stride = 0.0, math.inf, 2.0
    sparse = dense = None
    while sparse is None or high > low * RESOLUTION:
        forest = model.forest(prizes, price)
        filled = load(forest)
        if filled > 1:
            low, dense = price, forest
        elif filled >= enough or price <= least_price or _holds_all(forest, prizes, len(positive)):
            return Sides(forest)
        else:
            high, sparse = price, forest
        if sparse is None or dense is None:
            price = price * stride if sparse is None else max(price / stride, least_price)
            stride = min(stride * stride, LONGEST_STRIDE)
        else:
            price = math.sqrt(low) * math.sqrt(high)
    return Sides(sparse, dense)


def _holds_all(forest: Subgraph, prizes: Floats, prize_count: int) -> bool:
    return bool(np.count_nonzero(prizes[forest.nodes]) == prize_count)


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
