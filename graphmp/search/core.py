"""The core of a graph that is too large to hold: its heaviest nodes, and what links them.

Heavy nodes pull on their neighbours. Those that are pulled hardest, given their own weight, join
the core and pass some of the pull on. The rule uses only the graph, the counts and the options, so
a core is the same on any worker, and however the graph is cut into blocks.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from graphmp.scores import (
    Candidate,
    LargePart,
    Part,
    Tangent,
    bytes_needed,
    heaviest_rows,
    largest,
    linked_part,
)
from graphmp.search.query import Query
from graphmp.settings import Settings
from numba_kernels.jit import NONE, Ints

LEAST_SEEDS, SEEDS_PER_PLACE = 8192, 16
SEED_HOPS, HELD_HOPS = 3, 64
DECAY = 0.5
SLOTS_PER_NODE = 32  # that all hops may read, for each node that one may take
MOST_SLOTS, LEAST_DEGREE = 2_000_000, 4
RUN = 2**20  # nodes that are weighed at a time
Weights = NDArray[np.float32]


def seed_count(settings: Settings) -> int:
    return max(LEAST_SEEDS, SEEDS_PER_PLACE * settings.k) * max(settings.effort, 3) // 3


def core_bytes(codes: int, settings: Settings) -> int:
    """The memory to allow for taking a core and searching it."""
    nodes = min(9 * seed_count(settings), codes)
    return 9 * codes + bytes_needed(nodes, max(MOST_SLOTS, LEAST_DEGREE * nodes))


def core_of(part: LargePart, query: Query, held: Candidate) -> Part | None:
    """With a set that has been found, it is wide round that set. None if nothing scores."""
    goal, size = query.goal(1), min(seed_count(query.settings), 4 * int(part.starts[-1]))
    relaxed = query.relaxed()
    if not goal.scores(relaxed):
        return None
    # A connected set has to pay for its links, so it settles for a lower threshold.
    steep = Tangent(goal.tangent(relaxed).threshold)
    tangent = (
        Tangent(goal.tangent(held).threshold) if goal.scores(held) else goal.shifted(steep, 0.5)
    )
    weights = _weights(part, query, tangent)
    shares = ((tangent, size), (steep, size // 4), (goal.shifted(tangent, 0.3), size // 4))
    heavy = [heaviest_rows(query.scored(), t.threshold, n, query.taken)[0] for t, n in shares]
    seeds, members = np.unique(np.concatenate(heavy)), np.sort(held.forest.nodes)
    prizes = (weights[seeds] - weights[heavy[0]].min(initial=1.0)).clip(0) + np.float32(0.05)
    layers = [
        *_pulled(part, weights, seeds, prizes, SEED_HOPS, size),
        *_pulled(part, weights, members, np.ones(len(members), np.float32), HELD_HOPS, size),
    ]
    codes = np.unique(np.concatenate([seeds, members, *layers]))
    weights = weights[codes]
    nodes, has_parent = np.searchsorted(codes, held.forest.nodes), held.forest.parent != NONE
    own = nodes[has_parent], nodes[held.forest.parent[has_parent]]
    most = max(MOST_SLOTS // len(codes), LEAST_DEGREE)
    return linked_part(
        codes, [own, *(_heaviest(*some, weights, most) for some in part.links(codes))]
    )


def _weights(part: LargePart, query: Query, tangent: Tangent) -> Weights:
    """Of every code, as shares of the greatest. A node that may not be used has minus infinity."""
    scored = query.scored()
    _, count, baseline = heaviest_rows(scored, tangent.threshold, 1, query.taken)
    unit = float(tangent.weights(count, baseline).max(initial=0.0)) or 1.0
    connector = -tangent.threshold * scored.link_baseline / unit
    weights = np.full(
        part.starts[-1], connector if scored.counts.connectors else -np.inf, np.float32
    )
    for codes, count, baseline in scored.chunks():
        weights[codes] = (tangent.weights(count, baseline) / unit).clip(-1e30, 1.0)
    weights[query.taken] = -np.inf
    return weights


def _pulled(
    part: LargePart, weights: Weights, nodes: Ints, influence: Weights, hops: int, most: int
) -> Iterator[Ints]:
    """For each hop from some nodes, the `most` that gain most from the pull on them.

    It stops early among hubs, or once it has three times as many in all.
    """
    inside, slots = [nodes], 0
    for _ in range(hops if len(nodes) else 0):
        pull = np.zeros(len(weights), np.float32)
        for owners, (indptr, indices) in part.neighbours(nodes):
            np.add.at(pull, indices, np.repeat(influence[owners], np.diff(indptr)))
            slots += len(indices)
        pull[np.concatenate(inside)] = 0
        nodes = nodes[:0]
        for start in range(0, len(pull), RUN):
            nodes = np.append(nodes, start + np.flatnonzero(pull[start : start + RUN]))
            nodes = nodes[weights[nodes] > -np.inf].astype(np.int32)
            gain = pull[nodes].astype(np.float64) + weights[nodes]
            nodes = nodes[largest(np.where(gain > 0, 1 + gain, 1 / (1 - gain.clip(max=0))), most)]
        influence = DECAY * pull[nodes].clip(max=1)
        inside.append(nodes)
        yield nodes
        if slots > SLOTS_PER_NODE * most or sum(map(len, inside[1:])) >= 3 * most or not len(nodes):
            return


def _heaviest(src: NDArray, dst: Ints, weights: Weights, most: int) -> tuple[NDArray, Ints]:
    """Each node keeps its links to its heaviest neighbours. A link stays if either end keeps it."""
    first = np.searchsorted(src, src)
    crowded = np.flatnonzero(np.bincount(first, minlength=1)[first] > most)
    dst[crowded] = dst[crowded][np.lexsort((-weights[dst[crowded]], src[crowded]))]
    kept = np.arange(len(src)) - first < most
    return src[kept].astype(np.int32), dst[kept]
