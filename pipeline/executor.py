"""Where tasks run: on threads of this process, or on a Dask cluster."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import dask
import dask.system
import dask.threaded
from dask.delayed import Delayed

from pipeline.memory import THREAD_BYTES, machine_memory
from pipeline.options import Resources
from pipeline.progress import Progress
from storage.folder import Folder
from storage.listing import File

__all__ = ["Executor", "open_executor"]


class Executor(ABC):
    threads: int  # tasks that can run at once
    memory: int  # bytes that the smallest worker may use

    def __init__(self, progress: Progress) -> None:
        self.progress = progress

    def compute(
        self, tasks: Sequence[Delayed], on_result: Callable[[Any], None] | None = None
    ) -> list[Any]:
        """Run distinct tasks and return their results in order. The first error is raised."""
        results: dict[Any, Any] = {}

        def receive(key: Any, result: Any) -> None:
            results[key] = result
            self.progress.show_tasks(len(results), len(tasks))
            if on_result is not None:
                on_result(result)

        if tasks:
            self._run(tasks, receive)
        return [results[task.key] for task in tasks]

    def compute_groups(self, groups: Sequence[Sequence[Delayed]]) -> list[list[Any]]:
        """Run several lists of tasks side by side, and return a list of results for each."""
        results = iter(self.compute([task for group in groups for task in group]))
        return [[next(results) for _ in group] for group in groups]

    @abstractmethod
    def _run(self, tasks: Sequence[Delayed], receive: Callable[[Any, Any], None]) -> None: ...

    @abstractmethod
    def check_paths(self, inputs: Sequence[File], scratch: Folder) -> None:
        """Raise unless every worker sees the input files and shares the scratch folder."""

    @abstractmethod
    def prepare_kernels(self) -> None:
        """Tell the user if the kernels have yet to be compiled."""


COMPILING = "compiling the kernels, which takes under a minute; later runs reuse them"


class Embedded(Executor):
    """Dask's threaded scheduler. The kernels release the GIL, and nothing listens on a port."""

    def __init__(self, resources: Resources, progress: Progress) -> None:
        super().__init__(progress)
        self.memory = resources.memory_limit or machine_memory()
        affordable = max(self.memory // THREAD_BYTES, 1)
        self.threads = resources.workers or min(dask.system.CPU_COUNT, affordable)
        self.pool = ThreadPoolExecutor(self.threads, thread_name_prefix="graphmp")

    def _run(self, tasks: Sequence[Delayed], receive: Callable[[Any, Any], None]) -> None:
        wanted = {task.key for task in tasks}

        def finished(key: Any, result: Any, *_: object) -> None:
            if key in wanted:
                receive(key, result)

        graph = dask.delayed(list)(list(tasks)).dask
        callbacks = [(None, None, None, finished, None)]
        dask.threaded.get(graph, list(wanted), pool=self.pool, callbacks=callbacks)

    def check_paths(self, inputs: Sequence[File], scratch: Folder) -> None:
        """Threads see what this process sees."""

    def prepare_kernels(self) -> None:
        from graphmp.warmup import compile_kernels, is_compiled

        if not is_compiled():
            self.progress.note(COMPILING)
            with self.progress.stage("compile"):
                compile_kernels()


@contextmanager
def open_executor(
    resources: Resources, progress: Progress, client: Any = None
) -> Iterator[Executor]:
    """The caller's client if there is one, else the cluster that is named, else threads."""
    named = resources.scheduler or resources.scheduler_file
    configured = not resources.workers and dask.config.get("scheduler-address", None)
    if client is not None or named or configured:
        from pipeline.cluster import open_cluster  # `distributed` is slow to import

        with open_cluster(resources, progress, client) as cluster:
            yield cluster
        return
    embedded = Embedded(resources, progress)
    try:
        yield embedded
    finally:
        # A kernel cannot be interrupted, and an error should not have to wait for one.
        embedded.pool.shutdown(wait=False, cancel_futures=True)
