"""Snapshots that one worker can hold are cut into parts, many small ones to a task."""

from collections.abc import Iterator, Sequence

from graphmp.scores import bytes_needed
from pipeline.detect.ingest import Snapshot
from pipeline.detect.partition.components import cut_into_parts
from pipeline.detect.partition.stored import StoredPart
from pipeline.runtime import TASK_ROWS, Executor, pack, task
from storage.files import Folder

GROUP_ROWS = 2**25


def few_at_a_time(snapshots: Sequence[Snapshot], threads: int) -> Iterator[list[Snapshot]]:
    """With `since`, the snapshots add up to far more than the input. The largest come first."""
    group: list[Snapshot] = []
    rows = slices = 0
    for snapshot in sorted(snapshots, key=lambda snapshot: -snapshot.edges):
        group.append(snapshot)
        rows, slices = rows + snapshot.edges, slices + len(snapshot.slices)
        if rows >= GROUP_ROWS and slices >= 2 * threads:
            yield group
            group, rows, slices = [], 0, 0
    if group:
        yield group


def partition(
    executor: Executor, scratch: Folder, snapshots: Sequence[Snapshot]
) -> list[list[StoredPart]]:
    tasks = []
    for some in pack(snapshots, lambda snapshot: snapshot.edges, TASK_ROWS / 2):
        size = max(bytes_needed(snapshot.nodes, snapshot.edges) for snapshot in some)
        blocks = [(snapshot.blocks(), snapshot.edges) for snapshot in some]
        tasks.append(task(cut_into_parts, scratch, executor.memory, size, blocks))
    return executor.compute_lists(tasks)
