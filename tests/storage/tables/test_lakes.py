"""Tables as lakes and data sets lay them out. Each refusal's advice is followed."""

import gzip
import json
import re
import shlex
import shutil
import zipfile
from pathlib import Path

import duckdb
import pandas as pd
import pytest

from tests.support.inputs import graphmp

# Nodes 1, 2 and 8 are high. Only the edge 2-8, which is late or deleted, lets 8 join the others.
CHAIN = pd.DataFrame({"src": range(1, 8), "dst": range(2, 9)})
LATE = pd.DataFrame({"src": [2], "dst": [8]})
COUNTS = pd.DataFrame({"node": range(1, 9), "observed": [9, 9, 1, 1, 1, 1, 1, 8], "expected": 2})
CITES = pd.DataFrame(
    [(2, 0), (2, 1), (3, 0), (4, 2), (4, 0), (5, 2), (5, 3)], columns=["citing", "cited"]
)
YEAR = pd.Series([2019, 2019, 2020, 2020, 2021, 2021])


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    COUNTS.to_csv("nodes.csv", index=False)


def detect(edges, *more, nodes="nodes.csv", status=0):
    words = ["detect", "--edges", edges, "--nodes", nodes, "--k", 3, "--out", "out", *more]
    return graphmp(*words, status=status).stderr


def members():
    return sorted(pd.read_parquet("out/members.parquet")["node"].astype(str))


def citations(*words, status=0):
    return graphmp("citations", "--citations", *words, "--out", "out", status=status).stderr


def assert_counts_the_citations():
    nodes = pd.read_parquet("out/nodes.parquet")
    cited = nodes.query("observed > 0").sort_values("observed", ascending=False)
    assert cited.groupby("slice")["observed"].apply(list).to_dict() == {
        2020: [2, 1],
        2021: [2, 1, 1],
    }
    assert (nodes["slice"] == 2021).sum() == 6


def follow_flags(said):
    return shlex.split(re.search(r"((?: ?--column \w+=\w+)+)\.?$", said.strip())[1])


def follow_pandas(said, path):
    eval(
        "pd." + re.search(r"with pandas: (.*)\.", said)[1],
        {"pd": pd, "PATH": path, "NEW_PATH": "new.csv"},
    )
    return "new.csv"


def timed(early, late):
    return pd.concat([CHAIN.assign(since=early), LATE.assign(since=late)])


@pytest.mark.parametrize(
    ("since", "slices", "advice"),
    [
        ((1583064000, 1614600000), ("2020-06-01", "2021-06-01"), "Unix time"),
        ((1583064000000, 1614600000000), ("2020-06", "2021-06"), "Unix time"),
        (("2020-03-01", "2021-03-01"), (1591000000, 1622500000), "Unix time"),
        (("2020-03-01", "2021-03-01"), (2020, 2021), "--period"),
        (("2020-03-05", "2020-04-05"), ("2020-03", "2020-04"), "--period"),
        ((2020, 2021), (20200601, 20210601), "as dates"),
    ],
)
def test_times_of_two_kinds_are_never_compared_as_text(since, slices, advice):
    edges, nodes = timed(*since), pd.concat([COUNTS.assign(slice=name) for name in slices])
    edges.to_csv("edges.csv", index=False)
    nodes.to_csv("nodes.csv", index=False)
    assert advice in detect("edges.csv", status=2)
    if advice == "--period":
        period = "year" if slices[0] == 2020 else "month"
        detect("edges.csv", "--period", period, "--slice", slices[0])
        assert members() == ["1", "2"]
    elif since[0] == 1583064000:
        edges.assign(since=pd.to_datetime(edges["since"], unit="s")).to_csv(
            "edges.csv", index=False
        )
        detect("edges.csv", "--slice", slices[0])
        assert members() == ["1", "2"]


@pytest.mark.parametrize("form", ["nanosecond folders", "strings", "years"])
def test_an_edge_comes_on_its_own_day(form):
    days = ["2020-12-31", "2021-01-01"]
    pd.concat([COUNTS.assign(slice=day) for day in days]).to_parquet("nodes.parquet")
    if form == "nanosecond folders":
        timed(*days).astype({"since": "datetime64[ns]"}).to_parquet(
            "edges", partition_cols=["since"]
        )
    else:
        since = [2020, 2021] if form == "years" else [f"{day} 00:00:00" for day in days]
        timed(*since).to_parquet("edges")
    for day, expected in zip(days, (["1", "2"], ["1", "2", "8"]), strict=True):
        shutil.rmtree("out", ignore_errors=True)
        detect("edges", "--slice", day, nodes="nodes.parquet")
        assert members() == expected


@pytest.mark.parametrize(
    ("key", "slices"), [("year", (2020, 2021)), ("dt", ("2020-03-01", "2020-03-02"))]
)
def test_an_unused_key_that_holds_slices_is_named(key, slices):
    timed(*slices).rename(columns={"since": key}).to_parquet("edges", partition_cols=[key])
    pd.concat([COUNTS.assign(slice=name) for name in slices]).to_csv("nodes.csv", index=False)
    line = next(line for line in detect("edges").splitlines() if "holds slices" in line)
    shutil.rmtree("out")
    detect("edges", *follow_flags(line), "--slice", slices[0])
    assert members() == ["1", "2"]


@pytest.mark.parametrize("null", ["NULL", "NaT", "__HIVE_DEFAULT_PARTITION__"])
def test_a_folder_of_undated_rows_is_not_the_newest_slice(null):
    for name in ("2020-03-01", null):
        Path(f"nodes/slice={name}").mkdir(parents=True)
        COUNTS.to_parquet(f"nodes/slice={name}/data_0.parquet")
    CHAIN.to_parquet("edges")
    assert "has no value (null)" in detect("edges", "--last", 1, nodes="nodes", status=2)
    shutil.rmtree(f"nodes/slice={null}")
    detect("edges", "--last", 1, nodes="nodes")
    assert members() == ["1", "2"]


MARKS = {
    "Delta Lake": {"_delta_log/00000000000000000000.json": "{}"},
    "Hudi": {".hoodie/hoodie.properties": ""},
    "Iceberg": {"metadata/00001-a.metadata.json": "{}"},
    "Spark stream": {"_spark_metadata/0": "v1"},
    "no _committed_111": {"_started_111": "", "_started_222": "", "_committed_222": "{}"},
    "has replaced 1": {"_committed_222": json.dumps({"removed": ["part-tid-111.parquet"]})},
}


@pytest.mark.parametrize("kind", MARKS)
def test_deleted_and_uncommitted_rows_are_refused_however_they_are_reached(kind):
    for name, text in MARKS[kind].items():
        Path("table", name).parent.mkdir(parents=True, exist_ok=True)
        Path("table", name).write_text(text)
    CHAIN.to_parquet("table/part-tid-222.parquet")
    LATE.to_parquet("table/part-tid-111.parquet")
    Path("link").symlink_to("table")
    Path("links").mkdir()
    Path("links/a.parquet").symlink_to("../table/part-tid-111.parquet")
    ways = ["table", "table/*.parquet", "table/part-tid-111.parquet", "link", "links"]
    ways += [shutil.make_archive("packed", form, ".", "table") for form in ("zip", "gztar")]
    ways += [shutil.make_archive("flat", "zip", "table")]
    for way in ways:
        assert kind in detect(way, status=2), way
    Path("table/part-tid-111.parquet").unlink()
    if "_committed_222" in MARKS[kind]:
        Path("table/_started_111").unlink(missing_ok=True)
        detect("table")
        assert members() == ["1", "2"]


@pytest.mark.parametrize(
    "column", ["is_deleted", "_change_type", "deleted_at", "_fivetran_deleted"]
)
def test_a_column_that_marks_deleted_rows_is_named(column):
    CHAIN.assign(**{column: False}).to_parquet("edges")
    assert f"the column '{column}' seems to mark deleted rows" in detect("edges")


@pytest.mark.parametrize("keys", ["cited_year", "citing_year", "cited_year, citing_year"])
def test_the_years_of_citations_may_be_folders(keys):
    years = {f"{end}_year": CITES[end].map(YEAR) for end in CITES}
    duckdb.from_df(CITES.assign(**years)).write_parquet("cites", partition_by=keys.split(", "))
    citations("cites")
    assert_counts_the_citations()


def test_a_date_of_the_cited_paper_is_used_or_named():
    dated = CITES.assign(year=CITES["citing"].map(YEAR))
    dated.assign(ref_year=CITES["cited"].map(YEAR)).to_parquet("refs")
    assert "cited_date=ref_year" in citations("refs")
    assert_counts_the_citations()
    dated.assign(cited_pub_year=CITES["cited"].map(YEAR)).to_parquet("refs")
    line = next(line for line in citations("refs").splitlines() if "is not used" in line)
    citations("refs", *follow_flags(line))
    assert_counts_the_citations()
    CITES.assign(date=CITES["cited"].map(YEAR)).to_parquet("refs")
    assert "several different years" in citations("refs")


def test_a_number_never_matches_a_cell_of_a_header():
    Path("msgs.tsv").write_text("".join(f"{n}\t{n + 1}\t9\treply_to\n" for n in range(1, 8)))
    detect("msgs.tsv", "--column", "src=1", "--column", "dst=2")
    assert members() == ["1", "2"]

    (CITES + 10).to_csv("cites.txt", sep="\t", header=False, index=False)
    rows = (f"{n + 10}\t1\tThe year {year}\t{year}\t4\n" for n, year in YEAR.items())
    Path("papers.txt").write_text("".join(rows))
    citations("cites.txt", "--papers", "papers.txt", "--column", "paper=1", "--column", "year=4")
    assert_counts_the_citations()

    rows = (
        f"{a + 10}\t{n % 2}\t{b + 10}\t3\tcited by examiner\n" for n, (a, b) in CITES.iterrows()
    )
    with zipfile.ZipFile("patents.tsv.zip", "w") as packed:
        packed.writestr(
            "patents.tsv", "patent_id\tsequence\tother_id\tkind\tcategory\n" + "".join(rows)
        )
    pd.DataFrame({"paper": YEAR.index + 10, "year": YEAR}).to_csv("papers.csv", index=False)
    citations("patents.tsv.zip", "--papers", "papers.csv", "--column=citing=1", "--column=cited=3")
    assert_counts_the_citations()


def test_the_header_that_pandas_gives_unnamed_columns_can_be_named():
    CHAIN.set_axis([0, 1], axis=1).to_csv("edges.csv", index=False)
    assert "known only" not in detect("edges.csv", "--column", "src=0", "--column", "dst=1")
    assert members() == ["1", "2"]


def test_numbered_edges_with_a_bar_between_their_ends():
    rows = (f"{100 + n}\tp:{a}\t|\tp:{b}\n" for n, (a, b) in CHAIN.iterrows())
    Path("cites.tab").write_text("DIRECTED\tcites\nNO_FEATURES\n" + "".join(rows))
    COUNTS.assign(node="p:" + COUNTS["node"].astype(str)).to_csv("nodes.csv", index=False)
    detect("cites.tab", *follow_flags(detect("cites.tab", status=2)))
    assert members() == ["p:1", "p:2"]


@pytest.mark.parametrize("papers", ["times.json", "node_year.csv.gz"])
def test_years_that_are_not_a_table_get_advice_that_works(papers):
    CITES.to_csv("cites.csv", header=False, index=False)
    YEAR.astype(str).to_json("times.json", indent=2)
    YEAR.to_csv("node_year.csv.gz", header=False, index=False)
    said = citations("cites.csv", "--papers", papers, status=2)
    citations("cites.csv", "--papers", follow_pandas(said, papers))
    assert_counts_the_citations()


def test_the_text_of_hive_and_the_results_of_athena_are_read():
    for folder in ("hive", "athena"):
        Path(folder).mkdir()
    text = CHAIN.to_csv(sep="\x01", header=False, index=False)
    Path("hive/000000_0.gz").write_bytes(gzip.compress(text.encode()))
    CHAIN.to_csv("athena/0a1b.csv", index=False)
    Path("athena/0a1b.csv.metadata").write_bytes(b"\n\x1b\x00\xff\x12src")
    for folder in ("hive", "athena"):
        detect(folder)
        assert members() == ["1", "2"]
