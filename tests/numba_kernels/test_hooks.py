"""The kernels compile, and give their results, without each of numba's private hooks."""

import subprocess
import sys

import pytest

from tests.support.runs import environment

pytestmark = [pytest.mark.slow, pytest.mark.compiled]

PROGRAM = """
import sys
import numba
import numpy as np
from numba.core import caching, ccallback, cpu, dispatcher

def without_option(name):
    for kind in cpu.CPUTargetOptions.__mro__:
        if name in vars(kind):
            delattr(kind, name)

def hidden_from_us(name):
    # numba itself goes on using it, as it would under a new name.
    def look_up(self, wanted):
        if wanted == name and sys._getframe(1).f_globals["__name__"] == "numba_kernels.jit":
            raise AttributeError(name)
        return object.__getattribute__(self, wanted)
    dispatcher.Dispatcher.__getattribute__ = look_up

{}
from numba_kernels import interpreter
interpreter.MOST_SECONDS = 0
from numba_kernels.union_find import component_labels as labels
ends = np.array([0], np.int32)
print(labels(3, ends, ends + 1).tolist(), len(labels.signatures))
"""


@pytest.mark.parametrize(
    "removal",
    [
        "without_option('_nrt')",
        "without_option('no_cfunc_wrapper')",
        "hidden_from_us('get_call_template')",
        "hidden_from_us('_compile_for_args')",
        "hidden_from_us('_cache')",
        "del caching.FunctionCache",
    ],
)
def test_a_kernel_and_its_steps_compile_and_are_cached(tmp_path, removal):
    program = [sys.executable, "-c", PROGRAM.format(removal)]
    said = subprocess.check_output(program, env=environment(NUMBA_CACHE_DIR=tmp_path), text=True)
    assert said.strip() == "[0, 0, 2] 1"
    assert list(tmp_path.rglob("*.nbc"))
