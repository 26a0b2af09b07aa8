"""One small literature, written as each source would export it."""

import csv
import gzip
import json
from collections import defaultdict

import pyarrow as pa
import pyarrow.parquet as pq

from tests.support.inputs import graphmp, parquet

YEARS = {1: 2019, 2: 2019, 3: 2020, 4: 2020, 5: 2021, 6: 2021}
REFERENCES = {1: [], 2: [], 3: [1], 4: [1, 2], 5: [3, 4], 6: [1, 3]}
PAIRS = [(citing, cited) for citing, some in REFERENCES.items() for cited in some]
TITLES = {n: f"Étude {n}; of, things" for n in YEARS} | {2: '"Dark matter', 4: 'A 5" disk'}
OBSERVED = {2020: [2, 1], 2021: [2, 1, 1]}


def add_an_area(monkeypatch):
    """An area needs three citers. These cite 3 and 4, in the exports that list references."""
    for n in (7, 8, 9):
        for known, value in ((YEARS, 2021), (REFERENCES, [3, 4]), (TITLES, f"Étude {n}")):
            monkeypatch.setitem(known, n, value)


def doi(n):
    return f"10.1000/Jx.({n})A"


def counts(out):
    """The papers of the last slice, and each slice's counts above 0, largest first."""
    rows, observed = pq.read_table(out / "nodes.parquet").to_pylist(), defaultdict(list)
    for row in sorted(rows, key=lambda row: -row["observed"]):
        if row["observed"]:
            observed[row["slice"]].append(row["observed"])
    return sum(row["slice"] == rows[-1]["slice"] for row in rows), observed


def table(path, rows, encoding="utf-8", **layout):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, **layout).writerows(rows)
    return path


def json_lines(path, records, packed=False):
    path.parent.mkdir(parents=True, exist_ok=True)
    content = "".join(json.dumps(record) + "\n" for record in records).encode()
    path.write_bytes(gzip.compress(content) if packed else content)
    return path


def slice_tables(folder, pairs=PAIRS, papers=None, *flags, column="year", status=0):
    """Run `citations` on two CSV files, into `out`."""
    links = table(folder / "citations.csv", [("citing", "cited"), *pairs])
    items = table(folder / "papers.csv", [("paper", column), *(papers or YEARS.items())])
    paths = ["--citations", links, "--papers", items, "--out", folder / "out"]
    return graphmp("citations", *paths, *flags, status=status)


def openalex_works(prefix="https://openalex.org/W"):
    return [
        {
            "id": f"{prefix}{n}",
            "display_name": TITLES[n],
            "publication_year": year,
            "publication_date": f"{year}-12-30",
            "authorships": [{"author": {"id": "A1", "note": "[{\\"}}],
            "referenced_works": [f"{prefix}{cited}" for cited in REFERENCES[n]],
        }
        for n, year in YEARS.items()
    ]


def openalex_snapshot(folder):
    works = openalex_works()
    outdated = works[4] | {"publication_year": 2020, "referenced_works": [works[1]["id"]]}
    json_lines(folder / "updated_date=2023-01-05" / "part_000", [*works[:3], outdated], True)
    json_lines(folder / "updated_date=2024-03-01" / "part_000.gz", works[3:], True)
    (folder / "manifest").write_text('{"entries": []}')
    return folder


def openalex_parquet(folder):
    return parquet(folder / "works.parquet", pa.Table.from_pylist(openalex_works("W")))


def openalex_pages(folder):
    works = openalex_works()
    folder.mkdir()
    for number, indent in enumerate([None, 2]):
        page = {"meta": {"count": 6}, "results": works[number::2], "group_by": []}
        (folder / f"page{number}.json").write_text(json.dumps(page, indent=indent))
    return folder


def opencitations(folder):
    def ids(n, order):
        return " ".join([f"omid:br/06{n}", f"doi:{doi(n)}", f"pmid:9{n}"][::order])

    rows = [
        ("0", ids(a, 1), ids(b, -1), f"{YEARS[a]}-03", f"P{YEARS[a] - YEARS[b] - 1}Y4M")
        for a, b in PAIRS
    ]
    return table(folder / "index.csv", [("oci", "citing", "cited", "creation", "timespan"), *rows])


def web_of_science(folder):
    def reference(n):
        ids = f"[10.9999/other{n}, {doi(n)}]" if n == 1 else doi(n).upper()
        return f"Lee K, {YEARS[n]}, J THINGS, V{n}, P1, DOI {ids}"

    folder.mkdir()
    for name, some, encoding in (("", [1, 2, 3, 4], "utf-8-sig"), (" (1)", [5, 6], "utf-16")):
        lines = ["PT\tTI\tCR\tPY\tDI\tUT"]
        for n in some:
            cited = "; ".join([*map(reference, REFERENCES[n]), "[Anonymous], 1990, BOOK"])
            lines.append(f"J\t{TITLES[n]}\t{cited}\t{YEARS[n]}\t{doi(n) * (n < 6)}\tWOS:00{n}\t")
        (folder / f"savedrecs{name}.txt").write_text("\r\n".join(lines), encoding)
    return folder


def scopus(folder):
    rows = [("Title", "Year", "DOI", "References", "EID")]
    for n, year in YEARS.items():
        cited = [f"Lee K., On it, (2019), https://doi.org/{doi(m)}." for m in REFERENCES[n]]
        rows.append((TITLES[n], year, doi(n), "; ".join([*cited, "A book"]), f"2-s2.0-{n}"))
    return table(folder / "scopus.csv", rows, "utf-8-sig", quoting=csv.QUOTE_ALL)


def icite(folder):
    rows = [(n, y, TITLES[n], "7 8", " ".join(map(str, REFERENCES[n]))) for n, y in YEARS.items()]
    return table(folder / "icite.csv", [("pmid", "year", "title", "cited_by", "references"), *rows])


def semantic_scholar(folder):
    pairs = [(5, None), *PAIRS]
    json_lines(folder / "a.gz", [{"citingcorpusid": a, "citedcorpusid": b} for a, b in pairs], True)
    papers = [{"corpusid": n, "year": year, "title": TITLES[n]} for n, year in YEARS.items()]
    return json_lines(folder / "b.gz", papers, True).parent


def spreadsheet(folder):
    rows = [
        (7 - n, TITLES[n], f"Lee {n}", year, "; ".join(f"Lee {m}" for m in REFERENCES[n]))
        for n, year in YEARS.items()
    ]
    header = ("No.", "Title", "Short name", "Year", "References")
    return table(folder / "sheet.csv", [header, *rows], delimiter=";")
