"""A graph cut along its components into parts that are solved one at a time."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import NamedTuple

import numpy as np

from numba_kernels.adjacency import Graph
from numba_kernels.jit import Ints

BATCH_NODES = 32_768


class Part(NamedTuple):
    """Whole components. Node i of the graph is known outside as `codes[i]`; codes ascend."""

    codes: Ints
    graph: Graph
    windows: Ints | None = None  # a row for each node: the nodes nearest to it, if they are needed


# A part is loaded for a `with` block, so that its source can keep count of the memory in use.
PartSource = Callable[[], AbstractContextManager[Part]]


def assign_parts(labels: Ints, capacity: int = BATCH_NODES) -> Ints:
    """Number each node's part, given the smallest node of its component.

    Large components stand alone and come first, largest first. The small ones follow in batches
    of about `capacity` nodes.
    """
    sizes = np.bincount(labels, minlength=len(labels))
    is_large = 2 * sizes > min(capacity, len(labels))
    large = np.flatnonzero(is_large)
    small_sizes = np.where(is_large, 0, sizes)
    part = len(large) + (np.cumsum(small_sizes) - small_sizes) // capacity
    part[large[np.argsort(-sizes[large], kind="stable")]] = np.arange(len(large))
    return part.astype(np.int32)[labels]


def isolated_nodes(codes: Ints) -> Part:
    """The part that holds nodes with no edge."""
    return Part(codes, Graph(np.zeros(len(codes) + 1, np.int64), np.empty(0, np.int32)))


def bytes_needed(nodes: int, edges: int, window_width: int = 0) -> int:
    """The memory to allow for building one part, or for one search of it."""
    return (200 + 12 * window_width) * nodes + 48 * edges
