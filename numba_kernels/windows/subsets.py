"""The best connected set that lies in one of many windows, and the best prefix of a window.

A window is a row of nodes, in which NONE is a gap. Its best subset, connected or not, is a prefix
by count / baseline (Neill 2012). That bounds each window, so few need the connected search.
"""

from typing import NamedTuple

import numpy as np

from numba_kernels.adjacency import Graph, filled
from numba_kernels.forest import Forest, gather
from numba_kernels.formulas import (
    BOUND_MARGIN,
    ROUNDING,
    Formula,
    inside_term,
    outside_bound,
    score,
    score_above,
    slopes,
)
from numba_kernels.heaps import Queue, clear, drop_first, lower, new_queue
from numba_kernels.jit import NONE, Floats, Ints, kernel, step, variable
from numba_kernels.local_search.regrow import Rounds, improved
from numba_kernels.pcst.node_weights import moat_forest, priced_instance
from numba_kernels.projections.cut import cut_to_size
from numba_kernels.union_find import singletons

# The most forests that are grown from one start, each at the tangent of the last cut.
ASCENT_STEPS = 6
# The knapsack steps up to which a cut is exact, as in the search of the whole graph.
CUT_WORK = 200_000
# The steps that a round may spend on relinking, for each member. More is slower in every window.
RELINKING = 50
# The search starts again at the tangents for these multiples of the best set's baseline, to escape
# a local optimum.
DETOURS = (0.7, 1.4)
# If a node's degree is over this many times a window's size, binary search replaces reading its
# list.
HUB_RATIO = 8


class Objective(NamedTuple):
    """Maximise the score less `penalty` for each member, over at most k nodes."""

    formula: Formula
    k: int
    penalty: float
    counts: Floats
    baselines: Floats


class Windows(NamedTuple):
    """The first `width` nodes of each row."""

    rows: Ints
    width: int


class Families(NamedTuple):
    """Families of sets, with an entry for each in every array.

    A family has the connected subsets of windows of its width, or with width 0 of the whole graph.
    If `ball_from` is above 0, it has only the prefixes of at least that length.
    """

    widths: Ints
    ball_from: Ints
    penalties: Floats
    cutoffs: Floats  # a net score below this is of no interest
    ceilings: Floats  # one that reaches this ends the search of all families


@step
def _score(formula: Formula, count: float, baseline: float) -> float:
    return score(formula.kind, formula.total_count, formula.total_baseline, count, baseline)


@step
def _most_count(objective: Objective, window: Ints, queue: Queue) -> float:
    """Return the sum of the k largest counts in a window."""
    for place, node in enumerate(window):
        if node != NONE and objective.counts[node] > 0:
            lower(queue, place, -objective.counts[node])
    total = 0.0
    for _ in range(min(objective.k, queue.length[0])):
        total -= queue.entries[0].key
        drop_first(queue)
    clear(queue)
    return total


@step
def _relaxed(
    objective: Objective, window: Ints, queue: Queue, least: float
) -> tuple[float, float, float]:
    """Return the greatest score that a subset could have, and its totals.

    A score below `least` may be given too low.
    """
    most = _most_count(objective, window, queue) if objective.k < len(window) else np.inf
    for place, node in enumerate(window):
        if (
            node != NONE
            and objective.counts[node]
            > objective.formula.least_threshold * objective.baselines[node]
        ):
            lower(queue, place, objective.baselines[node] / objective.counts[node])
    best, count, baseline = (0.0, 0.0, 0.0), 0.0, 0.0
    while queue.length[0] > 0 and count < most:
        node = window[queue.entries[0].member]
        drop_first(queue)
        share = min((most - count) / objective.counts[node], 1.0)
        count, baseline = (
            count + share * objective.counts[node],
            baseline + share * objective.baselines[node],
        )
        reached = score_above(objective.formula, count, baseline, max(least, best[0]))
        if reached > best[0]:
            best = reached, count, baseline
    clear(queue)
    return best


@step
def _quick_bound(objective: Objective, window: Ints, alone: Floats) -> float:
    """Return a bound on any subset's score that needs no sorting. `alone` is each `inside_term`."""
    rate = objective.formula.total_count / objective.formula.total_baseline
    inside = excess = baseline = 0.0
    for node in window:
        if node != NONE:
            inside += alone[node]
            excess += max(objective.counts[node] - rate * objective.baselines[node], 0.0)
            baseline += objective.baselines[node]
    return inside + outside_bound(objective.formula, excess, baseline)


@step
def _are_neighbours(graph: Graph, node: int, other: int) -> bool:
    """Return whether two nodes are adjacent, by binary search in a sorted adjacency list."""
    low, high = graph.indptr[node], graph.indptr[node + 1]
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if graph.indices[middle] < other else (low, middle)
    return low < graph.indptr[node + 1] and graph.indices[low] == other


@step
def _among(graph: Graph, nodes: Ints, place: Ints) -> Graph:
    """Return the induced subgraph, in a time that depends on neither the graph's size nor hubs.

    Neighbours must be sorted. `place` is NONE for every node, before and after.
    """
    slots = 0
    for i, node in enumerate(nodes):
        place[node] = i
        slots += min(graph.indptr[node + 1] - graph.indptr[node], len(nodes))
    indptr, indices = np.empty(len(nodes) + 1, np.int64), np.empty(slots + 1, np.int32)
    indptr[0] = used = 0
    for i, node in enumerate(nodes):
        if graph.indptr[node + 1] - graph.indptr[node] > HUB_RATIO * len(nodes):
            for j, other in enumerate(nodes):
                indices[used] = j
                used += _are_neighbours(graph, node, other)
        else:
            for slot in range(graph.indptr[node], graph.indptr[node + 1]):
                indices[used] = place[graph.indices[slot]]
                used += indices[used] != NONE
        indptr[i + 1] = used
    for node in nodes:
        place[node] = NONE
    return Graph(indptr, indices[:used])


@step
def _totals(objective: Objective, nodes: Ints, places: Ints) -> tuple[float, float, float]:
    """Return the net score, count and baseline of the nodes at some positions of a window."""
    count = baseline = 0.0
    for place in places:
        count += objective.counts[nodes[place]]
        baseline += objective.baselines[nodes[place]]
    return (
        _score(objective.formula, count, baseline) - objective.penalty * len(places),
        count,
        baseline,
    )


@step
def _best_single(objective: Objective, nodes: Ints) -> tuple[float, float, float]:
    """Return the score, count and baseline of the best single node."""
    best = 0.0, 0.0, 0.0
    for node in nodes:
        alone = _score(objective.formula, objective.counts[node], objective.baselines[node])
        if alone > best[0]:
            best = alone, objective.counts[node], objective.baselines[node]
    return best


@step
def _weigh(
    objective: Objective, nodes: Ints, count: float, baseline: float, weight: Floats
) -> None:
    """Fill `weight` with the nodes' weights at the tangent of a set with these totals."""
    kind, total_count, total_baseline, _ = objective.formula
    per_count, per_baseline = slopes(kind, total_count, total_baseline, count, baseline)
    for place, node in enumerate(nodes):
        cost = (per_baseline * objective.baselines[node] + objective.penalty) / per_count
        weight[place] = objective.counts[node] - cost


@kernel
def _ascend(
    objective: Objective,
    graph: Graph,
    nodes: Ints,
    count: float,
    baseline: float,
    rounds: int,
    seed: int,
) -> tuple[Forest, float]:
    """Return a set and its net score, found from the tangent at some totals.

    It grows and cuts a Steiner forest, and does so again at the cut's tangent while that gains.
    """
    weight, price = np.empty(len(nodes), np.float64), 0.0
    best, best_score = Forest(filled(0, 0), filled(0, 0)), 0.0
    one, work, random = variable(1), variable(CUT_WORK), np.empty(1, np.uint64)
    random[0] = seed
    for _ in range(ASCENT_STEPS):
        _weigh(objective, nodes, count, baseline, weight)
        forest = moat_forest(priced_instance(graph, weight, price), one)
        found, price = cut_to_size(forest, gather(weight, forest.nodes), objective.k, one, work)
        if rounds > 0 and len(found.nodes) > 0:
            plan = Rounds(objective.k, one, rounds, work, RELINKING)
            found, price = improved(graph, weight, found, price, plan, random)
        reached, count, baseline = _totals(objective, nodes, found.nodes)
        if reached <= best_score:
            break
        best, best_score = found, reached
    return best, best_score


@kernel
def _search(
    objective: Objective, graph: Graph, window: Ints, place: Ints, rounds: int, seed: int
) -> tuple[Forest, float]:
    """Return the best connected set that is found in one window, and its net score.

    It starts from the best unconnected subset, the best node and, if `rounds` is above 0, the
    detours.
    """
    nodes, size = filled(len(window), 0), 0
    for node in window:
        if node != NONE:
            nodes[size] = node
            size += 1
    nodes = nodes[:size]
    local = _among(graph, nodes, place)
    bound, count, baseline = _relaxed(objective, nodes, new_queue(size), 0.0)
    best, best_score = _ascend(objective, local, nodes, count, baseline, rounds, seed)
    for start in range(1 + len(DETOURS) if rounds > 0 else 1):
        if best_score >= bound * (1 - ROUNDING):
            break
        if start == 0:
            reached, count, baseline = _best_single(objective, nodes)
        else:
            _, count, baseline = _totals(objective, nodes, best.nodes)
            baseline *= DETOURS[start - 1]
            reached = _score(objective.formula, count, baseline)
        if reached > 0 and (rounds > 0 or 2 * reached > best_score):
            other, other_score = _ascend(objective, local, nodes, count, baseline, rounds, seed)
            if other_score > best_score:
                best, best_score = other, other_score
    for i, at in enumerate(best.nodes):
        best.nodes[i] = nodes[at]
    return best, best_score


@kernel
def best_subset(
    objective: Objective, graph: Graph, windows: Windows, to_beat: float, rounds: int, seed: int
) -> Forest:
    """Return the best connected set that is found in any window, if it beats `to_beat`.

    Each ascent has `rounds` of local search, from a `seed` above 0. What a window yields does not
    depend on the others, so neither does the result on which of them a bound skips.
    """
    queue, ranking = new_queue(len(windows.rows)), new_queue(windows.width)
    alone = np.empty(len(objective.counts), np.float64)
    for node in range(len(alone)):
        alone[node] = inside_term(
            objective.formula, objective.counts[node], objective.baselines[node]
        )
    for row in range(len(windows.rows)):
        window = windows.rows[row][: windows.width]
        if _quick_bound(objective, window, alone) * BOUND_MARGIN < to_beat + objective.penalty:
            continue
        bound = (
            _relaxed(objective, window, ranking, to_beat + objective.penalty)[0] - objective.penalty
        )
        if bound > to_beat:
            lower(queue, row, -bound)
    best, place = Forest(filled(0, 0), filled(0, 0)), filled(len(objective.counts), NONE)
    while queue.length[0] > 0 and -queue.entries[0].key > to_beat * (1 + ROUNDING):
        row = queue.entries[0].member
        drop_first(queue)
        window = windows.rows[row][: windows.width]
        found, reached = _search(objective, graph, window, place, rounds, seed)
        if reached > to_beat:
            best, to_beat = found, reached
    return best


@kernel
def best_prefix(
    objective: Objective, windows: Ints, shortest: int, longest: int, to_beat: float
) -> Ints:
    """Return the best prefix of any row, if it beats `to_beat`. It ends before the first NONE."""
    best_row = best_size = 0
    for row in range(len(windows)):
        count = baseline = 0.0
        for place in range(min(longest, objective.k, windows.shape[1])):
            node = windows[row, place]
            if node == NONE:
                break
            count += objective.counts[node]
            baseline += objective.baselines[node]
            if place + 1 >= shortest:
                penalty = objective.penalty * (place + 1)
                reached = (
                    score_above(objective.formula, count, baseline, to_beat + penalty) - penalty
                )
                if reached > to_beat:
                    to_beat, best_row, best_size = reached, row, place + 1
    return windows[best_row][:best_size]


@kernel
def raise_scores(
    objective: Objective,
    graph: Graph,
    rows: Ints,
    families: Families,
    rounds: int,
    seed: int,
    scores: Floats,
) -> bool:
    """Raise each family's score to that of its best set. Return whether one reached its ceiling.

    This is all that a replicate needs, in one call.
    """
    every = singletons(len(objective.counts))
    whole = every.reshape(1, len(every))
    for family, width in enumerate(families.widths):
        own = Objective(
            objective.formula,
            objective.k,
            families.penalties[family],
            objective.counts,
            objective.baselines,
        )
        to_beat = max(families.cutoffs[family], scores[family])
        if families.ball_from[family]:
            nodes = best_prefix(own, rows, families.ball_from[family], width, to_beat)
        else:
            windows = Windows(rows if width else whole, width if width else len(every))
            nodes = best_subset(own, graph, windows, to_beat, rounds, seed).nodes
        if len(nodes):
            scores[family] = _totals(own, every, nodes)[0]
            if scores[family] >= families.ceilings[family]:
                return True
    return False
