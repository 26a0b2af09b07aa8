"""The interface through which a job's stages run tasks, on threads or on a cluster."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain
from typing import Any

from dask.delayed import Delayed

from pipeline.progress import Progress
from pipeline.runtime.tasks import named_task
from storage.files import File, Folder

# More tasks balance the load better, but each one adds to the scheduler's overhead.
TASKS_PER_THREAD = 8


class Executor(ABC):
    """A place where Dask tasks run."""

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

    def compute_lists(self, tasks: Sequence[Delayed]) -> list[Any]:
        """Run tasks that each return a list, and return the concatenation of those lists."""
        return list(chain.from_iterable(self.compute(tasks)))

    def perform(self, steps: Sequence[Callable[[], Any]], of: object = None) -> list[Any]:
        """Run the steps of one round of the search `of` some slices. Return their results in order.

        The steps are partitioned into a few tasks for each thread.
        """
        count = min(len(steps), TASKS_PER_THREAD * self.threads)
        groups = [steps[first::count] for first in range(count)]
        results = self.compute(
            [named_task(_name(g[0]), of, partial(take_steps, g)) for g in groups]
        )
        return [results[number % count][number // count] for number in range(len(steps))]

    @abstractmethod
    def _run(self, tasks: Sequence[Delayed], receive: Callable[[Any, Any], None]) -> None:
        """Run tasks, and call `receive` with the key and the result of each as it finishes."""

    @abstractmethod
    def check_paths(self, inputs: Sequence[File], scratch: Folder) -> None:
        """Raise unless every worker sees the input files and shares the scratch folder."""

    @abstractmethod
    def prepare_kernels(self, windows: bool) -> None:
        """Say if workers have yet to compile the kernels. `windows` adds those for `within`."""


def _name(step: Callable[[], Any]) -> str:
    return getattr(getattr(step, "func", step), "__name__", "search").strip("_")


def take_steps(steps: Sequence[Callable[[], Any]]) -> list[Any]:
    return [step() for step in steps]
