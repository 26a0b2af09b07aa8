"""Sample inputs, and an independent check of a run's results."""

import json
import math
import os
import subprocess
import sys
import time
from importlib import import_module
from pathlib import Path

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from storage.output.lock import lock_folder
from storage.output.staging import replace_files
from storage.results import result_writers

GRAPHMP = str(Path(sys.executable).with_name("graphmp"))
STATISTICS = ["kulldorff", "ebp", "ems"]
RESULT_FILES = (
    "changes.parquet",
    "findings.parquet",
    "iterations.parquet",
    "links.parquet",
    "members.parquet",
    "run.json",
)


def write_tables(folder, edges, nodes, **parquet):
    """Write both tables, given as dicts of columns. Returns the edges, nodes and out paths."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = folder / "edges.parquet", folder / "nodes.parquet"
    for path, columns in zip(paths, (edges, nodes), strict=True):
        pq.write_table(pa.table(columns), path, **parquet)
    return (*paths, folder / "out")


def path_edges(nodes):
    nodes = list(nodes)
    return {"src": nodes[:-1], "dst": nodes[1:]}


def sample(slices=3, n=200, seed=0):
    """A giant component, scraps and lone nodes, with a hot path that moves from slice to slice."""
    rng = np.random.default_rng(seed)
    giant = n * 3 // 4
    scraps = np.arange(giant, n - 10, 2)
    src = np.concatenate([np.arange(giant - 1), rng.integers(giant, size=giant), scraps])
    dst = np.concatenate([np.arange(1, giant), rng.integers(giant, size=giant), scraps + 1])
    rates = np.full((slices, n), 2.0)
    for number in range(slices):
        start = 7 * number % (giant - 8)
        rates[number, start : start + 8] = 14.0
    nodes = {
        "slice": np.repeat(np.arange(2000, 2000 + slices), n),
        "node": np.tile(np.arange(n), slices),
        "observed": rng.poisson(rates).ravel(),
        "expected": np.full(slices * n, 2.0),
    }
    return {"src": src, "dst": dst}, nodes


def select(columns, keep):
    return {name: np.asarray(values)[keep] for name, values in columns.items()}


def flags(edges, nodes, out, *more):
    return ["detect", "--edges", str(edges), "--nodes", str(nodes), "--out", str(out), *more]


def environment(**extra):
    inherited = {
        k: v for k, v in os.environ.items() if not k.startswith(("DASK_", "AWS_", "PYTHONPATH"))
    }
    return inherited | {name: str(value) for name, value in extra.items()}


def command(*arguments, env=None, program=GRAPHMP, **options):
    return subprocess.run(
        [program, *map(str, arguments)],
        env=env or environment(),
        capture_output=True,
        text=True,
        timeout=600,
        **options,
    )


def wait_until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the awaited event never came"
        time.sleep(0.01)
    return result


def checkpoints(out):
    return sorted(path.name for path in (out / "_checkpoints").glob("[0-9a-f]*"))


def run_json(out):
    return json.loads((out / "run.json").read_text())


def tables(out):
    return pq.read_table(out / "findings.parquet"), pq.read_table(out / "members.parquet")


def result_bytes(out):
    return {name: (out / name).read_bytes() for name in RESULT_FILES}


def snapshot(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def score(statistic, members, totals):
    """From (observed, expected) pairs, by the definitions."""
    c, b = sum(c for c, _ in members), sum(b for _, b in members)
    if statistic == "ems":
        value = sum(c / b for c, b in members if b)
        return value**2 / len(members) if value > 0 else 0.0

    def term(c, b):
        return c * math.log(c / b) if c > 0 else 0.0

    if statistic == "ebp":
        return term(c, b) + b - c if c > b else 0.0
    all_c, all_b = totals
    if c * all_b <= all_c * b:
        return 0.0
    return term(c, b) + term(all_c - c, all_b - b) - term(all_c, all_b)


def slice_graph(edges, nodes, name):
    """One slice as a NetworkX graph, and its (observed, expected) by node."""
    rows = [row for row in pa.table(nodes).to_pylist() if row.get("slice", name) == name]
    counts = {row["node"]: (row["observed"], row["expected"]) for row in rows}
    graph = nx.Graph()
    graph.add_nodes_from(counts)
    graph.add_edges_from(
        (edge["src"], edge["dst"])
        for edge in pa.table(edges).to_pylist()
        if edge.get("slice", name) == name and edge.get("since", name) <= name
    )
    return graph, counts


def assert_valid(run, edges, nodes, k, g=1):
    """All that must always be true of a finding."""
    members = {}
    for row in run.members.to_pylist():
        members.setdefault((row["slice"], row["statistic"], row["rank"]), []).append(row)
    graphs = {s: slice_graph(edges, nodes, s) for s in set(run.findings["slice"].to_pylist())}
    for finding in run.findings.to_pylist():
        graph, counts = graphs[finding["slice"]]
        rows = members.pop((finding["slice"], finding["statistic"], finding["rank"]), [])
        chosen = {row["node"] for row in rows}
        assert len(chosen) == len(rows) == finding["size"] <= k
        pieces = list(nx.connected_components(graph.subgraph(chosen)))
        assert len(pieces) == finding["pieces"] <= g
        _assert_spanning_trees(graph, rows, pieces)
        pairs = [counts.get(row["node"], (0, 0)) for row in rows]
        assert [(row["observed"], row["expected"]) for row in rows] == pairs
        assert finding["observed"] == pytest.approx(sum(c for c, _ in pairs))
        assert finding["expected"] == pytest.approx(sum(b for _, b in pairs))
        totals = [sum(column) for column in zip(*counts.values(), strict=True)]
        assert finding["score"] == pytest.approx(score(finding["statistic"], pairs, totals))
        assert finding["score"] <= finding["upper_bound"]
    assert not members


def _assert_spanning_trees(graph, rows, pieces):
    links = [(row["node"], row["parent"]) for row in rows if row["node"] != row["parent"]]
    assert all(graph.has_edge(*link) for link in links)
    assert len(links) == len(rows) - len(pieces)
    forest = nx.Graph(links)
    forest.add_nodes_from(row["node"] for row in rows)
    numbered = {}
    for row in rows:
        numbered.setdefault(row["piece"], set()).add(row["node"])
    expected = set(map(frozenset, pieces))
    assert set(map(frozenset, nx.connected_components(forest))) == expected
    assert set(map(frozenset, numbered.values())) == expected


def shrink_tasks(monkeypatch, rows):
    """Reach the paths for large input with a small one."""
    import_module("pipeline.detect.solve")
    import_module("pipeline.emerging.plan")
    for name, module in list(sys.modules.items()):
        if name.startswith("pipeline.") and hasattr(module, "TASK_ROWS"):
            monkeypatch.setattr(module, "TASK_ROWS", rows)


def publish(folder, results):
    with lock_folder(folder) as held:
        replace_files(folder, held, result_writers(results))


def without_ids(table):
    """Lasting ids depend on a folder's past."""
    return table.drop_columns([n for n in table.column_names if n in ("area", "since", "cluster")])
