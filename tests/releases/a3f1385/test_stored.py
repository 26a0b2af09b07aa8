"""What a3f1385 wrote still opens. Neither this file nor `stored` is ever edited.

In `stored`, that commit ran:

    graphmp detect --edges edges.csv --nodes nodes.csv --out out --k 5 \
        --statistic kulldorff --statistic ebp --top 2 --replicates 19
    graphmp citations --citations citations.csv --papers papers.csv --out slices
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import pipeline
from storage.results import read_results

STORED = Path(__file__).with_name("stored")
OPTIONS = {"k": 5, "statistic": ["kulldorff", "ebp"], "top": 2, "replicates": 19}
YEARS = [2021, 2022, 2023]


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "stored"))


def graphmp(*arguments):
    program = Path(sys.executable).with_name("graphmp")
    done = subprocess.run([program, *arguments], capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr


def assert_holds_the_stored_rows(results):
    """Later formats may have more columns, and the results more slices."""
    for name in ("findings", "members"):
        stored = pq.read_table(STORED / "out" / f"{name}.parquet")
        rows = getattr(results, name).select(stored.column_names).to_pylist()
        assert [row for row in rows if row["slice"] in YEARS] == stored.to_pylist()
        assert len(stored) >= 12


def test_it_opens_whole():
    results = read_results("out")
    assert_holds_the_stored_rows(results)
    stored = json.loads((STORED / "out" / "run.json").read_text())
    assert results.run.keys() >= stored.keys()
    assert results.run["options"].items() >= stored["options"].items()
    assert [entry["slice"] for entry in results.run["slice_details"]] == YEARS


def test_it_gets_a_report():
    graphmp("report", "out")
    page = Path("out/report.html").read_text(encoding="utf-8")
    members = pq.read_table(STORED / "out" / "members.parquet")
    assert all(f'"{label}"' in page for label in members["label"].to_pylist())
    assert_holds_the_stored_rows(read_results("out"))


def test_it_takes_a_new_slice_and_keeps_the_others():
    run = pipeline.run("edges.csv", "next-nodes.csv", "out", slice=2024, **OPTIONS)
    assert run.computed == [2024]
    results = read_results("out")
    assert_holds_the_stored_rows(results)
    assert results.run["kept_slices"] == YEARS
    newest = [row for row in results.members.to_pylist() if row["slice"] == 2024]
    assert {row["node"] for row in newest if row["rank"] == 1} == {"n13", "n14", "n15", "n16"}
    graphmp("report", "out")


def test_a_full_run_goes_on_from_its_checkpoints_or_computes_them_again():
    run = pipeline.run("edges.csv", "nodes.csv", "out", **OPTIONS)
    assert sorted(run.computed + run.reused) == YEARS
    stored = pq.read_table(STORED / "out" / "findings.parquet")
    assert run.findings["score"].to_pylist() == pytest.approx(stored["score"].to_pylist())


def test_the_tables_of_citations_are_read_and_may_be_replaced():
    run = pipeline.run("slices/edges.parquet", "slices/nodes.parquet", "found", k=3)
    assert run.computed == [2000, 2001, 2002]
    graphmp(
        "citations", "--citations", "citations.csv", "--papers", "papers.csv", "--out", "slices"
    )
    for name in ("edges.parquet", "nodes.parquet"):
        stored = pq.read_table(STORED / "slices" / name)
        written = pq.read_table(f"slices/{name}", columns=stored.column_names)
        assert sorted(map(str, written.to_pylist())) == sorted(map(str, stored.to_pylist()))
