"""Checkpoints: what a rerun computes, reuses and keeps."""

import numpy as np
import pytest

import pipeline
from tests.support.runs import (
    RESULT_FILES,
    checkpoints,
    result_bytes,
    run_json,
    sample,
    select,
    tables,
    without_ids,
    write_tables,
)

ALL = [2000, 2001, 2002]


def test_a_rerun_searches_nothing_and_writes_the_same_tables(paths, monkeypatch):
    pipeline.run(*paths, k=8)
    before = result_bytes(paths[2])
    monkeypatch.setattr("pipeline.detect.solve.tasks.scan_slice", None)
    run = pipeline.run(*paths, k=8, workers=1)
    assert (run.computed, run.reused) == ([], ALL)
    after = result_bytes(paths[2])
    assert all(after[name] == before[name] for name in ("findings.parquet", "members.parquet"))


@pytest.mark.parametrize(
    "spell", [lambda ids: ids * 2, lambda ids: np.char.add("n", ids.astype(str))]
)
def test_only_new_and_changed_slices_are_computed(tmp_path, spell):
    edges, nodes = sample(slices=4)
    edges = {name: spell(ids) for name, ids in edges.items()}
    edges["since"] = np.full(len(edges["src"]), 2000)
    nodes["node"] = spell(nodes["node"])
    paths = write_tables(tmp_path, edges, select(nodes, nodes["slice"] < 2003))
    pipeline.run(*paths, k=8)
    old = checkpoints(paths[2])

    # The new slice brings an id that sorts first, and so shifts the code of every other.
    late = {"src": spell(np.array([-1]))[0], "dst": edges["dst"][0], "since": 2003}
    edges = {name: np.append(column, late[name])[::-1] for name, column in edges.items()}
    nodes["observed"][250] += 1
    write_tables(tmp_path, edges, select(nodes, slice(None, None, -1)), row_group_size=50)
    run = pipeline.run(*paths, k=8)
    assert run_json(paths[2])["slices"] == {"computed": [2001, 2003], "reused": [2000, 2002]}
    assert len(checkpoints(paths[2])) == 4
    assert len(set(old) - set(checkpoints(paths[2]))) == 1
    fresh = pipeline.run(*paths[:2], tmp_path / "fresh", k=8)
    assert (run.findings, run.members) == (fresh.findings, fresh.members)


@pytest.mark.parametrize(
    "change",
    [
        {"k": 9},
        {"g": 2},
        {"statistic": "ebp"},
        {"method": "paper"},
        {"effort": 1},
        {"missing_nodes": "drop"},
        {"size": "calibrated"},
        {"top": 2},
        {"replicates": 3},
        {"null": "permutation"},
        {"seed": 1},
        {"within": "9"},
        {"force": True},
    ],
    ids=str,
)
def test_each_option_is_part_of_the_fingerprint(paths, change):
    pipeline.run(*paths, k=8, slice=2000)
    assert pipeline.run(*paths, **{"k": 8, "slice": 2000} | change).computed == [2000]


@pytest.mark.parametrize("changed", ["edge", "expected", "label", "id", "solver"])
def test_all_content_is_part_of_the_fingerprint(tmp_path, monkeypatch, changed):
    edges, nodes = sample(slices=1)
    nodes["label"] = ["ab", "c"] * 100
    pipeline.run(*write_tables(tmp_path, edges, nodes), k=8)
    if changed == "edge":
        edges["dst"][0] = 77
    elif changed == "expected":
        nodes["expected"][-1] = 2.5
    elif changed == "label":
        nodes["label"][:2] = "a", "bc"
    elif changed == "id":
        nodes["node"][-1] += 1
    else:
        for module in ("graphmp.settings", "pipeline.detect.solve.plan"):
            monkeypatch.setattr(f"{module}.SOLVER_VERSION", -1)
    assert pipeline.run(*write_tables(tmp_path, edges, nodes), k=8).computed == [2000]


def test_a_slice_run_keeps_the_others_and_records_their_options(paths):
    out = paths[2]
    first = pipeline.run(*paths, k=8)
    pipeline.run(*paths, k=2, slice=2001)
    run = pipeline.run(*paths, k=3, slice=2000)
    assert (run.computed, run.reused) == ([2000], [])
    assert run.findings["slice"].to_pylist() == ALL
    assert run.findings["size"].to_pylist() == [3, 2, 8]
    assert run.members[5:] == first.members[-8:]
    assert tables(out) == (run.findings, run.members)
    record = run_json(out)
    assert record["kept_slices"] == [2001, 2002]
    assert [entry.get("options", record["options"])["k"] for entry in record["slice_details"]] == [
        *(3, 2, 8)
    ]
    assert len(checkpoints(out)) == 3
    assert pipeline.run(*paths, k=8).reused == [2002]


def test_a_slice_run_spares_the_checkpoints_of_an_unfinished_run(paths):
    pipeline.run(*paths, k=8)
    for name in RESULT_FILES:
        (paths[2] / name).unlink()
    assert pipeline.run(*paths, k=8, slice=2000).findings["slice"].to_pylist() == [2000]
    assert pipeline.run(*paths, k=8).reused == ALL


def test_a_slice_run_may_read_a_file_with_that_slice_alone(tmp_path):
    edges, nodes = sample()
    whole = pipeline.run(*write_tables(tmp_path / "whole", edges, nodes), k=8)
    for year in (2002, 2000, 2001):
        paths = write_tables(tmp_path, edges, select(nodes, nodes["slice"] == year))
        run = pipeline.run(*paths, k=8, slice=year)
    assert (without_ids(run.findings), run.members) == (without_ids(whole.findings), whole.members)


def test_a_slice_that_left_the_input_leaves_the_results(tmp_path):
    edges, nodes = sample()
    pipeline.run(*write_tables(tmp_path, edges, nodes), k=8)
    run = pipeline.run(*write_tables(tmp_path, edges, select(nodes, nodes["slice"] > 2000)), k=8)
    assert run.findings["slice"].to_pylist() == run.reused == [2001, 2002]
    assert len(checkpoints(tmp_path / "out")) == 2


def test_damaged_checkpoints_are_computed_again(paths):
    first = pipeline.run(*paths, k=8)
    cut, flipped, _ = (paths[2] / "_checkpoints" / name for name in checkpoints(paths[2]))
    cut.write_bytes(b"")
    content = bytearray(flipped.read_bytes())
    content[-60] ^= 1
    flipped.write_bytes(content)
    run = pipeline.run(*paths, k=8)
    assert len(run.computed) == 2
    assert (run.findings, run.members) == (first.findings, first.members)


def test_cleaning_up_spares_the_users_own_files(paths):
    own = [paths[2] / name / "mine" for name in ("_work", "_checkpoints", "_staging", ".")]
    for file in own:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text("mine")
    for k in (1, 2):
        pipeline.run(*paths, k=k)
    assert [file.read_text() for file in own] == ["mine"] * 4
    assert len(checkpoints(paths[2])) == 3


@pytest.mark.parametrize(
    "nights",
    [
        [("1", "02134", "02135"), ("2", "10001", "10002")],
        [("1", "10001", "02135"), ("2", "10001", "10002")],  # no member shows the zero
        [("1", "10001", "10002"), ("2", "02134", "a")],
        [("09", "1", "2"), ("10", "1", "2")],
        [("2024-02-03", "1", "2"), ("2024-02-04 12:00", "1", "2")],
    ],
    ids=range(5),
)
def test_nightly_files_whose_keys_look_like_different_types(nights, tmp_path):
    for number, (name, hot, cold) in enumerate(nights):
        paths = [tmp_path / f"{table}{number}.csv" for table in "en"]
        paths[0].write_text(f"src,dst\n{hot},{cold}\n")
        paths[1].write_text(f"slice,node,observed\n{name},{hot},9\n{name},{cold},0\n")
        run = pipeline.run(*paths, tmp_path / "out", slice=name)
    whole = pipeline.run(tmp_path / "e?.csv", tmp_path / "n?.csv", tmp_path / "whole", k=1)
    assert (run.findings, run.members) == (whole.findings, whole.members)
    assert (run.record["kept_slices"], run.computed) == (whole.computed[:1], whole.computed[1:])
