"""What the tables mean, through `pipeline.run`."""

from datetime import UTC, date, datetime

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pipeline
from tests.support.runs import (
    RESULT_FILES,
    STATISTICS,
    assert_valid,
    path_edges,
    run_json,
    sample,
    select,
    tables,
    write_tables,
)

HOT_ENDS = {"node": [0, 1, 2, 3, 4], "observed": [9, 1, 9, 0, 0], "expected": [1.0] * 5}


def detect(folder, edges, nodes, **options):
    return pipeline.run(*write_tables(folder, edges, nodes), **options)


def members(run):
    found = {name: set() for name in run.findings["slice"].to_pylist()}
    for row in run.members.to_pylist():
        found[row["slice"]].add(row["node"])
    return found


def in_slices(nodes, slices):
    rows = len(nodes["node"])
    repeated = {name: list(values) * len(slices) for name, values in nodes.items()}
    return repeated | {"slice": pa.array(slices).take(np.repeat(range(len(slices)), rows))}


@pytest.mark.parametrize("method", ["refined", "paper"])
def test_findings_are_valid_and_written(tmp_path, method):
    edges, nodes = sample()
    run = detect(tmp_path, edges, nodes, k=12, g=2, statistic=STATISTICS, method=method)
    assert_valid(run, edges, nodes, k=12, g=2)
    assert run.findings.column_names == [
        *("slice", "statistic", "rank", "score", "size", "pieces"),
        *("observed", "expected", "upper_bound", "p_value", "cluster", "relative_risk"),
    ]
    assert run.members.column_names == [
        *("slice", "statistic", "rank", "piece", "node", "parent", "observed", "expected"),
    ]
    assert run.findings["statistic"].to_pylist() == STATISTICS * 3
    assert run.findings["p_value"].null_count == 9
    assert members(run)[2001] >= set(range(8, 14))
    out = tmp_path / "out"
    assert tables(out) == (run.findings, run.members)
    assert {path.name for path in out.iterdir()} == {"_checkpoints", *RESULT_FILES}
    record = run_json(out)
    assert record["slices"] == {"computed": [2000, 2001, 2002], "reused": []}
    assert (record["format_version"], record["options"]["method"]) == (1, method)
    assert record["inputs"]["edges"]["path"] == str(tmp_path / "edges.parquet")
    assert record["timings"]["total"] >= record["timings"]["solve"] > 0


@pytest.mark.parametrize(
    ("role", "expected"),
    [("slice", {1: {0}, 2: {0, 1, 2}, 3: {0}}), ("since", {1: {0}, 2: {0, 1, 2}, 3: {0, 1, 2}})],
)
def test_edges_belong_to_their_slices(tmp_path, role, expected):
    edges = {"src": [0, 0, 1], "dst": [1, 1, 2], role: [1, 2, 2]}
    nodes = in_slices(HOT_ENDS | {"observed": [10, 1, 9, 0, 0]}, [1, 2, 3])
    run = detect(tmp_path, edges, nodes, statistic="ebp")
    assert members(run) == expected
    assert any("no edges: 3" in warning for warning in run.warnings) == (role == "slice")


def test_since_need_not_be_a_slice_of_the_nodes(tmp_path):
    edges = {"src": [0, 1, 2], "dst": [1, 2, 3], "since": [1990, 2005, 2050]}
    nodes = in_slices(HOT_ENDS | {"observed": [10, 1, 9, 9, 0]}, [2000, 2010])
    assert members(detect(tmp_path, edges, nodes, statistic="ebp")) == {2000: {0}, 2010: {0, 1, 2}}


def test_without_slices_there_is_one_called_all(tmp_path):
    run = detect(tmp_path, path_edges(range(5)), HOT_ENDS, slice="all")
    assert members(run) == {"all": {0, 1, 2}}


def test_slices_of_the_edges_alone_share_the_counts(tmp_path):
    edges = {"src": [0, 1, 3], "dst": [1, 2, 4], "slice": ["a", "a", "b"]}
    run = detect(tmp_path, edges, HOT_ENDS | {"observed": [10, 1, 9, 0, 0]})
    assert members(run) == {"a": {0, 1, 2}, "b": {0}}


@pytest.mark.parametrize(
    ("slices", "typed", "recorded"),
    [
        (pa.array([9, 10], pa.int16()), "10", 10),
        (["../a", "b/[red]\n"], "b/[red]\n", "b/[red]\n"),
        ([date(2024, 1, 31), date(2024, 2, 1)], "2024-02-01", "2024-02-01"),
        (pa.array([0, 1], pa.timestamp("ns")), None, "1970-01-01T00:00:00.000000001"),
        (
            [datetime(2024, 1, 1, hour, tzinfo=UTC) for hour in (5, 6)],
            datetime(2024, 1, 1, 6, tzinfo=UTC),
            "2024-01-01T06:00:00+00:00",
        ),
    ],
)
def test_slices_keep_their_type(tmp_path, slices, typed, recorded):
    slices = pa.array(slices)
    edges = path_edges(range(3)) | {"since": slices}
    paths = write_tables(tmp_path, edges, in_slices(HOT_ENDS, slices))
    run = pipeline.run(*paths, statistic="ebp")
    assert run.findings["slice"].combine_chunks() == slices
    assert run.findings["size"].to_pylist() == [1, 3]
    again = pipeline.run(*paths, statistic="ebp", slice=typed or recorded)
    assert run_json(paths[2])["slices"] == {"computed": [], "reused": [recorded]}
    assert again.findings == run.findings


@pytest.mark.parametrize(
    "ids",
    [
        pa.array([-5, 2**53 + 1, 2**63 - 1, -(2**63), 0]),
        pa.array([2**64 - 1, 2**64 - 2, 2**64 - 3, 2**64 - 5, 2**64 - 4], pa.uint64()),
        pa.array([4, 3, 2, 1, 0], pa.int32()),
        pa.array(["007", "7", "nan", "é", "論"]),
    ],
)
def test_ids_keep_their_type(tmp_path, ids):
    run = detect(tmp_path, {"src": ids[:-1], "dst": ids[1:]}, HOT_ENDS | {"node": ids})
    assert run.members["node"].type == run.members["parent"].type == ids.type
    assert members(run) == {"all": set(ids[:3].to_pylist())}


def test_the_ends_of_an_edge_may_differ_in_type(tmp_path):
    run = detect(tmp_path, {"src": [0, 1], "dst": ["1", "2"]}, HOT_ENDS)
    assert members(run) == {"all": {0, 1, 2}}


@pytest.mark.parametrize(("baseline", "expected"), [({}, 4.0), ({"population": [1, 3, 2, 4]}, 1.6)])
def test_expected_is_derived_within_each_slice(tmp_path, baseline, expected):
    nodes = in_slices({"node": range(4), "observed": [13, 1, 1, 1]} | baseline, [1, 2])
    nodes["observed"] = [13, 1, 1, 1, 130, 10, 10, 10]
    run = detect(tmp_path, path_edges(range(4)), nodes, k=1)
    assert run.findings["expected"].to_pylist() == pytest.approx([expected, 10 * expected])


def test_ems_scores_a_value_column_without_counts(tmp_path):
    nodes = {"node": range(4), "value": [3.0, -0.5, 4.0, -9.0]}
    run = detect(tmp_path, path_edges(range(4)), nodes, statistic="ems", g=2)
    assert run.findings["score"].to_pylist() == pytest.approx([49 / 2])
    assert sorted(run.members["value"].to_pylist()) == [3.0, 4.0]


@pytest.mark.parametrize(
    ("missing", "k", "found"), [("connect", 3, {0, 1, 2}), ("connect", 2, {0}), ("drop", 3, {0})]
)
def test_a_node_known_only_from_an_edge(tmp_path, missing, k, found):
    edges = path_edges([0, 1, 2, 3, 7])
    nodes = {"node": [0, 2, 3], "observed": [10, 9, 0], "expected": [1.0] * 3, "label": list("abc")}
    run = detect(tmp_path, edges, nodes, k=k, statistic="ebp", missing_nodes=missing)
    assert_valid(run, edges, nodes, k)
    labels = dict(zip(*run.members.select(["node", "label"]).to_pydict().values(), strict=True))
    assert labels == {node: {0: "a", 1: None, 2: "b"}[node] for node in found}
    assert run.warnings[0].startswith("2 nodes are known only from an edge")
    assert detect(tmp_path, edges, nodes, k=k, statistic="ebp", missing_nodes=missing).warnings


@pytest.mark.parametrize(
    "edges",
    [
        {"src": pa.array([], pa.int64()), "dst": pa.array([], pa.int64())},
        {"src": [0, 99], "dst": [0, 99]},
    ],
)
def test_nodes_without_edges_stand_alone(tmp_path, edges):
    run = detect(tmp_path, edges, HOT_ENDS, g=9, missing_nodes="error")
    assert members(run) == {"all": {0, 2}}
    assert_valid(run, edges, HOT_ENDS, k=2, g=2)


def test_a_slice_with_nothing_above_its_baseline_has_an_empty_finding(tmp_path):
    nodes = in_slices(HOT_ENDS, [1, 2]) | {"observed": [0] * 5 + [1] * 5}
    run = detect(tmp_path, path_edges(range(5)), nodes, statistic=["kulldorff", "ebp"])
    assert run.findings.select(["rank", "score", "size"]).to_pylist() == 4 * [
        {"rank": 1, "score": 0.0, "size": 0}
    ]
    assert len(run.members) == 0


def test_row_order_repeats_files_and_workers_change_nothing(tmp_path):
    edges, nodes = sample()
    nodes["observed"] = nodes["observed"].clip(max=4)  # many ties
    del nodes["expected"]
    nodes["population"] = np.random.default_rng(1).choice([0.1, 0.3], len(nodes["node"]))
    options = {"k": 10, "g": 2, "statistic": STATISTICS, "top": 2}
    clean = detect(tmp_path / "clean", edges, nodes, workers=1, **options)

    src, dst = edges["src"], edges["dst"]
    messy = {
        "src": np.concatenate([dst, src[:50], dst]),
        "dst": np.concatenate([src, dst[:50], dst]),
    }
    rng = np.random.default_rng(2)
    for name, columns in (("edges", messy), ("nodes", nodes)):
        (tmp_path / name).mkdir()
        order = rng.permutation(len(next(iter(columns.values()))))
        for number, rows in enumerate(np.array_split(order, 70)):
            pq.write_table(pa.table(select(columns, rows)), tmp_path / name / f"{number}.parquet")
    out = tmp_path / "out"
    pipeline.run(tmp_path / "edges", tmp_path / "nodes", out, workers=3, **options)
    assert tables(out) == (clean.findings, clean.members)
    assert run_json(out)["slice_details"] == run_json(tmp_path / "clean/out")["slice_details"]


def test_a_finding_that_fills_k_gets_a_warning_with_the_way_out(tmp_path):
    def warnings(**options):
        return detect(tmp_path, path_edges(range(5)), HOT_ENDS, **options).warnings

    assert warnings(k=4) == []
    assert "fills k = 3" in warnings(k=3)[0]
    assert "--within auto" in warnings(k=3)[0]
    assert warnings(k=1, within="auto")[0].endswith("Raise --k.")


@pytest.mark.parametrize(("within", "missing"), [(12, "connect"), (12, "drop"), ("auto", "drop")])
def test_windows_give_valid_findings_with_any_workers(tmp_path, within, missing):
    edges, nodes = sample(slices=2, n=80)
    nodes = select(nodes, nodes["node"] % 10 != 3)
    options = {"k": 12, "g": 2, "top": 2, "within": within, "missing_nodes": missing, "force": True}
    run = detect(tmp_path, edges, nodes, replicates=5, workers=1, **options)
    assert_valid(run, edges, nodes, k=12, g=2)
    assert members(run)[2001] >= {8, 9, 10, 11}
    assert missing == "connect" or not any(node % 10 == 3 for node in members(run)[2000])
    assert run_json(tmp_path / "out")["options"]["within"] == within
    again = detect(tmp_path, edges, nodes, replicates=5, workers=3, **options)
    assert (again.findings, again.members) == (run.findings, run.members)
