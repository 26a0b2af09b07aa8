"""What a new user meets first: the help, an empty cache, and modules of their own."""

import json
import re
import shlex
import sys
from pathlib import Path

import pytest

import pipeline
from pipeline.cli.app import EXAMPLES
from tests.support.inputs import graphmp
from tests.support.runs import command, environment, flags, tables

EDGES = "src,dst\nwell,pump\npump,tank\ntank,main\nmain,tap\n"
NODES = "node,observed,expected\nwell,1,2\npump,9,2\ntank,2,2\nmain,8,2\ntap,0,2\n"
EXPORT = "paper,year,references\na,2019,\nb,2020,a\n"


@pytest.fixture(autouse=True)
def in_a_folder_of_tables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {"edges.csv": EDGES, "nodes.csv": NODES, "savedrecs.txt": EXPORT}.items():
        Path(name).write_text(text)


@pytest.mark.parametrize("name", ["", *(function.__name__ for function in EXAMPLES)])
def test_each_help_has_an_example_and_no_type_names(name):
    said = graphmp(*name.split(), "--help").stdout
    assert re.search(rf"[Ee]xample:\s+graphmp {name or 'demo'}", said)
    assert not re.search(r"<(bool|str|int|float)>", said)


@pytest.mark.slow
def test_the_examples_of_the_help_run():
    for example in EXAMPLES.values():
        if "demo" not in example:  # it has a test of its own
            graphmp(*shlex.split(example)[1:])
    assert Path("out/report.html").exists()
    assert Path("tables/edges.parquet").exists()


@pytest.mark.slow
def test_five_nodes_are_searched_without_compiling(tmp_path):
    env = environment(NUMBA_CACHE_DIR=tmp_path / "cache")
    result = command(*flags("edges.csv", "nodes.csv", "out", "--k", 4), env=env)
    assert result.returncode == 0, result.stderr
    assert "compiling" not in result.stderr
    assert not list(tmp_path.rglob("*.nbc"))
    compiled = pipeline.run("edges.csv", "nodes.csv", "compiled", k=4)
    assert tables(Path("out")) == (compiled.findings, compiled.members)
    details = json.loads(Path("out/run.json").read_text())["slice_details"]
    assert details == compiled.record["slice_details"]  # the hashes in the fingerprints too


@pytest.mark.slow
def test_a_larger_first_run_compiles_side_by_side_and_shows_its_progress(tmp_path, paths):
    env = environment(NUMBA_CACHE_DIR=tmp_path / "cache")
    result = command(*flags(*paths, "--k", 8, "--workers", 2), env=env)
    assert result.returncode == 0, result.stderr
    assert re.search(r"compiled [123] of 4 parts", result.stderr)
    # A second signature would mean that the run had compiled a kernel again for itself.
    for name in ("moat_forest", "cut_to_size", "improved", "relax"):
        assert len(list(tmp_path.rglob(f"*.{name}_*.nbc"))) == 1
    assert not list(tmp_path.rglob("*.best_subset_*.nbc"))
    assert tables(paths[2])[1] == pipeline.run(*paths[:2], "compiled", k=8).members


@pytest.mark.slow
@pytest.mark.parametrize("program", [None, sys.executable], ids=["script", "module"])
def test_a_users_own_modules_do_not_break_the_command(program):
    for name in ("pipeline.py", "storage.py"):
        Path(name).write_text("raise SystemExit('the user’s own module was imported')")
    start = {"program": program} if program else {}
    words = ["-m", "graphmp"] * bool(program) + flags("edges.csv", "nodes.csv", "out")
    result = command(*words, env=environment(PYTHONPATH="."), **start)
    assert result.returncode == 0, result.stderr


def test_an_import_that_a_users_module_breaks_says_why():
    Path("storage.py").write_text("")
    result = command("-c", "import pipeline", program=sys.executable)
    assert re.search(r"ImportError: .*hidden by another module.*storage\.py", result.stderr)
