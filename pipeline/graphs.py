"""Every Dask graph of `detect`. Nothing here computes anything or opens a file.

Tasks are sized to last long enough to be worth scheduling, and take and return only small
references. The functions of `steps.components` and `steps.solve` are imported where they are
needed, because they load numba, which bad input should not have to wait for.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import dask
from dask.delayed import Delayed

from pipeline.steps import encode, rows, spool, vocabulary
from storage.folder import Folder
from storage.keys import KeyType
from storage.piece import Piece
from storage.scratch import ArrayRef

if TYPE_CHECKING:
    from graphmp.findings import Finding
    from graphmp.settings import Settings
    from pipeline.steps.components import Unbuilt
    from pipeline.steps.solve import Job, Solver

T = TypeVar("T")

TASK_ROWS = 2**21
TASK_BYTES = 2**23  # of input files
ITEMS_PER_TASK = 64  # however small they are, each costs a file or a few reads
FAN_IN = 8
FOREST_FAN_IN = 3
TASKS_PER_THREAD = 32
SPREAD_FROM_PARTS = 8


def batches(items: Iterable[T], weight: Callable[[T], float], most: float) -> list[list[T]]:
    """Consecutive items whose weights add up to at most `most`, or one heavier item alone."""
    groups: list[list[T]] = []
    total = math.inf
    for item in items:
        size = max(weight(item), most / ITEMS_PER_TASK)
        if total + size > most:
            groups.append([])
            total = 0
        groups[-1].append(item)
        total += size
    return groups


def task(function: Callable[..., Any], *known: Any, after: Sequence[Delayed] = ()) -> Delayed:
    """`function(*known, *after)`. Binding what is known keeps Dask from searching it for tasks."""
    name = function.__name__.strip("_")
    return dask.delayed(partial(function, *known), name=name, pure=False)(*after)


def _merge(function: Callable[[list[Any]], Any], *results: Any) -> Any:
    return function(list(results))


def tree(function: Callable[[list[Any]], Any], leaves: list[list[Any]], fan_in: int) -> Delayed:
    """Apply a function to each list of leaves, then to lists of its results, until one is left."""
    level = [task(_merge, function, *leaf) for leaf in leaves]
    while len(level) > 1:
        groups = [level[start : start + fan_in] for start in range(0, len(level), fan_in)]
        level = [
            task(_merge, function, after=group) if len(group) > 1 else group[0] for group in groups
        ]
    return level[0]


def read_tasks(step: Callable[..., Any], scratch: Folder, pieces: Sequence[Piece]) -> list[Delayed]:
    per_file = Counter(piece.file for piece in pieces)

    def size(piece: Piece) -> float:
        return TASK_BYTES if per_file[piece.file] > 1 else piece.origin.size or TASK_BYTES

    return [task(step, scratch, some) for some in batches(pieces, size, TASK_BYTES)]


def slices_tasks(
    slice_type: KeyType, most: int | None, spooled: Sequence[spool.Spooled]
) -> list[Delayed]:
    groups = batches(spooled, len, TASK_ROWS)
    return [task(encode.first_slices, slice_type, most, some) for some in groups]


def vocabulary_task(
    scratch: Folder,
    id_type: KeyType,
    names: tuple[str, str],
    tables: Sequence[Sequence[spool.Spooled]],
) -> Delayed:
    merge = partial(vocabulary.merge_ids, scratch, id_type)
    leaves = [batches((batch.ids for batch in table), len, 2 * TASK_ROWS) for table in tables]
    merged = [tree(merge, lists or [[]], FAN_IN) for lists in leaves]
    return task(vocabulary.make_vocabulary, scratch, id_type, names, after=merged)


def encode_tasks(
    step: Callable[..., Any],
    scratch: Folder,
    ids: vocabulary.Vocabulary,
    slicing: encode.Slicing,
    spooled: Sequence[spool.Spooled],
) -> list[Delayed]:
    return [task(step, scratch, ids, slicing, some) for some in batches(spooled, len, TASK_ROWS)]


def rows_tasks(
    scratch: Folder, ids: vocabulary.Vocabulary, slices: Sequence[rows.SliceBlocks]
) -> list[Delayed]:
    groups = batches(slices, len, TASK_ROWS / 2)
    return [task(rows.assemble_rows, scratch, ids, some) for some in groups]


def is_small(chunks: Sequence[ArrayRef]) -> bool:
    return sum(map(len, chunks)) <= TASK_ROWS


def small_graph_tasks(
    scratch: Folder, ids: vocabulary.Vocabulary, memory: int, graphs: Sequence[Sequence[ArrayRef]]
) -> list[Delayed]:
    from pipeline.steps.components import prepare_small

    groups = batches(graphs, lambda chunks: sum(map(len, chunks)), TASK_ROWS / 2)
    return [task(prepare_small, scratch, ids, memory, some) for some in groups]


def routing_tasks(scratch: Folder, nodes: int, chunks: Sequence[ArrayRef]) -> list[Delayed]:
    """A large graph's layout, followed by its edges sorted by part."""
    from pipeline.steps.components import lay_out, route, spanning_forest

    # Fewer edges than nodes are nearly a forest already, so a task would get rid of few.
    leaves = batches(chunks, len, max(TASK_ROWS, FOREST_FAN_IN * nodes))
    forest = tree(partial(spanning_forest, scratch, nodes), leaves, FOREST_FAN_IN)
    layout = task(lay_out, scratch, after=[forest])
    groups = batches(chunks, len, TASK_ROWS)
    return [layout, *(task(route, scratch, some, after=[layout]) for some in groups)]


def build_tasks(
    scratch: Folder, ids: vocabulary.Vocabulary, memory: int, parts: Sequence[Unbuilt]
) -> list[Delayed]:
    from pipeline.steps.components import build_parts

    groups = batches(parts, lambda part: part.rows, TASK_ROWS)
    return [task(build_parts, scratch, ids, memory, some) for some in groups]


def match_tasks(scratch: Folder, solver: Solver, jobs: Sequence[Job]) -> list[Delayed]:
    from pipeline.steps.solve import match_nodes

    groups = batches(jobs, lambda job: len(job.rows.codes), TASK_ROWS)
    return [task(match_nodes, scratch, solver, some) for some in groups]


def solve_tasks(solver: Solver, jobs: Sequence[Job], threads: int) -> list[Delayed]:
    """Search and checkpoint slices. Each task's result is the number of slices it finished."""
    from pipeline.steps.solve import save, search_and_save

    if len(jobs) < 8 * threads:
        searches = search_tasks(solver, jobs, threads)
        return [
            task(save, solver, job, after=found) for job, found in zip(jobs, searches, strict=True)
        ]
    size = math.ceil(len(jobs) / (TASKS_PER_THREAD * threads))
    return [
        task(search_and_save, solver, jobs[start : start + size])
        for start in range(0, len(jobs), size)
    ]


def search_tasks(solver: Solver, jobs: Sequence[Job], threads: int) -> list[list[Delayed]]:
    """For each slice, the findings of each statistic."""
    threads_would_idle = len(jobs) * len(solver.searches) < threads
    return [
        [_search(solver, job, settings, threads_would_idle) for settings in solver.searches]
        for job in jobs
    ]


def _search(solver: Solver, job: Job, settings: Settings, spread: bool) -> Delayed:
    from graphmp.scan import scan
    from pipeline.steps.components import StoredPart
    from pipeline.steps.solve import load_counts, search, within_memory

    if not spread or len(job.parts) < SPREAD_FROM_PARTS:
        return task(search, solver, job, settings)

    def call(function: Callable[..., Any], *arguments: Any) -> Delayed:
        size = max(
            (given.memory for given in arguments if isinstance(given, StoredPart)), default=0
        )
        step = partial(within_memory, size, solver.budget, function)
        return dask.delayed(step, name=function.__name__.strip("_"), pure=False)(*arguments)

    return scan(job.parts, task(load_counts, solver, job), settings, call)


def replicate_tasks(
    solver: Solver, job: Job, settings: Settings, findings: list[Finding], wave: range, tasks: int
) -> list[Delayed]:
    """A wave of replicates in at most this many tasks, in the order of their numbers."""
    from pipeline.steps.solve import replicate

    size = math.ceil(len(wave) / tasks)
    return [
        task(replicate, solver, job, settings, findings, wave[start : start + size])
        for start in range(0, len(wave), size)
    ]


def save_task(solver: Solver, job: Job, found: Sequence[list[Finding]]) -> Delayed:
    from pipeline.steps.solve import save

    return task(save, solver, job, *found)
