"""Read the tables, settle the slices and the ids, and encode the rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from graphmp.settings import AUTO, NOT_WHOLE
from pipeline.detect.ingest.counting import (
    ENDS,
    Counting,
    build_and_count,
    counted_rows,
    edges_by_layer,
)
from pipeline.detect.ingest.edges import (
    BlockPlan,
    Layers,
    Snapshot,
    build_block,
    graph_totals,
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
    dates_of_edges,
    to_read,
    warn_of_short_span,
)
from pipeline.detect.ingest.slicing import partition_nodes
from pipeline.options import Options
from pipeline.progress import Progress
from pipeline.publishing import Name
from pipeline.reading import (
    LOST_ZEROS,
    ChunkedArray,
    Dictionary,
    EdgeCounts,
    EncodedRows,
    Mismatch,
    Overlap,
    Partition,
    digest,
    encode_ids,
    id_hashes,
    read_tables,
    shuffle,
)
from pipeline.runtime import Executor, Session, task
from storage.errors import InputError
from storage.files import Folder
from storage.tables import InputTable

# Every slice has totals for every cohort, so their size grows as the square of this.
MOST_COUNTED = 2000
DIGEST_DIGITS = 16  # enough to tell that a slice has changed, and short in run.json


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
    edges_by_period: EdgeCounts  # those that each slice of the input adds, if edges have slices
    graphs: Mapping[Name, str]  # a digest of the edges of each slice of the input


class _Encoded(NamedTuple):
    """The tables with codes for their ids, and where the steps after that write."""

    read: Mapping[str, ReadTable]
    rows: Mapping[str, Sequence[EncodedRows]]
    ids: Dictionary
    hashes: ChunkedArray  # of the ids
    interim: Folder  # for what is no longer needed once the input is ingested
    scratch: Folder


def ingest(session: Session, options: Options) -> Ingested:
    """Read the tables that `open_inputs` opened. Without edges, the points stand for them."""
    executor, progress = session.executor, session.progress
    tables = {table.spec.name: table for table in session.inputs}
    links = "edges" if "edges" in tables else "points"
    counts = "edges" if options.count else "nodes"
    paths = [tables[links].path, tables[counts].path]
    span = options.searches[0].span or 1
    interim, scratch = session.work / "batches", session.work / "encoded"
    interim.make()
    scratch.make()
    with progress.stage("read"):
        in_order = {links: tables[links], **tables}
        read = read_input(session, interim, in_order, options.force, bool(options.count))
        if options.count:
            every = dates_of_edges(read["edges"], executor, options)
        else:
            every = all_slices(read[links], read[counts], executor, options, span)
        wanted = every.wanted(options)
        warn_of_short_span(every, wanted, span, options, progress)
        # An absent row may take its baseline from any slice, and the space-time null needs all.
        borrows = not options.count and fills_absent(tables, options) and "baselines" not in tables
        slices = every if borrows else to_read(every, wanted, span)
    with progress.stage("encode"):
        ids, coded, overlap = encode_ids(executor, scratch, [t.batches for t in read.values()])
        mismatch = None if options.count else check_ids(executor, overlap, ids, paths, read)
        hashes, plan = id_hashes(executor, scratch, ids), BlockPlan.of(every.of_edges(), ids)
        encoded = _Encoded(read, dict(zip(read, coded, strict=True)), ids, hashes, interim, scratch)
        points = _points(executor, encoded, plan, options)
        slots = _slots(executor, encoded, plan, points)
        if options.count:
            layers, added, rows = _counted(executor, encoded, plan, slots, every, slices, options)
        else:
            rows = _given_rows(executor, encoded, slices, options)
            build = partial(task, build_block, scratch, plan, hashes)
            layers = executor.compute([build(*block) for block in enumerate(slots)])
            added = np.sum([block.slots for block in layers], axis=0) // 2
        interim.destroy()
    numbers = slices.numbers_of(wanted)
    spans = [rows[max(number + 1 - span, 0) : number + 1][::-1] for number in numbers]
    _check_counts(spans, options, paths[1], progress)
    if options.is_space_time and len(every.keys) == 1:
        progress.warn("the space-time null compares with earlier slices, and there are none yet")
    graph = snapshots_of(layers, every.numbers_of(wanted)), plan.starts
    return Ingested(
        paths, wanted, ids, spans, *graph, mismatch, points, *_edges(every, layers, added)
    )


def _slots(
    executor: Executor, encoded: _Encoded, plan: BlockPlan, points: Points | None
) -> list[Partition]:
    """Return both ends of every edge, shuffled to the blocks of the graph."""
    edges, interim = encoded.rows.get("edges", ()), encoded.interim
    slots = executor.compute([task(partition_edges, interim, plan, rows) for rows in edges])
    slots = [points.slots] if points and points.slots else slots
    return shuffle(executor, interim, slots, plan.count)


def _counted(
    executor: Executor,
    encoded: _Encoded,
    plan: BlockPlan,
    slots: list[Partition],
    every: TableSlices,
    slices: TableSlices,
    options: Options,
) -> tuple[Sequence[Layers], NDArray, list[StoredRows]]:
    """Return the graph, the edges that count in each layer, and the rows of these `slices`."""
    scratch, hashes = encoded.scratch, encoded.hashes
    if len(slices.keys) > MOST_COUNTED:
        raise InputError(
            f"{every.edges_path}: has {len(slices.keys):,} slices to search, and the limit with "
            f"--count is {MOST_COUNTED:,}. Use a longer --period, or --last."
        )
    rules = ENDS[str(options.count)], "repeated_rows" in options.row_rules
    tasks = [task(build_and_count, scratch, plan, hashes, *b, *rules) for b in enumerate(slots)]
    layers, blocks = zip(*executor.compute(tasks), strict=True)
    counting = Counting.of(every, every.numbers_of(slices), options)
    rows = counted_rows(executor, scratch, counting, hashes, blocks)
    return layers, edges_by_layer(blocks, options, executor.progress), rows


def _given_rows(
    executor: Executor, encoded: _Encoded, slices: TableSlices, options: Options
) -> list[StoredRows]:
    """Return the rows of the nodes table in each of these slices, with their baselines."""
    read, rows, ids, hashes, interim, scratch = encoded
    census = baseline_slices(read["baselines"], slices, executor) if "baselines" in read else None
    rules = filling_of(read, options, slices, census, executor, ids)
    of_nodes = slices.by(slices.node_role)
    slicings = {"nodes": of_nodes, "baselines": census.by(census.node_role) if census else of_nodes}
    counts = executor.compute_groups(
        [
            [task(partition_nodes, interim, slicing, ids, some) for some in rows.get(name, ())]
            for name, slicing in slicings.items()
        ]
    )
    shuffled = (shuffle(executor, interim, own, ids.partition_count) for own in counts)
    ranges = list(map(NodeRange, ids.ranges(), *shuffled))
    totalled = ranges if rules.standardises else []
    rates = rates_of(executor.compute([task(stratum_totals, rules, own) for own in totalled]))
    tasks = [task(assemble_rows, scratch, rules, hashes, rates, own) for own in ranges]
    by_slice = rows_by_slice(executor.compute(tasks), rules.nodes)
    return by_slice if slices.node_role else by_slice * len(slices.keys)


def _edges(
    every: TableSlices, layers: Sequence[Layers], added: NDArray
) -> tuple[EdgeCounts, dict[Name, str]]:
    """Return the edges that each slice adds, and a digest of the edges on which it depends."""
    graphs = zip(graph_totals(layers).T.tolist(), added.tolist(), strict=True)
    digests = [digest(*each)[:DIGEST_DIGITS] for each in graphs]
    if every.edge_role is None:
        return [], dict.fromkeys(every.names, digests[0])
    counts = list(map(list, zip(every.names, added.tolist(), strict=True)))
    return counts, dict(zip(every.names, digests, strict=True))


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


def read_input(
    session: Session,
    scratch: Folder,
    tables: Mapping[str, InputTable],
    force: bool,
    needs_edges: bool = False,
) -> dict[str, ReadTable]:
    """Read some tables, and refuse those that must have rows and have none."""
    batches, faults = read_tables(session, scratch, list(tables.values()), force)
    executor = session.executor
    for reason in faults.counts:
        executor.progress.warn(faults.line(reason))
    read = dict(zip(tables, map(ReadTable, tables.values(), batches), strict=True))
    for name, each in read.items():
        rows = sum(map(len, each.batches))
        if not rows and name == "edges" and needs_edges:
            raise InputError(f"{each.table.path}: has no rows, so there are no edges to count.")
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
    executor: Executor, encoded: _Encoded, plan: BlockPlan, options: Options
) -> Points | None:
    if "points" not in encoded.read:
        return None
    ids, path = encoded.ids, encoded.read["points"].table.path
    are_linked = "edges" not in encoded.read
    linking = plan if are_linked else None, options.searches[0].within == AUTO
    placing = task(placed, encoded.scratch, ids, path, *linking, encoded.rows["points"])
    (points,) = executor.compute([placing])
    if points.drawing is None:
        executor.progress.warn(
            f"the report has no map, because it draws up to {MOST_DRAWN:,} points"
        )
    if lacking := len(ids) - len(points.codes):
        fate = "have no neighbours" if are_linked else "are not on the map"
        executor.progress.warn(f"{lacking:,} id(s) have no row in {path}, and so {fate}")
    return points


def check_ids(
    executor: Executor,
    overlap: Overlap,
    ids: Dictionary,
    paths: list[str],
    read: Mapping[str, ReadTable],
) -> Mismatch | None:
    """Return why the edges may name ids that the nodes lack. Refuse ids that cannot be matched."""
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
    batches = [batch for table in read.values() for batch in table.batches]
    is_untyped = any(origin.written is None for batch in batches for origin in batch.ids.kind.forms)
    if mismatch and mismatch.cause == LOST_ZEROS and mismatch.share >= 0.5 and is_untyped:
        raise InputError(
            f"The ids of {paths[0]} and {paths[1]} do not match. {mismatch} Restore the zeros, or "
            "remove the rows whose id is not a number, so that the ids can be matched as numbers."
        )
    return mismatch
