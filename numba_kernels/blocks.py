"""A graph that is stored as blocks of rows, and that may grow: each slot has the time it came."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from numba_kernels.adjacency import Graph
from numba_kernels.jit import Ints, Offsets, kernel

RADIX_BITS = 11
RADIX = 2**RADIX_BITS
NODE, NEIGHBOUR, LAYER = range(3)  # the columns of a slot


class Block(NamedTuple):
    """Row i lists the neighbours of `nodes[i]`. Both ascend. Slots count from the first row's."""

    nodes: Ints
    rows: Graph
    since: Ints  # for each slot, or empty if all are there from the start
    now: int


@kernel
def deal_slots(
    ends: Ints, block: Ints, blocks: int, layer: Ints, layers: int
) -> tuple[Ints, Offsets]:
    """Each edge at both ends, as rows of node, neighbour and layer, by the `block` of that end.

    Loops, and edges of no layer, are left out.
    """
    starts = np.zeros(blocks + 1, np.int64)
    for edge in range(len(ends)):
        if layer[edge] < layers and ends[edge, 0] != ends[edge, 1]:
            starts[block[edge, 0] + 1] += 1
            starts[block[edge, 1] + 1] += 1
    for number in range(blocks):
        starts[number + 1] += starts[number]
    slots, free = np.empty((starts[-1], 3), np.int32), starts.copy()
    for edge in range(len(ends)):
        if layer[edge] < layers and ends[edge, 0] != ends[edge, 1]:
            for end in range(2):
                slot = free[block[edge, end]]
                free[block[edge, end]] = slot + 1
                slots[slot, NODE], slots[slot, NEIGHBOUR] = ends[edge, end], ends[edge, 1 - end]
                slots[slot, LAYER] = layer[edge]
    return slots, starts


@kernel
def distinct_slots(slots: Ints, layers_are_apart: bool) -> tuple[Ints, Ints, Graph, Ints]:
    """Of sorted slots: each row's node and least layer, the rows, and each slot's least layer.

    If layers are apart, a node has a row in each.
    """
    size, node, neighbour, layer = len(slots), slots[:, NODE], slots[:, NEIGHBOUR], slots[:, LAYER]
    nodes, least, indptr = (
        np.empty(size, np.int32),
        np.empty(size, np.int32),
        np.empty(size + 1, np.int64),
    )
    indices, since = np.empty(size, np.int32), np.empty(size, np.int32)
    rows = used = 0
    for i in range(size):
        if i == 0 or node[i] != node[i - 1] or (layers_are_apart and layer[i] != layer[i - 1]):
            nodes[rows], least[rows], indptr[rows] = node[i], layer[i], used
            rows += 1
        if used == indptr[rows - 1] or neighbour[i] != neighbour[i - 1]:
            indices[used], since[used] = neighbour[i], layer[i]
            used += 1
        since[used - 1] = min(since[used - 1], layer[i])
        least[rows - 1] = min(least[rows - 1], layer[i])
    indptr[rows] = used
    return nodes[:rows], least[:rows], Graph(indptr[: rows + 1], indices[:used]), since[:used]


@kernel
def present_rows(block: Block, wanted: NDArray[np.int64]) -> Graph:
    """These rows of a block, with the slots that it has by now."""
    (indptr, indices), since = block.rows, block.since
    most = 0
    for row in wanted:
        most += indptr[row + 1] - indptr[row]
    starts, kept = np.empty(len(wanted) + 1, np.int64), np.empty(most + 1, np.int32)
    starts[0] = used = 0
    for i, row in enumerate(wanted):
        for slot in range(indptr[row] - indptr[0], indptr[row + 1] - indptr[0]):
            kept[used] = indices[slot]
            used += len(since) == 0 or since[slot] <= block.now
        starts[i + 1] = used
    return Graph(starts, kept[:used])


@kernel
def sorted_slots(slots: Ints, column: int, spare: Ints) -> tuple[Ints, Ints]:
    """Rows in stable order of one column, by radix. Returns the result, and the spare array."""
    low, high = 2**31, 0
    for row in range(len(slots)):
        low, high = min(low, int(slots[row, column])), max(high, int(slots[row, column]))
    shift = 0
    while (high - low) >> shift > 0:
        free = np.zeros(RADIX + 1, np.int64)
        for row in range(len(slots)):
            free[((slots[row, column] - low) >> shift) % RADIX + 1] += 1
        for digit in range(RADIX):
            free[digit + 1] += free[digit]
        for row in range(len(slots)):
            digit = ((slots[row, column] - low) >> shift) % RADIX
            at = free[digit]
            spare[at, 0], spare[at, 1], spare[at, 2] = slots[row, 0], slots[row, 1], slots[row, 2]
            free[digit] = at + 1
        slots, spare, shift = spare, slots, shift + RADIX_BITS
    return slots, spare
