"""Which nodes are nearest to a centre: those on which a short lazy random walk leaves most mass.

The walk is local, after Andersen, Chung and Lang (2006). In a step, a node's mass pays for using
its edges, first to last, so the work does not depend on the size of the graph or of its hubs.
"""

from typing import NamedTuple

import numpy as np

from numba_kernels.adjacency import Graph, filled
from numba_kernels.heaps import Queue, clear, drop_first, lower, new_queue
from numba_kernels.jit import NONE, Floats, Ints, Records, kernel, record, step

CELL = record(mass=np.float64, arriving=np.float64)


class Walk(NamedTuple):
    """`weight` is per slot, heaviest first, or empty for equal weights. The others are per node."""

    graph: Graph
    weight: Floats
    strength: Floats  # the sum of a node's weights
    scale: Floats  # nearness is mass times this; a node with 0 is in no window
    steps: int
    edges_per_step: int


@step
def _spread(walk: Walk, centre: int, cells: Records, reached: Ints) -> int:
    """Leave the walk's mass in `cells`, and list the nodes that have any. Returns their number."""
    indptr, indices = walk.graph
    reached[0], cells[centre].mass, size = centre, 1.0, 1
    for _ in range(walk.steps):
        for i in range(size):
            node = reached[i]
            mass = cells[node].mass
            stop = min(indptr[node + 1], indptr[node] + int(mass * walk.edges_per_step))
            for slot in range(indptr[node], stop):
                cell = cells[indices[slot]]
                if cell.mass == 0 and cell.arriving == 0:
                    reached[size] = indices[slot]
                    size += 1
                weight = walk.weight[slot] if len(walk.weight) else 1.0
                cell.arriving += mass * weight / walk.strength[node]
        for i in range(size):
            cell = cells[reached[i]]
            cell.mass, cell.arriving = (cell.mass + cell.arriving) / 2, 0.0
    return size


@step
def _take_nearest(walk: Walk, cells: Records, reached: Ints, queue: Queue, window: Ints) -> None:
    """The centre, which was reached first, and then the nearest others."""
    start = 0
    if walk.scale[reached[0]] > 0:
        window[0], start = reached[0], 1
    for node in reached[1:]:
        nearness = cells[node].mass * walk.scale[node]
        if nearness > 0 and queue.length[0] < len(window) - start:
            lower(queue, node, nearness)
        elif queue.length[0] > 0 and nearness > queue.entries[0].key:
            drop_first(queue)
            lower(queue, node, nearness)
    while queue.length[0] > 0:
        window[start + queue.length[0] - 1] = queue.entries[0].member
        drop_first(queue)


@step
def _grow(walk: Walk, cells: Records, centre: int, queue: Queue, seen: Ints, window: Ints) -> None:
    """Add the nearest neighbour again and again. Beyond the walk's reach, go breadth first."""
    indptr, indices = walk.graph
    seen[centre] = centre
    lower(queue, centre, 0.0)
    for place in range(len(window)):
        if queue.length[0] == 0:
            return
        node = window[place] = queue.entries[0].member
        drop_first(queue)
        for slot in range(indptr[node], min(indptr[node + 1], indptr[node] + walk.edges_per_step)):
            neighbour = indices[slot]
            nearness = cells[neighbour].mass * walk.scale[neighbour]
            if seen[neighbour] != centre and (nearness > 0 or queue.length[0] < len(window)):
                seen[neighbour] = centre
                lower(queue, neighbour, -nearness if nearness > 0 else float(place))
    clear(queue)


@kernel
def nearest(walk: Walk, centres: Ints, width: int, connected: bool) -> Ints:
    """A row of nodes for each centre, nearest first, filled up with NONE.

    If asked, each row's every prefix is connected.
    """
    n = len(walk.strength)
    windows = filled(len(centres) * width, NONE).reshape(len(centres), width)
    cells, reached, seen, queue = np.empty(n, CELL), filled(n, 0), filled(n, NONE), new_queue(n)
    for node in range(n):
        cells[node].mass = cells[node].arriving = 0.0
    for row, centre in enumerate(centres):
        size = _spread(walk, centre, cells, reached)
        if connected:
            _grow(walk, cells, centre, queue, seen, windows[row])
        else:
            _take_nearest(walk, cells, reached[:size], queue, windows[row])
        for node in reached[:size]:
            cells[node].mass = 0.0
    return windows


@kernel
def cohesion(walk: Walk, windows: Ints, edges: int) -> Floats:
    """For each window, the share of its nodes' weight that stays inside, over their first edges."""
    indptr, indices = walk.graph
    shares, mark = np.empty(len(windows), np.float64), filled(len(walk.strength), NONE)
    for row in range(len(windows)):
        inside = total = 0.0
        for node in windows[row]:
            if node != NONE:
                mark[node] = row
        for node in windows[row]:
            if node != NONE:
                for slot in range(indptr[node], min(indptr[node + 1], indptr[node] + edges)):
                    total += walk.weight[slot]
                    inside += walk.weight[slot] if mark[indices[slot]] == row else 0.0
        shares[row] = inside / total if total > 0 else 1.0
    return shares


@kernel
def cosines(graph: Graph, slot_edge: Ints) -> Floats:
    """For each edge, the cosine of its ends' closed neighbourhoods."""
    indptr, indices = graph
    cosine = np.empty(len(indices) // 2, np.float64)
    marks = filled(len(indptr) // 16 + 1, 0)  # as bits, so that they stay in the processor's cache
    for node in range(len(indptr) - 1):
        degree = indptr[node + 1] - indptr[node]
        for slot in range(indptr[node], indptr[node + 1]):
            marks[indices[slot] >> 4] |= 1 << (indices[slot] & 15)
        for slot in range(indptr[node], indptr[node + 1]):
            other = indices[slot]
            other_degree = indptr[other + 1] - indptr[other]
            # Each edge is taken at its end with more neighbours, so a hub is never read twice.
            if other_degree < degree or (other_degree == degree and other < node):
                shared = 2
                for far in range(indptr[other], indptr[other + 1]):
                    shared += int(marks[indices[far] >> 4] >> (indices[far] & 15)) & 1
                cosine[slot_edge[slot]] = shared / np.sqrt((degree + 1.0) * (other_degree + 1.0))
        for slot in range(indptr[node], indptr[node + 1]):
            marks[indices[slot] >> 4] = 0
    return cosine
