"""Turn each source's files into tables. None uses graphmp's readers, which the tables test."""

import gzip
import html
import io
import json
import re
from collections.abc import Callable
from functools import cache
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import pandas as pd
import rdata

from benchmarks.sources import OUTBREAKS, RIVALS, SourceError

Files = dict[str, bytes]
Tables = dict[str, Any]  # a DataFrame is written as NAME.parquet, and bytes as NAME

BASELINE_YEARS, LEAST_BURGLARIES = 5, 0.2  # so that a block with none before still expects some
CITATIONS_EXPECTED = 2.391845  # the baseline of every paper in the authors' files of cithepph
MAPS = 100  # of the 10,000 that were simulated for each outbreak


def _named(files: Files, name: str) -> bytes:
    (content,) = (content for path, content in files.items() if PurePosixPath(path).name == name)
    return content


def _spaced(text: str, **options: object) -> pd.DataFrame:
    return pd.read_csv(io.StringIO(text), sep=r"\s+", index_col=False, **options)


def _apdm(files: Files, columns_of: Callable[[str, pd.DataFrame], dict]) -> Tables:
    """Join APDM files, which each hold a slice's nodes, the edges, and the true subgraph."""
    slices, truths, graphs = [], [], {}
    for path, content in files.items():
        nodes, edges, truth = re.findall(r"(?ms)^SECTION[234].*?\n(.*?)^END", content.decode())
        nodes = _spaced(nodes)
        own = columns_of(PurePosixPath(path).stem, nodes)
        slices.append(pd.DataFrame({"slice": own["slice"], "node": nodes["NodeID"]} | own))
        graphs[edges] = path
        if "null" not in truth:
            ends = _spaced(truth).iloc[:, :2].stack().unique()
            truths.append(pd.DataFrame({"slice": own["slice"], "node": ends}))
    ends = [_spaced(edges).iloc[:, :2].set_axis(["src", "dst"], axis=1) for edges in graphs]
    if len({frozenset(map(frozenset, own.to_numpy().tolist())) for own in ends}) != 1:
        raise SourceError(f"The graphs of {', '.join(graphs.values())} are not all the same.")
    known = {"truth": pd.concat(truths)} if truths else {}
    return {"edges": ends[0], "nodes": pd.concat(slices)} | known


def water(files: Files) -> Tables:
    def columns(name: str, nodes: pd.DataFrame) -> dict:
        hour, noise = map(int, re.findall(r"time_(\d+)_hour_noise_(\d+)", name)[0])
        # A sensor gives a false alarm at the rate of noise.
        counts = {"observed": nodes["Counts"], "expected": noise / 100}
        return {"slice": f"h{hour}-n{noise:02}"} | counts

    return _apdm(files, columns)


def cithepph(files: Files) -> Tables:
    def columns(name: str, nodes: pd.DataFrame) -> dict:
        # Three of the four files have the header of the traffic data, so names cannot be used.
        counts = {"observed": nodes.iloc[:, 2], "expected": nodes.iloc[:, 3]}
        return {"slice": int(re.findall(r"-(\d{4})-", name)[0])} | counts

    return _apdm(files, columns)


def traffic(files: Files) -> Tables:
    return _apdm(files, lambda name, nodes: {"slice": name, "p_value": nodes["PValue"]})


def grids(files: Files) -> Tables:
    def columns(name: str, nodes: pd.DataFrame) -> dict:
        size_and_number = "-".join(name.split("_")[-2:])
        return {"slice": size_and_number, "observed": nodes["Counts"], "expected": nodes["Base"]}

    tables = _apdm(files, columns)
    return tables | {"edges": tables["edges"].query("src < dst")}  # each is listed both ways


def chicago(files: Files) -> Tables:
    """A block expects its mean of the five years before, scaled to the year's total."""

    @cache
    def counts(year: int) -> pd.Series:
        text = _named(files, f"{year}_burglaries.txt").decode()
        return _spaced(text, names=["node", "observed"]).set_index("node")["observed"]

    slices = []
    for year in range(2006, 2011):
        observed, earlier = counts(year), range(year - BASELINE_YEARS, year)
        usual = sum(map(counts, earlier)) / BASELINE_YEARS + LEAST_BURGLARIES
        expected = usual * observed.sum() / usual.sum()
        slices.append(pd.DataFrame({"slice": year, "observed": observed, "expected": expected}))
    edges = _spaced(_named(files, "edges.txt").decode(), names=["src", "dst"])
    return {"edges": edges, "nodes": pd.concat(slices).reset_index()}


def rivals(files: Files) -> bytes:
    """The authors' EMS is Σ observed / √size, and graphmp's (Σ observed / expected)² / size."""
    rows = []
    for name, method in RIVALS.items():
        for line in _named(files, name).decode().splitlines():
            file, statistic, score, *_, size = line.split(",")[:9]
            score = (float(score) / CITATIONS_EXPECTED) ** 2 if statistic == "EMS" else score
            rows.append(["cithepph", file.split("-")[3], statistic.lower(), method, size, score])
    header = ["dataset", "slice", "statistic", "method", "size", "score"]
    return pd.DataFrame(rows, columns=header).to_csv(index=False).encode()


def pcst(files: Files) -> Tables:
    instances = {PurePosixPath(path).stem: own for path, own in files.items() if ".stp" in path}
    runs = pd.read_csv(io.BytesIO(_named(files, "dabb_pcstpmwcsnwstp.csv")), sep=";")
    solved = runs[runs["name"].isin(instances) & (runs["lb"] == runs["ub"])]
    optima = pd.DataFrame({"instance": solved["name"], "optimum": solved["ub"]})
    packed = {f"{name}.stp.gz": gzip.compress(own, mtime=0) for name, own in instances.items()}
    return packed | {"optima.csv": optima.to_csv(index=False).encode()}


def northeast(files: Files) -> Tables:
    def read(name: str) -> np.ndarray:
        content = io.BytesIO(_named(files, f"{name}.rda"))
        return rdata.read_rda(content, default_encoding="ascii")[name]

    counties, slices, truths = read("neastdata"), [], []
    node, people = np.arange(len(counties)), counties["population"].to_numpy(float)
    for name in OUTBREAKS:
        for number, cases in enumerate(np.asarray(read(name), int)[:MAPS]):
            columns = {"node": node, "observed": cases, "population": people}
            slices.append(pd.DataFrame({"slice": f"{name}-{number:03}"} | columns))
        members = np.asarray(read(f"{name}_hotspot"), int) - 1  # R counts from 1
        truths.append(pd.DataFrame({"outbreak": name, "node": members}))
    src, dst = np.nonzero(np.triu(np.asarray(read("neastw")), 1))
    x, y = counties[["easting", "northing"]].to_numpy(float).T
    return {
        "edges": pd.DataFrame({"src": src, "dst": dst}),
        "nodes": pd.concat(slices),
        "points": pd.DataFrame({"node": node, "x": x, "y": y}),
        "truth": pd.concat(truths),
    }


def _literature(papers: pd.DataFrame, citing: pd.Series, cited: pd.Series) -> Tables:
    """Return the tables of the papers, and of the distinct citations among them."""
    papers = papers.drop_duplicates("paper").replace([r"^\s+|\s+$", r"\s+"], ["", " "], regex=True)
    citations = pd.DataFrame({"citing": citing, "cited": cited}).drop_duplicates()
    is_inside = citations["citing"].isin(papers["paper"]) & citations["cited"].isin(papers["paper"])
    return {"papers": papers, "citations": citations[is_inside]}


def snap_hepph(files: Files) -> Tables:
    """An id is yymmnnn, without its leading zeros."""
    (text,) = files.values()
    links = _spaced(text.decode(), names=["citing", "cited"], comment="#")
    ids = np.unique(links)
    years = ids // 10**5
    papers = pd.DataFrame({"paper": ids, "year": years + np.where(years > 90, 1900, 2000)})
    download = {"cit-HepPh.txt.gz": gzip.compress(text, mtime=0)}
    return _literature(papers, links["citing"], links["cited"]) | download


def scotus(files: Files) -> Tables:
    """The Supreme Court Database codes a case's issue, whose last four digits are its subtopic."""
    cases, links = (
        pd.read_csv(io.BytesIO(_named(files, f"scotus_{name}.csv"))) for name in ("nodes", "edges")
    )
    cases = cases[cases["term"] <= 1981].dropna(subset="issue").drop_duplicates("usid")
    truth = pd.DataFrame({"paper": cases["usid"], "topic": cases["issue"].astype(int) // 10**4})
    papers = pd.DataFrame({"paper": cases["usid"], "year": cases["term"]})
    return _literature(papers, links["to"], links["from"]) | {"truth": truth}


def acl(files: Files) -> Tables:
    text = html.unescape(_named(files, "acl-metadata.txt").decode("latin-1"))
    records = re.split(r"(?m)^(?=id = )", text)
    fields = [dict(re.findall(r"(?m)^(\w+) = \{(.*)\}\s*$", record)) for record in records[1:]]
    names = {"id": "paper", "year": "year", "title": "label", "venue": "venue"}
    papers = pd.DataFrame(fields)[list(names)].rename(columns=names).astype({"year": int})
    links = _spaced(_named(files, "acl.txt").decode(), names=["citing", "comma", "cited"])
    return _literature(papers, links["citing"], links["cited"])


def ieee_vis(files: Files) -> Tables:
    """A paper's year is that of its conference, which names the folder of IEEE's records."""
    works = pd.read_csv(io.BytesIO(_named(files, "citations_references_vispubdata.csv")))
    works = works[["DOI", "citedPapers"]].apply(lambda column: column.str.lower())
    rows = []
    for path in (path for path in files if path.endswith(".json")):
        year = int(PurePosixPath(path).parts[1])
        for own in json.loads(files[path])["articles"]:
            terms = own.get("index_terms", {}).get("author_terms", {}).get("terms", [])
            rows.append([own.get("doi", "").lower(), year, own["title"], "; ".join(terms) or None])
    papers = pd.DataFrame(rows, columns=["paper", "year", "label", "keywords"])
    papers["keywords"] = papers["keywords"].str.lower()
    links = works.assign(cited=works["citedPapers"].str.split(";")).explode("cited")
    return _literature(papers[papers["paper"].isin(works["DOI"])], links["DOI"], links["cited"])


def _lookup(keys: pd.Series, papers: pd.Series) -> dict[str, str]:
    return dict(zip(keys.dropna(), papers[keys.notna()], strict=True))


def _page_key(authors: pd.Series, *others: pd.Series) -> pd.Series:
    """Join the first word of the first author's name with the year, the volume and the page."""
    return authors.str.lower().str.extract(r"([a-z]+)")[0].str.cat(list(others), sep=" ")


def web_of_science(files: Files) -> Tables:
    """A reference is linked by its DOI, or else by its page. `linking` reads the files too."""
    texts = [content.decode("utf-8-sig").replace("\r", "") for content in files.values()]
    records = [record for text in texts for record in re.findall(r"(?ms)^PT .*?^ER", text)]
    tags = [dict(re.findall(r"(?m)^(\w\w) (.*(?:\n   .*)*)", record)) for record in records]
    works = pd.DataFrame(tags).dropna(subset="PY").drop_duplicates("UT")
    names = {"UT": "paper", "PY": "year", "TI": "label", "SO": "venue", "DE": "keywords"}
    papers = works[list(names)].rename(columns=names)
    by_doi = _lookup(works["DI"].str.lower(), works["UT"])
    by_page = _lookup(_page_key(works["AU"], works["PY"], works["VL"], works["BP"]), works["UT"])
    links = works.assign(text=works["CR"].str.split("\n")).explode("text", ignore_index=True)
    dois = links["text"].str.lower().str.extract(r"(10\.\d{4,}/[^\s,\]]+)")[0]
    parts = links["text"].str.extract(r"([^,]+), (\d{4}), .*, V(\w+), P(\w+)")
    cited = dois.map(by_doi).fillna(_page_key(*(parts[n] for n in parts)).map(by_page))
    tables = _literature(papers.astype({"year": int}), links["UT"], cited)
    return tables | {"download": {f"{n}.txt": own for n, own in enumerate(files.values())}}


CONVERTERS: dict[str, Callable[[Files], Tables | bytes]] = {
    "water": water,
    "cithepph": cithepph,
    "traffic": traffic,
    "chicago": chicago,
    "snap-hepph": snap_hepph,
    "rivals.csv": rivals,
    "grids": grids,
    "pcst": pcst,
    "northeast": northeast,
    "scotus": scotus,
    "acl": acl,
    "ieee-vis": ieee_vis,
    "bci": web_of_science,
    "scientometrics": web_of_science,
}
