"""Read both tables, settle the slices and the ids, and encode the rows."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from pipeline.detect.ingest.encode import RowBlock, encode_edges, encode_nodes, make_vocabulary
from pipeline.detect.ingest.rows import SliceBlocks, StoredRows, assemble_rows
from pipeline.detect.ingest.slices import ReadTable, TableSlices, all_slices
from pipeline.reading import (
    LOST_ZEROS,
    Batch,
    Mismatch,
    Vocabulary,
    common_type,
    distinct_ids,
    read_tables,
)
from pipeline.runtime import TASK_ROWS, Executor, pack, task
from storage.errors import InputError
from storage.files import Folder
from storage.output import ArrayRef, Grouped
from storage.tables import InputTable


@dataclass(frozen=True)
class Snapshot:
    """The graph at one time, and the numbers of the slices that have it."""

    edges: tuple[ArrayRef, ...]
    slices: tuple[int, ...]

    def __len__(self) -> int:
        return sum(map(len, self.edges))


@dataclass(frozen=True)
class Ingested:
    paths: list[str]  # of the edges and of the nodes, for messages
    slices: TableSlices
    vocabulary: Vocabulary
    rows: list[StoredRows]  # of each slice
    snapshots: list[Snapshot]
    mismatch: Mismatch | None  # why edges may name ids that the nodes lack


def ingest(
    executor: Executor, work: Folder, tables: Sequence[InputTable], wanted: Sequence[str]
) -> Ingested:
    """`tables` are the edges, then the nodes."""
    progress, paths = executor.progress, [table.path for table in tables]
    interim, scratch = work / "batches", work / "encoded"
    interim.make()
    scratch.make()
    with progress.stage("read"):
        (edges, nodes), faults = read_tables(executor, interim, tables)
        for reason in faults.counts:
            progress.warn(faults.line(reason))
        if not nodes:
            raise InputError(f"{paths[1]}: the nodes table has no rows. Give it one for each node.")
        if not edges:
            progress.warn("the edges table has no rows, so every node stands alone")
        slices = all_slices(ReadTable(tables[0], edges), ReadTable(tables[1], nodes), executor)
        slices = slices.only(wanted)
    with progress.stage("encode"):
        id_type = common_type((batch.ids for batch in edges + nodes), progress)
        lists = [distinct_ids(scratch, id_type, batches) for batches in (edges, nodes)]
        joining = task(make_vocabulary, scratch, id_type, paths, after=lists)
        ((ids, mismatch),) = executor.compute([joining])
        if mismatch:
            _check_zeros(mismatch, paths, edges + nodes)
        edge_groups, node_groups = (pack(batches, len, TASK_ROWS) for batches in (edges, nodes))
        of_edges, of_nodes = slices.by(slices.edge_role), slices.by(slices.node_role)
        by_slice, blocks = executor.compute_groups(
            [
                [task(encode_edges, scratch, ids, of_edges, some) for some in edge_groups],
                [task(encode_nodes, interim, ids, of_nodes, some) for some in node_groups],
            ]
        )
        groups = pack(_blocks_by_slice(slices, blocks), len, TASK_ROWS / 2)
        rows = executor.compute_lists([task(assemble_rows, scratch, ids, some) for some in groups])
        interim.destroy()
    rows = rows if slices.node_role else rows * len(slices.keys)
    return Ingested(paths, slices, ids, rows, _snapshots(slices, by_slice), mismatch)


def _check_zeros(mismatch: Mismatch, paths: list[str], batches: list[Batch]) -> None:
    """Typed strings mean what they say. In a text file, a spreadsheet has taken the zeros."""
    is_untyped = any(origin.written is None for batch in batches for origin in batch.ids.kind.forms)
    if mismatch.cause == LOST_ZEROS and mismatch.share >= 0.5 and is_untyped:
        raise InputError(
            f"The ids of {paths[0]} and {paths[1]} do not match. {mismatch} Restore the zeros, or "
            "remove the rows whose id is not a number, so that the ids can be matched as numbers."
        )


def _blocks_by_slice(slices: TableSlices, encoded: list[dict[int, RowBlock]]) -> list[SliceBlocks]:
    names: Sequence[object] = slices.names if slices.node_role else [None]
    return [
        SliceBlocks(name, tuple(blocks[number] for blocks in encoded if number in blocks))
        for number, name in enumerate(names)
    ]


def _snapshots(slices: TableSlices, encoded: list[Grouped]) -> list[Snapshot]:
    """TableSlices that have the very same edges share a snapshot, which is partitioned once."""
    numbers = range(len(slices.keys))
    if slices.edge_role is None:
        return [Snapshot(tuple(edges.rows for edges in encoded if len(edges.rows)), tuple(numbers))]
    sharing = defaultdict(list)
    for number in numbers:
        first = 0 if slices.edge_role == "since" else number
        present = (edges for edges in encoded if edges.starts[number + 1] > edges.starts[first])
        sharing[tuple(edges.between(first, number + 1) for edges in present)].append(number)
    return [Snapshot(edges, tuple(shared)) for edges, shared in sharing.items()]
