"""Build Dask tasks that last long enough to be worth scheduling."""

import math
import re
import uuid
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, TypeVar

import dask
from dask.delayed import Delayed

from pipeline.runtime.worker_checks import admitted, build

T = TypeVar("T")

# The rows that one task handles. More rows make fewer tasks to schedule, but each needs more
# memory.
TASK_ROWS = 2**21
# The most items in one task. However small an item is, it costs a file or a few reads.
ITEMS_PER_TASK = 64
LONGEST_NAME = 48  # characters of a slice in a task's key, which hold two timestamps


def pack(items: Iterable[T], weight: Callable[[T], float], most: float) -> list[list[T]]:
    """Group consecutive items so that the weights in a group add up to at most `most`.

    An item that is heavier than that gets a group of its own.
    """
    groups: list[list[T]] = []
    total = math.inf
    for item in items:
        size = max(weight(item), most / ITEMS_PER_TASK)
        if total + size > most:
            groups.append([])
            total = 0
        groups[-1].append(item)
        total += size
    return groups


def task(
    function: Callable[..., Any], *known: Any, after: Sequence[Delayed] = (), of: object = None
) -> Delayed:
    """Return a Dask task that calls `function(*known, *after)`.

    The `known` arguments are bound to the function, which keeps Dask from searching them for tasks.
    For the dashboard, the task is named after the function, and the slice that it is `of`.
    """
    return named_task(function.__name__, of, partial(function, *known), *after)


def named_task(step: str, of: object, call: Callable[..., Any], *after: Delayed) -> Delayed:
    """Return a task whose key starts with a step, by which Dask groups tasks, and then a slice."""
    # A slice's name is the user's text. Dask leaves a word with _ out of the group's name.
    place = "" if of is None else "-slice_" + re.sub(r"[^0-9A-Za-z]", "_", str(of))[:LONGEST_NAME]
    key = f"{step}{place}-{uuid.uuid4().hex}"
    return dask.delayed(partial(admitted, build(), call), name=step)(*after, dask_key_name=key)
