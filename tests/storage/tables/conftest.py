import pytest

from tests.support.inputs import clean_input


@pytest.fixture(scope="session", params=["detect", "citations"])
def clean(request):
    """A small clean input, for each command that reads tables."""
    return clean_input(request.param)


@pytest.fixture(scope="session")
def clean_results(clean, tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    clean.run(*clean.write(folder), folder / "out")
    results = clean.results(folder / "out")
    assert all(len(table) > 1 for table in results)
    return results
