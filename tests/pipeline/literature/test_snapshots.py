"""Large downloads: OpenAlex's snapshot, folders of pages, and input past the stated limits."""

import csv
import gzip
import json
import re

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from storage.faults import Faults
from storage.formats import json_records
from storage.schema import WORKS
from storage.tables import open_table, read_fragment
from tests.support import exports
from tests.support.exports import (
    OBSERVED,
    PAIRS,
    TITLES,
    YEARS,
    counts,
    json_lines,
    slice_tables,
    table,
)
from tests.support.inputs import graphmp, parquet
from tests.support.runs import snapshot


def run(works, out, *flags, status=0):
    return graphmp("citations", "--works", works, "--out", out, *flags, status=status)


def write_snapshot(folder, works, listed_as="files"):
    parts = [
        json_lines(folder / f"updated_date=2026-0{n + 1}-01" / "part_0000.gz", works[n::2], True)
        for n in range(2)
    ]
    entries = [
        {
            "url": f"s3://openalex/data/jsonl/works/{part.relative_to(folder)}",
            "meta": {"content_length": part.stat().st_size, "record_count": 3},
        }
        for part in parts
    ]
    (folder / "manifest.json").write_text(json.dumps({listed_as: entries}))
    return parts


@pytest.mark.parametrize("name", ["deleted_ids.csv", "deleted_ids.csv.gz"])
@pytest.mark.parametrize("outside", ["drop", "keep"])
def test_deleted_works_and_paratext_are_left_out_and_counted(name, outside, tmp_path):
    works = exports.openalex_works()
    gone, cover = (works[5] | {"id": f"https://openalex.org/W{n}"} for n in (7, 8))
    works[4]["referenced_works"].append(gone["id"])
    write_snapshot(tmp_path / "works", [*works, gone, cover | {"is_paratext": True}])
    log = f"work_id,deleted_date\n{gone['id']},2026-08-14\nhttps://openalex.org/W99,2026-08-14\n"
    (tmp_path / "works" / name).write_bytes(
        (gzip.compress if "gz" in name else bytes)(log.encode())
    )
    result = run(tmp_path / "works", tmp_path, "--outside", outside)
    assert counts(tmp_path) == (6, OBSERVED)
    assert "deleted or marks as paratext, which were left out: 2" in result.stderr


@pytest.mark.parametrize("listed_as", ["files", "entries"])
@pytest.mark.parametrize("damage", ["missing", "cut short", "unpacked and cut short"])
def test_an_incomplete_snapshot_replaces_nothing(listed_as, damage, tmp_path):
    first, _ = write_snapshot(tmp_path / "works", exports.openalex_works(), listed_as)
    run(tmp_path / "works", tmp_path / "out")
    before = snapshot(tmp_path / "out")
    content = first.read_bytes()
    first.write_bytes(content[:-9]) if damage == "cut short" else first.unlink()
    if "unpacked" in damage:
        first.with_suffix("").write_bytes(gzip.decompress(content).partition(b"\n")[0])
    said = run(tmp_path / "works", tmp_path / "out", status=1).stderr
    assert re.search("not complete.* cut short: .updated_date=2026-01-01/part_0000", said)
    assert snapshot(tmp_path / "out") == before
    if damage == "missing":  # the message's advice works
        (tmp_path / "works" / "manifest.json").unlink()
        run(tmp_path / "works", tmp_path / "out")


@pytest.mark.parametrize("form", ["lines", "mixed types", "page", "parquet"])
def test_fields_inside_objects(form, tmp_path):
    work = exports.openalex_works()[2] | {
        "authorships": [
            {"author": {"display_name": name}} for name in ("Kim Yew", None, "Lee Box")
        ],
        "keywords": [{"display_name": "Moss", "score": 0.5}],
        "primary_location": {"source": {"display_name": "Roofs"}},
        "is_retracted": True,
    }
    works, path = [work, work | {"primary_location": None, "authorships": []}], tmp_path / "w"
    if form == "parquet":
        parquet(path, pa.Table.from_pylist(works))
    else:
        works[1] |= {"publication_year": "2020"} if form == "mixed types" else {}
        json_lines(path, [{"results": works}] if form == "page" else works)
    papers = next(read_fragment(open_table(path, WORKS).fragments[0], Faults()))
    assert papers.select(["authors", "keywords", "venue", "label"]).to_pydict() == {
        "authors": ["Kim Yew; Lee Box", None],
        "keywords": ["Moss"] * 2,
        "venue": ["Roofs", None],
        "label": [f"RETRACTED: {TITLES[3]}"] * 2,
    }


def test_pages_are_read_whether_gzipped_or_not_and_skipped_files_are_named(tmp_path):
    for n, work in enumerate(exports.openalex_works()):
        json_lines(tmp_path / "in" / f"{n}.json{'.gz' * (n < 2)}", [{"results": [work]}], n < 2)
    for name in ("query.json", "_more.json", "_SUCCESS"):
        json_lines(tmp_path / "in" / name, [{"search": "moss"}])
    said = run(tmp_path / "in", tmp_path).stderr
    assert counts(tmp_path) == (6, OBSERVED)
    assert re.findall("were skipped.*: (.*)", said) == ["'_more.json'", "'query.json'"]
    for failed in ('{"error": "Too many requests"}', "", "<html>"):
        (tmp_path / "in" / "5.json").write_text(failed)
        assert "5.json" in run(tmp_path / "in", tmp_path, status=2).stderr


def test_fields_that_the_first_records_leave_out(tmp_path, monkeypatch):
    monkeypatch.setattr(json_records, "SAMPLED_RECORDS", 2)
    works = exports.openalex_works()
    works[:2] = [{name: work[name] for name in ("id", "publication_year")} for work in works[:2]]
    run(json_lines(tmp_path / "w.json", works), tmp_path)
    assert counts(tmp_path) == (6, OBSERVED)
    assert pq.read_table(tmp_path / "nodes.parquet")["label"].to_pylist()[-1] == TITLES[6]


def test_blank_lines_are_not_parsed(tmp_path, monkeypatch):
    path = json_lines(tmp_path / "w.jsonl", exports.openalex_works())
    path.write_text("\n" * 2**21 + path.read_text().replace("\n", "\n" * 10**5))
    parsed, parse = [], json_records._parsed
    monkeypatch.setattr(json_records, "_parsed", lambda line: parsed.append(line) or parse(line))
    run(path, tmp_path)
    assert counts(tmp_path) == (6, OBSERVED)
    assert len(parsed) < 20


@pytest.mark.parametrize("separator", [";", "; ", "|"])
def test_a_list_in_the_cited_column(separator, tmp_path):
    lists = [(a, separator.join(str(b) for c, b in PAIRS if c == a)) for a in dict(PAIRS)]
    slice_tables(tmp_path, lists)
    assert counts(tmp_path / "out") == (6, OBSERVED)


def test_a_semicolon_inside_an_id_parts_nothing(tmp_path):
    names = {
        n: f"10.1002/(SICI)1-{n}<1::AID>3.0.CO;2{'-X' * (n == 1)}" if n % 2 else f"Yew; Box {n}"
        for n in YEARS
    }
    slice_tables(
        tmp_path,
        [(names[a], names[b]) for a, b in PAIRS],
        [(names[n], y) for n, y in YEARS.items()],
    )
    assert counts(tmp_path / "out") == (6, OBSERVED)


@pytest.mark.parametrize("cell", ["x" * 300_000, '"' + "x\n" * 150_000 + '"'], ids=["line", "cell"])
def test_a_line_or_a_cell_past_the_limit(cell, tmp_path, monkeypatch, request):
    usual = csv.field_size_limit(2**17)
    request.addfinalizer(lambda: csv.field_size_limit(usual))
    for module in ("decoding", "delimited"):
        monkeypatch.setattr(f"storage.formats.{module}.LONGEST_LINE", 2**17)
    monkeypatch.setattr("storage.formats.delimited.BLOCK_CHARACTERS", 100)
    monkeypatch.setattr("storage.formats.decoding.SAMPLE_BYTES", 100)
    path = exports.icite(tmp_path)
    path.write_text(f"{path.read_text()}7,2021,{cell},,1\n")
    assert "past the limit of 131,072 characters" in run(path, tmp_path / "o", status=2).stderr


def test_long_labels_are_cut_and_long_ids_refused(tmp_path):
    rows = [("pmid", "year", "title", "references"), (1, 2019, "é" * 10**5, ""), (2, 2020, "B", 1)]
    run(table(tmp_path / "w.csv", rows), tmp_path)
    assert pq.read_table(tmp_path / "nodes.parquet")["label"][0].as_py() == "é" * 999 + "…"
    path = table(tmp_path / "w.csv", [*rows, ("x" * 10_001, 2020, "C", 1)])
    assert "limit of 10,000 bytes at line 4" in run(path, tmp_path, status=2).stderr
