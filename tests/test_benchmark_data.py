"""Building the benchmarks' data, from small invented files in the layout of each source."""

import gzip
import hashlib
import json
import os
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import rdata

from benchmarks import data, datasets, sources

EDGES = "0 1 1.0\n1 2 1.0\n2 3 1.0\n"
GRID_EDGES = EDGES + "1 0 1.0\n2 1 1.0\n3 2 1.0\n"
RECORDS = """FN Clarivate Analytics Web of Science
VR 1.0
PT J
TI Tides of
   small ponds
SO POND LETTERS
PY 2001
DI 10.1000/POND
UT WOS:1
ER

PT J
AU Poe, P
TI Ripples
SO POND LETTERS
DE waves; ponds
CR Doe J, 1990, ELSEWHERE, V1, P1, DOI 10.1000/outside
   Roe R, 2001, POND LETT, V1, P1, DOI [10.1000/pond, DOI 10.1000/other]
PY 2003
VL 3
BP 17
UT WOS:2
ER

PT J
TI Reeds
SO POND LETTERS
CR POE P, 2003, POND LETT, V3, P17
PY 2004
UT WOS:3
ER
"""


def apdm(nodes, truth="null", edges=EDGES):
    header = "EndPoint0 EndPoint1 Weight\n"
    sections = "numNodes = 4\n", nodes, header + edges, f"{header}{truth}\n"
    return "".join(f"SECTION{n} (x)\n{own}END\n#\n" for n, own in enumerate(sections, 1))


def article(doi, title, *terms):
    return {"doi": doi, "title": title, "index_terms": {"author_terms": {"terms": terms}}}


FILES = {
    "data/BWSN/testGraphs/APDM-Water-source-1_time_03_hour_noise_2.txt": apdm(
        "NodeID PValue Counts\n0 1.0 0.0\n1 0.1 1.0\n2 0.1 1.0\n3 1.0 0.0\n", "1 2 1.0"
    ),
    "data/CitHepPh/testGraphs/APDM-Graph-CitHepPh-1999-4.txt": apdm(
        "NodeID Weight Speed Mean\n0 1.0 0 2.0\n1 1.0 0 2.0\n2 0.1 900 2.0\n3 1.0 0 2.0\n"
    ),
    "data/Traffic/testGraphs/2014-03-01/2014-03-01_21.txt": apdm(
        "NodeID PValue Weight MeanSpeed\n0 0.25 0.0 4.0\n"
    ),
    "data/GridDataEBP/APDM-GridData-4_noise_0.0_trueSubSize_2_0.txt": apdm(
        "NodeID Base Counts\n0 9.5 8.0\n", "2 3 1.0", GRID_EDGES
    ),
    "data/ChicagoCrime/rawData/burglaries/edges.txt": "0 1\n",
    **{
        f"data/ChicagoCrime/rawData/burglaries/{year}_burglaries.txt": f"0 1\n1 {7 * (year > 2005)}"
        for year in range(2001, 2011)
    },
    "data/CitHepPh/rawData/Cit-HepPh.txt": "# FromNodeId\tToNodeId\n1001\t9907233\n",
    **{
        f"output/CitHepPh/{name}": "APDM-Graph-CitHepPh-1999-4.txt,EMS,4.78369,1,0,0,0,0.0 0.0,3,.1"
        for name in sources.RIVALS
    },
    "instances/D1.stp": "SECTION Graph\nNodes 2\nE 1 2 5\nEND\nSECTION Terminals\nTP 2 7\nEND\n",
    "results/symmetric/dabb_pcstpmwcsnwstp.csv": "name;lb;ub\nD1;3;3\nD2;4;4\n",
    "scotus_nodes.csv": "usid,term,issue\n1US1,1946,80180\n2US2,1950,10500\n9US9,1999,10500\n",
    "scotus_edges.csv": "from,to\n1US1,2US2\n1US1,9US9\n",
    "acl-metadata.txt": "".join(
        f"id = {{{paper}}}\ntitle = {{{title}}}\nvenue = {{ACL}}\nyear = {{{year}}}\n\n"
        for paper, title, year in (("A", "It&rsquo;s  a parser ", 1990), ("B", "Tags", 1992))
    ),
    "acl.txt": "B , A\nC , A\n",
    "vispubdata-update/1995/original_data/articles.json": json.dumps(
        {"articles": [article("10.1/A", "Maps", "Colour", "Ink"), article("10.1/x", "Contents")]}
    ),
    "vispubdata-update/1996/original_data/articles.json": json.dumps(
        {"articles": [article("10.1/b", "Charts")]}
    ),
    "vispubdata-update/results/citations_references_vispubdata.csv": (
        "DOI,citedPapers\n10.1/a,\n10.1/b,10.9/z;10.1/A\n"
    ),
    "data/savedrecs.txt": "\ufeff" + RECORDS.replace("\n", "\r\n"),
    "data/savedrecs (1).txt": RECORDS,  # downloads overlap
    "第 8 章/raw_data/imetrics/savedrecs.txt": RECORDS,
    "数据/Python-Wos/1-500.txt": RECORDS,
}
PONDS = {
    "papers": [
        ["WOS:1", 2001, "Tides of small ponds", "POND LETTERS", ""],
        ["WOS:2", 2003, "Ripples", "POND LETTERS", "waves; ponds"],
    ],
    "citations": [["WOS:2", "WOS:1"], ["WOS:3", "WOS:2"]],
}
# The first rows of each table.
EXPECTED = {
    "water": {
        "nodes": [["h3-n02", 0, 0, 0.02], ["h3-n02", 1, 1, 0.02]],
        "truth": [["h3-n02", 1], ["h3-n02", 2]],
    },
    "cithepph": {"nodes": [[1999, 0, 0, 2]], "edges": [[0, 1], [1, 2], [2, 3]]},
    "traffic": {"nodes": [["2014-03-01_21", 0, 0.25]]},
    "grids": {"nodes": [["2-0", 0, 8, 9.5]], "truth": [["2-0", 2], ["2-0", 3]]},
    # The year's 8 burglaries are shared out as 1.2 to 0.2.
    "chicago": {"nodes": [[0, 2006, 1, pytest.approx(48 / 7)], [1, 2006, 7, pytest.approx(8 / 7)]]},
    "snap-hepph": {"papers": [[1001, 2000], [9907233, 1999]], "citations": [[1001, 9907233]]},
    "northeast": {
        "nodes": [["rural04-000", 0, 1, 10], ["rural04-000", 1, 2, 20]],
        "edges": [[0, 1]],
        "points": [[0, 3, 5], [1, 4, 6]],
        "truth": [["rural04", 1]],
    },
    "scotus": {"citations": [["2US2", "1US1"]], "truth": [["1US1", 8], ["2US2", 1]]},
    "acl": {"papers": [["A", 1990, "It’s a parser", "ACL"]], "citations": [["B", "A"]]},
    "ieee-vis": {
        "papers": [["10.1/a", 1995, "Maps", "colour; ink"], ["10.1/b", 1996, "Charts", ""]],
        "citations": [["10.1/b", "10.1/a"]],
    },
    "bci": PONDS,
    "scientometrics": PONDS,
}


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """One repository with the files of all sources."""
    folder = tmp_path_factory.mktemp("source")
    for name, text in FILES.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text.encode())
    counties = pd.DataFrame({"population": [10, 20], "easting": [3, 4], "northing": [5, 6]})
    objects = {"neastdata": counties, "neastw": np.array([[0, 1], [1, 0]])}
    for name in sources.OUTBREAKS:
        objects |= {name: np.array([[1, 2], [3, 0]]), f"{name}_hotspot": np.array([2])}
    for name, value in objects.items():
        rdata.write_rda(folder / "data" / f"{name}.rda", {name: value})
    git = ["git", "-C", folder, "-c", "user.name=a", "-c", "user.email=a@example.org"]
    for step in (["init", "-q"], ["add", "."], ["commit", "-qm", "Add data"]):
        subprocess.run([*git, *step], check=True)
    return folder


@pytest.fixture
def built(checkout, tmp_path, monkeypatch):
    monkeypatch.setenv("GRAPHMP_DATA", str(tmp_path))

    def build(name):
        data.build(name, lambda _: str(checkout))
        return tmp_path / name

    return build


@pytest.mark.parametrize("name", EXPECTED)
def test_a_source_becomes_its_tables(name, built):
    folder = built(name)
    for table, rows in EXPECTED[name].items():
        found = pd.read_parquet(folder / f"{table}.parquet").fillna("").to_numpy().tolist()
        assert (found if table in ("citations", "edges") else found[: len(rows)]) == rows


def test_an_edge_that_is_listed_both_ways_is_kept_once(built):
    assert len(pd.read_parquet(built("grids") / "edges.parquet")) == 3


def test_a_rivals_ems_is_given_in_our_form(built):
    built("rivals.csv")
    rows = datasets.rows("rivals.csv")
    assert [row["method"] for row in rows] == list(sources.RIVALS.values())
    assert (rows[0]["slice"], rows[0]["statistic"], rows[0]["size"]) == ("1999", "ems", "3")
    assert float(rows[0]["score"]) == pytest.approx(4)


def test_steiner_instances_come_with_their_optima(built):
    built("pcst")
    assert datasets.rows("pcst/optima.csv") == [{"instance": "D1", "optimum": "3"}]
    assert [own.tolist() for own in datasets.steiner_instance("D1")] == [[[0, 1]], [0, 7], [5]]


def test_the_original_downloads_are_kept(built):
    assert (built("scientometrics") / "download/0.txt").read_text() == RECORDS
    text = gzip.decompress((built("snap-hepph") / "cit-HepPh.txt.gz").read_bytes())
    assert text.decode() == FILES["data/CitHepPh/rawData/Cit-HepPh.txt"]


@pytest.mark.parametrize("form", ["{}", "{}/.git", "file://{}"])
def test_any_form_of_a_source_is_read_and_checked(form, checkout, capsys):
    content = FILES["acl.txt"].encode()
    source = sources.Source(sources.AUTHORS, ("acl.t*",), hashlib.sha256(content).hexdigest())
    assert sources.read(source, form.format(checkout)) == {"acl.txt": content}
    assert "may differ" not in capsys.readouterr().out
    sources.read(source._replace(checksum="0"), form.format(checkout))
    assert "figures may differ" in capsys.readouterr().out
    with pytest.raises(SystemExit, match="has no file absent"):
        sources.read(source._replace(patterns=("absent",)), form.format(checkout))


@pytest.mark.parametrize("form", ["{}", "{}/.git", "file://{}"])
def test_the_pinned_revision_is_read_and_not_a_later_one(form, checkout, tmp_path, monkeypatch):
    subprocess.run(["git", "clone", "-q", checkout, tmp_path], check=True)
    git = ["git", "-C", tmp_path, "-c", "user.name=a", "-c", "user.email=a@example.org"]
    pinned = subprocess.check_output([*git, "rev-parse", "HEAD"], text=True).strip()
    monkeypatch.setitem(sources.REVISIONS, sources.AUTHORS, pinned)
    (tmp_path / "acl.txt").write_text("later")
    subprocess.run([*git, "commit", "-qam", "Change it"], check=True)
    found = sources.read(sources.Source(sources.AUTHORS, ("acl.txt",), ""), form.format(tmp_path))
    assert found == {"acl.txt": FILES["acl.txt"].encode()}


def test_other_files_from_the_public_source_are_refused(checkout, monkeypatch):
    # git itself reads the local repository in place of the one on GitHub.
    address = {"KEY_0": f"url.file://{checkout}.insteadOf", "VALUE_0": "https://github.com/a/b"}
    for name, value in (address | {"COUNT": "1"}).items():
        monkeypatch.setenv(f"GIT_CONFIG_{name}", value)
    monkeypatch.setitem(sources.REVISIONS, "a/b", "1" * 40)
    with pytest.raises(sources.SourceError, match="are not those of revision 1111111"):
        sources.read(sources.Source("a/b", ("acl.txt",), "0"))


def test_a_source_that_fails_does_not_stop_the_others(checkout, tmp_path, monkeypatch, capsys):
    (tmp_path / "ismaelcv").mkdir()
    (tmp_path / "ismaelcv/stat_data").symlink_to(checkout)
    monkeypatch.setenv("GRAPHMP_DATA", str(tmp_path / "data"))
    monkeypatch.setattr(sys, "argv", ["data", "grids", "scotus", "--copies", str(tmp_path)])
    with pytest.raises(SystemExit, match=r"These were not built: grids$"):
        data.main()
    assert "baojianzhou/Graph-MP cannot be read from" in capsys.readouterr().err
    assert os.listdir(tmp_path / "data") == ["scotus"]


@pytest.mark.slow
def test_it_says_which_published_scores_are_reached_and_which_cannot_be(checkout, tmp_path):
    command = [sys.executable, "-m", "benchmarks.paper", "--source", checkout]
    environment = os.environ | {"GRAPHMP_DATA": str(tmp_path / "data")}
    said = subprocess.run(
        command, env=environment, capture_output=True, text=True, check=True
    ).stdout
    # Two nodes at 50 times their baseline score (50 + 50)² / 2.
    assert "| h3-n02 | ems | 499.97 | 5000.00 | 5000.00 | 5000.00 |" in said
    assert re.search(r"Closest to 499.97 .* reaches the published score in 1 of 1", said)
    assert re.search(r"Closest to 1668.14 .*\nIt exceeds the proven bound in 1 of 1", said)
    assert "| the mean | ems on raw counts | 499.97 | 2.00 | 2.00 | 2.00 |" in said
    assert (tmp_path / "data" / "figure1.png").read_bytes().startswith(b"\x89PNG")
