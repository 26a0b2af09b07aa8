"""A graph cut along its components into parts that are solved one at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from graphmp.graph import edge_list, from_edges
from graphmp.scores.counts import locate
from numba_kernels.adjacency import Graph
from numba_kernels.blocks import Block, present_rows
from numba_kernels.jit import Ints

# Small components are searched in batches of about this many nodes. Larger batches make fewer
# tasks, but each needs more memory.
BATCH_NODES = 32_768
# The memory allowances of a search. Too little risks running out, and too much leaves workers idle.
BYTES_PER_NODE, BYTES_PER_WINDOW_ENTRY, BYTES_PER_EDGE = 200, 12, 48


class Part(NamedTuple):
    """Some whole components of a graph. Node i has the code `codes[i]`, and the codes ascend."""

    codes: Ints
    graph: Graph
    windows: Ints | None = None  # a row for each node: the nodes nearest to it, if they are needed

    def holding(self, codes: Ints) -> "Part":
        """Return a part that has at least these of its nodes, and the edges among them."""
        return self


class LargePart(NamedTuple):
    """All of a graph that is too large to hold. Its blocks of rows are loaded one at a time."""

    blocks: Sequence[Callable[[], Block]]
    starts: NDArray  # the first code that each block may have, and then the number of codes

    def neighbours(self, codes: Ints) -> Iterator[tuple[NDArray, Graph]]:
        """Yield, for each block, positions in the ascending `codes` and their adjacency lists."""
        cuts = np.searchsorted(codes, self.starts)
        for load, first, stop in zip(self.blocks, cuts, cuts[1:], strict=False):
            if first < stop:
                block = load()
                rows, is_linked = locate(block.nodes, codes[first:stop])
                wanted = rows[is_linked].astype(np.int64)
                yield first + np.flatnonzero(is_linked), present_rows(block, wanted)

    def links(self, codes: Ints) -> Iterator[tuple[NDArray, Ints]]:
        """Yield the adjacency entries among the ascending `codes`, as pairs of positions."""
        place = np.zeros(self.starts[-1], np.int32)  # from 1, so most pages are never written
        place[codes] = np.arange(1, len(codes) + 1, dtype=np.int32)
        for owners, (indptr, indices) in self.neighbours(codes):
            ends = place.take(indices)
            slots = np.flatnonzero(ends)
            yield owners[np.searchsorted(indptr, slots, "right") - 1], ends[slots] - 1

    def holding(self, codes: Ints) -> Part:
        """Return the subgraph that these codes induce, as a part in memory."""
        codes = np.unique(codes)
        return linked_part(codes, self.links(codes))


def linked_part(codes: Ints, links: Iterable[tuple[NDArray, NDArray]]) -> Part:
    """Return the part on these codes whose edges are batches of (source, target) positions."""
    src, dst = map(np.concatenate, zip((codes[:0], codes[:0]), *links, strict=True))
    return Part(codes, from_edges(len(codes), src, dst))


# A part is loaded for a `with` block, so that its source can keep count of the memory in use.
AnyPart = Part | LargePart
PartSource = Callable[[], AbstractContextManager[AnyPart]]


@contextmanager
def joined_parts(parts: Sequence[PartSource]) -> Iterator[AnyPart]:
    """Yield all parts joined into one. The first, which is the largest, stays open."""

    def edges(part: AnyPart) -> tuple[Ints, ...]:
        assert isinstance(part, Part)  # a large part stands alone
        return part.codes, *(part.codes[end] for end in edge_list(part.graph))

    others = []
    for source in parts[1:]:
        with source() as part:
            others.append(edges(part))
    with parts[0]() as whole:
        if others:
            codes, src, dst = map(np.concatenate, zip(edges(whole), *others, strict=True))
            codes.sort()
            whole = linked_part(codes, [(np.searchsorted(codes, src), np.searchsorted(codes, dst))])
        yield whole


def assign_parts(labels: Ints, capacity: int = BATCH_NODES) -> Ints:
    """Return the number of each node's part, given the smallest node of its component.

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
    """Return the part that holds these nodes, which have no edges."""
    return Part(codes, Graph(np.zeros(len(codes) + 1, np.int64), np.empty(0, np.int32)))


def bytes_needed(nodes: int, edges: int, window_width: int = 0) -> int:
    """Return the memory to allow for building one part, or for one search of it."""
    return (BYTES_PER_NODE + BYTES_PER_WINDOW_ENTRY * window_width) * nodes + BYTES_PER_EDGE * edges
