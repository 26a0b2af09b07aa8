"""A graph that no worker holds, played by a small one with small limits."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest

import pipeline
from graphmp.search import across_parts
from pipeline.reading.numbered import as_numbers, as_text, text_order
from storage.output.scratch import TableRef
from tests.support.runs import STATISTICS, assert_valid, sample, select, shrink_tasks, write_tables


def use_cores(monkeypatch):
    monkeypatch.setattr("pipeline.detect.parts.WHOLE_BYTES", 0)
    monkeypatch.setattr("pipeline.detect.solve.counts.CHUNK_ROWS", 300)
    monkeypatch.setattr("graphmp.search.large_graph.LEAST_SEEDS", 16)
    monkeypatch.setattr("graphmp.search.large_graph.SEEDS_PER_PLACE", 2)
    monkeypatch.setattr("graphmp.search.large_graph.MOST_SLOTS", 0)


@pytest.mark.parametrize(
    ("role", "options"),
    [
        (None, {"statistic": STATISTICS}),
        ("since", {"g": 3, "top": 2}),
        ("slice", {"missing_nodes": "drop", "top": 3}),
        (None, {"method": "paper"}),
        (None, {"size": "calibrated", "replicates": 5, "null": "permutation"}),
    ],
    ids=range(5),
)
def test_cores_give_valid_findings_however_the_graph_is_cut(role, options, tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    edges, nodes = sample(slices=2, n=1000)
    nodes["expected"] = rng.uniform(1.5, 2.5, 2000)
    nodes["label"] = np.char.add("n", nodes["node"].astype(str))
    nodes = select(nodes, (nodes["node"] < 20) | (rng.random(2000) < 0.9))
    if role:
        edges[role] = rng.integers(2000, 2002, len(edges["src"]))
    paths, options = write_tables(tmp_path, edges, nodes), {"k": 10, "force": True, **options}
    whole = pipeline.run(*paths, **options)
    use_cores(monkeypatch)
    cored = pipeline.run(*paths, **options)
    assert_valid(cored, edges, nodes, k=10, g=options.get("g", 1))
    details = whole.record["slice_details"]
    assert all(entry["searched_whole"] for entry in details)
    assert cored.record["slice_details"] == [e | {"searched_whole": False} for e in details]
    said = [
        "too large to search whole" in " ".join(run.record["warnings"]) for run in (cored, whole)
    ]
    assert said == [True, False]
    best = [run.findings.filter(pc.field("rank") == 1) for run in (cored, whole)]
    for name, share in (("upper_bound", 1e-9), ("score", 0.05)):
        assert best[0][name].to_pylist() == pytest.approx(best[1][name].to_pylist(), rel=share)
    assert all(row["label"] in (f"n{row['node']}", None) for row in cored.members.to_pylist())
    if "missing_nodes" in options:
        assert cored.members["label"].null_count == 0

    shrink_tasks(monkeypatch, 500)
    monkeypatch.setattr("graphmp.search.large_graph.RUN", 77)
    shuffled = select(edges, rng.permutation(len(edges["src"])))
    divided = pipeline.run(*write_tables(tmp_path, shuffled, nodes), workers=1, **options)
    assert (divided.findings, divided.members) == (cored.findings, cored.members)


def test_later_cores_follow_a_set_beyond_the_first(tmp_path, monkeypatch):
    """The middle of the plume is too faint for the first core, and is 40 hops long."""
    observed = np.ones(3000)
    observed[100:160], observed[100:110], observed[1000::25] = 4, 30, 6
    edges = {"src": np.arange(2999), "dst": np.arange(1, 3000)}
    nodes = {"node": np.arange(3000), "observed": observed, "expected": np.ones(3000)}
    observed[150:160] = 30
    use_cores(monkeypatch)
    monkeypatch.setattr("graphmp.search.large_graph.LEAST_SEEDS", 32)
    monkeypatch.setattr("graphmp.search.large_graph.SEEDS_PER_PLACE", 0)
    sizes, real = [], across_parts.core_of
    monkeypatch.setattr(
        across_parts, "core_of", lambda *a: sizes.append(len(real(*a).codes)) or real(*a)
    )
    run = pipeline.run(*write_tables(tmp_path, edges, nodes), k=60, statistic="ebp")
    assert sorted(run.members["node"].to_pylist()) == list(range(100, 160))
    assert len(sizes) > 1
    assert max(sizes) < 400


@pytest.mark.parametrize("spell", ["W{}", "10.1000/{}x"])
def test_no_task_holds_all_the_ids(spell, tmp_path, monkeypatch):
    edges, nodes = sample(slices=1, n=2000)
    edges = {name: list(map(spell.format, ids)) for name, ids in edges.items()}
    paths = write_tables(tmp_path, edges, nodes | {"node": list(map(spell.format, nodes["node"]))})
    expected = pipeline.run(*paths, k=8)
    shrink_tasks(monkeypatch, 400)
    monkeypatch.setattr("storage.formats.parquet.BATCH_ROWS", 200)
    sizes, load = [], TableRef.load
    monkeypatch.setattr(TableRef, "load", lambda ref: sizes.append(len(ref)) or load(ref))
    assert pipeline.run(*paths, k=8, force=True).members == expected.members
    assert max(sizes) < 500


def test_numbered_ids_keep_their_spelling_and_order():
    ids = ["é9", "é10", "é010", "é0", "é00", "é", "é1", "é" + "9" * 17, "é100"]
    prefix, numbers = as_numbers(pa.array(ids, pa.large_string()))
    assert as_text(prefix, numbers).to_pylist() == ids
    assert [ids[at] for at in np.argsort(text_order(numbers.to_numpy()))] == sorted(ids)
    for other in ("é-1", "é1 ", "e1", "é0x1", "é" + "1" * 18):
        assert as_numbers(pa.array([*ids, other], pa.large_string())) is None
