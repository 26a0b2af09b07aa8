"""Anomalous connected subgraphs, and sparse estimation on graphs, in memory.

Names are imported on first use, so that reading the settings does not load numba.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    "detect": "graphmp.detection",
    "Detection": "graphmp.detection",
    "pcst": "graphmp.steiner",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'graphmp' has no attribute {name!r}")
    globals()[name] = getattr(import_module(_HOMES[name]), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
