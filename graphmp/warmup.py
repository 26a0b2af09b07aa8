"""Compile the kernels ahead of a run, and tell whether that will take time."""

from functools import cache

import numpy as np

from graphmp.detection import detect
from graphmp.settings import AUTO
from numba_kernels import union_find
from numba_kernels.jit import is_ready
from numba_kernels.relaxation import relax
from numba_kernels.windows import raise_scores


def is_compiled(windows: bool = False) -> bool:
    return is_ready(raise_scores if windows else relax)


@cache
def compile_kernels(windows: bool = False) -> None:
    """Compile or load what a run needs, by searching a graph that takes every step."""
    src = np.arange(9, dtype=np.int32)
    union_find.component_labels(10, src, src + 1)
    path, counts = np.column_stack([src, src + 1]), [9, 0, 0, 7, 0, 0, 0, 8, 0, 6]
    detect(path, counts, k=4, top=2, within=AUTO if windows else None)
