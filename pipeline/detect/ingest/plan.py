"""Read both tables, settle the slices and the ids, and encode the rows."""

from collections.abc import Sequence
from dataclasses import dataclass

from pipeline.detect.ingest.edges import Snapshot, build_block, snapshots_of
from pipeline.detect.ingest.encode import deal_edges, deal_nodes
from pipeline.detect.ingest.rows import StoredRows, assemble_rows, rows_by_slice
from pipeline.detect.ingest.slices import ReadTable, TableSlices, all_slices
from pipeline.reading import (
    LOST_ZEROS,
    Batch,
    Mismatch,
    Overlap,
    Vocabulary,
    by_shard,
    code_ids,
    id_hashes,
    read_tables,
)
from pipeline.runtime import Executor, task
from storage.errors import InputError
from storage.files import Folder
from storage.tables import InputTable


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
        ids, (edge_bundles, node_bundles), overlap = code_ids(executor, scratch, [edges, nodes])
        mismatch = _check_ids(executor, overlap, ids, paths, edges + nodes) if edges else None
        hashes = id_hashes(executor, scratch, ids)
        of_edges, of_nodes = slices.by(slices.edge_role), slices.by(slices.node_role)
        slots, dealt = executor.compute_groups(
            [
                [task(deal_edges, interim, of_edges, bundle) for bundle in edge_bundles],
                [task(deal_nodes, interim, of_nodes, bundle) for bundle in node_bundles],
            ]
        )
        names = slices.names if slices.node_role else [None]
        layers, shard_rows = executor.compute_groups(
            [
                [task(build_block, scratch, of_edges, hashes, d) for d in by_shard(slots, ids)],
                [task(assemble_rows, scratch, ids, hashes, names, d) for d in by_shard(dealt, ids)],
            ]
        )
        interim.destroy()
    rows = rows_by_slice(shard_rows, names, paths[1])
    rows = rows if slices.node_role else rows * len(slices.keys)
    return Ingested(paths, slices, ids, rows, snapshots_of(layers, len(rows)), mismatch)


def _check_ids(
    executor: Executor, overlap: Overlap, ids: Vocabulary, paths: list[str], batches: list[Batch]
) -> Mismatch | None:
    if not any(map(len, overlap.only_first)):
        return None
    (mismatch,) = executor.compute([task(overlap.mismatch)])
    if not overlap.shared:
        edge_ids, node_ids = overlap.examples(ids.id_type)
        raise InputError(
            f"No edge touches any node: columns 'src' and 'dst' of {paths[0]} hold ids such as "
            f"{edge_ids}, and column 'node' of {paths[1]} holds ids such as {node_ids}. "
            "Give both tables the same ids, or name the right columns with --column."
            + (f" {mismatch}" if mismatch else "")
        )
    # Typed strings mean what they say. In a text file, a spreadsheet has taken the zeros.
    is_untyped = any(origin.written is None for batch in batches for origin in batch.ids.kind.forms)
    if mismatch and mismatch.cause == LOST_ZEROS and mismatch.share >= 0.5 and is_untyped:
        raise InputError(
            f"The ids of {paths[0]} and {paths[1]} do not match. {mismatch} Restore the zeros, or "
            "remove the rows whose id is not a number, so that the ids can be matched as numbers."
        )
    return mismatch
