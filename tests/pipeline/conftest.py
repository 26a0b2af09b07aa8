import pytest

from tests.support.s3 import bucket, s3_settings  # noqa: F401


@pytest.fixture
def paths(tmp_path):
    """The edges, nodes and output folder of a small run with the slices 2000 to 2002."""
    from tests.support.runs import sample, write_tables

    return write_tables(tmp_path, *sample())
