"""Input at the edge of what makes sense still gives a result, and the right one."""

import math

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.support.inputs import graphmp, parquet

STATISTICS = ("kulldorff", "ebp", "ems")
NO_EDGES = {"src": pa.array([], pa.int64()), "dst": pa.array([], pa.int64())}
PATH = {"src": [0, 1, 2, 3], "dst": [1, 2, 3, 4]}


@pytest.fixture(params=["refined", "paper"])
def detect(request, tmp_path):
    """Each statistic's (score, members). Every result must also make a report."""

    def run(edges, observed, *flags, **columns):
        nodes = {"node": list(range(len(observed))), "observed": observed, **columns}
        out = tmp_path / "out"
        graphmp(
            *("detect", "--out", out, "--method", request.param, *flags),
            *("--edges", parquet(tmp_path / "edges.parquet", edges)),
            *("--nodes", parquet(tmp_path / "nodes.parquet", nodes)),
            *(f"--statistic={name}" for name in STATISTICS),
        )
        graphmp("report", out)
        members = pq.read_table(out / "members.parquet").to_pylist()
        found = {}
        for row in pq.read_table(out / "findings.parquet").to_pylist():
            chosen = {m["node"] for m in members if m["statistic"] == row["statistic"]}
            assert len(chosen) == row["size"]
            assert row["score"] <= row["upper_bound"] < math.inf
            found[row["statistic"]] = (pytest.approx(row["score"], rel=1e-9, abs=0), chosen)
        return found

    return run


def ebp(observed, expected):
    return observed * math.log(observed / expected) + expected - observed


def test_no_edges(detect):
    assert detect(NO_EDGES, [1, 9, 8], expected=[2, 2, 2])["ebp"] == (ebp(9, 2), {1})


def test_one_node(detect):
    found = detect(NO_EDGES, [5], expected=[2])
    assert found == {"kulldorff": (0, set()), "ebp": (ebp(5, 2), {0}), "ems": (6.25, {0})}


def test_k_above_the_node_count_and_g_above_the_component_count(detect):
    found = detect(PATH, [9, 0, 0, 0, 9], "--k", 99, "--g", 9, expected=[2] * 5)
    assert found["ebp"] == (ebp(18, 4), {0, 4})


def test_k_of_one(detect):
    found = detect(PATH, [7, 9, 8, 0, 1], "--k", 1)
    assert [members for _, members in found.values()] == [{1}] * 3


def test_all_counts_zero(detect):
    assert detect(PATH, [0] * 5) == dict.fromkeys(STATISTICS, (0, set()))


def test_all_counts_as_expected(detect):
    counts = [0.1, 3, 2.5, 7, 1]
    found = detect(PATH, counts, expected=counts)
    assert found["kulldorff"] == found["ebp"] == (0, set())


def test_every_count_inside_the_finding(detect):
    assert detect(PATH, [0, 5, 5, 0, 0])["kulldorff"] == (10 * math.log(10 / 4), {1, 2})


def test_equal_populations_give_the_mean(detect):
    assert detect(PATH, [0, 8, 6, 0, 1], population=[300] * 5)["ebp"] == (ebp(14, 6), {1, 2})


@pytest.mark.parametrize("unit", [1e-12, 1e19])
def test_any_magnitude(detect, unit):
    found = detect(PATH, [n * unit for n in (1, 9, 8, 1, 0)], expected=[2 * unit] * 5)
    assert found["ebp"] == (unit * ebp(17, 4), {1, 2})


def test_zero_of_zero_links_others(detect):
    found = detect(PATH, [9, 0, 9, 0, 0], expected=[2, 0, 2, 2, 2])
    assert found["ebp"] == (ebp(18, 4), {0, 1, 2})


@pytest.mark.parametrize("content", ["citing,cited\n", "# A graph\n# Nodes: 0\n"])
@pytest.mark.parametrize("baseline", ["history", "mean"])
def test_one_paper_and_no_citations(content, baseline, tmp_path):
    (tmp_path / "citations.txt").write_text(content)
    papers = parquet(tmp_path / "papers.parquet", {"paper": ["a"], "year": [2001]})
    flags = ["--citations", tmp_path / "citations.txt", "--papers", papers, "--baseline", baseline]
    graphmp("citations", *flags, "--out", tmp_path)
    edges, nodes = tmp_path / "edges.parquet", tmp_path / "nodes.parquet"
    assert pq.read_table(nodes).to_pylist() == [
        {"slice": 2001, "node": "a", "observed": 0, "expected": 0}
    ]
    graphmp("detect", "--edges", edges, "--nodes", nodes, "--out", tmp_path)
    assert pq.read_table(tmp_path / "findings.parquet")["size"].to_pylist() == [0]
