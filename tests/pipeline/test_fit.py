"""`graphmp fit` gives what `graph_mp` gives on each slice, and never a stale cost's results."""

import os
import runpy
import sys
import textwrap
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pipeline
from graphmp import graph_mp
from storage.results import read_results
from tests.support.clusters import Cluster
from tests.support.inputs import graphmp
from tests.support.runs import checkpoints, shrink_tasks

COSTS = """\
import numpy as np

SCALE = 1.0


class Squares:
    def __init__(self, nodes):
        self.y = SCALE * nodes["reading"].to_numpy()

    def value(self, x):
        return np.sum((x - self.y) ** 2)

    def gradient(self, x):
        return 2 * (x - self.y)
"""
PATH = pd.DataFrame({"src": list("abc"), "dst": list("bcd"), "km": [1.0, 8.0, 1.0]})
READINGS = pd.DataFrame({"node": list("abcd"), "reading": [1.0, 5.0, 4.0, 3.0]})
FLAGS = "--edges", "edges.csv", "--nodes", "nodes.csv", "--out", "out", "--k", "2"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("costs.py").write_text(COSTS)
    PATH.to_csv("edges.csv", index=False)
    READINGS.to_csv("nodes.csv", index=False)


def fit(edges=PATH, nodes=READINGS, out="out", cost="costs:Squares", k=2, **options):
    return pipeline.fit(edges, nodes, out, cost=cost, k=k, **options)


def x_of(run):
    return {row["node"]: round(row["x"], 6) for row in run.tables["estimates"].to_pylist()}


def add_to_costs(source):
    Path("costs.py").write_text(COSTS + textwrap.dedent(source))


def edit(path, old, new):
    """Keep the size and the time, by which Python tells whether its bytecode is current."""
    before = path.stat()
    path.write_text(path.read_text().replace(old, new))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def generated(seed=0, n=60, slices=3):
    """Edges with repeats and free ones, and a last node that has no edge."""
    rng = np.random.default_rng(seed)
    ids = np.array([f"n{i}" for i in range(n)] + ["z"])
    ends = ids[rng.integers(n, size=(2, 5 * n))]
    edges = pd.DataFrame({"src": ends[0], "dst": ends[1], "km": rng.integers(5, size=5 * n) / 2})
    edges["when"] = rng.integers(slices, size=len(edges))
    nodes = pd.DataFrame({"slice": np.repeat(range(slices), n + 1), "node": np.tile(ids, slices)})
    return edges, nodes.assign(reading=rng.normal(size=len(nodes)))


@pytest.mark.parametrize("role", [None, "slice", "since"])
@pytest.mark.parametrize("budget", [None, 2.0])
def test_each_slice_gets_the_x_of_graph_mp_in_any_order(role, budget, monkeypatch):
    edges, nodes = generated()
    column = ({f"edges.{role}": "when"} if role else {}) | ({"length": "km"} if budget else {})
    options = {"k": 8, "g": 2, "budget": budget}
    run = fit(edges, nodes, column=column, workers=1, **options)
    squares, estimates = runpy.run_path("costs.py")["Squares"], run.to_pandas("estimates")
    for row in run.to_pandas().itertuples():
        own = nodes[nodes.slice == row.slice].sort_values("node").set_index("node")
        has = {None: edges.when >= 0, "slice": edges.when == row.slice}
        graph = edges[has.get(role, edges.when <= row.slice)]
        alone = graph_mp(
            squares(own), graph, x0=0 * own.reading, weights=budget and "km", **options
        )
        found = estimates[estimates.slice == row.slice]
        assert (list(found.node), list(found.x)) == tuple(map(list, alone.to_pandas().T.values))
        assert row[2:] == (alone.value, len(found), len(alone.history), True, alone.reason)
    assert run.computed == [0, 1, 2]

    shrink_tasks(monkeypatch, 50)
    for name, table in (("edges", edges), ("nodes", nodes)):
        mixed = table.sample(frac=1, random_state=1)  # its index is saved too
        Path(name).mkdir()
        for part in range(3):
            mixed[part::3].to_parquet(f"{name}/{part}.parquet")
    again = fit("edges", "nodes", "again", column=column, workers=2, **options)
    assert again.tables == run.tables == read_results("again").tables
    assert fit("edges", "nodes", column=column, **options).computed == []


def test_the_command_writes_its_tables_and_says_what_it_found():
    lengths = "--column", "length=km", "--budget", "2"
    said = graphmp("fit", *FLAGS, "--cost", "costs:Squares", *lengths).stdout
    assert said.splitlines()[2].split()[:3] == ["all", "25.00", "2"]
    assert "slice(s)" not in said
    assert pq.read_table("out/estimates.parquet").to_pydict() == {
        "slice": ["all", "all"],
        "node": ["a", "b"],
        "x": pytest.approx([1, 5]),
    }
    columns = pq.read_schema("out/fits.parquet").names
    assert columns == ["slice", "value", "size", "iterations", "converged", "reason"]
    assert "has no report" in graphmp("report", "out", status=2).stderr


def test_the_summary_names_slices_that_are_in_doubt():
    still = READINGS.assign(slice="still", reading=0.0)
    pd.concat([READINGS.assign(slice="slow"), still]).to_csv("nodes.csv", index=False)
    said = graphmp("fit", *FLAGS, "--cost", "costs:Squares", "--max-iter", "1").stdout
    assert "1 slice(s) did not converge: 'slow'." in said
    assert "1 slice(s) never left x = 0: 'still'." in said


@pytest.mark.parametrize("form", ["parquet", "csv", "german", "jsonl", "hive"])
def test_the_cost_gets_all_columns_in_the_order_of_x(form):
    add_to_costs(
        """
        def spy(nodes):
            import pyarrow.parquet
            pyarrow.parquet.write_table(nodes, "seen.parquet")
            return Squares(nodes)
        """
    )
    columns = {"id": [10, 9, 100], "day": [7] * 3, "reading": [1.5, 1200.25, -3.0]}
    columns |= {"observed": [-1, 2**60, 0], "gap": [0.5, None, 2], "ok": [True, False, True]}
    given = pd.DataFrame(columns | {"site name": ["1", "NA", "é"], "zip": ["01", "2", "3"]})
    {
        "parquet": lambda: given.to_parquet("t"),
        "csv": lambda: given.to_csv("t", na_rep="NA"),
        "german": lambda: given.to_csv("t", sep=";", decimal=",", index=False),
        "jsonl": lambda: given.to_json("t", orient="records", lines=True),
        "hive": lambda: given.to_parquet("t", partition_cols=["day", "ok"]),
    }[form]()
    edges = pd.DataFrame({"src": [9], "dst": [10]})
    run = fit(edges, "t", cost="costs:spy", column={"node": "id", "slice": "day"})
    assert x_of(run) == {9: 1200.25, 10: 1.5}
    seen = pq.read_table("seen.parquet").to_pydict()
    assert seen == pa.Table.from_pandas(given.iloc[[1, 0, 2]], preserve_index=False).to_pydict()


def test_only_what_has_changed_is_computed_again():
    edges, nodes = generated()
    fit(edges, nodes)
    assert fit(edges, nodes).reused == [0, 1, 2]
    nodes.loc[len(nodes)] = 3, "a new id, which shifts all codes", 1.0
    nodes.loc[0, "reading"] += 1
    assert fit(edges, nodes).computed == [0, 3]
    assert fit(edges, nodes, force=True).computed == [0, 1, 2, 3]
    assert fit(edges[1:], nodes).computed == [0, 1, 2]
    lengths = {"column": ["length=km"], "budget": 3}
    before = fit(edges, nodes, **lengths)
    assert fit(edges.assign(km=2 * edges.km), nodes, **lengths).computed == [0, 1, 2]
    fit(edges, nodes, **lengths)
    edit(Path("costs.py"), "1.0", "2.0")
    run = fit(edges, nodes, last=1, **lengths)
    assert run.computed == [3]
    assert run.tables["fits"][:3] == before.tables["fits"][:3]
    assert any("other options (--cost)" in warning for warning in run.warnings)
    assert fit(edges, nodes, **lengths).computed == [0, 1, 2]


@pytest.mark.parametrize(
    ("file", "statement"),
    [
        ("scale.py", "from scale import SCALE"),
        ("lib/scale.py", "from scale import SCALE"),
        ("model/scale.py", "from .scale import SCALE"),
        ("model/scale.py", "from . import scale; SCALE = scale.SCALE"),
        ("model/__init__.py", "from model import SCALE"),
    ],
)
def test_an_edit_to_a_module_that_the_cost_imports_counts_too(file, statement, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    monkeypatch.delitem(sys.modules, "model", raising=False)
    Path("model").mkdir()
    Path("lib").mkdir()
    sys.path.append(os.path.abspath("lib"))
    Path("model/costs.py").write_text(COSTS.replace("SCALE = 1.0", statement))
    Path(file).write_text("SCALE = 1.0")
    assert x_of(fit(cost="model.costs:Squares")) == {"b": 5, "c": 4}
    edit(Path(file), "1.0", "2.0")
    assert x_of(fit(cost="model.costs:Squares")) == {"b": 10, "c": 8}


@pytest.mark.slow
def test_workers_run_the_clients_source_or_fail(tmp_path):
    with Cluster(tmp_path / "cluster") as cluster:
        cluster.add_workers(1)
        theirs, place = cluster.folder / "costs.py", {"scheduler_file": cluster.file}
        with pytest.raises(pipeline.RunError, match=r"slice 'all': a worker on .* no costs.py"):
            fit(**place)
        theirs.write_text(COSTS)
        assert x_of(fit(**place)) == {"b": 5, "c": 4}
        stored = checkpoints(Path("out"))
        edit(Path("costs.py"), "1.0", "2.0")
        with pytest.raises(pipeline.RunError, match="not the source that the client read"):
            fit(**place)
        assert checkpoints(Path("out")) == stored
        edit(theirs, "1.0", "2.0")
        assert x_of(fit(**place)) == {"b": 10, "c": 8}


@pytest.mark.parametrize(
    ("change", "cause", "line"),
    [
        (('["reading"]', '["raeding"]'), "KeyError", "8, in __init__:\n    self.y = SCALE"),
        (("return np.sum(", "raise OSError("), "OSError", "11, in value:\n    raise OSError"),
        (("return np.sum(", "raise SystemExit("), "SystemExit", "11, in value"),
        (("2 * (x - self.y)", "x[1:]"), "of 4 numbers, not of shape (3,)", "13, in gradient"),
        (("2 * (x - self.y)", "x * np.nan"), "gradient must be finite", "13, in gradient"),
        (("np.sum((x - self.y) ** 2)", "x"), "one real number", "10, in value"),
        (("def gradient", "def slope"), "needs a method gradient", "7, in __init__"),
        (("self.y = ", "self.size = 9; self.y = "), "size must be 4", "7, in __init__"),
    ],
)
def test_a_cost_that_fails_gets_its_slice_and_its_line(change, cause, line):
    nodes = READINGS.assign(slice=2024)
    before = fit(nodes=nodes)
    Path("costs.py").write_text(COSTS.replace(*change))
    with pytest.raises(pipeline.InputError) as refusal:
        fit(nodes=nodes)
    assert all(part in str(refusal.value) for part in ("slice 2024", cause, f".py, line {line}"))
    assert read_results("out").tables == before.tables


def test_a_run_that_failed_resumes():
    add_to_costs(
        """
        def picky(nodes):
            if nodes["slice"][0].as_py() == 1:
                open("mended")
            return Squares(nodes)
        """
    )
    edges, nodes = generated()
    fit(edges, nodes, cost="costs:picky", slice=0)
    with pytest.raises(pipeline.InputError, match="slice 1: FileNotFoundError"):
        fit(edges, nodes, cost="costs:picky")
    Path("mended").touch()
    run = fit(edges, nodes, cost="costs:picky")
    assert 0 in run.reused
    assert 1 in run.computed


@pytest.mark.parametrize(
    ("cost", "source", "message"),
    [
        ("costs.py:Squares", "", "takes MODULE:NAME"),
        ("costs", "", "takes MODULE:NAME"),
        ("absent:f", "", "there is no absent.py in"),
        ("os:getcwd", "", "has a module os"),
        ("costs:absent", "", "has no function or class called absent"),
        ("costs:Squares", "def (", "SyntaxError.*\n.*costs.py, line 16:\n    def \\("),
        ("costs:Squares", "import absent", "'absent'\n.*costs.py, line 16, in <module>"),
    ],
)
def test_a_cost_that_cannot_be_imported_is_refused(cost, source, message):
    Path("costs.py").write_text(f"{COSTS}\n{source}")
    with pytest.raises(pipeline.InputError, match=message):
        fit(cost=cost)


@pytest.mark.parametrize(
    ("km", "message"), [(-1, "is negative at row 2"), (None, "no value"), (np.inf, "infinite")]
)
def test_a_bad_length_is_refused(km, message):
    with pytest.raises(pipeline.InputError, match=message):
        fit(PATH.assign(km=[1, km, 1]), column=["length=km"], budget=2)


def test_a_length_of_zero_is_free_and_a_weight_of_zero_is_no_edge():
    edges = pd.concat([PATH, pd.DataFrame({"src": ["c"], "dst": ["b"], "km": [0.0]})])
    assert x_of(fit(edges, column=["length=km"], budget=0)) == {"b": 5, "c": 4}
    assert x_of(fit(PATH.assign(km=[1, 0, 1]), column=["weight=km"])) == {"a": 1, "b": 5}


def test_lengths_and_a_budget_go_together():
    with pytest.raises(pipeline.InputError, match="needs --budget"):
        fit(column=["length=km"])
    run = fit(k=4, budget=1)
    assert x_of(run) == {"b": 5, "c": 4}
    assert "each counts 1 against --budget" in run.warnings[0]


def test_a_slice_that_fits_no_worker_is_refused_before_any_cost_runs():
    add_to_costs("def never(nodes):\n    raise AssertionError")
    with pytest.raises(pipeline.InputError, match=r"4 nodes and 3 edges.* with 313 MB of memory"):
        fit(cost="costs:never", memory_limit="300MB")
    assert fit(memory_limit="313MB").computed == ["all"]


def test_an_edge_to_a_node_with_no_row_is_left_out():
    run = fit(nodes=READINGS.drop(2), k=3)
    assert x_of(run) == {"a": 1, "b": 5}
    assert "up to 2 edge(s) are left out" in run.warnings[0]


def test_rows_that_cannot_be_one_table_are_refused():
    pd.concat([READINGS, READINGS[1:2]]).to_csv("nodes.csv", index=False)
    with pytest.raises(pipeline.InputError, match=r"'b' has several rows.* line 3 and .* line 6"):
        fit(nodes="nodes.csv")
    Path("parts").mkdir()
    READINGS[:2].to_parquet("parts/1.parquet")
    READINGS[2:].astype(str).to_parquet("parts/2.parquet")
    with pytest.raises(pipeline.InputError, match=r"cannot be joined .*Field reading"):
        fit(nodes="parts")


def test_fits_and_findings_do_not_share_a_folder():
    counts = READINGS.assign(observed=1)
    found, fitted = pipeline.run(PATH, counts, "found"), fit()
    with pytest.raises(pipeline.InputError, match="holds the results of `graphmp detect`"):
        fit(out="found")
    with pytest.raises(pipeline.InputError, match="holds the results of `graphmp fit`"):
        pipeline.run(PATH, counts, "out")
    assert read_results("found").findings == found.findings
    assert read_results("out").tables == fitted.tables


def test_the_split_into_files_does_not_change_what_a_column_holds():
    add_to_costs("def spy(nodes):\n    raise ValueError(nodes['tags'].to_pylist())")
    nodes = READINGS[:3].assign(tags=["1,2", "NA", "1,2,3"])
    Path("parts").mkdir()
    nodes[:2].to_csv("parts/1.csv")
    nodes[2:].to_csv("parts/2.csv")
    with pytest.raises(pipeline.InputError, match=r"\['1,2', 'NA', '1,2,3'\]"):
        fit(nodes="parts", cost="costs:spy")
    Path("nodes.csv").write_text("node;reading\na;1.234\nb;5\n")
    with pytest.raises(pipeline.InputError, match="'reading' is ambiguous"):
        fit(nodes="nodes.csv")


def test_a_polars_frame_may_have_categories():
    nodes = pl.from_pandas(READINGS).with_columns(pl.col("node").cast(pl.Categorical))
    assert x_of(fit(nodes=nodes)) == {"b": 5, "c": 4}


def test_a_cost_that_runs_out_of_memory_gets_its_line():
    Path("costs.py").write_text(COSTS.replace("SCALE *", "np.empty(10**16) *"))
    with pytest.raises(pipeline.RunError, match=r"(?s)slice 'all'.*MemoryError.*line 8"):
        fit()
