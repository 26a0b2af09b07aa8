import gc
from pathlib import Path

import pytest

from benchmarks import datasets, sources

pytest.register_assert_rewrite("tests.support.runs", "tests.support.inputs")

# Compiling makes millions of lasting objects, which frequent collections would keep going through.
gc.set_threshold(50_000, 20, 20)

WHOLE_JOBS = ("releases", "pipeline/detect", "pipeline/emerging", "pipeline/unattended")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        folder = item.path.parent.relative_to(Path(__file__).parent).as_posix()
        if "data" in item.fixturenames or folder.startswith(WHOLE_JOBS):
            item.add_marker("slow")


@pytest.fixture(scope="session")
def data():
    """The folder of public benchmark data."""
    needed = set(sources.SOURCES) - {"traffic"}
    if not all((datasets.folder() / name).exists() for name in needed):
        pytest.skip("run `make data`, or set GRAPHMP_DATA to a folder that it has built")
    return datasets.folder().resolve()


@pytest.fixture(scope="session")
def recorded(data):
    """The folder of data, if it also has the scores and instances that `make data` cannot build."""
    if not all((data / name).exists() for name in ("exact.csv", "best_known.csv")):
        pytest.skip("this needs recorded scores and instances that have no public source")
    return data
