"""Records as they come: no reference is lost in silence, and no two things are taken for one."""

import io
import json
import tarfile
import zipfile

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import graphmp as library
import pipeline
from storage.errors import InputError
from storage.files import is_archive, list_files
from tests.support import downloads, exports
from tests.support.downloads import JOURNAL, TITLES, doi, saved
from tests.support.exports import OBSERVED, REFERENCES, YEARS, counts, table
from tests.support.inputs import graphmp, parquet

SURNAMES = {1: "van der Elm", 2: "Ash", 3: "Oak", 4: "Pino Roble", 5: "Yew", 6: "Fir"}
SCOPUS = ["Author full names", "Title", "Year", "Source title", "Volume", "Page start", "DOI"]
SCOPUS += ["References", "EID"]


def run(works, *flags, papers=6, observed=OBSERVED):
    result = graphmp("citations", "--works", works, "--out", works.parent / "out", *flags)
    assert counts(works.parent / "out") == (papers, observed)
    return result


def spreadsheet(folder, gap, form=doi, references=REFERENCES):
    rows = [(form(n), TITLES[n], YEARS[n], gap.join(map(form, references[n]))) for n in YEARS]
    return table(folder / "works.csv", [("DOI", "Title", "Year", "References"), *rows])


@pytest.mark.parametrize(
    ("gap", "form"),
    [
        *((gap, doi) for gap in (", ", ",", " ", " , ")),
        (" ", lambda n: f"https://doi.org/10.4321/a,b.{n}"),
        (", ", lambda n: f"doi: 10.1175/(1963){n}.0.CO;2"),
        (" ", "2101.0000{}".format),
        (", ", "lee{}x".format),
    ],
)
def test_ids_that_commas_or_spaces_part(gap, form, tmp_path):
    result = run(spreadsheet(tmp_path, gap, form))
    assert "References in all: 7 read, 7 linked, 0 could not be parsed" in result.stdout
    assert "several" not in result.stderr


def test_a_column_of_cited_dois_with_commas(tmp_path):
    pairs = [(doi(n), ", ".join(map(doi, own))) for n, own in REFERENCES.items() if own]
    exports.slice_tables(tmp_path, pairs, [(doi(n), year) for n, year in YEARS.items()])
    assert counts(tmp_path / "out") == (6, OBSERVED)


@pytest.mark.parametrize(("gap", "form"), [(" and ", doi), (" ", "lee{}x".format)])
def test_a_cell_that_holds_more_than_was_read_gets_a_warning(gap, form, tmp_path):
    result = graphmp(
        "citations", "--works", spreadsheet(tmp_path, gap, form), "--out", tmp_path / "o"
    )
    assert "seem to be several" in result.stderr
    assert "references): 3, such as" in result.stderr


def test_references_that_cannot_be_parsed_are_counted(tmp_path):
    text = downloads.wos_text().replace("Larch T., 1975, BOOK OF SLATES", "[Anonymous]", 2)
    assert "13 read, 7 linked, 2 could not be parsed" in run(saved(tmp_path / "w", text)).stdout


@pytest.mark.parametrize("column", ["CR", "CR_raw"])
@pytest.mark.parametrize("missing", ["NA", "n/a", "NULL"])
def test_a_missing_id_is_no_id(missing, column, tmp_path):
    rows = [("AU", "TI", "PY", "VL", "BP", "DI", "UT", column, "CR" * (column != "CR"))]
    for n, year in YEARS.items():
        cited = ";".join(map(downloads.wos_reference, REFERENCES[n])) or missing
        ids = (missing, missing) if n < 3 else (doi(n), f"WOS:{n}")
        rows.append(
            (f"{downloads.SURNAMES[n]} K", TITLES[n], year, n, f"{n}1", *ids, cited, missing)
        )
    run(table(tmp_path / "works.csv", rows))


@pytest.mark.parametrize("dated", ["issued", "published", "published-print"])
def test_crossref_s_references_have_a_bare_surname(dated, tmp_path):
    def place(n):
        return {"author": SURNAMES[n], "year": YEARS[n], "volume": n, "first-page": f"{n}1"}

    elsewhere = place(2) | {"journal-title": "Wicks"}
    items = [
        {"DOI": doi(n), "author": [{"family": SURNAMES[n], "given": "Kim"}], "volume": str(n)}
        | {"page": f"{n}1-{n}9", dated: {"date-parts": [[year]]}}
        | {"reference": [*map(place, REFERENCES[n]), elsewhere]}
        for n, year in YEARS.items()
    ]
    run(saved(tmp_path / "w", json.dumps({"status": "ok", "message": {"items": items}})))


def scopus_row(n, cited=(), has_volume=True):
    references = [
        f"{SURNAMES[m]}, Kim Lee, {TITLES[m]}, {JOURNAL}, {f'{m}, 2, ' * has_volume}pp. {m}1-{m}9, "
        f"({YEARS[m]})"
        for m in REFERENCES[n]
    ]
    return [
        *(f"{SURNAMES[n]}, Kim Lee (9900000{n})", TITLES[n], YEARS[n], JOURNAL),
        *(str(n) * has_volume, f"{n}1", doi(n), "; ".join([*references, *cited]), f"2-s2.0-8{n}"),
    ]


def test_scopus_s_surnames_of_several_words(tmp_path):
    result = run(table(tmp_path / "scopus.csv", [SCOPUS, *map(scopus_row, YEARS)]))
    assert "7 by author, year, volume and page" in result.stdout


@pytest.mark.parametrize(
    ("cited", "observed"),
    [
        ("Ash K., Wicks that burn, Proceedings of the Candle Journal, pp. 21-38, (2019)", OBSERVED),
        ("Ash K., Another title, Green Roof Workshop, pp. 21-29, (2019)", [2, 1, 1, 1]),
        ("Ash K., Proc. JGR, pp. 21-29, (2019)", [2, 1, 1, 1]),
    ],
)
def test_a_page_without_a_volume_needs_a_word_to_agree(cited, observed, tmp_path):
    rows = [scopus_row(n, [cited] * (n == 5), has_volume=False) for n in YEARS]
    observed = OBSERVED | {2021: observed} if isinstance(observed, list) else observed
    run(table(tmp_path / "scopus.csv", [SCOPUS, *rows]), observed=observed)


@pytest.mark.parametrize(
    ("title", "volume", "page", "papers"),
    [(TITLES[1] + ". II", 1, 77, 7), (TITLES[1], 9, 77, 7), (TITLES[1], 1, "", 6)],
)
def test_two_sources_merge_only_the_same_paper(title, volume, page, papers, tmp_path):
    saved(tmp_path / "in" / "wos.txt", downloads.wos_text())
    row = [
        f"{downloads.SURNAMES[1]}, K",
        title,
        2019,
        JOURNAL,
        volume,
        page,
        "",
        "A book",
        "2-s2.0-8",
    ]
    table(tmp_path / "in" / "scopus.csv", [SCOPUS, row])
    run(tmp_path / "in", papers=papers)


def with_a_seventh(folder, **fields):
    works = exports.openalex_works()
    return exports.json_lines(folder / "works.jsonl", [*works, works[5] | {"id": "W7", **fields}])


def test_openalex_s_type_marks_paratext(tmp_path):
    run(with_a_seventh(tmp_path, type="paratext"))


def test_openalex_s_expansion_corpus_is_named_and_can_be_left_out(tmp_path):
    saved(tmp_path / "in" / "W1.tei.xml", "<?xml version='1.0'?><TEI/>")
    with_a_seventh(tmp_path / "in", is_xpac=True)
    result = run(tmp_path / "in", papers=7, observed=OBSERVED | {2021: [3, 2, 1]})
    assert "(--column exclude=is_xpac leaves them out): 1," in result.stderr
    assert "expansion corpus" not in run(tmp_path / "in", "--column", "exclude=is_xpac").stderr


def test_openalex_with_the_year_only_in_folders(tmp_path):
    works = pa.Table.from_pylist(exports.openalex_works()).select(["id", "referenced_works"])
    for at, year in enumerate((2019, 2020, 2021)):
        parquet(tmp_path / "in" / f"publication_year={year}" / "0.parquet", works[2 * at :][:2])
    run(tmp_path / "in")


def labels(out):
    return set(pq.read_table(out / "nodes.parquet")["label"].to_pylist())


@pytest.mark.parametrize(
    ("cell", "title"),
    [
        (r'"On \"moss\", \\ too"', r'On "moss", \ too'),
        (r'"a, C:\"', "a, C:\\"),
        (r"M\"uller", r"M\"uller"),
    ],
)
def test_spark_s_escapes_and_other_backslashes(cell, title, tmp_path):
    path = spreadsheet(tmp_path, ";")
    run(saved(path, path.read_text().replace(TITLES[1], cell)))
    assert title in labels(tmp_path / "out")


def test_html_entities_become_characters(tmp_path):
    title, plain = "Salt &amp;amp; glass: a pebble&rsquo;s R&D", "Salt & glass: a pebble’s R&D"
    papers = {"paper": list("abcde"), "year": [2020, 2020, 2021, 2021, 2021], "title": [title] * 5}
    citations = {"citing": list("cde"), "cited": list("aaa")}
    for found in (
        library.areas(citations, papers),
        pipeline.areas(pa.table(citations), pa.table(papers), tmp_path),
    ):
        assert found.members["label"].to_pylist() == [plain]


def tar_of(path, *members):
    with tarfile.open(path, "w") as archive:
        for name, text in members:
            member = tarfile.TarInfo(name)
            member.size = len(text.encode())
            archive.addfile(member, io.BytesIO(text.encode()))
    return path


def test_a_member_that_was_added_again_replaces_the_first(tmp_path):
    first = spreadsheet(tmp_path, ";", references=REFERENCES | {5: [1, 2]}).read_text()
    again = spreadsheet(tmp_path, ";").read_text()
    run(tar_of(tmp_path / "a.tar", ("works.csv", first), ("./works.csv", again)))


@pytest.mark.parametrize("damage", ["a bit", "zeros", "joined"])
def test_a_tar_whose_later_files_cannot_be_reached(damage, tmp_path):
    members = [("a.txt", downloads.wos_text([1, 2, 3])), ("b.txt", downloads.wos_text([4, 5, 6]))]
    content = bytearray(tar_of(path := tmp_path / "a.tar", *members).read_bytes())
    at = content.index(b"b.txt")
    content[at : at + 512] = {
        "a bit": b"c" + content[at + 1 : at + 512],
        "zeros": bytes(512),
        "joined": bytes(1024) + content[at : at + 512],
    }[damage]
    path.write_bytes(content)
    assert (
        "damaged" in graphmp("citations", "--works", path, "--out", tmp_path / "o", status=2).stderr
    )


@pytest.mark.parametrize(("files", "size", "says"), [(4, 1, "files"), (1, 10**6, "times its size")])
def test_a_zip_past_a_limit_is_refused_from_its_directory(files, size, says, tmp_path, monkeypatch):
    monkeypatch.setattr("storage.files.archives.MAX_MEMBERS", 3)
    monkeypatch.setattr("storage.files.archives.ALWAYS_ALLOWED_BYTES", 0)
    with zipfile.ZipFile(path := tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for number in range(files):
            archive.writestr(f"{number}.csv", "\n" * size)
    with pytest.raises(InputError, match=says):
        is_archive(*list_files(path))
    if files == 1:  # it is read in place, under any name
        with pytest.raises(InputError, match=says):
            pipeline.citations(works=path.rename(tmp_path / "a.csv"), out=tmp_path / "out")
