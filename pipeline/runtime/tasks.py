"""Build Dask tasks that last long enough to be worth scheduling."""

import math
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


def task(function: Callable[..., Any], *known: Any, after: Sequence[Delayed] = ()) -> Delayed:
    """Return a Dask task that calls `function(*known, *after)`.

    The `known` arguments are bound to the function, which keeps Dask from searching them for tasks.
    """
    bound = partial(admitted, build(), function, *known)
    key = f"{function.__name__}-{uuid.uuid4().hex}"
    return dask.delayed(bound, name=function.__name__)(*after, dask_key_name=key)
