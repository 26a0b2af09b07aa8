"""What a run leaves for its reader: changes, lasting ids, links, and warnings of kept slices."""

import re
import shutil
from datetime import datetime
from itertools import combinations
from pathlib import Path

import duckdb
import networkx as nx
import pandas as pd
import pytest

import pipeline
from storage.results import read_results
from tests.support.inputs import graphmp
from tests.support.lakes import dated_edges, write_lake
from tests.support.runs import path_edges, sample, shrink_tasks, slice_graph

PATH = pd.DataFrame(path_edges(range(40)))


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def hot(slices, count=9):
    """Counts on the path, which are raised at the given nodes of each slice."""
    rows = [(s, n, count if n in own else 0, 1.0) for s, own in slices.items() for n in range(40)]
    return pd.DataFrame(rows, columns=["slice", "node", "observed", "expected"])


def night(slices, count=9, **options):
    return pipeline.run(PATH, hot(slices, count), "out", **{"statistic": "ebp", "k": 5} | options)


def changes(run):
    """This run's own rows."""
    started = datetime.fromisoformat(run.record["started"])
    rows = [row for row in run.tables["changes"].to_pylist() if row["run"] == started]
    return [(r["slice"], r["change"], sorted(r["joined"]), sorted(r["left"])) for r in rows]


def test_changes_say_how_a_run_differs_and_outlast_retries():
    first = night({1: [0, 1], 2: [5, 6], 3: [9], 4: [20], 5: []})
    assert [row[:2] for row in changes(first)] == [(n, "new") for n in (1, 2, 3, 4)]
    slices = {1: [0, 1], 2: [6, 7], 3: [], 5: [30]}
    second = night(slices)
    assert changes(second) == [
        (2, "changed", [7], [5]),
        (5, "new", [30], []),
        (3, "gone", [], [9]),
        (4, "gone", [], [20]),
    ]
    assert second.tables["changes"][:4] == first.tables["changes"]
    for options in ({}, {"force": True}, {"last": 1}):
        assert night(slices, **options).tables["changes"] == second.tables["changes"]
    assert read_results("out").tables["changes"] == second.tables["changes"]
    assert changes(night(slices, count=10, slice=1)) == [(1, "changed", [], [])]


def test_only_the_last_runs_that_changed_something_are_kept(monkeypatch):
    monkeypatch.setattr("pipeline.publishing.changes.KEPT_RUNS", 2)
    for node in (1, 2, 3, 3):
        run = night({1: [node]})
    assert run.tables["changes"]["joined"].to_pylist() == [[2], [3]]


def test_changes_survive_ids_and_slices_of_another_type():
    night({1: [0, 1]})
    nodes = hot({"spring": [1, 2]}).astype({"node": str})
    run = pipeline.run(PATH.astype(str), nodes, "out", statistic="ebp", k=5)
    assert changes(run) == [("spring", "new", ["1", "2"], []), ("1", "gone", [], ["0", "1"])]
    assert len(run.tables["changes"]) == 3


def test_the_summary_ends_with_what_changed():
    PATH.to_csv("edges.csv", index=False)

    def ending(slices):
        hot(slices).to_csv("nodes.csv", index=False)
        words = "detect --edges edges.csv --nodes nodes.csv --statistic ebp --k 5 --out out"
        return graphmp(*words.split()).stdout.partition("Changes: ")[2].splitlines()

    assert ending({1: [0], 2: [5, 6]}) == ["2 new, 0 changed, 0 gone."]
    assert ending({2: [6, 7, 8], 3: [9]}) == [
        "1 new, 1 changed, 1 gone.",
        "   3, ebp, rank 1: new, with 1 member(s)",
        "   2, ebp, rank 1: 2 joined and 1 left",
        "   1, ebp, rank 1: gone",
    ]
    (quiet,) = ending({2: [6, 7, 8], 3: [9]})
    assert re.fullmatch(r"none\. The last were in the run of \d{4}-.* UTC\.", quiet)
    assert len(ending({number: [number] for number in range(4, 30)})) == 7


def test_an_id_lasts_while_a_finding_overlaps_and_is_never_used_again():
    slices = {1: [0, 1, 2], 2: [2, 3, 4], 3: [20, 21], 4: []}
    assert night(slices).findings["cluster"].to_pylist() == [1, 1, 2, None]
    run = night({2: [2, 3], 3: [30], 4: [], 5: [30, 31]})
    assert run.findings["cluster"].to_pylist() == [1, 3, None, 3]
    run = night({5: [30, 31], 6: [31]}, last=1)
    assert run.findings["cluster"].to_pylist() == [1, 3, None, 3, 3]
    run = night({5: [30, 31], 6: [31]}, statistic=["kulldorff", "ebp"])
    assert run.findings["cluster"].to_pylist() == [4, 3, 4, 3]


@pytest.mark.parametrize("role", [None, "since", "slice"])
def test_links_are_the_edges_of_the_slice_between_members(role, monkeypatch):
    edges, nodes = sample(n=60)
    if role:
        edges[role] = 2000 + (edges["src"] + edges["dst"]) % 5 // 2
    shrink_tasks(monkeypatch, 100)
    options = {"k": 20, "g": 2, "top": 2, "statistic": ["kulldorff", "ebp"]}
    run = pipeline.run(pd.DataFrame(edges), pd.DataFrame(nodes), "out", **options)
    expected = []
    for key, rows in run.to_pandas("members").groupby(["slice", "statistic", "rank"], sort=False):
        among = slice_graph(edges, nodes, key[0])[0].subgraph(rows["node"])
        expected += sorted((*key, *sorted(edge)) for edge in among.edges if edge[0] != edge[1])
    assert list(run.to_pandas("links").itertuples(index=False, name=None)) == expected
    assert len(expected) >= 20


def test_an_areas_links_are_its_citations_and_co_citations(tmp_path):
    edges = dated_edges()
    late = [(src, dst, 2022) for src in range(200, 215) for dst in (101, 102, 103)]
    edges = pd.concat([edges, pd.DataFrame(late, columns=edges.columns)]).drop_duplicates()
    run = pipeline.areas(write_lake(tmp_path / "lake", edges), out="out", replicates=0)
    links = run.to_pandas("links")
    for (year, rank), rows in run.to_pandas("members").groupby(["slice", "rank"]):
        graph = nx.from_pandas_edgelist(edges[edges["year"] <= year], "src", "dst")
        for _, cited in edges[edges["year"] == year].groupby("src")["dst"]:
            graph.add_edges_from(combinations(cited, 2))
        own = links[(links["slice"] == year) & (links["rank"] == rank)]
        among = graph.subgraph(rows["node"])
        assert sorted(zip(own["src"], own["dst"], strict=True)) == sorted(
            tuple(sorted(e)) for e in among.edges
        )
        assert nx.is_connected(among)
    assert len(links) > 3
    assert len(run.tables["changes"]) == (run.to_pandas()["size"] > 0).sum()


@pytest.mark.parametrize("job", ["count", "nodes", "areas"])
def test_kept_slices_with_other_options_or_edges_are_named(job, tmp_path):
    edges = dated_edges()
    lake = write_lake(tmp_path / "lake", edges)
    nodes = pipeline.citations(lake, out="tables").nodes
    function, given = {
        "count": (pipeline.run, {"count": "incoming"}),
        "nodes": (pipeline.run, {"nodes": nodes, "column": {"since": "year"}}),
        "areas": (pipeline.areas, {"replicates": 0}),
    }[job]

    def warnings(**options):
        run = function(lake, out="out", **given, **options)
        return " ".join(text for text in run.warnings if "kept slices" in text)

    assert not warnings(k=6) + warnings(k=6, last=2)
    assert re.search(r"other options \(--k\).*: 2018, 2019, 2020\.", warnings(k=3, last=2))
    edges.loc[edges.query("year == 2019").index[0], "dst"] = 79  # as many edges as before
    write_lake(lake, edges)
    for _ in range(2):
        assert re.fullmatch(r"[^:]*out of date[^:]*: 2019, 2020\.[^:]*", warnings(k=6, last=2))
    assert not warnings(k=6, last=4)


def test_the_recipe_for_sql_gives_the_tables_of_one_run_or_an_error():
    page = (Path(__file__).parents[3] / "docs/nightly.md").read_text(encoding="utf-8")
    steps = re.search(r"```sql\n(.*?);\n```", page, re.DOTALL)[1].split(";")
    night({1: [0, 1]})
    shutil.copytree("out", "old")
    night({1: [5, 6, 7]})
    shutil.copytree("out", "new")
    files, outcomes = sorted(path.name for path in Path("new").glob("*.parquet")), set()
    # Some files are replaced before one step of the recipe, and the others before a later one.
    for first, second in combinations(range(len(steps) + 2), 2):
        for cut in range(len(files)):
            shutil.copytree("old", "out", dirs_exist_ok=True)
            with duckdb.connect(config={"threads": 1}) as sql:
                try:
                    for number, step in enumerate(steps):
                        for name in {first: files[:cut], second: files[cut:]}.get(number, ()):
                            shutil.copy(f"new/{name}", "moving")
                            Path("moving").replace(f"out/{name}")
                        sql.execute(step).fetchall()
                    sizes = "SELECT size, (SELECT count(*) FROM members) FROM findings"
                    outcomes.update(sql.execute(sizes).fetchall())
                except duckdb.InvalidInputException as error:
                    outcomes.add(str(error).rpartition(": ")[2])
    assert outcomes == {(2, 2), (3, 3), "the tables are from different runs"}


def test_a_users_own_file_keeps_the_name_of_a_table():
    Path("out").mkdir()
    PATH.to_parquet("out/links.parquet")
    content = Path("out/links.parquet").read_bytes()
    for _ in range(2):
        run = pipeline.run("out/links.parquet", hot({1: [0, 1]}), "out", k=5)
        assert any("links.parquet is not written" in text for text in run.warnings)
        assert Path("out/links.parquet").read_bytes() == content
        assert "links" not in read_results("out").tables
    Path("out/links.parquet").unlink()
    assert len(night({1: [0, 1]}).tables["links"]) == 1
    content = Path("out/links.parquet").read_bytes()
    pipeline.run("out/links.parquet", hot({1: [0]}), "out", k=5)  # ours, and now an input
    assert Path("out/links.parquet").read_bytes() == content
