"""Downloads whose references are written out: linking, outside works, archives and refusals."""

import io
import re
import tarfile
import zipfile

import pandas as pd
import pyarrow.parquet as pq
import pytest
from distributed import LocalCluster

from benchmarks import linking
from storage.faults import Faults
from storage.schema import WORKS
from storage.tables import open_table, read_fragment
from tests.support import downloads, exports
from tests.support.downloads import TITLES, saved, wos_text
from tests.support.exports import OBSERVED, counts, table
from tests.support.inputs import graphmp
from tests.support.runs import shrink_tasks

DOWNLOADS = {
    downloads.wos_plain_text: "Web of Science",
    downloads.wos_bibtex: "Web of Science",
    downloads.scopus_2022: "Scopus",
    downloads.scopus_csv: "Scopus",
    downloads.scopus_2026: "Scopus",
    downloads.scopus_ris: "Scopus",
    downloads.scopus_bibtex: "Scopus",
    downloads.lens: "Lens",
    downloads.dimensions: "Dimensions",
    downloads.crossref: "Crossref",
    downloads.semantic_scholar_page: "Semantic Scholar",
    downloads.icite_page: "iCite",
    downloads.two_sources: "Web of Science and Scopus",
    downloads.zipped: "Web of Science and Scopus",
    downloads.tar_of_a_zip: "Web of Science and Scopus",
}


def run(works, out, *flags, status=0):
    return graphmp("citations", "--works", works, "--out", out, *flags, status=status)


def labels(out):
    return set(pq.read_table(out / "nodes.parquet")["label"].to_pylist())


@pytest.mark.parametrize("download", DOWNLOADS, ids=lambda download: download.__name__)
@pytest.mark.parametrize("task_rows", [10**6, 20])
def test_a_download_needs_no_flags(download, task_rows, tmp_path, monkeypatch):
    shrink_tasks(monkeypatch, task_rows)
    monkeypatch.setattr("storage.formats.exports.BATCH_CHARACTERS", 30 * task_rows)
    result = run(download(tmp_path / "in"), tmp_path / "out")
    assert f"works from {DOWNLOADS[download]}:" in result.stderr
    assert counts(tmp_path / "out") == (6, OBSERVED)
    assert labels(tmp_path / "out") == set(TITLES.values())


@pytest.mark.slow
def test_unpacking_and_linking_on_a_cluster(tmp_path):
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, **options) as cluster:
        archive = downloads.tar_of_a_zip(tmp_path / "in")
        run(archive, tmp_path / "out", "--scheduler", cluster.scheduler_address)
    assert counts(tmp_path / "out") == (6, OBSERVED)


@pytest.mark.parametrize("download", list(DOWNLOADS)[:8], ids=lambda download: download.__name__)
def test_keywords_authors_and_venue(download, tmp_path):
    fragment = open_table(download(tmp_path / "in"), WORKS).fragments[0]
    paper = next(read_fragment(fragment, Faults())).to_pylist()[0]
    assert (paper["keywords"], paper["venue"].title()) == (
        "moss; green roofs",
        "Journal Of Green Roofs",
    )
    assert ["Pine" in author for author in paper["authors"].split("; ")] == [False, True]


def test_the_run_says_how_it_linked(tmp_path):
    assert (
        "References: 4 by author, year, volume and page; 3 by title and year; "
        "6 point outside the download"
    ) in run(downloads.scopus_csv(tmp_path), tmp_path).stdout
    assert (
        "References: 2 linked by DOI or id; 5 by author, year, volume and page; 6 point outside"
    ) in run(saved(tmp_path / "w.txt", wos_text()), tmp_path, "--outside", "keep").stdout


@pytest.mark.parametrize(
    ("reference", "is_linked"),
    [
        ("Van Der Elm K, 2019, J GREEN ROOFS, V2, P21", True),
        ("vanderElm, KL, 2019, OTHER NAME, V2, P21", True),
        ("van der Elm K, 2019, J GREEN ROOFS, V2", True),
        ("van der Elm K, 2019, J GREEN ROOFS, V2, P21, DOI 10.4321/unknown", True),
        ("van der Elm K, 2019, ANN BOT, V2", False),
        ("van der Elm K, 2019, J GREEN ROOFS, V2, P22", False),
        ("van der Elm K, 2018, J GREEN ROOFS, V2, P21", False),
        ("van der Elm Z, 2019, J GREEN ROOFS, V2, P21", False),
        ("Ash-Oak K, 2020, J GREEN ROOFS, V4, P41, DOI 10.4321/another", False),
    ],
)
def test_what_a_reference_must_share(reference, is_linked, tmp_path):
    text = wos_text().replace("UT WOS:000000000000005", f"CR {reference}\nUT WOS:000000000000005")
    said = run(saved(tmp_path / "w.txt", text), tmp_path).stdout
    assert f"{7 + is_linked} kept" in said
    assert f"{7 - is_linked} point outside" in said


def test_a_key_that_fits_two_papers_links_neither(tmp_path):
    twin = wos_text([2]).replace("WOS:000000000000002", "WOS:9").replace("Slates", "Stones")
    run(saved(tmp_path / "w.txt", wos_text() + "\n" + twin), tmp_path)
    assert counts(tmp_path) == (7, OBSERVED | {2020: [2]})


def test_outside_works_have_a_label_and_a_year_and_are_one_in_both_sources(tmp_path):
    saved(tmp_path / "in" / "w.txt", wos_text([4]))
    downloads.scopus_csv(tmp_path / "in", papers=[3, 5, 6])
    run(tmp_path / "in", tmp_path, "--outside", "keep")
    assert counts(tmp_path)[1][2021] == [2, 2, 1, 1]
    assert {"Larch T., 1975, BOOK OF SLATES"} < labels(tmp_path)
    assert (
        len([label for label in labels(tmp_path) if "2019" in label and "Elm" in label.title()])
        == 1
    )
    # A work of 2019 that is first cited in 2021 was there to be cited in 2020.
    run(
        saved(tmp_path / "late.txt", wos_text([3, 4]).replace("PY 2020\nVL 4", "PY 2021\nVL 4")),
        tmp_path,
        "--outside",
        "keep",
    )
    rows = pq.read_table(tmp_path / "nodes.parquet").to_pylist()
    assert [(r["slice"], r["observed"]) for r in rows if "ELM" in r["label"]] == [
        (2020, 0),
        (2021, 1),
    ]


def test_the_benchmark_of_precision_sees_a_wrong_link(tmp_path):
    text = wos_text(has_dois=exports.YEARS)
    saved(tmp_path / "w.txt", text)
    assert linking.precision_and_recall(tmp_path) == (2, 1, 1)
    saved(
        tmp_path / "w.txt",
        text.replace("O'FIR K, 2020, J GREEN ROOFS, V3, P31", "YEW K, 2021, J, V5, P51"),
    )
    assert linking.precision_and_recall(tmp_path) == (2, 0, 0)


RESAVED = {
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "UTF-16": lambda text: text.encode("utf-16"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "tabs": lambda text: text.replace("\n   ", "\n\t").encode(),
    "no indents": lambda text: re.sub(r"\n   (?![A-Z]{2} )", "\n", text).encode(),
    "trailing spaces": lambda text: text.replace("\n", " \n").encode(),
    "double spacing": lambda text: text.replace("\n", "\n\n").encode(),
    "word processor": lambda text: text.replace("  - ", "  – ").replace(" ", "\xa0").encode(),
    "joined": lambda text: (text + "\n").encode("utf-8-sig") * 2,
}


@pytest.mark.parametrize("resave", RESAVED)
@pytest.mark.parametrize("download", ["wos", "wos_bibtex", "scopus_ris"])
def test_as_editors_save_it_again(download, resave, tmp_path):
    text = (
        wos_text()
        if download == "wos"
        else getattr(downloads, download)(tmp_path).read_text("utf-8-sig")
    )
    (tmp_path / "again").write_bytes(RESAVED[resave](text))
    run(tmp_path / "again", tmp_path / "out")
    assert counts(tmp_path / "out") == (6, OBSERVED)
    assert labels(tmp_path / "out") == set(TITLES.values())


def workbook():
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("[Content_Types].xml", "<Types/>")
    return packed.getvalue()


@pytest.mark.parametrize(
    ("content", "says"),
    [
        (wos_text(has_references=False), "Full Record and Cited References"),
        ("PT\tTI\tCR\tPY\tUT\nJ\tMoss\t\t2020\tWOS:1\n", "Full Record and Cited References"),
        ("Title,Year,DOI,EID\nMoss,2020,,2-s2.0-1\n", "Scopus .* 'Include references'"),
        ("Lens ID,Title,Publication Year\n1,Moss,2020\n", "Lens .* 'References'"),
        ("Publication ID,Title,PubYear\npub.1,Moss,2020\n", "bibliometric mapping"),
        ("TY  - JOUR\nTI  - Moss\nPY  - 2020\nER  - \n", r"\(RIS\) has no cited references"),
        ("@book{a,\n title={Moss},\n year=2020\n}\n", r"\(BibTeX\) has no cited references"),
        ("PMID- 1\nTI  - Moss\n", "PubMed .* iCite"),
        ("%0 Journal Article\n%T Moss\n", "EndNote"),
        ("<?xml version='1.0'?><records/>", "XML"),
        (workbook(), "workbook.* Web of Science as plain text"),
        (wos_text([1, 2]), "none of its 2 references links .*--outside keep"),
        (wos_text()[:-60], r"line \d+ is not finished .* truncated"),
        (wos_text().replace("ER\n", "", 1), "line 3 is not finished when the next starts"),
        ("@article{a,\nyear={2020},\nreferences={Ash, B", "not finished"),
    ],
    ids=range(15),
)
def test_what_cannot_serve_is_refused_by_name(content, says, tmp_path):
    (tmp_path / "in").write_bytes(content if isinstance(content, bytes) else content.encode())
    for command in ("citations", "areas"):
        result = graphmp(command, "--works", tmp_path / "in", "--out", tmp_path / "out", status=2)
        assert re.search(says, result.stderr)
    assert not (tmp_path / "out").exists()


def test_a_file_that_stops_between_two_records_gets_a_warning(tmp_path):
    assert "cut short" not in run(saved(tmp_path / "w.txt", wos_text()), tmp_path).stderr
    assert "cut short" in run(saved(tmp_path / "w.txt", wos_text()[:-2]), tmp_path).stderr


def test_scopus_as_pandas_saves_it_again(tmp_path):
    path = downloads.scopus_csv(tmp_path)
    pd.read_csv(path).astype({"Volume": float, "Page start": float}).to_csv(path)
    assert "4 by author, year, volume and page" in run(path, tmp_path).stdout


def test_one_batch_without_references(tmp_path):
    folder = downloads.wos_plain_text(tmp_path / "in")
    saved(folder / "third.txt", wos_text([1], has_references=False))
    assert re.search("third.txt.*Full Record", run(folder, tmp_path / "out", status=2).stderr)
    header = ("Title", "Year", "DOI", "References", "EID")
    table(folder / "third.txt", [header, ("Moss", 2019, "", "", "2-s2.0-7")])
    assert re.search("warning: .*third.txt: this export", run(folder, tmp_path / "out").stderr)


def test_openalex_beside_scopus_counts_each_paper_once(tmp_path):
    works = [
        w | {"doi": f"https://doi.org/{downloads.doi(n)}", "display_name": TITLES[n]}
        for n, w in enumerate(exports.openalex_works(), 1)
    ]
    works[4] |= {"updated_date": "2026-01-01", "referenced_works": []}  # Scopus has them
    exports.json_lines(tmp_path / "in" / "works.jsonl", works[:5])
    downloads.scopus_csv(tmp_path / "in", papers=[3, 4, 5, 6])
    run(tmp_path / "in", tmp_path / "out")
    assert counts(tmp_path / "out") == (6, OBSERVED)


@pytest.mark.parametrize("damage", ["cut", "between members", "bomb", "deep"])
def test_a_bad_archive_is_refused(damage, tmp_path, monkeypatch):
    path, content = tmp_path / "a.tar", wos_text().encode()
    if damage == "bomb":
        monkeypatch.setattr("storage.files.archives.ALWAYS_ALLOWED_BYTES", 0)
        content += b"\n" * 10**6
    for name in ["w.txt", *["a.tar"] * 3 * (damage == "deep")]:
        with tarfile.open(path, "w:gz" if damage == "bomb" else "w") as archive:
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
        end, content = 512 + len(content) + -len(content) % 512, path.read_bytes()
    path.write_bytes(content[: {"cut": 1000, "between members": end}.get(damage)])
    says = {"bomb": "200 times its size", "deep": "3 deep"}.get(damage, "truncated")
    assert says in run(path, tmp_path / "out", status=2).stderr
