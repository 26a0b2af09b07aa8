"""Find out how much memory there is, and keep a process's threads within it."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

USABLE_SHARE = 0.8  # Dask pauses a worker beyond this share of its limit
# The memory of an idle process: the interpreter, the libraries and the compiled kernels.
IDLE_BYTES = 250_000_000
# The memory allowed for one thread to read, encode or partition one chunk of rows.
THREAD_BYTES = 500_000_000

_gate = threading.Condition()
_reserved = 0


def machine_memory() -> int:
    """Return the machine's memory in bytes, or the lower limit of a container or batch job."""
    limits = [psutil.virtual_memory().total]
    for file in _cgroup_limit_files():
        with suppress(OSError, ValueError):  # "max" stands for no limit
            limits.append(int(file.read_text()))
    return min(limits)


def _cgroup_limit_files() -> Iterator[Path]:
    try:
        lines = Path("/proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        group = Path(path.lstrip("/"))
        for level in (group, *group.parents):
            if not controllers:
                yield "/sys/fs/cgroup" / level / "memory.max"
            elif "memory" in controllers.split(","):
                yield "/sys/fs/cgroup/memory" / level / "memory.limit_in_bytes"


@contextmanager
def reserve(size: int, budget: int) -> Iterator[None]:
    """Wait until `size` more bytes fit in the budget, or until no other thread holds any.

    Dask would otherwise start as many searches of a huge component as a worker has threads.
    """
    global _reserved
    with _gate:
        _gate.wait_for(lambda: _reserved == 0 or _reserved + size <= budget)
        _reserved += size
    try:
        yield
    finally:
        with _gate:
            _reserved -= size
            _gate.notify_all()


def usable(memory: int) -> int:
    """Return the bytes that a worker with this much memory can spend on graphs."""
    return int(memory * USABLE_SHARE) - IDLE_BYTES


def worker_memory_for(size: int) -> int:
    """Return the memory that a worker needs in order to spend `size` bytes on graphs."""
    return math.ceil((size + IDLE_BYTES) / USABLE_SHARE)


def show_bytes(size: int) -> str:
    """Format a size, rounded up so that a worker of the size in a message is large enough."""
    if size < 10**9:
        return f"{math.ceil(size / 10**6)} MB"
    return f"{math.ceil(size / 10**7) / 100:.2f} GB"
