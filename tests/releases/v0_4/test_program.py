"""A user's program that uses the names, arguments and flags that version 0.4.0 added.

This file is never edited, and so shares no code with the other tests.
"""

import shutil
import subprocess
import sys
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import graphmp
import pipeline
from storage.results import read_results

COST = "level_cost:Distance"


@pytest.fixture(autouse=True)
def _in_a_folder_of_tables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("works.csv", "lake.csv", "pipes.csv", "readings.csv", "level_cost.py"):
        shutil.copy(Path(__file__).with_name("stored") / name, ".")


def command(line):
    words = [sys.executable, "-m", "graphmp", *line.split()]
    done = subprocess.run(words, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr


def estimates(results):
    return {row["node"]: round(row["x"], 3) for row in results.tables["estimates"].to_pylist()}


def test_a_detection_has_its_history():
    found = graphmp.detect([[0, 1], [1, 2], [2, 3]], [0, 9, 8, 0], k=2)
    assert found.history[0].stage == "graph-mp"
    assert (found.history[-1].score, found.history[-1].size) == (pytest.approx(found.score), 2)


def test_a_lake_of_dated_edges_is_counted():
    Path("few.csv").write_text("src,dst,year\nb,a,2020\nc,a,2021\nd,a,2021\ne,a,2021\n")
    command("detect --edges few.csv --count incoming --baseline mean --k 1 --last 1 --out out")
    (member,) = read_results("out").members.to_pylist()
    assert (member["node"], member["observed"], member["expected"]) == ("a", 3, pytest.approx(0.6))
    run = pipeline.run("few.csv", out="both", count="both", baseline="mean", k=1, last=1)
    assert run.members["observed"].to_pylist() == [3]
    run = pipeline.run("lake.csv", out="history", count="outgoing", baseline="history", k=3)
    assert run.tables.keys() >= {"findings", "members", "links", "changes", "iterations"}


def test_a_cost_is_fitted_from_the_command_line():
    fit = f"fit --edges pipes.csv --nodes readings.csv --cost {COST} --out out"
    command(f"{fit} --k 2 --g 1 --max-iter 20 --slice 1 --workers 1 --memory-limit 2GB")
    assert estimates(read_results("out")) == {"b": 5, "c": 4}
    Path("job.toml").write_text("k = 2\nbudget = 2\n")
    command(f"{fit} --config job.toml --column length=km --slice 1 --force --timeout 60")
    assert estimates(read_results("out")) == {"a": 1, "b": 5}


def test_a_cost_is_fitted_from_python():
    options = {"k": 2, "g": 1, "budget": 2, "column": {"length": "km"}, "max_iter": 20, "last": 1}
    run = pipeline.fit(edges="pipes.csv", nodes="readings.csv", cost=COST, out="out", **options)
    assert estimates(run) == {"a": 9, "b": 8}
    (fit,) = run.tables["fits"].to_pylist()
    assert (fit["slice"], fit["size"], fit["converged"]) == (3, 2, True)
    assert fit["value"] == pytest.approx(1)
    assert fit.keys() >= {"iterations", "reason"}


def test_citations_from_python_and_with_a_config_file():
    made = pipeline.citations(works="works.csv", out="out", period="year", baseline="history")
    assert isinstance(made, pipeline.CitationTables)
    assert (pq.read_table(made.edges).num_rows, made.warnings) == (300, [])
    assert any("300" in line for line in made.summary)
    Path("job.toml").write_text('works = "works.csv"\n')
    command("citations --config job.toml --memory-limit 2GB --out again")
    assert pq.read_table("again/nodes.parquet") == pq.read_table(made.nodes)


def test_the_new_tables_of_areas():
    options = {"top": 1, "replicates": 9, "last": 1}
    run = pipeline.areas(works="works.csv", out="out", **options)
    columns = {
        "findings": {"stability", "caution"},
        "links": {"slice", "rank", "src", "dst"},
        "topics": {"slice", "topic", "name", "papers", "expected", "area"},
        "assignments": {"slice", "paper", "topic"},
    }
    in_memory = graphmp.areas(
        {"citing": list("cde"), "cited": list("aaa")},
        {"paper": list("abcde"), "year": [2020, 2020, 2021, 2021, 2021]},
        **options,
    )
    for results in (run, read_results("out"), in_memory):
        for name, own in columns.items():
            assert set(results.tables[name].column_names) >= own
