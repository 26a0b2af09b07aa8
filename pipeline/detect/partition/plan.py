"""Small snapshots are partitioned many to a task, and large ones in many tasks each."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain

from dask.delayed import Delayed

from pipeline.detect.ingest import Snapshot
from pipeline.detect.partition.components import (
    RoutedPart,
    build_parts,
    group_nodes,
    partition_small,
    route,
    spanning_forest,
)
from pipeline.detect.partition.stored import StoredPart, check_fit
from pipeline.reading import Vocabulary
from pipeline.runtime import TASK_ROWS, Executor, pack, task, tree
from storage.files import Folder
from storage.output import ArrayRef, Grouped

GROUP_ROWS = 2**25
FOREST_FAN_IN = 3


def few_at_a_time(snapshots: Sequence[Snapshot], threads: int) -> Iterator[list[Snapshot]]:
    """With `since`, the snapshots add up to far more than the input.

    The largest come first, so that a refusal does not come after hours of work.
    """
    group: list[Snapshot] = []
    rows = slices = 0
    for snapshot in sorted(snapshots, key=len, reverse=True):
        group.append(snapshot)
        rows, slices = rows + len(snapshot), slices + len(snapshot.slices)
        if rows >= GROUP_ROWS and slices >= 2 * threads:
            yield group
            group, rows, slices = [], 0, 0
    if group:
        yield group


def partition(
    executor: Executor, scratch: Folder, ids: Vocabulary, snapshots: Sequence[Snapshot]
) -> Iterator[tuple[Snapshot, list[StoredPart]]]:
    memory = executor.memory
    small = [snapshot for snapshot in snapshots if len(snapshot) <= TASK_ROWS]
    large = [snapshot for snapshot in snapshots if len(snapshot) > TASK_ROWS]
    groups = ([snapshot.edges for snapshot in some] for some in pack(small, len, TASK_ROWS / 2))
    finished, *routed = executor.compute_groups(
        [
            [task(partition_small, scratch, ids, memory, some) for some in groups],
            *(_routing_tasks(scratch, len(ids), snapshot.edges) for snapshot in large),
        ]
    )
    unbuilt = [_routed_parts(nodes, edges) for nodes, *edges in routed]
    for part in chain.from_iterable(unbuilt):
        check_fit(len(part.codes), len(part), memory)
    built = executor.compute_groups(
        [
            [task(build_parts, scratch, ids, memory, some) for some in pack(parts, len, TASK_ROWS)]
            for parts in unbuilt
        ]
    )
    every = chain(chain.from_iterable(finished), (list(chain.from_iterable(b)) for b in built))
    return zip(small + large, every, strict=True)


def _routing_tasks(scratch: Folder, nodes: int, chunks: Sequence[ArrayRef]) -> list[Delayed]:
    """A large graph's nodes by part, followed by its edges by part."""
    # Fewer edges than nodes are nearly a forest already, so a task would get rid of few.
    leaves = pack(chunks, len, max(TASK_ROWS, FOREST_FAN_IN * nodes))
    forest = tree(partial(spanning_forest, scratch, nodes), leaves, FOREST_FAN_IN)
    by_part = task(group_nodes, scratch, after=[forest])
    groups = pack(chunks, len, TASK_ROWS)
    return [by_part, *(task(route, scratch, some, after=[by_part]) for some in groups)]


def _routed_parts(nodes: Grouped, edges: Sequence[Grouped]) -> list[RoutedPart]:
    return [
        RoutedPart(
            nodes[part], tuple(e[part] for e in edges if e.starts[part + 1] > e.starts[part])
        )
        for part in range(len(nodes))
    ]
