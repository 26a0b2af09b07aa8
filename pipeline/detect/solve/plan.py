"""Fingerprint each slice, and distribute the searches of those that have no checkpoint."""

import json
import math
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from functools import partial
from itertools import chain, islice, product

from dask.delayed import Delayed

from graphmp.inference import scan_slice, with_p_values
from graphmp.scores import LargePart
from graphmp.search import Lazy, Runner
from graphmp.settings import SOLVER_VERSION, Settings
from pipeline.detect.ingest import Ingested, Snapshot
from pipeline.detect.parts import (
    StoredLargePart,
    StoredPart,
    add_windows,
    checked_size,
    few_at_a_time,
    is_large,
    partition,
)
from pipeline.detect.solve.tasks import (
    Parts,
    PendingSlice,
    Shared,
    find,
    load_counts,
    match_nodes,
    save,
    search,
    search_and_save,
)
from pipeline.options import Options
from pipeline.publishing import Outcome, outcomes_of
from pipeline.reading import digest
from pipeline.runtime import TASK_ROWS, Executor, Session, pack, task
from storage.files import Folder
from storage.output import Checkpoints, make_fingerprint
from storage.results import FORMAT_VERSION

BATCHES_PER_THREAD = 32  # of small slices: enough to even out the threads' loads
DISTRIBUTE_FROM_PARTS = 8  # with fewer, the largest part takes most of the time anyway
SLICES_PER_THREAD = 2  # searched and tested at one time: few, so that a killed run loses little


def solve(session: Session, ingested: Ingested, options: Options) -> list[Outcome]:
    """The outcome of each slice, in order."""
    executor, work, checkpoints = session.executor, session.work, Checkpoints(session.out)
    progress, points = executor.progress, ingested.points
    drawing = points.drawing if points else None
    shared = Shared(
        options.searches,
        options.missing_nodes,
        ingested.dictionary,
        checkpoints,
        executor.memory,
        ingested.paths,
        points.codes if points and drawing else None,
        drawing["id"] if drawing else None,
    )
    fingerprints = _fingerprints(ingested, options, shared.map_id)
    stored = set() if options.force else checkpoints.fingerprints()
    found = checkpoints.load_all(stored.intersection(fingerprints))
    # negbin needs the most memory, as it holds all rows at once.
    search = max(options.searches, key=lambda each: each.statistic == "negbin")
    large, whole = _stale(ingested, fingerprints, found, search, executor.memory)
    count = progress.count_slices(len(fingerprints))
    count(len(found))
    if large or whole:
        executor.prepare_kernels(windows=search.within is not None)
    named = list(zip(ingested.slices.names, fingerprints, ingested.rows, strict=True))

    def search_all(scratch: Folder, graphs: Iterable[tuple[Snapshot, Parts]]) -> None:
        slices = []
        for graph, parts in graphs:
            own = parts, graph.blocks(), graph.edges
            slices += [PendingSlice(*named[number], *own) for number in graph.slices]
        with progress.stage("solve"):
            groups = pack(slices, lambda pending: len(pending.rows.codes), TASK_ROWS)
            slices = executor.compute_lists([task(match_nodes, scratch, shared, g) for g in groups])
            _search(executor, shared, slices, count)

    if large:
        search_all(work, large)
    for number, snapshots in enumerate(few_at_a_time(whole, executor.threads)):
        scratch = work / f"parts-{number}"
        scratch.make()
        with progress.stage("graph"):
            parts = partition(executor, scratch, snapshots)
            if width := search.window_width:
                parts = _with_windows(executor, scratch, width, parts)
        search_all(scratch, zip(snapshots, parts, strict=True))
        scratch.destroy()
    return outcomes_of(checkpoints, fingerprints, found)


def _fingerprints(ingested: Ingested, options: Options, map_id: str | None) -> list[str]:
    method = json.dumps(
        [FORMAT_VERSION, SOLVER_VERSION, options.decisive(), map_id], sort_keys=True
    )
    graphs = {n: (s.edges, s.hash) for s in ingested.snapshots for n in s.slices}
    id_type = str(ingested.dictionary.id_type.compared)
    return [
        make_fingerprint(name, digest(method, id_type, graphs[number], [r.content for r in rows]))
        for number, (name, rows) in enumerate(
            zip(ingested.slices.names, ingested.rows, strict=True)
        )
    ]


def _stale(
    ingested: Ingested,
    fingerprints: list[str],
    found: Collection[str],
    search: Settings,
    memory: int,
) -> tuple[list[tuple[Snapshot, Parts]], list[Snapshot]]:
    """The snapshots of the slices to compute: those that stay in blocks, and the others."""
    large: list[tuple[Snapshot, Parts]] = []
    whole, ids, starts = [], ingested.dictionary, ingested.block_starts
    for snapshot in sorted(ingested.snapshots, key=lambda snapshot: -snapshot.edges):
        small = []
        for number in (n for n in snapshot.slices if fingerprints[n] not in found):
            nodes = max(snapshot.nodes, len(ingested.rows[number][0].codes))
            size = checked_size(nodes, snapshot.edges, len(ids), search, memory)
            if is_large(nodes, snapshot.edges, search):
                part = StoredLargePart(LargePart(snapshot.blocks(), starts), size, memory)
                large.append((replace(snapshot, slices=[number]), [part]))
            else:
                small.append(number)
        if small:
            whole.append(replace(snapshot, slices=small))
    return large, whole


def _with_windows(
    executor: Executor, scratch: Folder, width: int, graphs: list[list[StoredPart]]
) -> list[list[StoredPart]]:
    groups = pack(chain.from_iterable(graphs), lambda part: width * len(part.codes), TASK_ROWS)
    done = iter(executor.compute_lists([task(add_windows, scratch, width, g) for g in groups]))
    return [list(islice(done, len(parts))) for parts in graphs]


def _search(
    executor: Executor, shared: Shared, slices: list[PendingSlice], count: Callable[[int], None]
) -> None:
    """Tasks are as large as keeps all threads busy: slices, statistics, or a search's steps."""
    searches = len(slices) * len(shared.searches)

    def is_distributed(pending: PendingSlice) -> bool:
        """Return whether its parts side by side are quicker than all searches side by side."""
        if len(pending.parts) < DISTRIBUTE_FROM_PARTS:
            return False
        sizes = [len(part.codes) for part in pending.parts if isinstance(part, StoredPart)]
        return searches < min(executor.threads, sum(sizes) / max(sizes))

    if not shared.searches[0].replicates and not any(map(is_distributed, slices)):
        executor.compute(_whole_searches(shared, slices, executor.threads), count)
        return
    size = SLICES_PER_THREAD * executor.threads
    for group in (slices[start : start + size] for start in range(0, len(slices), size)):
        pairs = list(product(group, shared.searches))
        run = Runner(partial(executor.perform, of=_label(group)))
        whole = iter(
            run.each(partial(search, shared, p, s) for p, s in pairs if not is_distributed(p))
        )
        scans = []
        for pending, settings in pairs:
            given = (
                pending.parts,
                Lazy(partial(load_counts, shared, pending)),
                pending.fitted(settings),
            )
            scans.append(
                (*given, scan_slice(*given, run) if is_distributed(pending) else next(whole))
            )
        found, number = iter(with_p_values(scans, run)), len(shared.searches)
        count(sum(run.each(partial(save, shared, p, *islice(found, number)) for p in group)))


def _whole_searches(shared: Shared, slices: list[PendingSlice], threads: int) -> list[Delayed]:
    """Each task's result is the number of slices that it finished."""
    if len(slices) < 8 * threads:
        finds = (
            [task(find, shared, s, each, of=s.name) for each in shared.searches] for s in slices
        )
        return [task(save, shared, s, after=next(finds), of=s.name) for s in slices]
    size = math.ceil(len(slices) / (BATCHES_PER_THREAD * threads))
    groups = (slices[start : start + size] for start in range(0, len(slices), size))
    return [task(search_and_save, shared, group, of=_label(group)) for group in groups]


def _label(slices: list[PendingSlice]) -> str:
    """Return what a task of these slices is called in the dashboard."""
    return f"{slices[0].name}" + (f" and {len(slices) - 1} more" if slices[1:] else "")
