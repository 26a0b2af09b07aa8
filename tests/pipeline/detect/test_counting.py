"""`--count`, and the other commands on a lake of dated edges with no other table."""

import shlex
import shutil
from collections import Counter

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow.parquet as pq
import pytest

import pipeline
from tests.support.inputs import graphmp
from tests.support.lakes import YEARS, dated_edges, write_lake
from tests.support.runs import assert_valid, shrink_tasks, snapshot

SEARCH = {"statistic": "ebp", "k": 6, "top": 2}
ENDS = {"incoming": ["dst"], "outgoing": ["src"], "both": ["src", "dst"]}
COMMANDS = {
    "detect": ["--edges", "lake", "--count", "incoming", "--k", 6],
    "areas": ["--citations", "lake", "--replicates", 0],
    "citations": ["--citations", "lake"],
}


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def lake(tmp_path):
    return write_lake(tmp_path / "lake", dated_edges())


def nodes_by_definition(edges, count, baseline, repeats=False):
    first = edges.melt("year", value_name="node").groupby("node")["year"].min().to_dict()
    links = edges.query("src != dst") if repeats else edges.query("src != dst").drop_duplicates()
    counts = Counter(
        pair for end in ENDS[count] for pair in zip(links["year"], links[end], strict=True)
    )
    rows = []
    for year in sorted(set(edges["year"])):
        for node in (node for node in first if first[node] <= year):
            cohort, weight = (
                (0, 1) if baseline == "mean" else (first[node], 1 + counts[year - 1, node])
            )
            rows.append((year, node, counts[year, node], cohort, weight))
    nodes = pd.DataFrame(rows, columns=["slice", "node", "observed", "cohort", "weight"])
    sums = nodes.groupby(["slice", "cohort"])[["observed", "weight"]].transform("sum")
    nodes["expected"] = nodes["weight"] * sums["observed"] / sums["weight"]
    return nodes[["slice", "node", "observed", "expected"]]


@pytest.mark.parametrize(
    ("count", "baseline", "role", "repeats", "task_rows"),
    [
        ("incoming", "history", "since", False, 2**21),
        ("incoming", "mean", "slice", False, 200),
        ("outgoing", "history", "slice", True, 2**21),
        ("both", "history", "since", False, 200),
        ("both", "mean", "since", True, 2**21),
    ],
)
def test_counts_and_baselines_follow_their_definition(
    count, baseline, role, repeats, task_rows, monkeypatch
):
    """The edges have repeats, loops, both directions of a pair, and a year that is absent."""
    rng = np.random.default_rng(3)
    year = rng.choice([2001, 2002, 2004, 2005], 700)
    ends = rng.integers(10 * (year[:, None] - 1999), size=(700, 2))
    edges = pd.DataFrame({"src": ends[:, 0], "dst": ends[:, 1], "year": year})
    edges.loc[700] = [99, 99, 2001]  # it appears, though it has no neighbour
    nodes, given = (
        nodes_by_definition(edges, count, baseline, repeats),
        edges.rename(columns={"year": role}),
    )
    expected = pipeline.run(given, nodes, "given", **SEARCH)
    shrink_tasks(monkeypatch, task_rows)
    rules = {"count": count, "baseline": baseline, "repeated_rows": "sum" if repeats else None}
    run = pipeline.run(given, out="out", **rules, **SEARCH)
    assert_valid(run, given, nodes, k=6)
    assert (run.findings, run.members) == (expected.findings, expected.members)
    said = " ".join(run.warnings)
    repeated = edges.query("src != dst").duplicated().sum()
    assert (f"{repeated} row(s) repeat an edge" in said) != repeats
    assert "no edges in 2003" in said
    newest = pipeline.run(given, out="newest", last=1, **rules, **SEARCH)
    assert newest.members.to_pylist() == [r for r in run.members.to_pylist() if r["slice"] == 2005]


def test_citations_drops_nothing_for_its_date_and_gives_the_tables_that_count_does(tmp_path):
    edges = dated_edges()
    edges.loc[len(edges)] = [45, 130, 2018]  # a preprint, which itself cites only in 2020
    edges.loc[len(edges)] = [45, 200, 2022]  # a later version, with one more reference
    edges.loc[len(edges)] = [50, 3, 2023]  # a year in which no paper first appears
    tables = pipeline.citations(write_lake(tmp_path / "lake", edges), out="tables")
    written = pd.read_parquet(tables.edges).itertuples(index=False)
    assert sorted(map(tuple, written)) == sorted(map(tuple, edges.itertuples(index=False)))
    expected = nodes_by_definition(edges, "incoming", "history")
    pd.testing.assert_frame_equal(pd.read_parquet(tables.nodes), expected)
    assert any("several different years" in text and ": 2," in text for text in tables.warnings)
    runs = [pipeline.run(tables.edges, tables.nodes, "two", **SEARCH)]
    runs += [pipeline.run("lake", out="one", count="incoming", **SEARCH)]
    assert runs[0].members == runs[1].members
    areas = pipeline.areas("lake", out="areas", replicates=0, slice=2020)
    assert areas.record["slice_details"][0]["citing_papers"][-1] == 40


def test_any_writers_lake_gives_the_same_tables():
    edges = dated_edges()
    edges.to_parquet("pandas", partition_cols=["year"])
    edges.astype({"year": float}).to_parquet("floats", partition_cols=["year"])
    pl.from_pandas(edges).write_parquet("polars", partition_by="year")
    duckdb.sql("COPY edges TO 'duckdb' (FORMAT parquet, PARTITION_BY year)")
    duckdb.sql("COPY edges TO 'text' (FORMAT csv, PARTITION_BY year)")
    edges.sample(frac=1, random_state=0).to_csv("flat.csv", index=False)
    dated = edges.assign(dt=pd.to_datetime(edges["year"].astype(str) + "-06-30")).drop(
        columns="year"
    )
    dated.to_parquet("days", partition_cols=["dt"])
    expected = pipeline.run(edges, out="out", count="incoming", **SEARCH)
    assert expected.computed == YEARS
    for lake in ("pandas", "floats", "polars", "duckdb", "text", "flat.csv", "days"):
        period = "year" if lake == "days" else None
        run = pipeline.run(lake, out=f"{lake}-out", count="incoming", period=period, **SEARCH)
        assert (run.findings, run.members) == (expected.findings, expected.members), lake


def test_periods_gather_the_dates_of_edges():
    dates = ["2024-01-05 10:00", "2024-01-20 09:30", "2024-03-01 00:00", "2024-03-31 23:59"]
    edges = pd.DataFrame({"src": list("bcde"), "dst": list("aabb"), "date": pd.to_datetime(dates)})
    run = pipeline.run(edges.assign(year=2024), out="out", count="incoming", period="month", k=1)
    assert run.computed == ["2024-01", "2024-02", "2024-03"]
    found = [(row["slice"], row["node"], row["observed"]) for row in run.members.to_pylist()]
    assert found == [("2024-01", "a", 2), ("2024-03", "b", 2)]
    assert any("no edges in '2024-02'" in text for text in run.warnings)


@pytest.mark.parametrize("function", [pipeline.run, pipeline.areas])
def test_a_new_years_folder_computes_only_that_year(function, lake, tmp_path):
    options = {"count": "incoming", "k": 6} if function is pipeline.run else {"replicates": 0}
    shutil.move(lake / "year=2022", "aside")
    function(lake, out="out", **options)
    shutil.move("aside", lake / "year=2022")
    run = function(lake, out="out", **options)
    assert (run.computed, run.reused) == ([2022], YEARS[:-1])
    assert run.members == function(lake, out="fresh", **options).members


@pytest.mark.parametrize("command", COMMANDS)
def test_a_year_that_goes_missing_is_refused_until_it_is_forced(command, lake, tmp_path):
    words = [command, *COMMANDS[command], "--out", "out"]
    graphmp(*words)
    before = snapshot(tmp_path / "out")
    shutil.rmtree(lake / "year=2020")
    for more in ([], ["--last", 1] * (command != "citations")):
        said = graphmp(*words, *more, status=2).stderr
        assert "The period 2020 had" in said
        assert "--force" in said
    assert snapshot(tmp_path / "out") == before
    assert "the period 2020 has 0 edges" in graphmp(*words, "--force").stderr
    graphmp(*words)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_lesser_loss_gets_a_warning(command, lake):
    words, edges = [command, *COMMANDS[command], "--out", "out"], dated_edges()
    graphmp(*words)
    own = edges.query("year == 2020")
    write_lake(lake, own[: len(own) * 2 // 3])
    assert "in an earlier run" not in graphmp(*words).stderr
    write_lake(lake, own[:30])
    assert "the period 2020 has 30 edges" in graphmp(*words).stderr
    shutil.rmtree(lake / "year=2018")  # a window that moves on
    assert "the period 2018 has 0 edges" in graphmp(*words).stderr


def test_with_a_table_of_papers_a_missing_year_is_noticed_too(lake):
    papers = pd.DataFrame({"paper": range(240), "year": 2017 + np.arange(240) // 40})
    assert not any(
        "no citations" in text for text in pipeline.citations(lake, papers, "out").warnings
    )
    shutil.rmtree(lake / "year=2020")
    with pytest.raises(pipeline.InputError, match="The period 2020 had"):
        pipeline.citations(lake, papers, "out")
    warnings = pipeline.citations(lake, papers, "fresh").warnings
    assert any("have papers and no citations: 2020." in text for text in warnings)


def test_the_refusal_without_nodes_shows_the_command_that_works():
    dated_edges().rename(columns={"src": "by whom"}).to_parquet("my lake", partition_cols=["year"])
    given = ["detect", "--edges", "my lake", "--column", "src=by whom", "--k", 4, "--out", "out"]
    shown = shlex.split(graphmp(*given, status=2).stderr.splitlines()[-1])
    assert "5 computed" in graphmp(*shown[1:]).stdout
    assert max(pq.read_table("out/findings.parquet")["size"].to_pylist()) == 4


def test_p_values_of_counted_edges_get_the_warning_on_citations(lake):
    run = pipeline.run(lake, out="out", count="incoming", k=3, last=1, replicates=1)
    assert any("no null of `detect` fits citations" in text for text in run.warnings)


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({}, {}, "--count needs each edge's date"),
        ({"year": 2020}, {"nodes": "nodes.csv"}, "leave out --nodes"),
        ({"year": 2020}, {"statistic": "berk-jones"}, "gives only counts"),
        ({"year": 2020}, {"null": "space-time"}, "each make a baseline"),
        ({"year": 2020}, {"period": "month"}, "must tell its month"),
        ({"year": 2020}, {"count": None, "nodes": "n", "baseline": "mean"}, "needs --count"),
        ({"date": range(10**9, 10**9 + 3000)}, {}, "limit with --count is 2,000"),
        ({"date": range(10**9, 10**9 + 3000)}, {"period": "day"}, "Unix time"),
    ],
)
def test_refusals(columns, options, message):
    edges = pd.DataFrame({"src": range(3000), "dst": 0, **columns})
    with pytest.raises(pipeline.InputError, match=message):
        pipeline.run(edges, out="out", **{"count": "incoming"} | options)


def test_a_real_lake_loses_only_its_self_citations(data, tmp_path):
    citations, papers = (
        pd.read_parquet(data / f"snap-hepph/{n}.parquet") for n in ("citations", "papers")
    )
    edges = citations.set_axis(["src", "dst"], axis=1)
    edges["year"] = edges["src"].map(papers.set_index("paper")["year"])
    edges = edges.query("year <= 1996")
    tables = pipeline.citations(write_lake(tmp_path / "lake", edges), out="tables")
    assert pq.read_metadata(tables.edges).num_rows == len(edges.query("src != dst"))
    run = pipeline.run("lake", out="out", count="incoming", statistic="ebp", k=50)
    assert_valid(run, edges.rename(columns={"year": "since"}), pd.read_parquet(tables.nodes), k=50)


def test_a_kept_slice_that_the_input_has_lost_is_named(lake):
    words = ["detect", *COMMANDS["detect"], "--out", "out"]
    graphmp(*words)
    shutil.rmtree(lake / "year=2020")
    assert "no longer in the input: 2020" in graphmp(*words, "--last", 1, "--force").stderr


@pytest.mark.parametrize("command", COMMANDS)
def test_a_folder_of_years_counts_before_a_column_with_the_day_of_loading(command, tmp_path):
    dated_edges().assign(dt="2026-12-01").to_parquet(tmp_path / "loaded", partition_cols=["year"])
    words = [str(tmp_path / "loaded") if word == "lake" else word for word in COMMANDS[command]]
    assert "=year" in graphmp(command, *words, "--out", tmp_path / "out").stderr
