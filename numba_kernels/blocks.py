"""A graph that is stored as blocks of adjacency lists, and that may grow over time.

A *slot* is one entry of an adjacency list, so an edge has two. Its *layer* is the time it came.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from numba_kernels.adjacency import Graph
from numba_kernels.hashing import Hashes, mixed
from numba_kernels.jit import Ints, Offsets, kernel, step


class KeyLayout(NamedTuple):
    """How one end of an edge is packed into an int64, so that a plain sort orders the entries.

    The node counts from the first node of its block. The fields are node, neighbour and layer,
    from the highest bits down. If each layer is a graph of its own, the layer comes first. The
    lowest bit is 1 if the node is the edge's second end.
    """

    node_bits: int
    neighbour_bits: int
    layer_bits: int
    layers_are_apart: bool


class Block(NamedTuple):
    """Some rows of a graph. Row i lists the neighbours of `nodes[i]`, and both ascend.

    Adjacency entries are numbered from the start of the first row.
    """

    nodes: Ints
    rows: Graph
    since: Ints  # each entry's layer, or empty if all are there from the start
    now: int


@step
def _shifts(layout: KeyLayout) -> tuple[int, int, int]:
    """Return the lowest bit of the node, of the neighbour and of the layer."""
    if layout.layers_are_apart:
        return 1 + layout.neighbour_bits, 1, 1 + layout.neighbour_bits + layout.node_bits
    return 1 + layout.layer_bits + layout.neighbour_bits, 1 + layout.layer_bits, 1


@step
def _unpacked(key: int, layout: KeyLayout) -> tuple[int, int, int]:
    """Return a key's node, counted from the first of its block, its neighbour and its layer."""
    node_shift, neighbour_shift, layer_shift = _shifts(layout)
    return (
        key >> node_shift & (1 << layout.node_bits) - 1,
        key >> neighbour_shift & (1 << layout.neighbour_bits) - 1,
        key >> layer_shift & (1 << layout.layer_bits) - 1,
    )


@kernel
def slot_keys(
    ends: Ints, blocks: Ints, firsts: Offsets, layer: Ints, layers: int, layout: KeyLayout
) -> tuple[Offsets, Offsets]:
    """Return a key for each end of each edge, grouped by block, and where each block's keys start.

    `blocks` has the block of each end, and `firsts` the first node of each block. Edges whose
    layer is not below `layers` are left out.
    """
    starts = np.zeros(len(firsts) + 1, np.int64)
    for edge in range(len(ends)):
        if layer[edge] < layers:
            starts[blocks[edge, 0] + 1] += 1
            starts[blocks[edge, 1] + 1] += 1
    for block in range(len(firsts)):
        starts[block + 1] += starts[block]
    keys, free = np.empty(starts[-1], np.int64), starts.copy()
    node_shift, neighbour_shift, layer_shift = _shifts(layout)
    for edge in range(len(ends)):
        if layer[edge] < layers:
            for end in range(2):
                block = blocks[edge, end]
                keys[free[block]] = (
                    (ends[edge, end] - firsts[block]) << node_shift
                    | np.int64(ends[edge, 1 - end]) << neighbour_shift
                    | np.int64(layer[edge]) << layer_shift
                    | end
                )
                free[block] += 1
    return keys, starts


@kernel
def block_rows(keys: Offsets, first: int, layout: KeyLayout) -> tuple[Ints, Ints, Graph, Ints]:
    """Unpack a block's sorted keys, without repeats and loops. `first` is its first node.

    Returns each row's node and least layer, the rows, and each entry's least layer. If layers are
    apart, a node has a row in each.
    """
    size, (node_shift, neighbour_shift, _) = len(keys), _shifts(layout)
    nodes, least = np.empty(size, np.int32), np.empty(size, np.int32)
    indptr, indices = np.empty(size + 1, np.int64), np.empty(size, np.int32)
    since, rows, used, previous = np.empty(size, np.int32), 0, 0, -1
    for key in keys:
        node, neighbour, layer = _unpacked(key, layout)
        if key >> neighbour_shift == previous >> neighbour_shift or first + node == neighbour:
            continue
        if key >> node_shift != previous >> node_shift:
            nodes[rows], least[rows], indptr[rows] = first + node, layer, used
            rows += 1
        indices[used] = neighbour
        since[used], least[rows - 1] = layer, min(least[rows - 1], layer)
        used, previous = used + 1, key
    indptr[rows] = used
    return nodes[:rows], least[:rows], Graph(indptr[: rows + 1], indices[:used]), since[:used]


@kernel
def counted_ends(
    keys: Offsets,
    first: int,
    size: int,
    layers: int,
    ends: tuple[bool, bool],
    has_repeats: bool,
    layout: KeyLayout,
) -> tuple[Ints, Ints, Offsets, int, int]:
    """Count the sorted keys of a block of `size` nodes, at the first ends, the second, or both.

    Returns each node's first layer, the node of each end that counts grouped by layer, where each
    layer starts, and the numbers of repeats and of loops that were left out.
    """
    since, starts = np.full(size, layers, np.int32), np.zeros(layers + 1, np.int64)
    counts, repeats, loops = np.zeros(len(keys), np.bool_), 0, 0
    for i, key in enumerate(keys):
        node, neighbour, layer = _unpacked(key, layout)
        since[node] = min(since[node], layer)
        if not ends[key & 1]:
            continue
        if first + node == neighbour:
            loops += 1
        elif i > 0 and key == keys[i - 1] and not has_repeats:
            repeats += 1
        else:
            counts[i] = True
            starts[layer + 1] += 1
    for layer in range(layers):
        starts[layer + 1] += starts[layer]
    nodes, free = np.empty(starts[-1], np.int32), starts.copy()
    for i, key in enumerate(keys):
        if counts[i]:
            node, _, layer = _unpacked(key, layout)
            nodes[free[layer]] = node
            free[layer] += 1
    return since, nodes, starts, repeats, loops


@kernel
def present_rows(block: Block, wanted: NDArray[np.int64]) -> Graph:
    """Return these rows of a block, with the adjacency entries of layers up to `block.now`."""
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
def copy_present_rows(block: Block, wanted: Offsets, names: Ints, into: Graph, first: int) -> None:
    """Write `present_rows` into a graph from its row `first`, and rename the neighbours.

    The graph needs one spare adjacency entry at its end.
    """
    (indptr, indices), since, now, (starts, kept) = block.rows, block.since, block.now, into
    base, used = indptr[0], starts[first]
    for i, row in enumerate(wanted):
        for slot in range(indptr[row] - base, indptr[row + 1] - base):
            kept[used] = indices[slot]
            used += len(since) == 0 or since[slot] <= now
        starts[first + i + 1] = used
    for slot in range(starts[first], used):
        kept[slot] = names[kept[slot]]


@kernel
def layer_totals(block: Block, own: Hashes, far: Hashes, layers: int) -> tuple[Offsets, Hashes]:
    """Return the number of entries that each layer adds, and the sum of its edges' hashes.

    `own` has the hash of each row's node, and `far` that of each adjacency entry's neighbour.
    """
    (indptr, indices), since = block.rows, block.since
    slots, sums = np.zeros(layers, np.int64), np.zeros(layers, np.uint64)
    for row, node in enumerate(block.nodes):
        start = mixed(np.uint64(0), own[row])
        for slot in range(indptr[row], indptr[row + 1]):
            slots[since[slot]] += 1
            sums[since[slot]] += mixed(start, far[slot]) * np.uint64(node < indices[slot])
    return slots, sums
