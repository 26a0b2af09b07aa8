"""`graphmp demo`."""

import re

import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

from pipeline.demo.sample import TAKE_OFF
from tests.support.inputs import graphmp

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("seed", [1])
def test_finds_the_planted_area_and_says_how_much(seed, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    said = graphmp("demo", "--seed", seed).stdout
    out = tmp_path / "graphmp-demo"
    planted = set(pq.read_table(out / "sample" / "planted.parquet")["paper"].to_pylist())
    for results in (out / "areas", out):
        first = (pc.field("slice") == TAKE_OFF) & (pc.field("rank") == 1)
        members = pq.read_table(results / "members.parquet").filter(first)["node"].to_pylist()
        hits = len(planted.intersection(members))
        assert hits >= 0.8 * max(len(planted), len(members))
        assert f"holds {hits} of them, among {len(members)}" in said
        assert "origami batteries" in (results / "report.html").read_text(encoding="utf-8")
    assert re.search(r"1. origami batteries .*\n.*p = 0.01", said)
    newest = pq.read_table(out / "areas/findings.parquet").filter(pc.field("slice") == TAKE_OFF)
    assert min(newest["p_value"].to_pylist()[1:]) > 0.05
    assert "0 computed, 10 reused" in graphmp("demo", "--seed", seed).stdout


def test_leaves_a_users_results_alone(tmp_path):
    (tmp_path / "findings.parquet").write_text("mine")
    assert "another --out" in graphmp("demo", "--out", tmp_path, status=2).stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
