"""A user's program that uses the names, arguments and flags that version 0.2.0 added.

This file is never edited, and so shares no code with the other tests.
"""

import json
import math
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import graphmp
import pipeline
from storage.results import read_results

PATH = [[0, 1], [1, 2], [2, 3], [3, 4], [4, 5]]
COUNTS = [0, 9, 1, 8, 0, 0]
CITES = "citing,cited,citing_year,cited_year\nb,a,2021,2020\nc,a,2021,2020\nd,a,2021,2020\n"


@pytest.fixture(autouse=True)
def _in_a_folder_of_tables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(Path(__file__).with_name("stored") / "works.csv", ".")
    Path("edges.csv").write_text("src,dst,km\na,b,1\nb,c,1\nc,d,0\n")
    Path("points.csv").write_text("id,lat,lon\na,40,1\nb,40,2\nc,40,3\nd,40,4\n")


def command(line):
    program = Path(sys.executable).with_name("graphmp")
    done = subprocess.run([program, *line.split()], capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr


def members(results):
    return set(results.members["node"].to_pylist())


def test_the_new_arguments_of_detect():
    assert graphmp.detect(PATH, COUNTS, k=3, within=1).nodes.tolist() == [1]
    assert graphmp.detect(PATH, COUNTS, k=3, within=6).nodes.tolist() == [1, 2, 3]
    assert {1} <= set(graphmp.detect(PATH, COUNTS, k=3, within="auto").nodes) <= {1, 2, 3}
    proven = graphmp.detect(PATH, pd.Series(COUNTS)[::-1], k=2, gap=0)
    assert (proven.nodes.tolist(), proven.upper_bound) == ([1], pytest.approx(proven.score))
    cases = graphmp.detect(PATH, COUNTS, k=1, statistic="bernoulli", population=[9] * 6)
    assert cases.score == pytest.approx(9 * math.log(3 * 0.6) + 36 * math.log(1.2))
    assert graphmp.detect(PATH, COUNTS, [1] * 6, k=1, statistic="negbin").nodes.tolist() == [1]
    tested = graphmp.detect(PATH, None, k=3, statistic="berk-jones", p_value=[0.01] + [0.9] * 5)
    assert tested.score == pytest.approx(math.log(100))


def test_the_new_functions():
    nodes, _ = graphmp.pcst(PATH[:3], [5, 0, 5, 1], [1, 1, 4], effort=3)
    assert nodes.tolist() == [0, 1, 2]
    samples = np.outer([1.0, -1], [0, 3, 4, 0, 0, 0])
    estimate = graphmp.sparse_pca(X=samples, graph=PATH, k=2, g=1)
    assert isinstance(estimate, graphmp.Estimate)
    assert np.abs(estimate.x) == pytest.approx([0, 0.6, 0.8, 0, 0, 0])
    assert graphmp.__version__[0].isdigit()


def test_tables_in_memory():
    nodes = pd.DataFrame({"node": range(6), "observed": COUNTS})
    people = pa.table({"node": range(6), "population": [5] * 6})
    points = pa.table({"node": range(6), "x": range(6), "y": [0] * 6})
    run = pipeline.run(None, nodes, "out", baselines=people, points=points, k=3, gap=0.01)
    assert members(run) == {1, 2, 3}
    assert run.record["command"] == "detect"
    assert run.record["options"]["gap"] == 0.01


def test_the_new_flags_of_detect():
    counts = ("a", 9), ("a", 9), ("b", "<5"), ("c", 20)
    rows = [f"{node},{week},{age},{n}" for week in (1, 2) for age in "xy" for node, n in counts]
    Path("nodes.csv").write_text("\n".join(["node,slice,age,observed", *rows]))
    people = [f"{node},{age},100" for node in "abcd" for age in "xy"]
    Path("people.csv").write_text("\n".join(["node,age,population", *people]))
    command(
        "detect --edges edges.csv --nodes nodes.csv --baselines people.csv --points points.csv "
        "--out out --column stratum=age --column weight=km --absent-rows zero --within 4 "
        "--repeated-rows sum --suppressed drop --span 2 --slice 2 --statistic ebp"
    )
    results = read_results("out")
    (found,) = results.findings.to_pylist()
    assert (members(results), found["duration"], found["observed"]) == ({"a", "b", "c"}, 2, 152)
    assert found["expected"] == pytest.approx(152 * 2 / 3)


def test_the_defaults_for_rows_have_names():
    Path("nodes.csv").write_text("node,observed,population,p\na,9,10,0.001\nb,0,10,0.5\n")
    rules = {"absent_rows": "missing", "repeated_rows": "error", "suppressed": "error"}
    statistics = ["bernoulli", "negbin", "berk-jones"]
    run = pipeline.run("edges.csv", "nodes.csv", "out", statistic=statistics, **rules)
    assert run.findings["statistic"].to_pylist() == statistics
    assert {"population", "p_value"} <= set(run.members.column_names)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("w.gal", "0 3 map id\na 1\nc\nb 0\n\nc 1\na\n"),
        ("w.gwt", "0 3 map id\na c 1.0\n"),
        ("w.mtr", "a c\nb\nc a\n"),
        ("w.mt0", "a 0 0 1\nb 0 0 0\nc 1 0 0\n"),
    ],
)
def test_files_of_neighbours(name, text):
    Path(name).write_text(text)
    Path("nodes.csv").write_text("node,observed\na,9\nb,0\nc,9\n")
    assert members(pipeline.run(name, "nodes.csv", "out")) == {"a", "c"}


def test_areas():
    command(
        "areas --works works.csv --out out --k 5 --top 1 --replicates 9 --slice 2022 --seed 1 "
        "--period year --outside drop --column label=title --workers 1 --timeout 5 --force "
        "--memory-limit 2GB"
    )
    (found,) = read_results("out").findings.to_pylist()
    assert (found["slice"], found["statistic"], found["area"]) == (2022, "ebp", 1)
    assert "folding" in found["name"]
    assert found["size"] <= 5
    assert 0.1 <= found["p_value"] <= 1
    assert "folding" in Path("out/report.html").read_text(encoding="utf-8")
    written = json.loads(Path("out/run.json").read_text())
    assert written["command"] == "areas"
    assert written.keys() >= {"last_area", "literature", "input_digest"}
    Path("cites.csv").write_text(CITES)
    Path("papers.csv").write_text("paper,year\na,2020\ne,2020\nb,2021\nc,2021\nd,2021\n")
    run = pipeline.areas("cites.csv", "papers.csv", "again")
    assert members(run) == {"a"}
    assert run.record["options"].items() >= {"k": 30, "top": 5, "replicates": 99}.items()


def test_the_new_flags_of_citations():
    Path("cites.csv").write_text(CITES)
    command("citations --citations cites.csv --out a")
    assert pq.read_table("a/edges.parquet")["since"].to_pylist() == [2021] * 3
    Path("works.csv").write_text("paper,date,references\nb,2021-02-01,a\nc,2021-05-01,a;b\n")
    command("citations --works works.csv --period quarter --outside keep --out b --force")
    nodes = pq.read_table("b/nodes.parquet").to_pydict()
    assert (set(nodes["slice"]), set(nodes["node"])) == ({"2021-Q1", "2021-Q2"}, {"a", "b", "c"})
