import os
from pathlib import Path

import pytest

pytest.register_assert_rewrite("tests.support.runs", "tests.support.inputs")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "data" in item.fixturenames or "releases" in item.path.parts:
            item.add_marker("slow")


@pytest.fixture(scope="session")
def data():
    """The folder of public benchmark data."""
    folder = os.environ.get("GRAPHMP_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set GRAPHMP_DATA to the folder of benchmark data")
    return Path(folder).resolve()
