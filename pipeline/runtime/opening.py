"""Begin a job in an output folder that it has claimed."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from itertools import chain
from typing import Any

import dask

from pipeline.options import Resources
from pipeline.progress import Progress
from pipeline.runtime.embedded import open_embedded
from pipeline.runtime.executor import Executor
from storage.files import Folder
from storage.output import workspace
from storage.results import recover
from storage.tables import InputTable


@contextmanager
def open_executor(
    out: Folder, inputs: Sequence[InputTable], resources: Resources, progress: Progress, client: Any
) -> Iterator[tuple[Executor, Folder]]:
    """The caller's client, else the cluster that is named, else threads; and a scratch folder."""
    named = resources.scheduler or resources.scheduler_file
    configured = not resources.workers and dask.config.get("scheduler-address", None)
    opening: AbstractContextManager[Executor] = open_embedded(resources, progress)
    if client is not None or named or configured:
        from pipeline.runtime.cluster import open_cluster  # `distributed` is slow to import

        opening = open_cluster(resources, progress, client)
    for note in chain.from_iterable(table.notes for table in inputs):
        progress.warn(note)
    recover(out)
    with workspace(out) as work, opening as executor:
        executor.check_paths([some.file for table in inputs for some in table.fragments], work)
        yield executor, work
