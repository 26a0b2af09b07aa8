from importlib import import_module

import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True, scope="module")
def one_blas_thread():
    """BLAS threads that compete for cores make small problems many times slower."""
    import_module("scipy.optimize")  # only a BLAS that is loaded can be limited
    with threadpool_limits(1):
        yield
