"""What version 0.4.0 wrote still opens. Neither this file nor `stored` is ever edited.

In `stored`, it ran these. The report of `areas` is not kept.

    graphmp detect --edges lake.csv --count incoming --statistic ebp --k 3 --out counted \
        --slice 2021 --slice 2022
    graphmp areas --works works.csv --out areas --top 2 --replicates 19 --slice 2021 --slice 2022
    graphmp fit --edges pipes.csv --nodes readings.csv --cost level_cost:Distance --k 2 \
        --out fits --slice 1 --slice 2
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from storage.results import read_results

STORED = Path(__file__).with_name("stored")
OF_FINDINGS = ("findings", "members", "links", "changes")
TABLES = {
    "counted": (*OF_FINDINGS, "iterations"),
    "areas": (*OF_FINDINGS, "citers", "topics", "assignments", "titles"),
    "fits": ("fits", "estimates"),
}
NEXT_NIGHT = {
    "counted": "detect --edges lake.csv --count incoming --statistic ebp --k 3",
    "areas": "areas --works works.csv --top 2 --replicates 19",
    "fits": "fit --edges pipes.csv --nodes readings.csv --cost level_cost:Distance --k 2",
}


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "stored"))


def command(line):
    words = [sys.executable, "-m", "graphmp", *line.split()]
    done = subprocess.run(words, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr


def assert_holds_the_stored_rows(out):
    """Later formats may have more columns, and the results more rows."""
    for name in TABLES[out]:
        stored = pq.read_table(STORED / out / f"{name}.parquet")
        rows = read_results(out).tables[name].select(stored.column_names).to_pylist()
        assert [row for row in stored.to_pylist() if row not in rows] == []
        assert len(stored) >= 2


@pytest.mark.parametrize("out", TABLES)
def test_it_opens_whole(out):
    assert_holds_the_stored_rows(out)
    stored, run = json.loads((STORED / out / "run.json").read_text()), read_results(out).run
    assert run.keys() >= stored.keys()
    assert run["options"].items() >= stored["options"].items()


@pytest.mark.parametrize(("out", "shown"), [("counted", '"p11"'), ("areas", "Paper folding 11")])
def test_it_gets_a_report(out, shown):
    command(f"report {out}")
    assert shown in Path(out, "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("out", "newest"), [("counted", 2023), ("areas", 2023), ("fits", 3)])
def test_it_takes_a_new_slice_and_keeps_the_others(out, newest):
    command(f"{NEXT_NIGHT[out]} --out {out} --last 1")
    assert_holds_the_stored_rows(out)
    assert read_results(out).tables[TABLES[out][0]]["slice"].to_pylist()[-1] == newest
