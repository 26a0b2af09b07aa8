"""A graph cut along its components into parts that are solved one at a time."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from graphmp.graph import Graph
from numba_kernels.jit import Ints

BATCH_NODES = 32_768


class Part(NamedTuple):
    """Whole components. Node i of the graph is known outside as `keys[i]`; keys ascend."""

    keys: Ints
    graph: Graph


PartSource = Callable[[], Part]


def assign_parts(labels: Ints, capacity: int = BATCH_NODES) -> Ints:
    """Number each node's part, given the smallest node of its component.

    Large components stand alone and come first, largest first. The scraps follow in batches of
    about `capacity` nodes.
    """
    sizes = np.bincount(labels, minlength=len(labels))
    is_large = 2 * sizes > min(capacity, len(labels))
    large = np.flatnonzero(is_large)
    scrap_sizes = np.where(is_large, 0, sizes)
    part = len(large) + (np.cumsum(scrap_sizes) - scrap_sizes) // capacity
    part[large[np.argsort(-sizes[large], kind="stable")]] = np.arange(len(large))
    return part.astype(np.int32)[labels]


def loners(keys: Ints) -> Part:
    """The part that holds nodes with no edge."""
    return Part(keys, Graph(np.zeros(len(keys) + 1, np.int64), np.empty(0, np.int32)))


def bytes_needed(nodes: int, edges: int) -> int:
    """The memory to allow for building one part, or for one search of it."""
    return 200 * nodes + 48 * edges
