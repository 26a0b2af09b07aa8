"""Every public name has a complete NumPy-style docstring, and is in the API reference."""

import inspect
import pkgutil
import re
from importlib import import_module
from pathlib import Path

import pytest
from numpydoc.docscrape import NumpyDocString
from numpydoc.validate import validate

import graphmp
import pipeline
from graphmp import estimators
from tests.support.inputs import graphmp as run_command

PUBLIC = [
    *(f"{m.__name__}.{name}" for m in (graphmp, estimators, pipeline) for name in m.__all__),
    "storage.results.read_results",
    "storage.results.Results",
]
# Users are given these, and never make one. So they describe attributes, and not parameters.
RESULTS = {"Areas", "Detection", "Estimate", "Run", "Results", "CitationTables"}
# numpydoc's checks that are left out: a summary on a line of its own after the quotes, a longer
# summary, and a section "See Also".
OPTIONAL = {"GL01", "ES01", "SA01"}


def named(name):
    module, _, attribute = name.rpartition(".")
    return getattr(import_module(module), attribute)


def our_methods(name):
    members = inspect.getmembers(named(name), inspect.isfunction) * inspect.isclass(named(name))
    packages = ("graphmp", "pipeline", "storage")
    return [f"{name}.{n}" for n, f in members if n[0] != "_" and f.__module__.startswith(packages)]


def faults(name, allowed):
    return [error for error in validate(name)["errors"] if error[0] not in OPTIONAL | allowed]


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_is_documented(name):
    thing, short = named(name), name.rpartition(".")[2]
    is_made_by_users = short not in RESULTS and short != "Cost"
    assert not faults(name, set() if is_made_by_users else {"PR01"})
    sections = NumpyDocString(inspect.getdoc(thing))
    assert ">>>" in "".join(sections["Examples"])  # test_docs.py runs it
    if inspect.isfunction(thing):
        assert sections["Raises"]
        assert sections["References"] or short == "read_results"
    if short in RESULTS:
        described = {n for entry in sections["Attributes"] for n in entry.name.split(", ")}
        fields = {field for field in thing.__dataclass_fields__ if field[0] != "_"}
        assert described == fields | {"tables"}.intersection(dir(thing))
    for method in our_methods(name):
        assert not faults(method, {"EX01"}), method
    assert name in (Path(__file__).parents[1] / "docs/api.rst").read_text().split()


@pytest.mark.parametrize(
    ("function", "command"),
    [
        (pipeline.run, "detect"),
        (pipeline.areas, "areas"),
        (pipeline.citations, "citations"),
        (pipeline.fit, "fit"),
    ],
)
def test_each_flag_is_a_typed_keyword_and_a_key_of_the_config_file(function, command, tmp_path):
    parameters = inspect.signature(function).parameters
    assert "Annotated" not in str(inspect.signature(function))
    assert all(each.annotation is not each.empty for each in parameters.values())
    flags = set(re.findall(r"^\W {1,3}--([\w-]+)", run_command(command, "-h").stdout, re.MULTILINE))
    assert flags - {"help"} == {name.replace("_", "-") for name in parameters} - {"client"}
    (tmp_path / "job.toml").write_text("unheard_of = 1")
    with pytest.raises(pipeline.InputError) as refusal:
        function(config=tmp_path / "job.toml")
    keys = str(refusal.value).partition("Choose from ")[2].rstrip(".").split(", ")
    assert set(keys) == set(parameters) - {"client", "config"}
    with pytest.raises(pipeline.InputError, match="Did you mean 'workers'"):
        function(worker=9)


def test_no_module_takes_the_place_of_a_public_name():
    for package in (graphmp, pipeline):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            import_module(module.name)
    assert not [name for name in PUBLIC if inspect.ismodule(named(name))]
