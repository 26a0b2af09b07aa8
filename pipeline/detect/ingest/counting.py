"""The rows of the nodes for `--count`: each node's edges in each slice, and its baseline.

The counts come from the same sorted keys as the graph's blocks, so they need no shuffle.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from graphmp.cohorts import Cohorts
from graphmp.hashing import row_hashes
from pipeline.detect.ingest.edges import BlockPlan, Layers, sorted_keys, store_block
from pipeline.detect.ingest.rows import StoredRows
from pipeline.detect.ingest.slices import TableSlices
from pipeline.options import Options
from pipeline.progress import Progress
from pipeline.reading import ChunkedArray, Partition
from pipeline.runtime import Executor, task
from storage.files import Folder
from storage.output import ArrayRef, ScratchFile

ENDS = {"outgoing": (True, False), "incoming": (False, True), "both": (True, True)}


class Counted(NamedTuple):
    """The edges that count for the nodes of one block."""

    codes: range
    first: ArrayRef  # each node's first layer, or the number of layers if it has no edge
    nodes: ArrayRef  # the node's place in the block, for each end that counts, by layer
    starts: NDArray  # of each layer among those
    repeats: int  # ends of edges that were given again in the same layer
    loops: int  # likewise, of edges from a node to itself


@dataclass(frozen=True)
class Counting:
    """Which layers get rows, and how their baselines are made."""

    layers: list[int]
    has_previous: list[bool]  # for every layer, whether the one before it is the period before
    baseline: str

    @classmethod
    def of(cls, every: TableSlices, layers: list[int], options: Options) -> "Counting":
        steps = np.diff(every.years() or range(len(every.keys)))
        return cls(layers, [False, *(steps == 1).tolist()], options.baseline)

    def cohorts(self, block: Counted) -> Iterator[Cohorts]:
        """Yield a block's nodes so far, for each of the layers."""
        first = block.first.load()

        def counts(layer: int) -> NDArray:
            nodes = block.nodes.rows(*block.starts[layer : layer + 2].tolist()).load()
            return np.bincount(nodes, minlength=len(first))

        for layer in self.layers:
            before = counts(layer - 1) if self.has_previous[layer] else None
            yield Cohorts.at(layer, first, counts(layer), before, self.baseline)


class _Rows(NamedTuple):
    """One block's rows of one slice."""

    codes: ArrayRef
    observed: ArrayRef
    expected: ArrayRef
    hash: int


def build_and_count(
    scratch: Folder,
    plan: BlockPlan,
    ids: ChunkedArray,
    number: int,
    slots: Partition,
    ends: tuple[bool, bool],
    has_repeats: bool,
) -> tuple[Layers, Counted]:
    """Sort one block's slots into adjacency lists, and count them at these `ends`."""
    from numba_kernels.blocks import counted_ends

    keys, codes = sorted_keys(slots), range(*plan.starts[number : number + 2].tolist())
    first, nodes, starts, repeats, loops = counted_ends(
        keys, codes.start, len(codes), plan.slicing.count, ends, has_repeats, plan.layout()
    )
    with ScratchFile(scratch) as file:
        counted = Counted(
            codes, file.add_array(first), file.add_array(nodes), starts, repeats, loops
        )
    return store_block(scratch, plan, ids, number, keys), counted


def edges_by_layer(blocks: Sequence[Counted], options: Options, progress: Progress) -> NDArray:
    """Return the number of edges that count in each layer, and say which rows do not."""
    ends = sum(ENDS[str(options.count)])
    if loops := sum(block.loops for block in blocks) // ends:
        progress.note(f"{loops:,} edge(s) from a node to itself are not counted")
    if repeats := sum(block.repeats for block in blocks) // ends:
        progress.warn(
            f"{repeats:,} row(s) repeat an edge of the same slice, which counts once. To count "
            "each row, as for messages or contacts, use --repeated-rows sum."
        )
    return np.sum([np.diff(block.starts) for block in blocks], axis=0) // ends


def counted_rows(
    executor: Executor,
    scratch: Folder,
    counting: Counting,
    ids: ChunkedArray,
    blocks: Sequence[Counted],
) -> list[StoredRows]:
    """Return the rows of each of the layers. `ids` are the hashes of the ids."""
    shares = executor.compute([task(total_cohorts, counting, block) for block in blocks])
    totals = [np.sum(own, axis=0) for own in zip(*shares, strict=True)]
    stored = executor.compute(
        [task(store_counts, scratch, counting, ids, totals, block) for block in blocks]
    )
    return [_joined(blocks, rows) for rows in zip(*stored, strict=True)]


def total_cohorts(counting: Counting, block: Counted) -> list[NDArray]:
    return [cohorts.totals() for cohorts in counting.cohorts(block)]


def store_counts(
    scratch: Folder, counting: Counting, ids: ChunkedArray, totals: list[NDArray], block: Counted
) -> list[_Rows]:
    """Store a block's rows, one slice at a time."""
    hashes, slices = ids.load(block.codes), []
    with ScratchFile(scratch) as file:
        for cohorts, own in zip(counting.cohorts(block), totals, strict=True):
            codes = (cohorts.places + block.codes.start).astype(np.int32)
            numbers = cohorts.observed.astype(np.float64), cohorts.expected(own)
            content = int(row_hashes(hashes[cohorts.places], *numbers).sum())
            stored, observed, expected = map(file.add_array, (codes, *numbers))
            slices.append(_Rows(stored, observed, expected, content))
    return slices


def _joined(blocks: Sequence[Counted], rows: Sequence[_Rows]) -> StoredRows:
    codes, observed, expected, hashes = zip(*rows, strict=True)
    return StoredRows(
        ChunkedArray(codes),
        [(block.codes.start, block.codes.stop - 1) for block in blocks],
        {"observed": ChunkedArray(observed), "expected": ChunkedArray(expected)},
        None,
        sum(hashes) % 2**64,
        False,
    )
