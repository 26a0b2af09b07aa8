"""A user's program that uses the names, arguments and flags that version 0.3.0 added.

This file is never edited, and so shares no code with the other tests.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from matplotlib.figure import Figure

import graphmp
import pipeline
from graphmp.estimators import GraphMPClassifier, GraphMPRegressor
from storage.results import Results, read_results

PATH = [[0, 1], [1, 2], [2, 3], [3, 4], [4, 5]]
COUNTS = [0, 9, 1, 8, 0, 0]
PIPES = pd.DataFrame({"source": list("abcde"), "target": list("bcdef")})
ALARMS = pd.Series(COUNTS, list("abcdef"))
PAPERS = pd.DataFrame({"paper": list("abcde"), "year": [2020, 2020, 2021, 2021, 2021]})
CITATIONS = pd.DataFrame({"citing": list("cde"), "cited": list("aaa")})


@pytest.fixture(autouse=True)
def _in_a_folder_of_tables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("works.csv", "x.cas", "x.geo"):
        shutil.copy(Path(__file__).with_name("stored") / name, ".")


def command(line):
    words = [sys.executable, "-m", "graphmp", *line.split()]
    done = subprocess.run(words, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr


def axes():
    return Figure().subplots()


def test_the_new_kinds_of_graph():
    assert sorted(graphmp.detect(PIPES, ALARMS, k=3).nodes) == ["b", "c", "d"]
    graph = igraph.Graph(6, PATH, vertex_attrs={"alarms": COUNTS, "name": list("abcdef")})
    assert sorted(graphmp.detect(graph, "alarms", k=3).nodes) == ["b", "c", "d"]
    assert np.array(COUNTS)[graphmp.detect(nx.path_graph(6), COUNTS, k=3).nodes].sum() == 18


def test_a_detection_has_totals_tables_and_a_plot():
    found = graphmp.detect(PATH, COUNTS, k=3)
    assert (found.observed, found.expected) == (18, 9)
    assert set(found.to_pandas()) >= {"rank", "node", "parent", "observed", "expected"}
    assert found.to_pandas(table="findings")["size"].tolist() == [3]
    assert "<table" in found._repr_html_()
    ax = axes()
    assert found.plot(positions=np.arange(12).reshape(6, 2), ax=ax) is ax
    estimate = graphmp.graph_mp(graphmp.LeastSquares(np.eye(6), COUNTS), PATH, k=1)
    assert estimate.to_pandas()["node"].tolist() == [1]


def test_the_space_time_null_in_memory():
    found = graphmp.detect(PATH, COUNTS, population=[20] * 6, k=3, null="space-time", replicates=19)
    assert (found.nodes.tolist(), found.p_value) == ([1, 2, 3], 0.05)


def test_areas_in_memory():
    found = graphmp.areas(citations=CITATIONS, papers=PAPERS, k=5, top=1, replicates=9, last=1)
    assert isinstance(found, graphmp.Areas)
    assert found.members["node"].to_pylist() == ["a"]
    assert found.findings["citers"].to_pylist() == [3]
    assert sorted(found.to_pandas("citers")["paper"]) == ["c", "d", "e"]
    assert found.plot_history(area=1, ax=axes()).patches
    assert len(graphmp.areas(CITATIONS, PAPERS, slice=2021, seed=1).citers) == 3


def test_the_estimators():
    X = np.random.default_rng(0).normal(size=(200, 6))
    y, options = X[:, 2] + X[:, 3], {"k": 2, "g": 1, "fit_intercept": True, "max_iter": 50}
    model = GraphMPRegressor(graph=PATH, **options).fit(X, y + 5)
    assert (model.support_.tolist(), model.intercept_) == ([2, 3], pytest.approx(5))
    assert model.predict(X) == pytest.approx(X @ model.coef_ + 5)
    model = GraphMPClassifier(graph=PATH, ridge=0.5, **options).fit(X, y > 0)
    assert (model.support_.tolist(), model.classes_.tolist()) == ([2, 3], [False, True])
    assert model.score(X, y > 0) > 0.9
    assert ((model.predict_proba(X)[:, 1] > 0.5) == (model.decision_function(X) > 0)).all()
    assert (model.n_features_in_, model.n_iter_ >= 1) == (6, True)


def test_daily_surveillance():
    search = "detect --nodes x.cas --points x.geo --within auto --replicates 19 --last 1"
    command(f"{search} --out days --span 3")
    results = read_results("days")
    assert isinstance(results, Results)
    assert results.run["options"]["null"] == "space-time"
    (found,) = results.findings.to_pylist()
    assert (str(found["slice"]), found["p_value"]) == ("2024-03-31", 0.05)
    assert {"a5", "a6"} <= set(results.to_pandas("members")["node"])
    assert "totals" in results.run["slice_details"][0]
    command(f"{search} --out weeks --period week --null space-time")
    assert read_results("weeks").findings["slice"].to_pylist() == ["2024-W13"]
    run = pipeline.run(nodes="x.cas", points="x.geo", out="again", period="week", last=1)
    assert run.plot(slice="2024-W13", rank=1, statistic="kulldorff", ax=axes()).collections


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("w.nbr", "1 3\n2\n3 1\n"),
        ("w.nwk", "1 3 2.5\n2\n"),
        ("w.graph", "3\n1 1 3\n2 0\n3 1 1\n"),
    ],
)
def test_the_new_files_of_neighbours(name, text):
    Path(name).write_text(text)
    Path("nodes.csv").write_text("node,observed\n1,9\n2,0\n3,9\n")
    assert set(pipeline.run(name, "nodes.csv", "out").members["node"].to_pylist()) == {1, 3}


def test_the_new_output_of_areas():
    command("areas --works works.csv --out out --last 2 --top 1 --replicates 9")
    findings = pq.read_table("out/findings.parquet")
    assert findings["slice"].to_pylist() == [2022, 2023]
    assert set(findings.column_names) >= {"citers", "topic_papers", "topic_expected"}
    citers = pq.read_table("out/citers.parquet")
    assert set(citers.column_names) >= {"slice", "rank", "paper", "label", "members_cited"}
    assert json.loads(Path("out/run.json").read_text()).keys() >= {"timeline", "has_citers"}
    run = pipeline.areas(works="works.csv", out="out", last=2, top=1, replicates=9)
    assert isinstance(run, pipeline.Run)
    assert (run.reused, run.citers.to_pylist()) == ([2022, 2023], citers.to_pylist())
    assert len(run.to_pandas()) == 2
    assert run.plot_history(ax=axes()).patches
