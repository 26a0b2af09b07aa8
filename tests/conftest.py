import os
from pathlib import Path

import pytest

pytest.register_assert_rewrite("tests.job.support", "tests.tables.support")


@pytest.fixture(scope="session")
def data():
    """The folder of public benchmark data."""
    folder = os.environ.get("GRAPHMP_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set GRAPHMP_DATA to the folder of benchmark data")
    return Path(folder).resolve()
