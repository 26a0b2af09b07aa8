"""What a job works with in an output folder that it has claimed: scratch, input and an executor."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import dask

from pipeline.options import Resources
from pipeline.progress import Progress
from pipeline.runtime.embedded import open_embedded
from pipeline.runtime.executor import Executor
from pipeline.runtime.tasks import task
from storage.files import Folder, Listing, Located
from storage.output import workspace
from storage.results import recover
from storage.tables import InputTable, spill


@dataclass
class Session:
    out: Folder
    work: Folder  # for scratch, which the workers share
    progress: Progress
    _connect: Callable[[], Executor]
    inputs: Sequence[InputTable] = ()

    @cached_property
    def executor(self) -> Executor:
        """Opened on first use, so that a bad path is refused without a wait for the cluster."""
        return self._connect()

    def locate(self, option: str, given: Any) -> Located:
        """A path as it is. A table in memory is written to scratch: a Dask one by the workers."""
        if isinstance(given, str):
            return given
        name = f"the table given as {option}"
        if not dask.is_dask_collection(given):
            return Listing(name, [spill(self.work, name, given)])
        self.executor.check_paths([], self.work)
        tasks = [
            task(spill, self.work, f"{name}, partition {number}", after=[partition])
            for number, partition in enumerate(given.to_delayed())
        ]
        return Listing(name, self.executor.compute(tasks))

    def admit(self, inputs: Sequence[InputTable]) -> None:
        """Say how the tables were understood, and check that the workers see them."""
        self.inputs = inputs
        for table in inputs:
            self.progress.note(table.describe())
            for note in table.notes:
                self.progress.warn(note)
        files = [fragment.file for table in inputs for fragment in table.fragments]
        self.executor.check_paths(files, self.work)


@contextmanager
def open_session(
    out: Folder, resources: Resources, progress: Progress, client: Any
) -> Iterator[Session]:
    recover(out)
    with workspace(out) as work, ExitStack() as stack:
        yield Session(
            out, work, progress, lambda: stack.enter_context(_open(resources, progress, client))
        )


def _open(
    resources: Resources, progress: Progress, client: Any
) -> AbstractContextManager[Executor]:
    """The caller's client if there is one, else the cluster that is named, else threads."""
    named = resources.scheduler or resources.scheduler_file
    configured = not resources.workers and dask.config.get("scheduler-address", None)
    if client is None and not named and not configured:
        return open_embedded(resources, progress)
    from pipeline.runtime.cluster import open_cluster  # `distributed` is slow to import

    return open_cluster(resources, progress, client)
