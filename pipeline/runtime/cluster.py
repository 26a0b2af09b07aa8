"""Run tasks on a Dask cluster."""

import queue
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from dask.delayed import Delayed
from distributed import KilledWorker

from pipeline.errors import RunError
from pipeline.options import Resources
from pipeline.progress import Progress
from pipeline.runtime import worker_checks
from pipeline.runtime.executor import Executor
from pipeline.runtime.link import POLL_SECONDS, RESUME, WATCH_SECONDS, Link, open_link
from pipeline.runtime.memory import machine_memory
from pipeline.runtime.worker_checks import ADVICE
from storage.errors import redacted
from storage.files import File, Folder


class Cluster(Executor):
    """An executor on a Dask cluster. It first waits for workers, and checks their versions."""

    def __init__(self, link: Link, resources: Resources, progress: Progress) -> None:
        super().__init__(progress)
        self._link, self._resources = link, resources
        self.threads, self.memory = 1, resources.memory_limit or machine_memory()  # until measured
        self._wait_for_workers("Start workers, or raise --timeout if they are still queued.")
        worker_checks.check_versions(link, progress)
        workers = self._measure()
        progress.note(f"on a cluster of {workers} worker(s) with {self.threads} thread(s) in all")
        with suppress(KeyError):  # the scheduler serves no pages
            progress.note(f"dashboard: {redacted(link.client.dashboard_link)}")

    def _measure(self) -> int:
        """Update the threads and the memory, and return the number of workers.

        The cluster may grow during a run, as a batch queue starts its workers.
        """
        limits = self._link.on_workers(worker_checks.memory_limit)
        if limits:
            self.threads = max(sum(each["nthreads"] for each in self._link.workers().values()), 1)
            self.memory = min(*limits.values(), self._resources.memory_limit or 2**63)
        return len(limits)

    def _wait_for_workers(self, advice: str) -> None:
        """Wait until there is a worker. After the timeout, raise RunError with `advice`."""
        if self._link.workers():
            return
        timeout = self._resources.timeout
        deadline = time.monotonic() + timeout
        demand = self._link.client.submit(int, pure=False)  # an adaptive cluster grows for a task
        try:
            while not self._link.workers():
                if time.monotonic() > deadline:
                    raise RunError(f"the cluster had no workers for {timeout:g} seconds. {advice}")
                time.sleep(POLL_SECONDS)
        finally:
            demand.release()

    def _watchdog(self) -> Callable[[], None]:
        """Return a check to call while no task finishes. It raises RunError if the run is stuck.

        Dask may leave tasks with a paused worker for ever.
        """
        last_busy, timeout = time.monotonic(), self._resources.timeout

        def check() -> None:
            nonlocal last_busy
            self._wait_for_workers(RESUME)
            workers = self._link.workers()
            paused = [name for name, worker in workers.items() if worker["status"] == "paused"]
            counts = (worker["metrics"].get("task_counts", {}) for worker in workers.values())
            if not paused or any(count.get("executing") for count in counts):
                last_busy = time.monotonic()
            elif time.monotonic() - last_busy > timeout:
                raise RunError(
                    f"the worker {paused[0]} is paused for lack of memory, and no task has run for "
                    f"{timeout:g} seconds. Give it more memory, or restart it. {RESUME}"
                )

        return check

    def _run(self, tasks: Sequence[Delayed], receive: Callable[[Any, Any], None]) -> None:
        finished: queue.SimpleQueue = queue.SimpleQueue()
        self._wait_for_workers(RESUME)
        futures = self._link.client.compute(list(tasks), optimize_graph=False)
        keys = {future.key: task.key for future, task in zip(futures, tasks, strict=True)}
        try:
            for future in futures:
                future.add_done_callback(finished.put)
            while keys:
                ready = self._next(finished)
                for future, result in zip(ready, self._gather(ready), strict=True):
                    future.release()  # or Dask would run the task again if its worker died
                    receive(keys.pop(future.key), result)
        finally:
            for future in futures:
                future.release()  # which withdraws the tasks that are left after an error

    def _next(self, finished: queue.SimpleQueue) -> list[Any]:
        """Wait until a future has finished, and return all that have."""
        check = self._watchdog()
        while True:
            try:
                first = finished.get(timeout=WATCH_SECONDS)
            except queue.Empty:
                check()
            else:
                return [first, *(finished.get() for _ in range(finished.qsize()))]

    def _gather(self, futures: list[Any]) -> list[Any]:
        """Return the results of finished futures.

        The watchdog runs meanwhile, as a result may be lost with its worker before it is fetched.
        """
        client = self._link.client
        try:
            return self._link.follow(lambda: client.gather(futures), self._watchdog())
        except KilledWorker:
            raise RunError(
                "one task took down several workers in turn, most likely for lack of memory. "
                f"Give each worker more memory or fewer threads. {RESUME}"
            ) from None
        except ImportError as error:
            raise RunError(f"a worker cannot import what it needs ({error}). {ADVICE}") from None

    def check_paths(self, inputs: Sequence[File], scratch: Folder) -> None:
        worker_checks.check_paths(self._link, inputs, scratch)

    def prepare_kernels(self, windows: bool) -> None:
        self._measure()
        if not all(self._link.on_workers(worker_checks.is_compiled, windows).values()):
            self.progress.note("the workers are compiling graphmp, which can take a minute")


@contextmanager
def open_cluster(resources: Resources, progress: Progress, client: Any) -> Iterator[Cluster]:
    """Yield an executor on `client`, or else on the cluster that the resources name."""
    with open_link(resources, client) as link:
        yield Cluster(link, resources, progress)
