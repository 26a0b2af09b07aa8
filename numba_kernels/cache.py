"""numba's cache of compiled kernels, made safe for crashes, full disks and shared folders."""

import hashlib
import pickle
from contextlib import suppress
from functools import cache
from typing import Any

import numba
from llvmlite import binding
from numba.core.caching import FunctionCache, IndexDataCacheFile


@cache
def processor_digest() -> str:
    """Compiled code runs only on its own kind of processor."""
    features = ""
    with suppress(RuntimeError):
        features = binding.get_host_cpu_features().flatten()
    stated = [vars(numba.config).get(name) for name in ("CPU_NAME", "CPU_FEATURES")]
    return _digest(repr((binding.get_host_cpu_name(), features, stated)).encode())[:8]


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


class _CheckedFiles(IndexDataCacheFile):
    def save(self, key: Any, data: Any) -> None:
        # numba would take the next free number, which another process may take for other code.
        name, content = self._data_name(int(_digest(repr(key).encode())[:12], 16)), self._dump(data)
        self._save_data(name, (_digest(content), content))
        self._save_index(self._load_index() | {key: name})

    def load(self, key: Any) -> Any:
        checksum, content = super().load(key) or (None, b"")
        return pickle.loads(content) if checksum == _digest(content) else None

    def _load_index(self) -> dict[Any, str]:
        try:
            return super()._load_index()
        except Exception:  # a damaged pickle can raise anything
            return {}


class KernelCache(FunctionCache):
    """What cannot be loaded is compiled again, and what cannot be saved is done without."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self._cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)
