"""Read the tables, settle the slices and the ids, and encode the rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

import pyarrow.compute as pc
from numpy.typing import NDArray

from graphmp.settings import AUTO, NOT_WHOLE
from pipeline.detect.ingest.edges import (
    BlockPlan,
    Snapshot,
    build_block,
    partition_edges,
    snapshots_of,
)
from pipeline.detect.ingest.filling import NodeRange, rates_of, stratum_totals
from pipeline.detect.ingest.points import MOST_DRAWN, MOST_POINTS, Points, placed
from pipeline.detect.ingest.rows import StoredRows, assemble_rows, rows_by_slice
from pipeline.detect.ingest.rules import filling_of, fills_absent
from pipeline.detect.ingest.slices import (
    ReadTable,
    TableSlices,
    all_slices,
    baseline_slices,
    to_read,
)
from pipeline.detect.ingest.slicing import partition_nodes
from pipeline.options import Options
from pipeline.progress import Progress
from pipeline.reading import (
    LOST_ZEROS,
    Batch,
    Dictionary,
    EncodedRows,
    Mismatch,
    Overlap,
    encode_ids,
    id_hashes,
    read_tables,
    shuffle,
)
from pipeline.runtime import Executor, Session, task
from storage.errors import InputError
from storage.files import Folder
from storage.tables import InputTable


@dataclass(frozen=True)
class Ingested:
    paths: list[str]  # of the edges and of the nodes, for messages
    slices: TableSlices
    dictionary: Dictionary
    rows: list[list[StoredRows]]  # of each slice, and then of those before it in its span
    snapshots: list[Snapshot]
    block_starts: NDArray  # the first code of each block of the graph
    mismatch: Mismatch | None  # why edges may name ids that the nodes lack
    points: Points | None


def ingest(session: Session, tables: Mapping[str, InputTable], options: Options) -> Ingested:
    """Without a table of edges, the points stand for it."""
    executor, work = session.executor, session.work
    progress, span = executor.progress, options.searches[0].span or 1
    links = "edges" if "edges" in tables else "points"
    paths = [tables[links].path, tables["nodes"].path]
    interim, scratch = work / "batches", work / "encoded"
    interim.make()
    scratch.make()
    with progress.stage("read"):
        read = _read(session, interim, {links: tables[links], **tables}, options.force)
        every = all_slices(read[links], read["nodes"], executor, options)
        wanted = every.wanted(options)
        # An absent row may take its baseline from any slice, and the space-time null needs all.
        borrows = fills_absent(tables, options) and "baselines" not in tables
        slices = every if borrows else to_read(every, wanted, span)
        census = (
            baseline_slices(read["baselines"], slices, executor) if "baselines" in read else None
        )
    with progress.stage("encode"):
        batches = {name: each.batches for name, each in read.items()}
        ids, coded, overlap = encode_ids(executor, scratch, list(batches.values()))
        encoded = dict(zip(read, coded, strict=True))
        mismatch = _check_ids(executor, overlap, ids, paths, [*chain(*batches.values())])
        rules = filling_of(tables, options, slices, census, progress, ids, batches)
        hashes, plan = (
            id_hashes(executor, scratch, ids),
            BlockPlan.of(slices.of_edges(), ids),
        )
        points = _points(executor, scratch, ids, tables, plan, encoded, options)
        of_nodes = slices.by(slices.node_role)
        of_census = census.by(census.node_role) if census else of_nodes
        slots, *counts = executor.compute_groups(
            [
                [task(partition_edges, interim, plan, rows) for rows in encoded.get("edges", ())],
                *(
                    [task(partition_nodes, interim, slicing, ids, r) for r in encoded.get(name, ())]
                    for name, slicing in (("nodes", of_nodes), ("baselines", of_census))
                ),
            ]
        )
        slots = [points.slots] if points and points.slots else slots
        blocks = enumerate(shuffle(executor, interim, slots, plan.count))
        shuffled = (shuffle(executor, interim, own, ids.partition_count) for own in counts)
        ranges = list(map(NodeRange, ids.ranges(), *shuffled))
        totalled = ranges if rules.standardises else []
        rates = rates_of(executor.compute([task(stratum_totals, rules, own) for own in totalled]))
        layers, node_rows = executor.compute_groups(
            [
                [task(build_block, scratch, plan, hashes, *block) for block in blocks],
                [task(assemble_rows, scratch, rules, hashes, rates, own) for own in ranges],
            ]
        )
        interim.destroy()
    rows = rows_by_slice(node_rows, rules.nodes)
    rows = rows if slices.node_role else rows * len(slices.keys)
    numbers = pc.index_in(wanted.keys, slices.keys).to_pylist()
    spans = [rows[max(number + 1 - span, 0) : number + 1][::-1] for number in numbers]
    _check_counts(spans, options, tables["nodes"].path, progress)
    if options.is_space_time and len(every.keys) == 1:
        progress.warn("the space-time null compares with earlier slices, and there are none yet")
    snapshots = snapshots_of(layers, numbers)
    return Ingested(paths, wanted, ids, spans, snapshots, plan.starts, mismatch, points)


def _check_counts(
    spans: Sequence[Sequence[StoredRows]], options: Options, path: str, progress: Progress
) -> None:
    """Point out fractional counts where the null draws whole ones."""
    if not any(rows.has_fractions for rows in chain.from_iterable(spans)):
        return
    if options.is_space_time:
        raise InputError(
            f"{path}: some counts are not whole numbers, and the space-time null shuffles the "
            "dates of single cases. Give whole counts, or a baseline and another --null."
        )
    if any(search.draws_whole_cases(spans[0][0].numbers) for search in options.searches):
        progress.warn(NOT_WHOLE)


def _read(
    session: Session, scratch: Folder, tables: Mapping[str, InputTable], force: bool
) -> dict[str, ReadTable]:
    batches, faults = read_tables(session, scratch, list(tables.values()), force)
    executor = session.executor
    for reason in faults.counts:
        executor.progress.warn(faults.line(reason))
    read = dict(zip(tables, map(ReadTable, tables.values(), batches), strict=True))
    for name, each in read.items():
        rows = sum(map(len, each.batches))
        if not rows and name == "edges":
            executor.progress.warn("the edges table has no rows, so every node stands alone")
        elif not rows:
            raise InputError(
                f"{each.table.path}: the {name} table has no rows. Give it one for each node."
            )
        elif name == "points" and rows > MOST_POINTS:
            raise InputError(
                f"{each.table.path}: has {rows:,} points, and the limit is {MOST_POINTS:,}. "
                "Give --edges instead."
            )
    return read


def _points(
    executor: Executor,
    scratch: Folder,
    ids: Dictionary,
    tables: Mapping[str, InputTable],
    plan: BlockPlan,
    encoded: Mapping[str, Sequence[EncodedRows]],
    options: Options,
) -> Points | None:
    if "points" not in tables:
        return None
    path, are_linked = tables["points"].path, "edges" not in tables
    linking = plan if are_linked else None, options.searches[0].within == AUTO
    placing = task(placed, scratch, ids, path, *linking, encoded["points"])
    (points,) = executor.compute([placing])
    if points.drawing is None:
        executor.progress.warn(
            f"the report has no map, because it draws up to {MOST_DRAWN:,} points"
        )
    if lacking := len(ids) - len(points.codes):
        fate = "have no neighbours" if are_linked else "are not on the map"
        executor.progress.warn(f"{lacking:,} id(s) have no row in {path}, and so {fate}")
    return points


def _check_ids(
    executor: Executor, overlap: Overlap, ids: Dictionary, paths: list[str], batches: list[Batch]
) -> Mismatch | None:
    if not any(map(len, overlap.only_first)):
        return None
    (mismatch,) = executor.compute([task(overlap.mismatch)])
    if not overlap.shared:
        edge_ids, node_ids = overlap.examples(ids.id_type)
        raise InputError(
            f"No edge touches any node: {paths[0]} holds ids such as "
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
