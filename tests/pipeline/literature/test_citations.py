"""`graphmp citations` against a slow, obvious computation."""

import gzip
from collections import Counter, defaultdict
from datetime import date

import fsspec
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest
from distributed import LocalCluster

import pipeline
from pipeline.literature import plan, slices
from pipeline.literature.arxiv import arxiv_dates
from storage.formats import parquet as parquet_module
from storage.formats.identifiers import canonical
from tests.support.inputs import clean_input, graphmp, parquet
from tests.support.runs import shrink_tasks


def oracle(citations, year_of, baseline):
    """The edges, and (observed, expected) by (year, paper), from the definitions."""
    edges = {
        (citing, cited, year_of[citing])
        for citing, cited in citations
        if citing != cited and year_of.get(citing) and year_of.get(cited)
        if year_of[cited] <= year_of[citing]
    }
    observed = Counter((year, cited) for _, cited, year in edges)
    nodes = {}
    for year in set(year_of.values()) - {None}:
        cohorts = defaultdict(list)
        for paper, published in year_of.items():
            if published and published <= year:
                cohorts[published if baseline == "history" else "all"].append(paper)
        for papers in cohorts.values():
            weights = [observed[year - 1, p] + 1 if baseline == "history" else 1 for p in papers]
            scale = sum(observed[year, paper] for paper in papers) / sum(weights)
            for paper, weight in zip(papers, weights, strict=True):
                nodes[year, paper] = (observed[year, paper], weight * scale)
    return edges, nodes


def assert_as_defined(out, citations, year_of, baseline):
    edges, nodes = oracle(citations, year_of, baseline)
    written = pq.read_table(out / "edges.parquet").to_pydict()
    assert sorted(zip(written["src"], written["dst"], written["since"], strict=True)) == sorted(
        edges
    )
    written = pq.read_table(out / "nodes.parquet").to_pydict()
    keys = list(zip(written["slice"], written["node"], strict=True))
    assert keys == sorted(nodes)
    assert written["observed"] == [nodes[key][0] for key in keys]
    np.testing.assert_allclose(written["expected"], [nodes[key][1] for key in keys], rtol=1e-12)


def messy(folder, name=int):
    """Every reason to drop a citation, and a year in which nothing was published."""
    random = np.random.default_rng(2)
    year_of = {name(n): random.choice([1998, 1999, 2000, 2002, None]) for n in range(80)}
    citations = [(name(a), name(b)) for a, b in random.integers(85, size=(2000, 2)).tolist()]
    citing, cited = zip(*citations, strict=True)
    links = parquet(folder / "c.parquet", {"citing": citing, "cited": cited}, row_group_size=100)
    papers = parquet(folder / "p.parquet", {"paper": list(year_of), "year": list(year_of.values())})
    return ["citations", "--citations", links, "--papers", papers], citations, year_of


@pytest.mark.parametrize("baseline", ["history", "mean"])
@pytest.mark.parametrize("name", [int, "doi:{}".format], ids=["integers", "strings"])
def test_counts_with_no_task_holding_all_citations(baseline, name, tmp_path, monkeypatch):
    monkeypatch.setattr(parquet_module, "FRAGMENT_ROWS", 100)
    shrink_tasks(monkeypatch, 300)
    sizes = []

    def watch(step):
        def watched(*arguments):
            last = arguments[-1]
            sizes.append(sum(map(len, last)) if isinstance(last, list) else len(last))
            return step(*arguments)

        monkeypatch.setattr(plan, step.__name__, watched)

    watch(plan.filter_citations)
    watch(plan.distinct_by_period)
    command, citations, year_of = messy(tmp_path, name)
    graphmp(*command, "--out", tmp_path / "out", "--baseline", baseline)
    assert_as_defined(tmp_path / "out", citations, year_of, baseline)
    assert max(sizes) <= 300
    assert {path.name for path in (tmp_path / "out").iterdir()} == {
        "edges.parquet",
        "nodes.parquet",
    }


def test_says_what_it_dropped_and_why(tmp_path):
    (tmp_path / "c.csv").write_text("citing,cited\nb,a\nb,a\nb,a\na,a\nz,z\na,b\nb,u\nb,z\n")
    dates = [date(1999, 12, 31), date(2000, 1, 1), None]
    papers = {"paper": ["a", "b", "u"], "date": dates, "title": ["A", "B", "U"]}
    flags = ["--citations", tmp_path / "c.csv", "--papers", parquet(tmp_path / "p.parquet", papers)]
    result = graphmp("citations", *flags, "--out", tmp_path)
    assert [line.strip() for line in result.stdout.splitlines()[:7]] == [
        "Papers: 2 in 2 slices, 1999 to 2000; 1 more have no year",
        "Citations: 8 read, 1 kept, 7 dropped",
        "2 self-citations",
        "1 with an end that is not in the papers table",
        "1 with an undated end",
        "1 whose cited paper is from a later period",
        "2 repeats",
    ]
    assert "only 1 of 8 citations were kept" in result.stderr
    assert pq.read_table(tmp_path / "nodes.parquet")["label"].to_pylist() == ["A", "A", "B"]


@pytest.mark.slow
def test_on_a_cluster(tmp_path):
    command, citations, year_of = messy(tmp_path)
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        graphmp(*command, "--out", tmp_path / "out", "--scheduler", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks > 0
    assert_as_defined(tmp_path / "out", citations, year_of, "history")


def test_output_to_a_url(tmp_path):
    command, citations, year_of = messy(tmp_path)
    graphmp(*command, "--out", f"memory://{tmp_path}/out")
    for name in ("edges.parquet", "nodes.parquet"):
        (tmp_path / name).write_bytes(fsspec.filesystem("memory").cat(f"{tmp_path}/out/{name}"))
    assert_as_defined(tmp_path, citations, year_of, "history")


def test_a_failed_write_leaves_both_earlier_tables(tmp_path, monkeypatch):
    command, *_ = messy(tmp_path)
    out = tmp_path / "out"
    graphmp(*command, "--out", out, "--baseline", "mean")
    before = {path: path.read_bytes() for path in out.iterdir()}
    stream, written = slices._join, []

    def fail_second(row_groups, file):
        stream(row_groups, file)
        written.append(file)
        if len(written) == 2:
            raise OSError("disk trouble")

    monkeypatch.setattr(slices, "_join", fail_second)
    graphmp(*command, "--out", out, status=1)
    assert {path: path.read_bytes() for path in out.iterdir()} == before


def test_input_is_never_replaced(tmp_path):
    given = clean_input("citations")
    links = parquet(tmp_path / "edges.parquet", given.links)
    assert "would be lost" in given.run(links, given.write(tmp_path)[1], tmp_path, status=2).stderr
    assert pq.read_table(links) == given.links


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "--papers or --arxiv-ids"),
        (["--arxiv-ids", "--papers", "p.csv"], "--papers or --arxiv-ids"),
        (["--works", "w.csv"], "either --works, or --citations"),
        (["--arxiv-ids", "--period", "week"], "year, quarter, month"),
        (["--arxiv-ids", "--baseline", "median"], "history, mean"),
        (["--arxiv-ids"], "not arXiv ids"),
    ],
)
def test_usage(flags, cause, tmp_path):
    numbered = parquet(tmp_path / "c.parquet", {"citing": range(1, 13_000), "cited": range(12_999)})
    result = graphmp(
        "citations", "--citations", numbered, "--out", tmp_path / "o", *flags, status=2
    )
    assert cause in result.stderr
    assert not (tmp_path / "o").exists()


def test_years_of_arxiv_ids():
    years = {"9905221": 1999, "hep-th/9108001v2": 1991, "math.AG/0703123": 2007, "1001": 2000}
    years |= {"0704.0001": 2007, "arXiv:2401.12345v3": 2024, "0001001": 2000, "212345": 2002}
    years |= dict.fromkeys(["9913001", "5005001", "12", "doi", "0104.0001", "-1001"], 0)
    dates = arxiv_dates(canonical(pa.array(years, pa.large_string())))
    assert dict(zip(years, (dates // 10_000).tolist(), strict=True)) == years


@pytest.fixture(scope="module")
def hepph(data, tmp_path_factory):
    out = tmp_path_factory.mktemp("hepph")
    download = data / "snap-hepph" / "cit-HepPh.txt.gz"
    graphmp("citations", "--citations", download, "--arxiv-ids", "--out", out)
    return out


def test_hepph_counts(hepph, data, tmp_path):
    folder = data / "snap-hepph"
    with gzip.open(folder / "cit-HepPh.txt.gz", "rt") as file:
        citations = [tuple(map(int, line.split())) for line in file if line[0] != "#"]
    year_of = dict(zip(*pq.read_table(folder / "papers.parquet").to_pydict().values(), strict=True))
    assert_as_defined(hepph, citations, year_of, "history")
    flags = ["--citations", folder / "citations.parquet", "--papers", folder / "papers.parquet"]
    graphmp("citations", *flags, "--out", tmp_path)
    for name in ("edges.parquet", "nodes.parquet"):
        assert pq.read_table(tmp_path / name) == pq.read_table(hepph / name)


def test_extra_dimensions_emerge_in_1999(hepph, tmp_path):
    tables = ["--edges", hepph / "edges.parquet", "--nodes", hepph / "nodes.parquet"]
    graphmp("detect", *tables, "--out", tmp_path, "--statistic", "ebp", "--k", 50, "--slice", 1999)
    members = pq.read_table(tmp_path / "members.parquet").filter(pc.field("slice") == 1999)
    assert 9905221 in members["node"].to_pylist()


def test_replicates_on_its_tables_get_a_warning(tmp_path):
    graphmp(*messy(tmp_path)[0], "--out", tmp_path)
    paths = [tmp_path / name for name in ("edges.parquet", "nodes.parquet", "out")]
    assert not pipeline.run(*paths, slice=2002).warnings
    assert "graphmp areas" in pipeline.run(*paths, slice=2002, replicates=1).warnings[0]
