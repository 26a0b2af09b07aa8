"""Each source's export, as it is downloaded, gives the same counts."""

import re

import numpy as np
import pyarrow.parquet as pq
import pytest

import pipeline
from tests.support import exports
from tests.support.exports import (
    OBSERVED,
    PAIRS,
    REFERENCES,
    TITLES,
    YEARS,
    counts,
    doi,
    slice_tables,
)
from tests.support.inputs import graphmp
from tests.support.runs import shrink_tasks

EXPORTS = {
    exports.openalex_snapshot: "from OpenAlex",
    exports.openalex_parquet: "from OpenAlex",
    exports.openalex_pages: "from OpenAlex",
    exports.opencitations: "from OpenCitations",
    exports.web_of_science: "from Web of Science",
    exports.scopus: "from Scopus",
    exports.icite: "from iCite",
    exports.semantic_scholar: "from Semantic Scholar",
    exports.spreadsheet: "paper=Short name",
}


@pytest.mark.parametrize("export", EXPORTS, ids=lambda export: export.__name__)
@pytest.mark.parametrize("task_rows", [10**6, 3])
def test_an_export_needs_no_flags(export, task_rows, tmp_path, monkeypatch):
    shrink_tasks(monkeypatch, task_rows)
    result = graphmp("citations", "--works", export(tmp_path / "in"), "--out", tmp_path)
    assert EXPORTS[export] in result.stderr
    assert counts(tmp_path) == (6, OBSERVED)
    if export is not exports.opencitations:
        labels = pq.read_table(tmp_path / "nodes.parquet")["label"].to_pylist()
        assert set(labels) == set(TITLES.values())


@pytest.mark.parametrize(
    "printed",
    [str, np.array, lambda some: np.array(some, str), lambda some: " | ".join(map(str, some))],
    ids=range(4),
)
def test_lists_as_programs_print_them(printed, tmp_path):
    rows = [(n, year, printed(REFERENCES[n])) for n, year in YEARS.items()]
    path = exports.table(tmp_path / "works.csv", [("id", "year", "references"), *rows])
    graphmp("citations", "--works", path, "--out", tmp_path)
    assert counts(tmp_path) == (6, OBSERVED)


def test_areas_reads_them_too(tmp_path, monkeypatch):
    exports.add_an_area(monkeypatch)
    run = pipeline.areas(works=exports.scopus(tmp_path), out=tmp_path / "out", replicates=0)
    assert run.computed == [2019, 2020, 2021]
    assert set(run.members["node"].to_pylist()) <= set(map(doi, YEARS))
    assert len(run.members)
    assert run.record["inputs"]["works"]["source"] == "Scopus"


def test_references_that_name_no_work_are_counted(tmp_path):
    result = graphmp("citations", "--works", exports.scopus(tmp_path), "--out", tmp_path)
    assert "6 whose text names no work" in result.stdout


def test_dated_citations_need_no_papers(tmp_path):
    graphmp("citations", "--citations", exports.opencitations(tmp_path), "--out", tmp_path)
    assert counts(tmp_path) == (6, OBSERVED)


@pytest.mark.parametrize(
    ("citing", "cited", "listed"),
    [
        ("https://doi.org/10.1000/AB{}", "doi:10.1000/ab{}", "10.1000/Ab{}"),
        ("http://dx.doi.org/10.1000/a%3C{}", "DOI: 10.1000/a<{}", "10.1000/A<{}"),
        ("arXiv:2101.0000{}v2", "https://arxiv.org/abs/2101.0000{}", "2101.0000{}v1"),
        ("https://openalex.org/W{}", "openalex:w{}", "W{}"),
        ("PMID:{}", "https://pubmed.ncbi.nlm.nih.gov/{}/", "{}"),
        ("omid:br/{0} pmid:{0}", "doi:10.1000/x{}", "issn:1-2 doi:10.1000/X{0} omid:br/{0}"),
    ],
)
def test_ids_match_as_their_scheme_says(citing, cited, listed, tmp_path):
    pairs = [(citing.format(a), cited.format(b)) for a, b in PAIRS]
    slice_tables(tmp_path, pairs, [(listed.format(n), year) for n, year in YEARS.items()])
    assert counts(tmp_path / "out") == (6, OBSERVED)
    nodes = pq.read_table(tmp_path / "out" / "nodes.parquet")["node"].to_pylist()
    assert set(map(str, nodes)) == set(map(listed.format, YEARS))


def test_ids_of_no_scheme_stay_apart(tmp_path):
    names = dict(zip(YEARS, ["a", "A", "x/1", "X/1", "key v1", "key v2"], strict=True))
    pairs = [(names[a], names[b]) for a, b in PAIRS]
    slice_tables(tmp_path, pairs, [(names[n], year) for n, year in YEARS.items()])
    assert counts(tmp_path / "out") == (6, OBSERVED)


def test_versions_of_an_arxiv_id_are_one_paper(tmp_path):
    forms = ["2001.00001", "2001.00001v2", "arXiv:2001.00001"]
    pairs = [(f"2101.0000{n}", form) for n, form in enumerate(forms)]
    links = exports.table(tmp_path / "c.csv", [("citing", "cited"), *pairs])
    graphmp("citations", "--citations", links, "--arxiv-ids", "--out", tmp_path)
    assert counts(tmp_path) == (4, {2021: [3]})


def test_snap_dates_mark_cross_listed_papers(tmp_path):
    (tmp_path / "c.txt").write_text("# FromNodeId\tToNodeId\n9301001\t9203201\n1001\t9301001\n")
    dates = "# cross-listed\n119203201\t1992-02-24\n9301001\t1993-01-04\n0001001\t2000-01-02\n"
    (tmp_path / "d.txt").write_text(dates)
    paths = ["--citations", tmp_path / "c.txt", "--papers", tmp_path / "d.txt"]
    graphmp("citations", *paths, "--out", tmp_path)
    assert counts(tmp_path) == (3, {1993: [1], 2000: [1]})


@pytest.mark.parametrize("title", ['"Dark matter', '"Dark" matter', '"'])
def test_a_quotation_mark_between_tabs_swallows_no_paper(title, tmp_path):
    titles = TITLES | {2: title}
    lines = ["paper\ttitle\tyear", *(f"{n}\t{titles[n]}\t{year}" for n, year in YEARS.items())]
    (tmp_path / "p.txt").write_text("\n".join(lines))
    links = exports.table(tmp_path / "c.csv", [("citing", "cited"), *PAIRS])
    graphmp("citations", "--citations", links, "--papers", tmp_path / "p.txt", "--out", tmp_path)
    assert counts(tmp_path) == (6, OBSERVED)


def test_one_stray_byte_in_a_title(tmp_path):
    path = exports.icite(tmp_path)
    path.write_bytes(path.read_bytes().replace(b'5"" disk', b"5 d\xefsk"))
    assert "not UTF-8" in graphmp("citations", "--works", path, "--out", tmp_path).stderr
    labels = pq.read_table(tmp_path / "nodes.parquet")["label"].to_pylist()
    assert set(labels) == set((TITLES | {4: "A 5 d\ufffdsk"}).values())


@pytest.mark.parametrize(
    ("pair", "paper", "says"),
    [
        ((6, ""), None, r"no id at one end\): .*citations.csv, line 9"),
        (None, (3, 2020), "repeat a paper.*: 1, such as 3 .*line 8"),
        (None, (3, 2021), "another year.*: 1, such as 3"),
        (None, ("", 2020), "papers with no id.*line 8"),
        ((7, 1), (7, 0), "impossible year.*line 8"),
        ((7, 1), (7, 20211), "impossible year.*line 8"),
        ((7, 1), (7, 2099), r"future.*7 \(2099\)"),
    ],
)
def test_a_bad_record_is_dropped_and_named(pair, paper, says, tmp_path):
    pairs, papers = filter(None, [*PAIRS, pair]), filter(None, [*YEARS.items(), paper])
    assert re.search(says, slice_tables(tmp_path, pairs, papers).output)
    assert counts(tmp_path / "out") == (6, OBSERVED)


@pytest.mark.parametrize("task_rows", [10**6, 3])
def test_references_outside_the_download(task_rows, tmp_path, monkeypatch):
    shrink_tasks(monkeypatch, task_rows)
    pairs = [*PAIRS, (4, 9), (5, 9), (6, 9), (9, 1)]
    slice_tables(tmp_path, pairs)
    assert counts(tmp_path / "out") == (6, OBSERVED)
    slice_tables(tmp_path, pairs[:-1], None, "--outside", "keep")
    assert counts(tmp_path / "out") == (7, {2020: [2, 1, 1], 2021: [2, 2, 1, 1]})
    mostly_outside = slice_tables(tmp_path, [*PAIRS, *((6, n) for n in range(10, 30))])
    assert "--outside keep" in mostly_outside.stderr
