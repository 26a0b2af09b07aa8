"""numba's cache of compiled kernels, made safe for crashes, full disks and shared folders."""

import hashlib
import pickle
from contextlib import suppress
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


class _CheckedFiles(IndexDataCacheFile):
    """Cache files that are named after their signature, and carry a checksum."""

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
    """A cache that never fails a run: it compiles again what it cannot load or save."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self._cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)
