"""A user's program that uses every name, argument and flag in the manual of a3f1385.

This file is never edited, and so shares no code with the other tests.
"""

import json
import logging
import math
import os
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from distributed import Client, LocalCluster
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import graphmp
import pipeline
from storage.results import read_results

PATH = [[0, 1], [1, 2], [2, 3], [3, 4], [4, 5]]
COUNTS = [0, 9, 1, 8, 0, 0]
EBP = 18 * math.log(18 / 3) + 3 - 18  # of nodes 1, 2 and 3, which expect 1 each
TABLES = ["--edges", "edges.csv", "--nodes", "nodes.csv"]
DEFAULTS = {"k": 1000, "g": 1, "statistic": ["kulldorff"], "method": "refined", "effort": 3}
DEFAULTS |= {"size": "best", "top": 1, "replicates": 0, "null": "poisson", "seed": 0}
DEFAULTS |= {"missing_nodes": "connect"}
CHANGED = {"k": 3, "g": 2, "method": "paper", "effort": 1, "size": "calibrated", "top": 2}
CHANGED |= {"replicates": 9, "null": "permutation", "seed": 5, "missing_nodes": "drop"}


@pytest.fixture(autouse=True)
def _in_a_folder_of_tables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = [f"{s},{node},{n},1,Node {node}\n" for s in (1, 2) for node, n in enumerate(COUNTS)]
    Path("nodes.csv").write_text("slice,node,observed,expected,label\n" + "".join(rows))
    Path("edges.csv").write_text("src,dst\n" + "".join(f"{a},{b}\n" for a, b in PATH))
    Path("cites.csv").write_text("citing,cited\n9905221,9801001\n9906001,9905221\n")
    Path("papers.csv").write_text("id,year,title\n9801001,1998,A\n9905221,1999,B\n9906001,1999,C\n")


def command(*words, status=0, **variables):
    done = subprocess.run(
        [Path(sys.executable).with_name("graphmp"), *map(str, words)],
        env=os.environ | variables,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == status, done.stderr
    return done.stdout


def record(out="out"):
    return json.loads(Path(out, "run.json").read_text())


def members(run):
    return set(run.members["node"].to_pylist())


def test_detect():
    found = graphmp.detect(graph=PATH, observed=COUNTS, expected=[1] * 6, k=3, statistic="ebp")
    assert isinstance(found, graphmp.Detection)
    assert (found.nodes.tolist(), found.pieces, found.p_value) == ([1, 2, 3], 1, None)
    assert found.score == pytest.approx(EBP)
    assert found.upper_bound >= found.score
    assert not found.secondary
    options = {name: value for name, value in CHANGED.items() if name != "missing_nodes"}
    assert 0 < graphmp.detect(PATH, COUNTS, statistic="kulldorff", **options).p_value <= 1
    (second,) = graphmp.detect(PATH, COUNTS, [1] * 6, k=1, top=2).secondary
    assert second.nodes.tolist() == [3]
    assert graphmp.detect(PATH, None, value=[-1, 4, -9, 0, 0, 0], k=3, statistic="ems").score == 16
    with pytest.raises(ValueError, match="k"):
        graphmp.detect(PATH, COUNTS, k=0)


def test_the_forms_of_a_graph():
    matrix = sparse.coo_array((np.ones(5), np.transpose(PATH)), shape=(6, 6))
    assert graphmp.detect(matrix, np.array(COUNTS), k=3).nodes.tolist() == [1, 2, 3]
    graph, by_name = nx.path_graph("abcdef"), dict(zip("abcdef", COUNTS, strict=True))
    nx.set_node_attributes(graph, by_name, "cases")
    for observed in (COUNTS, by_name, "cases"):
        assert list(graphmp.detect(graph, observed, k=3).nodes) == ["b", "c", "d"]
        assert {"b", "d"} <= set(graphmp.tail(graph, observed, k=3))


def test_pcst():
    problem = {"edges": PATH[:3], "prizes": [5, 0, 5, 1], "costs": [1, 1, 4]}
    nodes, edges = graphmp.pcst(*problem.values())
    assert (nodes.tolist(), edges.tolist()) == ([0, 1, 2], [0, 1])
    assert 3 in graphmp.pcst(**problem, root=3)[0]
    for pruning in ("strong", "gw", "simple", "none"):
        assert {0, 2} <= set(graphmp.pcst(**problem, num_clusters=2, pruning=pruning)[0])


def test_head_and_tail():
    x, weighed = [3, 0, -4, 0, 0, 0], {"weights": [1.0] * 5, "budget": 2}
    assert 2 in graphmp.head(PATH, x, 2, 1)
    assert 2 in graphmp.tail(PATH, x, 2, 1)
    assert {0, 2} <= set(graphmp.head(graph=PATH, x=x, k=3, g=1, rounds=2, **weighed))
    assert {0, 2} <= set(graphmp.tail(graph=PATH, x=x, k=3, g=1, **weighed))


def test_graph_mp():
    cost = graphmp.LeastSquares(A=np.eye(4), y=[1, 5, 4, 3])
    estimate = graphmp.graph_mp(cost, PATH[:3], k=2)
    assert isinstance(estimate, graphmp.Estimate)
    assert (estimate.support.tolist(), estimate.converged) == ([1, 2], True)
    assert estimate.reason in ("step", "value", "cycle")
    assert (estimate.x, estimate.value) == (pytest.approx([0, 5, 4, 0]), pytest.approx(10))
    last = estimate.history[-1]
    assert (last.value, last.size, last.step) == pytest.approx((10, 2, 0))
    road = nx.Graph([(0, 1, {"km": 1}), (1, 2, {"km": 8}), (2, 3, {"km": 1})])
    matrix = nx.to_scipy_sparse_array(road, weight="km")
    for graph, weights in ((PATH[:3], [1, 8, 1]), (road, "km"), (matrix, matrix)):
        assert list(graphmp.graph_mp(cost, graph, k=2, weights=weights, budget=2).support) == [0, 1]
    halting = {"value_tol": None, "step_tol": None, "max_iter": 2}
    start = {"bounds": (None, 2), "x0": np.ones(4), "loose": True, "head_rounds": 2}
    bounded = graphmp.graph_mp(cost=cost, graph=PATH[:3], k=2, g=2, **halting, **start)
    assert (bounded.reason, bounded.converged, len(bounded.history)) == ("max_iter", False, 2)
    assert bounded.x.max() == pytest.approx(2)


def test_the_ready_made_costs():
    for matrix in (np.eye(2), sparse.eye(2), aslinearoperator(np.eye(2))):
        cost = graphmp.LeastSquares(matrix, [1, 2])
        assert (cost.value(np.zeros(2)), cost.gradient(np.zeros(2)).tolist()) == (5, [-2, -4])
    samples, labels = np.arange(4.0).reshape(4, 1), [0, 1, 1, 1]
    assert graphmp.Logistic(samples, labels).intercept(np.zeros(1)) == pytest.approx(math.log(3))
    plain = graphmp.Logistic(X=samples, y=[-1, 1, 1, 1], ridge=2.0, fit_intercept=False)
    assert plain.value(np.zeros(1)) == pytest.approx(4 * math.log(2))
    assert graphmp.RelaxedEMS(c=[3, 1, 0]).value(np.array([1.0, 1, 0])) == -7


def test_a_cost_of_ones_own():
    target, supports = np.array([0, 3.0, 2, 0, 0, 0, 0]), []

    class Distance(graphmp.Cost):
        size, bounds = 7, (0, 2.5)

        def value(self, x):
            return np.square(x - target).sum()

        def gradient(self, x):
            return 2 * (x - target)

    class Solved(Distance):
        def minimize(self, support, start, bounds):
            supports.append(support)
            lower, upper = bounds
            return np.clip(target[support], lower, upper)

    for cost in (Distance(), Solved()):
        assert graphmp.graph_mp(cost, PATH, k=2).x == pytest.approx(target.clip(max=2.5), abs=1e-6)
    assert supports


def test_run_and_what_it_writes(caplog):
    with caplog.at_level(logging.INFO, "graphmp"):
        run = pipeline.run(edges="edges.csv", nodes=Path("nodes.csv"), out="out")
    assert any(entry.name.startswith("graphmp") for entry in caplog.records)
    assert (run.computed, run.reused, members(run)) == ([1, 2], [], {1, 2, 3})
    assert isinstance(run.warnings, list)
    assert Path(run.out).samefile("out")
    shared = {"slice", "statistic", "rank", "observed", "expected"}
    summary = {"score", "size", "pieces", "upper_bound", "p_value"}
    assert set(run.findings.column_names) >= shared | summary
    assert set(run.members.column_names) >= shared | {"piece", "node", "parent", "label"}
    results, written = read_results("out"), record()
    assert (results.findings, results.members, results.run) == (run.findings, run.members, written)
    for name in ("findings", "members"):
        table = pq.read_table(f"out/{name}.parquet")
        assert table.schema.metadata[b"graphmp.results_id"].decode() == written["results_id"]
    assert written.keys() >= {"format_version", "version", "solver_version", "inputs", "executor"}
    assert written.keys() >= {"kept_slices", "slice_details", "started", "timings", "warnings"}
    assert written["options"].items() >= DEFAULTS.items()
    assert written["slices"].items() >= {"computed": [1, 2], "reused": []}.items()


def test_the_options_of_run():
    paths = "edges.csv", "nodes.csv", "out"
    running = {"workers": 1, "timeout": 5, "memory_limit": "2GB"}
    pipeline.run(*paths, statistic=["ebp", "ems"], slice=[1, 2], **CHANGED, **running)
    assert record()["options"].items() >= CHANGED.items()
    assert pipeline.run(*paths, statistic=["ebp", "ems"], **CHANGED).reused == [1, 2]
    Path("job.toml").write_text("k = 1\nmissing-nodes = 'error'\n[column]\nvalue = 'observed'\n")
    run = pipeline.run(*paths, config="job.toml", statistic="ems", slice=2, force=True)
    assert (run.computed, run.findings["score"][-1].as_py()) == ([2], 81)
    assert record()["kept_slices"] == [1]
    assert record()["slice_details"][0]["options"]["k"] == 3
    with pytest.raises(pipeline.InputError) as refusal:
        pipeline.run(*paths, column={"observed": "absent"})
    assert isinstance(refusal.value, ValueError)
    with pytest.raises(pipeline.RunError):
        pipeline.run(*paths, scheduler_file="absent.json", timeout=0.1)


@pytest.mark.parametrize(
    ("ends", "label"),
    [
        (("source", "target"), "title"),
        (("from", "to"), "name"),
        (("FromNodeId", "ToNodeId"), "label"),
    ],
)
def test_the_names_of_columns(ends, label):
    edges = dict(zip(ends, np.transpose(PATH), strict=True)) | {"since": [7] * 5}
    nodes = {"node": range(6), "observed": COUNTS, "population": [5] * 6, label: list("abcdef")}
    pq.write_table(pa.table(edges), "edges.parquet")
    pq.write_table(pa.table(nodes | {"day": [8] * 6}), "nodes.parquet")
    run = pipeline.run("edges.parquet", "nodes.parquet", "out", column={"nodes.slice": "day"})
    assert sorted(run.members["label"].to_pylist()) == ["b", "c", "d"]
    assert (run.computed, run.findings["expected"].to_pylist()) == ([8], [9])


def test_the_flags_of_detect_and_report():
    flags = [w for name, value in CHANGED.items() for w in (f"--{name.replace('_', '-')}", value)]
    flags += ["--statistic", "ebp", "--statistic", "ems", "--slice", 1, "--slice", 2, "--force"]
    flags += ["--column", "src=dst", "--column", "dst=src", "--workers", 1, "--timeout", 5]
    assert "ebp" in command("detect", *TABLES, "--out", "out", *flags, "--memory-limit", "2GB")
    assert record()["options"].items() >= (CHANGED | {"statistic": ["ebp", "ems"]}).items()
    Path("job.toml").write_text("edges = 'edges.csv'\nnodes = 'nodes.csv'\nout = 'out'\nk = 2\n")
    command("detect", "--config", "job.toml", "--k", 1000, "--no-force")
    assert record()["options"].items() >= DEFAULTS.items()
    command("report", "out")
    assert "Node 1" in Path("out/report.html").read_text(encoding="utf-8")
    command("detect", *TABLES, "--out", "out", "--k", 0, status=2)
    command("detect", *TABLES, "--out", "out", "--scheduler-file", "no", "--timeout", 0.1, status=1)
    assert command("--version").startswith("graphmp ")
    assert "detect" in command("--help")
    assert "--edges" in command("detect", "-h", NO_COLOR="1")


def test_a_code_page_from_the_environment():
    Path("nodes.csv").write_bytes("node,observed,name\n0,0,Омск\n1,9,Тверь\n".encode("cp1251"))
    command("detect", *TABLES, "--out", "out", GRAPHMP_ENCODING="cp1251")
    assert read_results("out").members["label"].to_pylist() == ["Тверь"]


def test_the_flags_of_citations():
    papers = ["--papers", "papers.csv", "--column", "paper=id", "--baseline", "mean"]
    command("citations", "--citations", "cites.csv", *papers, "--out", "a", "--workers", 1)
    nodes = pq.read_table("a/nodes.parquet").to_pydict()
    assert (nodes["slice"], nodes["label"]) == ([1998, 1999, 1999, 1999], ["A", "A", "B", "C"])
    assert nodes["node"] == [9801001, 9801001, 9905221, 9906001]
    assert (nodes["observed"], nodes["expected"]) == ([0, 1, 1, 0], [0, 2 / 3, 2 / 3, 2 / 3])
    arxiv = ["--arxiv-ids", "--baseline", "history", "--timeout", 5]
    command("citations", "--citations", "cites.csv", *arxiv, "--out", "b")
    assert pq.read_table("b/nodes.parquet")["expected"].to_pylist() == [0, 1, 0.5, 0.5]
    edges = pq.read_table("b/edges.parquet", columns=["src", "dst", "since"]).sort_by("src")
    assert list(edges.to_pydict().values()) == [[9905221, 9906001], [9801001, 9905221], [1999] * 2]


def test_the_ways_to_name_a_cluster():
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    local["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **local) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        address = cluster.scheduler_address
        client.write_scheduler_file("scheduler.json")
        for way in ({"client": client}, {"scheduler": address}):
            assert members(pipeline.run("edges.csv", "nodes.csv", "out", **way)) == {1, 2, 3}
        for way in (["--scheduler", address], ["--scheduler-file", "scheduler.json"]):
            command("detect", *TABLES, "--out", "out", *way)
            assert record()["executor"]["kind"] == "cluster"
            command("citations", "--citations", "cites.csv", "--arxiv-ids", "--out", "c", *way)
        command("detect", *TABLES, "--out", "out", DASK_SCHEDULER_ADDRESS=address)
        assert record()["executor"]["kind"] == "cluster"


def test_the_demo():
    command("demo", "--out", "shown", "--seed", 1, "--workers", 2)
    assert len(read_results("shown").findings) >= 10
    for name in ("report.html", "sample/planted.parquet", "slices/edges.parquet"):
        assert Path("shown", name).stat().st_size > 0
