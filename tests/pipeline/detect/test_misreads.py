"""Files that could be misread give the right answer, or say what was passed over."""

import re

import pytest

import pipeline
from tests.support.inputs import graphmp

EDGES = "src,dst\na,b\nb,c\nc,d\n"
NODES = "node,observed\na,0\nb,9\nc,7\nd,1\n"


@pytest.fixture
def run(tmp_path):
    def detect(edges=EDGES, nodes=NODES, **options):
        for name, content in (("edges.csv", edges), ("nodes.csv", nodes)):
            (tmp_path / name).write_text(content)
        paths = (tmp_path / name for name in ("edges.csv", "nodes.csv", "out"))
        return pipeline.run(*paths, **options)

    return detect


def members(run):
    return sorted(run.members["node"].to_pylist())


@pytest.mark.parametrize(
    ("name", "role"),
    [
        ("pop", "population"),
        ("POP2010", "population"),
        ("poplation", "population"),
        ("exp", "expected"),
        ("expected_cases", "expected"),
        ("slices", "slice"),
    ],
)
def test_an_unused_column_that_looks_meant(name, role, run):
    nodes = f"node,observed,{name}\na,100,1000\nb,9,1000\nc,7,1000\nd,1,1000\n"
    assert f"--column {role}={name}" in run(nodes=nodes).warnings[0]
    assert not run(nodes=nodes, column={role: name}).warnings


def test_other_unused_columns_pass_in_silence(run):
    edges = "src,dst,weight,date\na,b,2,1999\nb,c,1,1999\nc,d,5,1998\n"
    nodes = (
        "slice,node,observed,area,export\n2020,a,0,1,1\n2020,b,9,1,1\n2020,c,7,1,1\n2020,d,1,1,1"
    )
    assert not run(edges, nodes).warnings


def test_edge_dates_that_hold_the_slices(run):
    nodes = "slice,node,observed\n2024-02-03,a,1\n2024-02-03,b,9\n"
    assert "slice=date" in run("src,dst,date\na,b,2024-02-03\n", nodes).warnings[0]


def test_pairs_of_weight_zero(run):
    edges = "src,dst,weight\na,b,1\nb,c,0\nc,d,1\n"
    assert "--column weight=weight" in run(edges).warnings[0]
    assert members(run(edges)) == ["b", "c"]
    assert members(run(edges, column={"weight": "weight"})) == ["b"]


@pytest.mark.parametrize(
    ("in_edges", "in_nodes", "cause"),
    [("cafe\u0301", "café", "Unicode"), ("Ann", "ann", "case"), ("N Y", "NY", "spaces")],
)
def test_unmatched_ids_are_shown_with_a_cause(in_edges, in_nodes, cause, run):
    (warning,) = run(f"{EDGES}d,{in_edges}\n", f"{NODES}{in_nodes},1\n").warnings
    assert re.search(f"such as '{in_edges}'.*{cause}", warning)


def test_lost_zeros_beside_a_stray_word(run):
    with pytest.raises(pipeline.InputError, match="leading zeros, such as '02011' and '2011'"):
        run("src,dst\n02011,10001\n", "node,observed\n2011,5\n10001,1\nUnknown,2\n")


def test_day_numbers_as_slices(run):
    nodes = "slice,node,observed\n45325,a,1\n45325,b,9\n"
    assert "45325 would be 2024-02-03" in run("src,dst\na,b\n", nodes).warnings[0]


@pytest.mark.parametrize(
    "nodes",
    [
        NODES.replace("node", ""),
        NODES.replace("node", '""'),
        NODES.replace("node", "Unnamed: 0"),
        '"observed"\n"a" 0\n"b" 9\n"c" 7\n"d" 1\n',
        '"node" "observed"\n"1" "a" 0\n"2" "b" 9\n"3" "c" 7\n"4" "d" 1\n',
        NODES + "\nNote: counts of 2020, provisional\n",
        NODES + "---\nDataset: deaths\nQuery date\n",
    ],
)
def test_unnamed_ids_row_names_and_notes(nodes, run):
    assert members(run(nodes=nodes)) == ["b", "c"]


def test_a_column_by_number_beside_a_header(run):
    nodes, columns = ",stat\na,-1\nb,3\nc,2.5\nd,0\n", {"node": "1", "value": "stat"}
    assert run(nodes=nodes, column=columns, statistic="ems").findings["score"][0].as_py() == 15.125


def test_every_run_says_what_it_took_for_what(run, tmp_path):
    run("From,To\na,b\n", "Node,observed,Population\na,1,5\nb,2,5\n")
    config = "".join(f"{name} = '{tmp_path / name}.csv'\n" for name in ("edges", "nodes"))
    (tmp_path / "job.toml").write_text(config, "utf-16")
    said = graphmp("detect", "--config", tmp_path / "job.toml", "--out", tmp_path / "out").stderr
    assert "edges: src=From, dst=To" in said
    assert "population=Population" in said
    assert "baseline: each slice's total, shared in proportion to population" in said
