"""The literature of `exports`, in the layouts whose references are written out, or are objects."""

import json
import tarfile
import zipfile

from tests.support.exports import REFERENCES, YEARS, table

SURNAMES = dict(
    zip(YEARS, ["Ødegård", "van der Elm", "O'Fir", "Ash-Oak", "Yew", "Box"], strict=True)
)
TITLES = {
    1: "Moss on the north side of imagined walls",
    2: "Slates, tiles and thatch; a count of roofs",
    3: "Moss again",
    4: "Why roofs (and walls) go green: a model",
    5: "The colour of wet slate in winter light",
    6: "A decade of roof moss, in review",
}
JOURNAL = "Journal of Green Roofs"


def doi(n):
    return f"10.4321/roof.{n}"


def wos_reference(n, has_doi=False):
    name = SURNAMES[n].replace("Ødegård", "Odegard").upper()
    return f"{name} K, {YEARS[n]}, J GREEN ROOFS, V{n}, P{n}1" + f", DOI {doi(n)}" * has_doi


def wos_references(n):
    return ["Larch T., 1975, BOOK OF SLATES", *(wos_reference(m, m == 3) for m in REFERENCES[n])]


def wos_text(papers=YEARS, has_references=True, has_dois=(3, 4, 5, 6)):
    lines = ["FN Clarivate Analytics Web of Science", "VR 1.0"]
    for n in papers:
        lines += ["PT J", f"AU {SURNAMES[n]}, K", "   Pine, L"]
        lines += ["TI " + TITLES[n].replace(" ", "\n   ", 1), f"SO {JOURNAL.upper()}"]
        lines += ["DE moss; green\n   roofs"]
        lines += ["CR " + "\n   ".join(wos_references(n))] * has_references
        lines += [
            f"NR {len(wos_references(n))}",
            f"EA JUN {YEARS[n]}" if n == 6 else f"PY {YEARS[n]}",
        ]
        lines += [
            f"VL {n}",
            f"BP {n}1",
            *[f"DI {doi(n)}"] * (n in has_dois),
            f"UT WOS:{n:015}",
            "ER",
            "",
        ]
    return "\n".join([*lines, "EF"])


def saved(path, text, encoding="utf-8"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding)
    return path


def wos_plain_text(folder):
    saved(folder / "savedrecs.txt", wos_text([1, 2, 3, 4]), "utf-8-sig")
    return saved(folder / "savedrecs (1).txt", wos_text([4, 5, 6]), "utf-8-sig").parent


def wos_bibtex(folder):
    entries = []
    for n, year in YEARS.items():
        fields = {"Author": f"{SURNAMES[n]}, Kim and Pine, Lee", "Title": TITLES[n], "Year": year}
        fields |= {"Journal": JOURNAL, "Volume": n, "Pages": f"{n}1-{n}9", "DOI": doi(n)}
        cited = ["{[}Anonymous], 1999, THESIS", *wos_references(n)]
        fields |= {"Keywords": "moss; green\n   roofs", "Unique-ID": f"ISI:{n:015}"}
        fields["Cited-References"] = ".\n   ".join(cited) + "."
        opened, closed = "{" * (1 + n % 2), "}" * (1 + n % 2)
        body = "".join(f"{name} = {opened}{value}{closed},\n" for name, value in fields.items())
        entries.append(f"@article{{ ISI:{n:015},\n{body}}}\n")
    return saved(folder / "savedrecs.bib", "\n" + "\n".join(entries), "utf-8-sig")


def scopus_reference(n, layout):
    """Paper 1 is cited without its pages, and paper 3 without its title."""
    name, title, year = SURNAMES[n], f"{TITLES[n]}" * (n != 3), YEARS[n]
    pages = f", pp. {n}1-{n}9" * (n != 1)
    if layout == 2022:
        return f"{name}, K., Pine, L.-M., {title} ({year}) J. Green Roofs, {n} (2){pages}"
    authors = f"{name} K.{';' if layout == 2026 else ','} Pine L.-M."
    return f"{authors}, {title and f'{title}, '}J Green Roofs, {n}, 2{pages}, ({year})"


def scopus_references(n, layout):
    book = "Larch, T., (1975) Book of Slates, , Quarry Press"
    book = book if layout == 2022 else "Larch T., Book of Slates, (1975)"
    return [book, *(scopus_reference(m, layout) for m in REFERENCES[n])]


def scopus_csv(folder, layout=2023, papers=YEARS, has_dois=YEARS):
    header = ["Authors", "Title", "Year", "Source title", "Volume", "Page start", "DOI"]
    rows = [[*header, "Author Keywords", "References", "EID"]]
    for n in papers:
        authors = f"{SURNAMES[n]} K.{',' if layout == 2022 else ';'} Pine L."
        rows.append([authors, TITLES[n], YEARS[n], JOURNAL, n, f"{n}1", doi(n) * (n in has_dois)])
        rows[-1] += ["moss; green roofs", "; ".join(scopus_references(n, layout)), f"2-s2.0-8{n}"]
    return table(folder / "scopus.csv", rows, "utf-8-sig")


def scopus_2022(folder):
    return scopus_csv(folder, 2022)


def scopus_2026(folder):
    return scopus_csv(folder, 2026)


def scopus_ris(folder):
    lines = []
    for n, year in YEARS.items():
        fields = [("TY", "JOUR"), ("TI", TITLES[n]), ("T2", JOURNAL), ("VL", n), ("SP", f"{n}1")]
        fields += [("PY", year), ("AU", f"{SURNAMES[n]}, K."), ("AU", "Pine, L."), ("DB", "Scopus")]
        fields += [("KW", "moss"), ("KW", "green roofs"), ("N1", "Cited By :1")]
        fields += [("N1", "References: " + "; \n".join(scopus_references(n, 2022)))]
        fields += [("N1", "Export Date: 1 May 2022")]
        fields += [("UR", f"https://www.scopus.com/inward/record.uri?eid=2-s2.0-8{n}&md5=0")]
        lines += [*(f"{tag}  - {value}" for tag, value in fields), "ER  - ", ""]
    return saved(folder / "scopus.ris", "\n".join(lines))


def scopus_bibtex(folder):
    entries = [
        f"@ARTICLE{{Same2020,\nauthor={{{SURNAMES[n]}, K. and Pine, L.}},\ntitle={{{TITLES[n]}}},\n"
        f"journal={{{JOURNAL}}},\nyear={{{year}}},\nvolume={{{n}}},\npages={{{n}1-{n}9}},\n"
        f"doi={{{doi(n)}}},\nfunding_details={{A}},\nfunding_details={{B}},\n"
        "author_keywords={moss;  green roofs},\nkeywords={Plants},\n"
        f"references={{{'; '.join(scopus_references(n, 2022))}}},\nsource={{Scopus}},\n}}\n"
        for n, year in YEARS.items()
    ]
    return saved(folder / "scopus.bib", "Scopus\nEXPORT DATE: 1 May 2022\n\n" + "\n".join(entries))


def lens(folder):
    header = ["Lens ID", "Title", "Publication Year", "Source Title", "Author/s", "Keywords"]
    rows = [
        [
            f"000-00{n}",
            TITLES[n],
            year,
            JOURNAL,
            f"Kim {SURNAMES[n]}; Lee Pine",
            "moss; green roofs",
            "7" * (n == 1),
            doi(n),
            "; ".join(f"000-00{m}" for m in [*REFERENCES[n], 9]),
        ]
        for n, year in YEARS.items()
    ]
    return table(folder / "lens-export.csv", [[*header, "PMID", "DOI", "References"], *rows])


def dimensions(folder):
    def cited(n):
        return f"[{SURNAMES[n]}, K; Pine, L]|[; ]|{JOURNAL}|{YEARS[n]}|{n}|2|||pub.10{n}|7"

    header = ("Publication ID", "DOI", "Title", "PubYear", "Cited references")
    rows = [
        (f"pub.10{n}", doi(n), TITLES[n], year, ";".join(map(cited, REFERENCES[n])))
        for n, year in YEARS.items()
    ]
    return table(folder / "d.csv", [["About the data: Exported on May 1, 2022."], header, *rows])


def crossref(folder):
    def cited(n):
        forms = {
            1: {"unstructured": f"Ødegård K, Pine L. {TITLES[1]}. J Green Roofs. 2019;1(2):11-19."},
            2: {"author": "K van der Elm", "year": "2019", "article-title": TITLES[2]},
        }
        return {"key": f"r{n}"} | forms.get(n, {"DOI": doi(n).upper()})

    items = [
        {"DOI": doi(n), "title": [TITLES[n]], "issued": {"date-parts": [[year, 3][: 1 + n % 2]]}}
        | {"author": [{"given": "Kim", "family": SURNAMES[n]}], "container-title": [JOURNAL]}
        | ({"reference": list(map(cited, REFERENCES[n]))} if REFERENCES[n] else {})
        for n, year in YEARS.items()
    ]
    for page, some in enumerate([items[:2], items[2:]]):
        saved(folder / f"{page}.json", json.dumps({"status": "ok", "message": {"items": some}}))
    return folder


def semantic_scholar_page(folder):
    data = [
        {"paperId": f"{n:040x}", "title": TITLES[n], "year": year, "authors": [{"name": "K. Pine"}]}
        | {"references": [{"paperId": None}, *({"paperId": f"{m:040x}"} for m in REFERENCES[n])]}
        for n, year in YEARS.items()
    ]
    return saved(folder / "s2.json", json.dumps({"total": 6, "data": data}, indent=1))


def icite_page(folder):
    data = [
        {"pmid": n, "year": year, "title": TITLES[n], "references": REFERENCES[n]}
        for n, year in YEARS.items()
    ]
    return saved(folder / "icite.json", json.dumps({"meta": {}, "data": data}))


def two_sources(folder):
    """Papers 2, 3 and 4 are in both. Paper 2 has a DOI in neither, and paper 3 in only one."""
    saved(folder / "savedrecs.txt", wos_text([1, 2, 3, 4]))
    return scopus_csv(folder, papers=[2, 3, 4, 5, 6], has_dois=[4, 5]).parent


def zipped(folder):
    with zipfile.ZipFile(folder.with_suffix(".zip"), "w", zipfile.ZIP_DEFLATED) as archive:
        for path in two_sources(folder).iterdir():
            archive.write(path, f"../search/{path.name}")
        archive.writestr("__MACOSX/._scopus.csv", "\0")
        archive.writestr("README.txt", "Our search")
    return folder.with_suffix(".zip")


def tar_of_a_zip(folder):
    with tarfile.open(folder.with_suffix(".tar.gz"), "w:gz") as archive:
        archive.add(zipped(folder), "./inner.zip")
    return folder.with_suffix(".tar.gz")
