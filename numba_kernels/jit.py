"""The two decorators that every kernel is compiled with, and the array types they share."""

import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from numba_kernels.cache import KernelCache, processor_digest

Ints = NDArray[np.int32]
Offsets = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Records = NDArray[Any]

NONE = -1  # the index of no node, edge or item

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that Python may call. It releases the GIL and is cached if it can be."""
    # numba names cache files after the function, and would miss an edit to a callee's file.
    function.__qualname__ += f"_{_source_digest(function.__module__)}_{processor_digest()}"
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled: Any = numba.njit(**options)(function)
    with suppress(RuntimeError):  # no folder is writable
        compiled._cache = KernelCache(function)
    return cast(Function, _widening(compiled))


def step(function: Function) -> Function:
    """Compile a step of a kernel. It allocates nothing, so it need not count references."""
    options: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, _widening(numba.njit(error_model="numpy", **options)(function)))


def is_ready(function: Any) -> bool:
    """Whether a kernel is compiled already, in memory or in the cache."""
    if not hasattr(function, "signatures") or function.signatures:
        return True
    folder = function.stats.cache_path
    return folder is not None and any(Path(folder).glob(f"*.{function.__qualname__}-*.nbc"))


def record(**fields: type) -> np.dtype[Any]:
    """A record type, for fields that are read together and so belong in one cache line."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


def _widening(compiled: Any) -> Any:
    """Have calls between kernels pass every integer as int64.

    numba would compile a copy for each mix of integer widths and literals, which costs the first
    run minutes. The results are the same either way.
    """

    def widen(kind: Any) -> Any:
        return numba.int64 if isinstance(kind, numba.types.Integer) else numba.types.unliteral(kind)

    def template_for(arguments: Any, keywords: Any) -> Any:
        return type(compiled).get_call_template(compiled, [*map(widen, arguments)], keywords)

    compiled.get_call_template = template_for
    return compiled


@cache
def _source_digest(module_name: str) -> str:
    """A digest of a module's source and of the kernel modules that it imports from."""
    module = sys.modules[module_name]
    digest = hashlib.sha256(Path(str(module.__file__)).read_bytes())
    origins = {str(getattr(value, "__module__", "")) for value in vars(module).values()}
    for origin in sorted(origins - {module_name}):
        if origin.startswith("numba_kernels."):
            digest.update(_source_digest(origin).encode())
    return digest.hexdigest()[:8]
