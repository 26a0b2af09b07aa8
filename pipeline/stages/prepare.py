"""Cut each version of the graph into parts, or refuse it if a part cannot fit a worker."""

from collections.abc import Iterator, Sequence
from itertools import chain

from pipeline import graphs
from pipeline.executor import Executor
from pipeline.stages.ingest import Version
from pipeline.steps.components import Layout, StoredPart, Unbuilt, check_fit
from pipeline.steps.encode import Runs
from pipeline.steps.vocabulary import Vocabulary
from storage.folder import Folder

WINDOW_ROWS = 2**25


def windows(versions: Sequence[Version], threads: int) -> Iterator[list[Version]]:
    """A few versions at a time, because with `since` they add up to far more than the input.

    The largest come first, so that a refusal does not come after hours of work.
    """
    window: list[Version] = []
    rows = slices = 0
    for version in sorted(versions, key=lambda version: -version.rows):
        window.append(version)
        rows, slices = rows + version.rows, slices + len(version.slices)
        if rows >= WINDOW_ROWS and slices >= 2 * threads:
            yield window
            window, rows, slices = [], 0, 0
    if window:
        yield window


def prepare(
    executor: Executor, scratch: Folder, ids: Vocabulary, versions: Sequence[Version]
) -> Iterator[tuple[Version, list[StoredPart]]]:
    memory = executor.memory
    small = [version for version in versions if graphs.is_small(version.edges)]
    large = [version for version in versions if not graphs.is_small(version.edges)]
    prepared, *routed = executor.compute_groups(
        [
            graphs.small_graph_tasks(scratch, ids, memory, [version.edges for version in small]),
            *(graphs.routing_tasks(scratch, len(ids), version.edges) for version in large),
        ]
    )
    unbuilt = [_unbuilt(layout, runs) for layout, *runs in routed]
    for part in chain.from_iterable(unbuilt):
        check_fit(len(part.keys), part.rows, memory)
    built = executor.compute_groups(
        [graphs.build_tasks(scratch, ids, memory, parts) for parts in unbuilt]
    )
    every = chain(chain.from_iterable(prepared), (list(chain.from_iterable(b)) for b in built))
    return zip(small + large, every, strict=True)


def _unbuilt(layout: Layout, routed: Sequence[Runs]) -> list[Unbuilt]:
    return [
        Unbuilt(
            layout.keys.rows(layout.starts[part], layout.starts[part + 1]),
            tuple(r.between(part, part + 1) for r in routed if r.starts[part + 1] > r.starts[part]),
        )
        for part in range(len(layout.starts) - 1)
    ]
