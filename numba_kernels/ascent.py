"""An upper bound on the weight of connected sets, by dual ascent (Wong 1984).

A set is seen as trees whose arcs point away from their roots. Entering a node costs its toll, and
each root pays a fee. A node with a prize spends it on moats round itself. Any tree that holds the
node either enters each moat by an arc or has its root inside, so what the moats take from the
arcs and the fees is lost to every set, whether it collects that prize or not.
"""

from typing import NamedTuple

import numpy as np

from numba_kernels.adjacency import Graph, filled
from numba_kernels.heaps import Queue, clear, drop_first, lower, new_queue
from numba_kernels.jit import NONE, Floats, Ints, Mask, kernel, step
from numba_kernels.union_find import find, singletons

GROWTH = 1.3  # a moat rests once its rim is this much wider than the next narrowest
SPENT, RESTING, WAITING, ROOTED = range(4)


class Dual(NamedTuple):
    """What the moats have left. A slot in v's list stands for the arc into v."""

    arc_cost: Floats
    freed_at: Floats  # how much had been spent when an arc's cost ran out
    entry_cost: Floats  # of making a node a root
    may_enter: Mask
    prize_left: Floats  # of a clump's leader; infinite for a node that every set must hold


class Moats(NamedTuple):
    """A node whose moat takes in another's waits for that one, which is the narrower."""

    leader: Ints  # union-find: whom a node waits for
    waiters: Ints  # a ring of all who have one leader
    is_rooted: Mask  # joined to a root by arcs that cost nothing
    turns: Queue  # by the width of the rim
    frontier: Queue
    members: Ints  # of the moat that is growing
    joined: Floats  # the moat's radius when a member joined it; infinite for other nodes
    work: Floats  # one element


@step
def _pool_adjacent_prizes(graph: Graph, prize_left: Floats, group: Ints) -> None:
    """Prized neighbours reach each other for nothing, so they share their moats and a purse."""
    for node in range(len(prize_left)):
        if prize_left[node] > 0:
            for slot in range(graph.indptr[node], graph.indptr[node + 1]):
                other = graph.indices[slot]
                if other < node and prize_left[other] > 0:
                    group[find(group, node)] = find(group, other)
    for node in range(len(prize_left)):
        if group[node] != node:
            prize_left[find(group, node)] += prize_left[node]
            prize_left[node] = 0.0


@step
def _grow(
    graph: Graph, dual: Dual, moats: Moats, owner: int, widest: float
) -> tuple[int, int, float, int]:
    """Widen one moat by Dijkstra's method. Returns why it stopped, its size, radius and rim."""
    frontier, joined = moats.frontier, moats.joined
    size, rim, radius, entry, reach = 0, 0, 0.0, np.inf, dual.prize_left[owner]
    lower(frontier, owner, 0.0)
    while True:
        following = frontier.entries[0].key if frontier.length[0] else np.inf
        if following > radius > 0 and rim > widest:
            return RESTING, size, radius, rim
        if min(entry, reach) < following or following == np.inf:
            dual.prize_left[owner] = reach
            return (ROOTED if entry < reach else SPENT), size, min(entry, reach), rim
        node, radius = frontier.entries[0].member, following
        drop_first(frontier)
        moats.members[size], joined[node] = node, radius
        size += 1
        if moats.is_rooted[node]:
            return ROOTED, size, radius, rim
        if node != owner and dual.prize_left[node] > 0:
            if find(moats.leader, node) != owner:
                return WAITING, size, radius, rim
            reach += dual.prize_left[node]  # each is in the other's moat
            dual.prize_left[owner], dual.prize_left[node] = reach, 0.0
        if dual.may_enter[node]:
            entry = min(entry, radius + dual.entry_cost[node])
        for slot in range(graph.indptr[node], graph.indptr[node + 1]):
            other = graph.indices[slot]
            if joined[other] == np.inf:
                rim += 1
                lower(frontier, other, radius + dual.arc_cost[slot])
            else:
                rim -= 1


@step
def _charge(graph: Graph, dual: Dual, moats: Moats, size: int, radius: float, spent: float) -> None:
    """Take from each arc the time for which it crossed the rim."""
    joined = moats.joined
    for node in moats.members[:size]:
        moats.work[0] += 8 + graph.indptr[node + 1] - graph.indptr[node]
        if joined[node] < radius:
            dual.entry_cost[node] -= radius - joined[node]
            for slot in range(graph.indptr[node], graph.indptr[node + 1]):
                crossed = min(joined[graph.indices[slot]], radius) - joined[node]
                if crossed > 0:
                    left = dual.arc_cost[slot] - crossed
                    dual.freed_at[slot] = spent + joined[node] + crossed
                    dual.arc_cost[slot] = left if left > 1e-14 * radius else 0.0
    for node in moats.members[:size]:
        joined[node] = np.inf
    clear(moats.frontier)


@step
def _release(dual: Dual, moats: Moats, owner: int, is_rooted: bool, rim: int) -> None:
    """Those who waited for a moat are rooted with it, or go on by themselves."""
    node = owner
    while True:
        following = moats.waiters[node]
        moats.leader[node] = moats.waiters[node] = node
        moats.is_rooted[node] = is_rooted
        if not is_rooted and dual.prize_left[node] > 0:
            lower(moats.turns, node, float(rim))
        node = following
        if node == owner:
            return


@kernel
def ascend(graph: Graph, dual: Dual, root: int, most_work: float) -> tuple[float, float]:
    """Spend the purses, narrowest moat first. Returns what was spent, and the steps taken.

    It is infinite if a node that must be held cannot be reached. `root` may be NONE.
    """
    n, spent = len(dual.prize_left), 0.0
    _pool_adjacent_prizes(graph, dual.prize_left, singletons(n))
    leader, waiters, turns = singletons(n), singletons(n), new_queue(n)
    is_rooted, joined = np.empty(n, np.bool_), np.empty(n)
    for node in range(n):
        is_rooted[node], joined[node] = node == root, np.inf
        if dual.prize_left[node] > 0:
            lower(turns, node, 0.0)
    work = np.empty(1)
    work[0] = 0.0
    moats = Moats(leader, waiters, is_rooted, turns, new_queue(n), filled(n, NONE), joined, work)
    while turns.length[0] and spent < np.inf and work[0] < most_work:
        owner, width = turns.entries[0].member, turns.entries[0].key
        drop_first(turns)
        widest = GROWTH * max(turns.entries[0].key, width) if turns.length[0] else np.inf
        outcome, size, radius, rim = _grow(graph, dual, moats, owner, widest)
        if radius < np.inf:
            dual.prize_left[owner] -= radius
            _charge(graph, dual, moats, size, radius, spent)
        spent += radius
        if outcome == RESTING:
            lower(turns, owner, float(rim))
        elif outcome == WAITING:
            other = leader[owner] = find(leader, moats.members[size - 1])
            waiters[owner], waiters[other] = waiters[other], waiters[owner]
        else:
            _release(dual, moats, owner, outcome == ROOTED, rim)
    return spent, work[0]
