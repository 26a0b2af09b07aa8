"""What version 0.3.0 wrote still opens. Neither this file nor `stored` is ever edited.

In `stored`, it ran these. The report of `areas` is not kept.

    graphmp detect --nodes x.cas --points x.geo --out map --within auto --span 3 --top 2 \
        --replicates 19 --slice 2024-03-29 --slice 2024-03-30
    graphmp areas --works works.csv --out areas --top 2 --replicates 19 --slice 2021 --slice 2022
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
TABLES = {"map": ("findings", "members"), "areas": ("findings", "members", "citers")}


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "stored"))


def assert_holds_the_stored_rows(out):
    """Later formats may have more columns, and the results more slices."""
    for name in TABLES[out]:
        stored = pq.read_table(STORED / out / f"{name}.parquet")
        rows = getattr(read_results(out), name).select(stored.column_names).to_pylist()
        assert rows[: len(stored)] == stored.to_pylist()
        assert len(stored) >= 2


@pytest.mark.parametrize(("out", "shown"), [("map", '"a15"'), ("areas", "Paper folding 11")])
def test_it_opens_whole_and_gets_a_report(out, shown):
    assert_holds_the_stored_rows(out)
    stored, run = json.loads((STORED / out / "run.json").read_text()), read_results(out).run
    assert run.keys() >= stored.keys()
    assert run["options"].items() >= stored["options"].items()
    subprocess.run([Path(sys.executable).with_name("graphmp"), "report", out], check=True)
    assert shown in Path(out, "report.html").read_text(encoding="utf-8")


def test_the_map_takes_a_new_day_and_keeps_the_others():
    options = {"within": "auto", "span": 3, "top": 2, "replicates": 19, "last": 1}
    run = pipeline.run(nodes="x.cas", points="x.geo", out="map", **options)
    assert_holds_the_stored_rows("map")
    newest = {row["node"] for row in run.members.to_pylist() if str(row["slice"]) == "2024-03-31"}
    assert newest >= {"a5", "a6"}


def test_an_area_keeps_its_id_in_a_new_year():
    before = [r for r in read_results("areas").findings.to_pylist() if r["slice"] == 2022]
    run = pipeline.areas(works="works.csv", out="areas", top=2, replicates=19, last=1)
    assert_holds_the_stored_rows("areas")
    newest = [row for row in run.findings.to_pylist() if row["slice"] == 2023]
    (old,), (new,) = ([r for r in rows if "folding" in r["name"]] for rows in (before, newest))
    assert new["area"] == old["area"]
