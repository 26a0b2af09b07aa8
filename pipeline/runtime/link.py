"""The connection to a Dask scheduler. Every request goes through it, so every wait is limited."""

import asyncio
import json
import os
import threading
import time
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import CancelledError, Future, wait
from contextlib import contextmanager, suppress
from typing import Any

import dask
from distributed import Client, Security
from distributed.comm import CommClosedError, connect

from pipeline.errors import RunError
from pipeline.options import Resources
from storage.errors import InputError, redacted

# The pause between looks for a scheduler file. A shorter one starts sooner, for more reads.
POLL_SECONDS = 0.2
# How often a wait checks its deadline and its client, which bounds the delay of an error.
WATCH_SECONDS = 1.0
# A peer counts as lost once it has been silent for this long, and for longer than the timeout. A
# lower value would give up on a scheduler that is only busy.
ANSWER_SECONDS = 60.0
RESUME = "Finished slices are kept: run the same command again to resume."
SCHEDULER_LOST = f"lost the connection to the Dask scheduler, or it was restarted. {RESUME}"


def _wait_for_result(pending: Future, check: Callable[[], None]) -> Any:
    """Return a future's result. While waiting, call `check`, which raises to give up."""
    try:
        while not wait([pending], WATCH_SECONDS).done:
            check()
        return pending.result()
    finally:
        pending.cancel()


def _deadline_check(seconds: float, message: str) -> Callable[[], None]:
    """Return a function that raises RunError with `message` once `seconds` have passed."""
    deadline = time.monotonic() + seconds

    def check() -> None:
        if time.monotonic() > deadline:
            raise RunError(message)

    return check


class Link:
    """A Dask client whose requests raise RunError, rather than hang, if no answer comes."""

    def __init__(self, client: Client, timeout: float) -> None:
        self.client, self._answer_timeout = client, max(timeout, ANSWER_SECONDS)

    def _ask(self, start: Callable[[], Awaitable[Any]], who: str = "the Dask scheduler") -> Any:
        silent = f"{who} gave no answer for {self._answer_timeout:g} seconds. {RESUME}"
        return self.follow(start, _deadline_check(self._answer_timeout, silent))

    def follow(self, start: Callable[[], Awaitable[Any]], check: Callable[[], None]) -> Any:
        """Run a call on the client's event loop, for as long as `check` allows."""

        async def call() -> Any:
            return await start()

        def check_client() -> None:
            if self.client.status != "running":
                raise RunError(SCHEDULER_LOST)

        def check_all() -> None:
            check_client()
            check()

        check_client()
        loop: Any = self.client.loop
        try:
            return _wait_for_result(
                asyncio.run_coroutine_threadsafe(call(), loop.asyncio_loop), check_all
            )
        except (CancelledError, CommClosedError):
            raise RunError(SCHEDULER_LOST) from None

    def workers(self) -> dict[str, dict[str, Any]]:
        """Return the scheduler's information on each worker, by address."""
        scheduler: Any = self.client.scheduler
        try:
            return self._ask(lambda: scheduler.identity(n_workers=-1))["workers"]
        except OSError:
            raise RunError(SCHEDULER_LOST) from None

    def on_workers(
        self, function: Callable[..., Any], *arguments: Any, errors: Any = "ignore"
    ) -> dict[str, Any]:
        """Run a function on every worker, and return the results by address.

        A worker that fails or dies is left out, or gives its error, as `errors` says.
        """
        return self._ask(
            lambda: self.client.run(function, *arguments, on_error=errors),
            "the Dask scheduler or one of its workers",
        )

    def on_scheduler(self, function: Callable[[], Any]) -> Any:
        return self._ask(lambda: self.client.run_on_scheduler(function))


@contextmanager
def open_link(resources: Resources, client: Any) -> Iterator[Link]:
    """Yield a link through the caller's client, or through a new one that is closed after."""
    if client is not None:
        if resources.workers or resources.scheduler or resources.scheduler_file:
            raise InputError("give either a client, or workers, scheduler or scheduler_file")
        if not isinstance(client, Client) or client.asynchronous:
            raise InputError("client must be a synchronous distributed.Client")
        yield Link(client, resources.timeout)
        return
    client = _connect(resources)
    try:
        yield Link(client, resources.timeout)
    finally:
        with suppress(Exception):  # the scheduler may be gone, which has been reported
            _call_with_timeout(2 * WATCH_SECONDS, lambda: client.close(timeout=WATCH_SECONDS))


def _call_with_timeout(seconds: float, call: Callable[[], Any]) -> Any:
    """Return the result of a call, or raise RunError if it takes longer than `seconds`.

    The call runs on a daemon thread, which can be abandoned. The calling thread may already have an
    event loop, as in a notebook.
    """
    pending: Future = Future()

    def run() -> None:
        pending.set_running_or_notify_cancel()
        try:
            pending.set_result(call())
        except Exception as error:
            pending.set_exception(error)

    threading.Thread(target=run, name="graphmp-link", daemon=True).start()
    return _wait_for_result(pending, _deadline_check(seconds, "no answer"))


def _connect(resources: Resources) -> Client:
    """Return a client of the scheduler. It takes TLS certificates from Dask's configuration."""
    timeout = resources.timeout
    if resources.scheduler_file:
        address = _address_in(resources.scheduler_file, timeout)
    else:
        address = resources.scheduler or dask.config.get("scheduler-address")

    def start() -> Client:
        asyncio.run(_probe_connection(address, timeout))
        return Client(address, timeout=timeout, set_as_default=False, name="graphmp")

    try:
        return _call_with_timeout(timeout + ANSWER_SECONDS, start)
    except Exception as error:
        reason = redacted(str(error.__cause__ or error)) or "no answer"
        raise RunError(
            f"cannot reach the Dask scheduler at {redacted(address)} within {timeout:g} seconds "
            f"({reason}). Check that it is running, its address, and any TLS settings."
        ) from None


async def _probe_connection(address: str, timeout: float) -> None:
    """Open and close a connection to the scheduler, within a time limit.

    Dask's own timeout does not cover a peer that accepts a connection and then says nothing.
    """
    credentials = Security().get_connection_args("client")
    comm = await asyncio.wait_for(connect(address, timeout, **credentials), timeout + POLL_SECONDS)
    await comm.close()


def _address_in(file: str, timeout: float) -> str:
    """Return the address in a scheduler file, waiting up to `timeout` seconds for it.

    The scheduler may have been started a moment ago, and be about to write the file.
    """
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
