"""The two decorators that every kernel is compiled with, and the array types they share.

Some of numba's private hooks make compiling quicker and its cache safer. None is needed: where a
version of numba lacks one, the kernels are compiled without it.
"""

import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import binding
from numpy.typing import NDArray

from numba_kernels import interpreter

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
    function.__qualname__ += f"_{_source_digest(function.__module__)}_{_processor_digest()}"
    compiled = _jit(function, {"nogil": True}, {"no_cfunc_wrapper": True})
    _enable_cache(compiled)
    _interpret_small_calls(compiled)
    return cast(Function, compiled)


def step(function: Function) -> Function:
    """Compile a step of a kernel. It allocates nothing, so it need not count references."""
    private = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, _jit(function, {}, private))


def is_ready(function: Any) -> bool:
    """Return whether a kernel is compiled already, in memory or in the cache."""
    if not hasattr(function, "signatures") or function.signatures:
        return True
    folder = cache_folder(function)
    return folder is not None and any(folder.glob(f"*.{function.__qualname__}-*.nbc"))


def cache_folder(function: Any) -> Path | None:
    """Return the folder in which a kernel is cached, or None if it is not."""
    with suppress(AttributeError, TypeError):
        return Path(function.stats.cache_path)
    return None


def record(**fields: type) -> np.dtype[Any]:
    """Return a record type, for fields that are read together and so belong in one cache line."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


def _jit(function: Any, options: dict[str, Any], private: dict[str, Any]) -> Any:
    options = options | {name: value for name, value in private.items() if _knows(name, value)}
    compiled = numba.njit(error_model="numpy", **options)(function)
    _widen_integers(compiled)
    return compiled


@cache
def _knows(option: str, value: Any) -> bool:
    """Return whether numba takes an option. It would only complain once it compiles."""
    try:
        from numba.core.compiler import Flags

        trial = numba.njit(**{option: value})(lambda: None)
        trial.targetdescr.options.parse_as_flags(Flags(), {option: value})
    except Exception:  # whatever has changed, the option is done without
        return False
    return True


def _enable_cache(compiled: Any) -> None:
    """Use our own cache, or else numba's, or none if no folder can be written."""
    with suppress(Exception):
        from numba_kernels.cache import KernelCache

        if hasattr(compiled, "_cache"):
            compiled._cache = KernelCache(compiled.py_func)
            return
    with suppress(AttributeError, RuntimeError):
        compiled.enable_caching()


def _interpret_small_calls(compiled: Any) -> None:
    """Hook into the method that numba calls when a kernel has no code for its arguments yet."""
    compile_for = getattr(compiled, "_compile_for_args", None)
    was_cached = cache(partial(is_ready, compiled))

    def code_for(*arguments: Any, **keywords: Any) -> Any:
        if not keywords and interpreter.is_worthwhile(compiled, arguments, was_cached()):
            return partial(interpreter.interpret, compiled)
        assert compile_for is not None
        return compile_for(*arguments, **keywords)

    if compile_for is not None:
        compiled._compile_for_args = code_for


def _widen_integers(compiled: Any) -> None:
    """Have calls between kernels pass every integer as int64.

    numba would compile a copy for each mix of integer widths and literals, which costs the first
    run minutes. The results are the same either way.
    """
    template = getattr(compiled, "get_call_template", None)

    def widen(kind: Any) -> Any:
        return numba.int64 if isinstance(kind, numba.types.Integer) else numba.types.unliteral(kind)

    if template is not None:
        compiled.get_call_template = lambda kinds, keywords: template(
            [*map(widen, kinds)], keywords
        )


@cache
def _processor_digest() -> str:
    """Return a digest of the kind of processor, since compiled code runs only on its own."""
    features = ""
    with suppress(RuntimeError):
        features = binding.get_host_cpu_features().flatten()
    stated = [vars(numba.config).get(name) for name in ("CPU_NAME", "CPU_FEATURES")]
    facts = repr((binding.get_host_cpu_name(), features, stated))
    return hashlib.sha256(facts.encode()).hexdigest()[:8]


@cache
def _source_digest(module_name: str) -> str:
    """Return a digest of a module's source and of the kernel modules that it imports from."""
    module = sys.modules[module_name]
    digest = hashlib.sha256(Path(str(module.__file__)).read_bytes())
    origins = {str(getattr(value, "__module__", "")) for value in vars(module).values()}
    for origin in sorted(origins - {module_name}):
        if origin.startswith("numba_kernels."):
            digest.update(_source_digest(origin).encode())
    return digest.hexdigest()[:8]
