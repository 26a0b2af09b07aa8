"""Run a kernel as plain Python, where its input is so small that compiling would take longer.

A kernel is ordinary Python code, and gives the same result either way. So it makes no difference to
a result when the switch to compiled code happens.
"""

import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from types import FunctionType, SimpleNamespace
from typing import Any

import numpy as np

# Compiling the search takes some tens of seconds. A process first spends this long on plain Python,
# so that little is lost if it has to compile after all.
MOST_SECONDS = 1.5
MOST_ENTRIES = 500  # in all arrays of one call, which keeps a single call well within that time

_spent = [0.0]
_thread = threading.local()


@contextmanager
def compiling_only(is_compiled: Callable[[str], bool]) -> Iterator[None]:
    """Within this block and thread, compile the kernels whose names pass a test, and no others."""
    _thread.is_compiled = is_compiled
    try:
        yield
    finally:
        del _thread.is_compiled


def is_worthwhile(function: Any, arguments: tuple[Any, ...], is_cached: bool) -> bool:
    """Return whether to run this call as plain Python, since its kernel is not loaded yet."""
    if hasattr(_thread, "is_compiled"):
        return not _thread.is_compiled(function.__name__)
    return not is_cached and _spent[0] < MOST_SECONDS and _entries(arguments) <= MOST_ENTRIES


def interpret(function: Any, *arguments: Any) -> Any:
    """Call a kernel's Python code, with the number types and the overflow of compiled code."""
    start = time.perf_counter()
    try:
        with np.errstate(all="ignore"):
            result = _plain(function)(*_converted(arguments, _as_numpy))
        return _converted(result, _as_python)
    finally:
        _spent[0] += time.perf_counter() - start


def _entries(value: Any) -> float:
    if isinstance(value, tuple):
        return sum(map(_entries, value))
    if isinstance(value, np.ndarray):
        # NumPy adds a float32 to a Python float in single precision, and compiled code in double.
        return math.inf if value.dtype == np.float32 else value.size
    return 0


def _converted(value: Any, convert: Callable[[Any], Any]) -> Any:
    if not isinstance(value, tuple):
        return convert(value)
    items = [_converted(item, convert) for item in value]
    return getattr(value, "_make", tuple)(items)


def _as_numpy(value: Any) -> Any:
    """Return a float that gives infinity when it is divided by zero, as compiled code does."""
    return np.float64(value) if isinstance(value, float) else value


def _as_python(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _plain(function: Any) -> Callable[..., Any]:
    return _namespace(function.py_func.__module__)[function.py_func.__name__]


@cache
def _namespace(module: str) -> dict[str, Any]:
    """Return a copy of a module's names, in which kernels call each other's Python code."""
    names = vars(sys.modules[module]) | {"math": _MATH}
    for name, value in names.items():
        if source := getattr(value, "py_func", None):
            is_own = source.__module__ == module
            names[name] = FunctionType(source.__code__, names) if is_own else _plain(value)
    return names


def _logarithm(exact: Callable[[float], float], edge: float) -> Callable[[float], float]:
    """Return a logarithm that does not raise an error outside its domain, as C's does not."""
    return lambda x: np.float64(exact(x) if x > edge else -math.inf if x == edge else math.nan)


_MATH = SimpleNamespace(**vars(math))
_MATH.log, _MATH.log1p = _logarithm(math.log, 0.0), _logarithm(math.log1p, -1.0)
