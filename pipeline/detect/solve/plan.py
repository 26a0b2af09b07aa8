"""Fingerprint each slice, and spread the searches of those that have no checkpoint."""

import json
import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from dask.delayed import Delayed

from graphmp.findings import Finding
from graphmp.inference import scan, with_p_values
from graphmp.search import Lazy, Search, complete, one, together
from graphmp.settings import SOLVER_VERSION, Settings
from pipeline.detect.ingest import Ingested, Snapshot
from pipeline.detect.partition import StoredPart, add_windows, check_fit, few_at_a_time, partition
from pipeline.detect.solve.tasks import (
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
from pipeline.runtime import TASK_ROWS, Executor, pack, task
from storage.files import Folder
from storage.output import Checkpoints, make_fingerprint
from storage.results import FORMAT_VERSION

BATCHES_PER_THREAD = 32
SPREAD_FROM_PARTS = 8
SLICES_PER_THREAD = 2  # searched in rounds at one time: few, so that a killed run loses little


def solve(
    executor: Executor, work: Folder, checkpoints: Checkpoints, ingested: Ingested, options: Options
) -> list[Outcome]:
    """The outcome of each slice, in order."""
    executor.prepare_kernels(windows=options.searches[0].within is not None)
    progress, ids = executor.progress, ingested.vocabulary
    shared = Shared(
        options.searches, options.missing_nodes, ids, checkpoints, executor.memory, ingested.paths
    )

    count = progress.count_slices(len(ingested.rows))
    stored = set() if options.force else checkpoints.fingerprints()
    outcomes: dict[object, Outcome] = {}
    for number, snapshots in enumerate(few_at_a_time(ingested.snapshots, executor.threads)):
        scratch = work / f"parts-{number}"
        scratch.make()
        with progress.stage("graph"):
            slices = _pending(partition(executor, scratch, ids, snapshots), ingested, options)
        with progress.stage("solve"):
            found = checkpoints.load_all(stored.intersection(s.fingerprint for s in slices))
            stale = [pending for pending in slices if pending.fingerprint not in found]
            count(len(found))
            if width := options.searches[0].window_width:
                stale = _with_windows(executor, scratch, width, stale)
            groups = pack(stale, lambda pending: len(pending.rows.codes), TASK_ROWS)
            stale = executor.compute_lists([task(match_nodes, scratch, shared, g) for g in groups])
            _search(executor, shared, stale, count)
            finished = outcomes_of(checkpoints, [s.fingerprint for s in slices], found)
        outcomes.update(zip((pending.name for pending in slices), finished, strict=True))
        scratch.destroy()
    return [outcomes[name] for name in ingested.slices.names]


def _pending(
    partitioned: Iterable[tuple[Snapshot, list[StoredPart]]], ingested: Ingested, options: Options
) -> list[PendingSlice]:
    """A fingerprint covers ids and never codes, so that other slices cannot change it."""
    names, slices = ingested.slices.names, []
    method = json.dumps([FORMAT_VERSION, SOLVER_VERSION, options.decisive()], sort_keys=True)
    for snapshot, parts in partitioned:
        graph = digest(*(part.digest for part in parts))
        for number in snapshot.slices:
            name, rows = names[number], ingested.rows[number]
            fingerprint = make_fingerprint(name, digest(method, graph, rows.digest))
            slices.append(PendingSlice(name, fingerprint, rows, tuple(parts)))
    return slices


def _with_windows(
    executor: Executor, scratch: Folder, width: int, slices: list[PendingSlice]
) -> list[PendingSlice]:
    parts = list(dict.fromkeys(part for pending in slices for part in pending.parts))
    for part in parts:
        check_fit(len(part.codes), part.edges, executor.memory, min(width, len(part.codes)))
    groups = pack(parts, lambda part: width * len(part.codes), TASK_ROWS)
    done = executor.compute_lists([task(add_windows, scratch, width, some) for some in groups])
    windowed = dict(zip(parts, done, strict=True))
    return [replace(s, parts=tuple(windowed[part] for part in s.parts)) for s in slices]


def _search(
    executor: Executor, shared: Shared, slices: list[PendingSlice], count: Callable[[int], None]
) -> None:
    """Tasks are as large as keeps all threads busy: slices, statistics, or a search's steps."""
    threads_would_idle = len(slices) * len(shared.searches) < executor.threads

    def is_spread(pending: PendingSlice) -> bool:
        return threads_would_idle and len(pending.parts) >= SPREAD_FROM_PARTS

    def tested(pending: PendingSlice, settings: Settings) -> Search[list[Finding]]:
        counts = Lazy(partial(load_counts, shared, pending))
        if is_spread(pending):
            scanned = yield from scan(pending.parts, counts, settings)
        else:
            scanned = yield from one(partial(search, shared, pending, settings))
        return (yield from with_p_values(pending.parts, counts, settings, scanned))

    def saved(pending: PendingSlice) -> Search[None]:
        found = yield from together(tested(pending, settings) for settings in shared.searches)
        count((yield from one(partial(save, shared, pending, *found))))

    if shared.searches[0].replicates or any(map(is_spread, slices)):
        complete(
            together(map(saved, slices), SLICES_PER_THREAD * executor.threads), executor.perform
        )
    else:
        executor.compute(_whole_searches(shared, slices, executor.threads), count)


def _whole_searches(shared: Shared, slices: list[PendingSlice], threads: int) -> list[Delayed]:
    """Each task's result is the number of slices that it finished."""
    if len(slices) < 8 * threads:
        return [
            task(save, shared, s, after=[task(find, shared, s, each) for each in shared.searches])
            for s in slices
        ]
    size = math.ceil(len(slices) / (BATCHES_PER_THREAD * threads))
    starts = range(0, len(slices), size)
    return [task(search_and_save, shared, slices[start : start + size]) for start in starts]
