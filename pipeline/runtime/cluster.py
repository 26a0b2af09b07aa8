"""Run tasks on a Dask cluster, and never wait for it without a limit."""

import asyncio
import json
import os
import queue
import time
from collections.abc import Awaitable, Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from typing import Any

import dask
from dask.delayed import Delayed
from distributed import Client, KilledWorker, Security
from distributed.comm import CommClosedError, connect

from pipeline.errors import RunError
from pipeline.options import Resources
from pipeline.progress import Progress
from pipeline.runtime import preflight
from pipeline.runtime.executor import COMPILING, Executor
from pipeline.runtime.memory import machine_memory
from storage.errors import InputError, redacted
from storage.files import File, Folder

POLL_SECONDS = 0.2
WATCH_SECONDS = 1.0
ANSWER_SECONDS = 60.0  # a scheduler that is silent for longer counts as lost
RESUME = "Finished slices are kept: run the same command again to resume."
SCHEDULER_LOST = f"lost the connection to the Dask scheduler, or it was restarted. {RESUME}"


class Cluster(Executor):
    def __init__(self, client: Client, resources: Resources, progress: Progress) -> None:
        super().__init__(progress)
        self._client, self._resources = client, resources
        self.threads, self.memory = 1, resources.memory_limit or machine_memory()  # until measured
        self._wait_for_workers("Start workers, or raise --timeout if they are still queued.")
        preflight.check_versions(client, progress)
        workers = self._measure()
        progress.note(f"on a cluster of {workers} worker(s) with {self.threads} thread(s) in all")

    def _measure(self) -> int:
        """Read the size of the cluster, which may grow as a batch queue starts its workers."""
        limits = preflight.ask_workers(self._client, preflight.memory_limit)
        if limits:
            self.threads = max(sum(self._client.nthreads().values()), 1)
            self.memory = min(*limits.values(), self._resources.memory_limit or 2**63)
        return len(limits)

    def _wait_for_workers(self, advice: str) -> None:
        if self._worker_count():
            return
        timeout = self._resources.timeout
        deadline = time.monotonic() + timeout
        demand = self._client.submit(int, pure=False)  # an adaptive cluster grows only for a task
        try:
            while not self._worker_count():
                if time.monotonic() > deadline:
                    raise RunError(f"the cluster had no workers for {timeout:g} seconds. {advice}")
                time.sleep(POLL_SECONDS)
        finally:
            demand.release()

    def _worker_count(self) -> int:
        deadline = time.monotonic() + max(self._resources.timeout, ANSWER_SECONDS)

        def check() -> None:
            if self._client.status != "running" or time.monotonic() > deadline:
                raise CommClosedError

        try:
            check()
            return len(self._await(lambda: self._client.nthreads(asynchronous=True), check))
        except OSError:
            raise RunError(SCHEDULER_LOST) from None

    def _await(self, start: Callable[[], Awaitable[Any]], check: Callable[[], None]) -> Any:
        """Run a call on the client's event loop. `check` raises once waiting is pointless."""

        async def call() -> Any:
            return await start()

        tornado_loop: Any = self._client.loop
        pending = asyncio.run_coroutine_threadsafe(call(), tornado_loop.asyncio_loop)
        try:
            while not wait([pending], WATCH_SECONDS).done:
                check()
            return pending.result()
        finally:
            pending.cancel()

    def _run(self, tasks: Sequence[Delayed], receive: Callable[[Any, Any], None]) -> None:
        finished: queue.SimpleQueue = queue.SimpleQueue()
        self._wait_for_workers(RESUME)
        futures = self._client.compute(list(tasks), optimize_graph=False)
        keys = {future.key: task.key for future, task in zip(futures, tasks, strict=True)}
        try:
            for future in futures:
                future.add_done_callback(finished.put)
            while keys:
                ready = self._next(finished)
                for future, result in zip(ready, self._gather(ready), strict=True):
                    receive(keys.pop(future.key), result)
        finally:
            for future in futures:
                future.release()  # which withdraws the tasks that are left after an error

    def _next(self, finished: queue.SimpleQueue) -> list[Any]:
        while True:
            try:
                first = finished.get(timeout=WATCH_SECONDS)
            except queue.Empty:
                self._wait_for_workers(RESUME)
            else:
                return [first, *(finished.get() for _ in range(finished.qsize()))]

    def _gather(self, futures: list[Any]) -> list[Any]:
        """A result may be lost with its worker between being ready and being fetched."""
        try:
            return self._await(
                lambda: self._client.gather(futures, asynchronous=True),
                lambda: self._wait_for_workers(RESUME),
            )
        except KilledWorker:
            raise RunError(
                "one task took down several workers in turn, most likely for lack of memory. "
                f"Give each worker more memory or fewer threads. {RESUME}"
            ) from None
        except (CancelledError, CommClosedError):
            raise RunError(SCHEDULER_LOST) from None

    def check_paths(self, inputs: Sequence[File], scratch: Folder) -> None:
        preflight.check_paths(self._client, inputs, scratch)

    def prepare_kernels(self, windows: bool) -> None:
        self._measure()
        if not all(preflight.ask_workers(self._client, preflight.is_compiled, windows).values()):
            self.progress.note(COMPILING)


@contextmanager
def open_cluster(resources: Resources, progress: Progress, client: Any) -> Iterator[Cluster]:
    if client is not None:
        if resources.workers or resources.scheduler or resources.scheduler_file:
            raise InputError("give either a client, or workers, scheduler or scheduler_file")
        if not isinstance(client, Client) or client.asynchronous:
            raise InputError("client must be a synchronous distributed.Client")
        yield Cluster(client, resources, progress)
        return
    client = _connect(resources)
    try:
        yield Cluster(client, resources, progress)
    finally:
        with suppress(Exception):  # the scheduler may be gone, which has been reported
            client.close(timeout=WATCH_SECONDS)


def _connect(resources: Resources) -> Client:
    """TLS needs nothing here: the client takes its certificates from Dask's configuration."""
    timeout = resources.timeout
    if resources.scheduler_file:
        address = _address_in(resources.scheduler_file, timeout)
    else:
        address = resources.scheduler or dask.config.get("scheduler-address")
    helper = ThreadPoolExecutor(1)  # this thread may have an event loop already, as in a notebook
    try:
        helper.submit(asyncio.run, _greet(address, timeout)).result()
        return Client(address, timeout=timeout, set_as_default=False, name="graphmp")
    except Exception as error:
        reason = redacted(str(error.__cause__ or error)) or "no answer"
        raise RunError(
            f"cannot reach the Dask scheduler at {redacted(address)} within {timeout:g} seconds "
            f"({reason}). Check that it is running, its address, and any TLS settings."
        ) from None
    finally:
        helper.shutdown(wait=False)


async def _greet(address: str, timeout: float) -> None:
    """Dask's own timeout does not cover a peer that accepts a connection and then says nothing."""
    credentials = Security().get_connection_args("client")
    comm = await asyncio.wait_for(connect(address, timeout, **credentials), timeout + POLL_SECONDS)
    await comm.close()


def _address_in(file: str, timeout: float) -> str:
    """The scheduler may have been started a moment ago, and be about to write the file."""
    deadline = time.monotonic() + timeout
    while True:
        try:
            with open(os.path.expanduser(file), "rb") as stream:
                return str(json.load(stream)["address"])
        except FileNotFoundError:
            problem = "does not exist"
        except OSError as error:
            problem = f"cannot be read ({error.strerror})"
        except (ValueError, KeyError, TypeError):
            problem = "holds no address"
        if time.monotonic() > deadline:
            raise RunError(
                f"the scheduler file {file} {problem}, after a wait of {timeout:g} seconds. "
                "Start `dask scheduler --scheduler-file` with this path, or raise --timeout."
            )
        time.sleep(POLL_SECONDS)
