"""`graphmp.areas` in memory gives the tables that the job writes."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from matplotlib.figure import Figure

import graphmp
import pipeline
from benchmarks.literature import as_tables, generate
from pipeline.demo.sample import TAKE_OFF, make_sample

SAMPLE = make_sample(0)
PAPERS = {"paper": list("abcde"), "year": [2020, 2020, 2021, 2021, 2021]}
CITATIONS = {"citing": list("cde"), "cited": list("aaa")}


def as_text(table, *names):
    for name in names:
        ids = pc.binary_join_element_wise("p", table[name].cast(pa.string()), "")
        table = table.set_column(table.column_names.index(name), name, ids)
    return table


def assert_same(found, run):
    assert found.tables.keys() == run.tables.keys() - {"changes"}
    for name, table in found.tables.items():
        assert table.to_pylist() == run.tables[name].to_pylist()


@pytest.mark.filterwarnings("ignore:papers of an impossible")
@pytest.mark.parametrize("year", [9999, 2999, 202, None])
def test_it_equals_the_job_on_untidy_tables(year, tmp_path):
    citations, papers = as_tables(generate(0, years=4, yearly=60, topics=4, gain=30))
    papers["year"] = [*papers["year"][:-1], year]
    papers["keywords"] = [f"own{n % 5}{',|;'[n % 3]} other{n % 4}" for n in papers["paper"]]
    papers["author"] = ["Ann Lu, Bo Xi" if n >= 240 else f"No {n}" for n in papers["paper"]]
    found = graphmp.areas(citations, papers, last=2)
    assert_same(found, pipeline.areas(pa.table(citations), pa.table(papers), tmp_path, last=2))
    assert any("one author, Ann Lu." in f"{caution}" for caution in found.findings["caution"])


@pytest.mark.parametrize(
    ("citations", "papers"),
    [
        ({}, {"year": ["2020", "2020", "3 May 2021", "2021", "2021"]}),
        ({}, {"paper": list("aacde")}),
        ({"cited": ["10.1000/A", "doi:10.1000/a", "10.1000/a"]}, {"paper": ["10.1000/a", *"bcde"]}),
    ],
)
def test_what_only_the_job_can_read_is_sent_there(citations, papers, tmp_path):
    given = pa.table(CITATIONS | citations), pa.table(PAPERS | papers)
    with pytest.raises(ValueError, match=r"pipeline\.areas"):
        graphmp.areas(*given)
    assert pipeline.areas(*given, tmp_path).members["observed"].to_pylist() == [3]


def test_a_literature_that_the_job_would_cut_is_sent_there(monkeypatch):
    monkeypatch.setattr("graphmp.bibliometrics.MOST_CITATIONS", 2)
    with pytest.raises(ValueError, match=r"3 citations.*pipeline\.areas"):
        graphmp.areas(CITATIONS, PAPERS)


@pytest.mark.parametrize("has_text_ids", [False, True])
def test_it_equals_the_job_whatever_the_order_of_the_rows(tmp_path, has_text_ids):
    citations, papers, options = SAMPLE.citations, SAMPLE.papers, {"last": 3, "replicates": 19}
    if has_text_ids:
        citations, papers = as_text(citations, "citing", "cited"), as_text(papers, "paper")
    run = pipeline.areas(citations, papers, tmp_path, **options)
    shuffled = (table.to_pandas().sample(frac=1, random_state=0) for table in (citations, papers))
    found = graphmp.areas(*shuffled, **options)
    assert_same(found, run)
    for result in (found, run):
        ax = result.plot_history(ax=Figure().subplots())
        assert ax.get_title() == "origami batteries"
        assert ax.get_xticklabels()[-1].get_text() == str(TAKE_OFF)
        assert ax.patches[-1].get_height() > 4 * ax.patches[-2].get_height()


@pytest.mark.parametrize("table", [dict, pd.DataFrame, pl.DataFrame, pa.table])
def test_any_kind_of_table_will_do_and_nothing_is_written(table, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = graphmp.areas(table(CITATIONS), table(PAPERS), slice=2021)
    assert found.members["node"].to_pylist() == ["a"]
    assert not list(tmp_path.iterdir())


def test_bad_citations_are_left_out_and_ids_may_differ_in_type():
    papers = pd.DataFrame({"id": ["1", "2", "3", "4", "5", "6"], "date": [*PAPERS["year"], None]})
    citations = np.array([[3, 1], [4, 1], [5, 1], [5, 1], [3, 3], [1, 3], [3, 99], [6, 1]])
    with pytest.warns(UserWarning, match="only 4 of 8 citations"):
        found = graphmp.areas(citations, papers.set_index("id"), last=1)
    assert found.members.select(["node", "observed"]).to_pylist() == [{"node": "1", "observed": 3}]


@pytest.mark.parametrize(
    ("citations", "papers", "options", "message"),
    [
        ("citations.csv", PAPERS, {}, "For files, use pipeline.areas"),
        ({"a": [], "b": []}, PAPERS, {}, "'citing' and 'cited'"),
        (CITATIONS, {"paper": ["a"]}, {}, "'paper' and 'year'"),
        (CITATIONS, {"paper": ["a", "a"], "year": [1, 2]}, {}, "several rows for 'a'"),
        (CITATIONS, {"paper": ["a"], "year": ["soon"]}, {}, "whole numbers or dates"),
        ({"citing": ["a"], "cited": ["c"]}, PAPERS, {}, "swapped"),
        ({"citing": ["x"], "cited": ["y"]}, PAPERS, {}, "no citation links"),
        (CITATIONS, PAPERS, {"slice": 1999}, "slice must name years"),
        (CITATIONS, PAPERS, {"k": 0}, "k must be"),
    ],
)
def test_what_cannot_be_used_is_refused(citations, papers, options, message):
    with pytest.raises(ValueError, match=message):
        graphmp.areas(citations, papers, **options)


@pytest.mark.parametrize(("scale", "rest"), [(100, 3), (10_000, 315)])
def test_a_date_written_as_an_integer_gives_its_year(scale, rest):
    dates = [year * scale + rest + at for at, year in enumerate(PAPERS["year"])]
    found = graphmp.areas(CITATIONS, PAPERS | {"year": dates}, last=1)
    assert found.findings["slice"].to_pylist() == [2021]
