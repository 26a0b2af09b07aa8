"""Bad input that only the pipeline can notice."""

import re

import pyarrow as pa
import pytest

import pipeline
from graphmp.graph import MAX_EDGES
from graphmp.settings import Settings
from pipeline.detect.parts import checked_size
from tests.support.runs import path_edges, sample, shrink_tasks, snapshot, write_tables

EDGES = path_edges([1, 2, 3])
NODES = {"slice": [7, 7, 7], "node": [1, 2, 3], "observed": [5, 0, 1]}

CASES = {
    "same node twice": (
        EDGES,
        NODES | {"node": [3, 2, 3]},
        {},
        r"'node' has 1 node twice or more in slice 7:\n3: \S+nodes.parquet, row 1 and \S+, row 3",
    ),
    "slices in a column of another name": (
        EDGES,
        {"year": [1, 2], "node": [1, 1], "observed": [1, 1]},
        {},
        "--column slice=NAME",
    ),
    "no edge touches a node": (
        path_edges(["a", "b"]),
        NODES,
        {},
        r"No edge touches any node.*edges.parquet.*'a', 'b'.*nodes.parquet.*'1', '2', '3'",
    ),
    "no shared slice": (EDGES | {"slice": [8, 9]}, NODES, {}, "share no slice.*has 8, 9.*has 7"),
    "every edge is too late": (EDGES | {"since": [8, 9]}, NODES, {}, "share no slice.*'since'"),
    "unknown slice": (EDGES, NODES, {"slice": [7, 8]}, "--slice '8' does not exist.*has 7"),
    "slice of another type": (EDGES, NODES, {"slice": "x"}, "--slice 'x' does not exist"),
    "missing node": (
        path_edges([1, 2, 40]),
        NODES,
        {"missing_nodes": "error"},
        r"edges.parquet.* 1 node.* slice 7 .*such as 40.*--missing-nodes connect",
    ),
    "no rows": (EDGES, pa.table(NODES).slice(0, 0), {}, "nodes.parquet: .* no rows"),
    "counts needed": (
        EDGES,
        {"node": [1], "value": [1.0]},
        {"statistic": ["ems", "ebp"]},
        "no column 'observed', which ebp needs",
    ),
    "counts that overflow": (
        EDGES,
        NODES | {"observed": [1.5e308] * 3},
        {},
        "'observed' is too large to add up in slice 7",
    ),
    "a fault found by a worker": (EDGES, NODES | {"observed": [1, -1, 1]}, {}, "negative"),
    "unknown role": (EDGES, NODES, {"column": "colour=w"}, "unknown role 'colour'"),
    "too little memory": (
        EDGES,
        NODES,
        {"memory_limit": "100MB"},
        r"3 nodes and 2 edges.* needs a worker with \d+ MB.* limit here is 100 MB",
    ),
    "kept slices of another type": (
        EDGES,
        NODES | {"slice": pa.array([7, 7, 7], pa.date32())},
        {"slice": "1970-01-08"},
        "another type.*without --slice",
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_a_refused_run_names_the_cause_and_changes_nothing(paths, case):
    pipeline.run(*paths, k=5)
    out = paths[2]
    before = snapshot(out)
    edges, nodes, options, message = CASES[case]
    with pytest.raises(pipeline.InputError, match=message):
        pipeline.run(*write_tables(out.parent, edges, nodes), **options)
    assert snapshot(out) == before


def test_a_refused_first_run_leaves_no_folder(paths):
    with pytest.raises(pipeline.InputError, match="does not exist"):
        pipeline.run(*paths, slice=1)
    assert not paths[2].exists()


@pytest.mark.parametrize("out", ["edges.parquet", "edges.parquet/out"])
def test_an_output_folder_that_cannot_be_written(paths, out):
    edges, nodes, _ = paths
    before = edges.read_bytes()
    with pytest.raises(pipeline.InputError, match="cannot write to the output folder"):
        pipeline.run(edges, nodes, edges.parent / out)
    assert edges.read_bytes() == before


@pytest.mark.parametrize("task_rows", [1000, 10**6])
def test_the_memory_that_a_refusal_asks_for_is_enough(tmp_path, monkeypatch, task_rows):
    shrink_tasks(monkeypatch, task_rows)
    paths = write_tables(tmp_path, *sample(slices=1, n=20_000))
    with pytest.raises(pipeline.InputError, match="20,000 nodes") as refusal:
        pipeline.run(*paths, k=5, memory_limit="100MB")
    megabytes = int(re.search(r"a worker with (\d+) MB", str(refusal.value))[1])
    with pytest.raises(pipeline.InputError, match="20,000 nodes"):
        pipeline.run(*paths, k=5, memory_limit=f"{megabytes - 1}MB")
    assert pipeline.run(*paths, k=5, memory_limit=f"{megabytes}MB").computed == [2000]


def test_only_windows_limit_the_number_of_edges():
    assert checked_size(10**7, 10**10, 10**7, Settings(), memory=10**9) < 10**9
    with pytest.raises(pipeline.InputError, match="past the limit"):
        checked_size(1000, MAX_EDGES + 1, 1000, Settings(within=9), memory=2**60)


@pytest.mark.parametrize("column", ["node", "slice"])
def test_a_stray_word_among_integers_gets_a_warning(tmp_path, column):
    nodes = NODES | {column: [*map(str, NODES[column][:2]), "n/a"]}
    run = pipeline.run(*write_tables(tmp_path, EDGES | {"since": [7, 7]}, nodes))
    assert any("'n/a' among ids or slices" in warning for warning in run.warnings)
