"""The results of every release have today's columns and keys once they are read."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import pipeline
from storage.migration import migrated
from storage.results import read_results
from tests.support.lakes import dated_edges

RELEASES = Path(__file__).parents[1] / "releases"


def stored_by(*releases):
    records = (path for own in releases for path in RELEASES.glob(f"{own}/stored/*/run.json"))
    return sorted(str(path.parent.relative_to(RELEASES)) for path in records)


@pytest.mark.parametrize("folder", stored_by("v0_4"))
def test_a_folder_of_the_present_form_reads_as_it_was_written(folder):
    written = json.loads((RELEASES / folder / "run.json").read_text())
    # `fit` records no edges by period, and reads as having none.
    assert read_results(RELEASES / folder).run == {"edges_by_period": []} | written


@pytest.mark.parametrize("folder", stored_by("a3f1385", "v0_2", "v0_3"))
def test_an_old_folder_reads_in_the_form_of_a_new_one(folder):
    results = read_results(RELEASES / folder)
    run, (*_, newest) = results.run, results.run["slice_details"]
    assert (run["edges_by_period"], newest["input"]) == ([], None)
    if run["command"] == "detect":
        assert results.findings["cluster"].null_count == len(results.findings)
        assert (run["last_cluster"], type(newest["totals"])) == (0, dict)
    else:
        assert {"citers", "topic_papers", "topic_expected"} <= set(results.findings.column_names)
        assert {"core", "topic_papers", "venue"} <= newest["areas"][0].keys()
        assert len(newest["citing_papers"]) == len(newest["history"])
        ids = results.findings["area"].drop_null().to_pylist()
        assert set(run["timeline"]["shares"]) == set(map(str, ids))
    assert migrated(results.tables, run) == (results.tables, run)


def test_a_runs_mark_of_an_incomplete_period_moves_to_that_period():
    results = read_results(RELEASES / "v0_2/stored/areas")
    marked = results.run | {"incomplete": {"slice": 2022, "why": "it has not ended yet"}}
    for kept, why in (([], "it has not ended yet"), ([2022], None)):
        run = migrated(results.tables, marked | {"kept_slices": kept})[1]
        assert [entry.get("incomplete") for entry in run["slice_details"]] == [None, why]


@pytest.mark.slow
def test_new_results_need_no_migration(tmp_path):
    edges = dated_edges()
    for run in (
        pipeline.run(edges, out=tmp_path / "a", count="both", k=3),
        pipeline.areas(edges, out=tmp_path / "b", replicates=0),
    ):
        assert migrated(run.tables, run.record) == (run.tables, run.record)


@pytest.mark.slow
def test_kept_slices_of_an_old_folder_get_ids_and_count_as_unchanged(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASES / "a3f1385/stored", tmp_path / "stored"))
    options = {"k": 5, "statistic": ["kulldorff", "ebp"], "top": 2, "replicates": 19}
    run = pipeline.run("edges.csv", "next-nodes.csv", "out", slice=2024, **options)
    findings = run.to_pandas()
    assert pd.notna(findings["cluster"][findings["size"] > 0]).all()
    assert set(run.tables["changes"]["slice"].to_pylist()) == {2024}
    assert not [text for text in run.warnings if "kept slices" in text]
