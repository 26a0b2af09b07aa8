"""Where the public data comes from, and reading it from there at a pinned revision."""

import fnmatch
import hashlib
import subprocess
import tempfile
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple


class Source(NamedTuple):
    """Some files of a repository on GitHub, with the SHA-256 of their bytes in order of path."""

    repository: str
    patterns: tuple[str, ...]
    checksum: str


AUTHORS = "baojianzhou/Graph-GHTP"
SCIENTOMETRICS = "Muzi828/Using-Python-for-Scientometrics-data-Visualization"
REVISIONS = {
    AUTHORS: "ed467d014d47a2c4b6466e100ebb8e27f0774732",
    "baojianzhou/Graph-MP": "b21a4f7ab8ac7429280acecd3742b441b6877293",
    "Chin-Quency/citespace-homework": "4c089f04c9306a08b38780c03038d119c01d4402",
    "comrank/ComRank": "41ad2571cd23a9983185faf4056dde5dc584ea1c",
    "ismaelcv/stat_data": "71cb640e9e6499152835bd33b3c2f445b6b425d4",
    "jfrench/neastbenchmark": "ecac247a1ef62b3654882a84c34c99d6ed959aa3",
    "jot321/PaperRankRecommendation": "233e37291b6b7f53608317ac0ec0bb4325016645",
    "mluipersbeck/dapcstp": "24104a58d6fac78b708092ff764582600fa4ce37",
    "pisenberg/vispubdata": "2fb559aa4966fedd77a52392bf53bb5f4e088f0f",
    SCIENTOMETRICS: "4405800cee95109b1a5617927b328d61b8e15534",
}
ROUND_OUTBREAKS = "rural04", "mixed02", "mixed16", "urban04"
IRREGULAR_OUTBREAKS = "a", "d", "g", "k", "irural08", "imixed14", "iurban08", "iurban14"
OUTBREAKS = ROUND_OUTBREAKS + IRREGULAR_OUTBREAKS
# The authors' records of other methods' runs on cithepph. The other files there give no set's size.
RIVALS = {
    "depthFirstScan_CitHepPh_Result.txt": "DepthFirstGraphScan",
    "depthFirstScan_CitHepPh_Result_Updated.txt": "DepthFirstGraphScan",
    "eventTree_CitHepPh_Result.txt": "EventTree",
    "graph_GHTP_CitHepPh_Result.txt": "Graph-GHTP",
    "graph_GHTP_CitHepPh_Result_Updated.txt": "Graph-GHTP",
    "graphLaplacian_CitHepPh_Result.txt": "GraphLaplacian",
    "nphgs_CitHepPh_Result.txt": "NPHGS",
}
SOURCES = {
    "water": [
        Source(
            AUTHORS,
            ("data/BWSN/testGraphs/*.txt",),
            "9ab428767772b953648de9bf2c99e7e008ce50851cc09f1d9e79393d1745737c",
        )
    ],
    "cithepph": [
        Source(
            AUTHORS,
            ("data/CitHepPh/testGraphs/*.txt",),
            "d27d7c29688f1cd39266ed12b20fd9825fc52324e0c01c8c0087e030b8cac16a",
        )
    ],
    "traffic": [
        Source(
            AUTHORS,
            ("data/Traffic/testGraphs/*.txt",),
            "22646752bf9eef9fdc2d8c619f1433ee6cea48f4226835e990d1392e7ee78407",
        )
    ],
    "chicago": [
        Source(
            AUTHORS,
            ("data/ChicagoCrime/rawData/burglaries/*.txt",),
            "f40c4b9f1029608d2835553dc4d582ec5362fae2e81c3c368f759070fa870f85",
        )
    ],
    "snap-hepph": [
        Source(
            AUTHORS,
            ("data/CitHepPh/rawData/Cit-HepPh.txt",),
            "1596dcad50a3bf0f84a81eff93963c6ff64f853fc71ce416c22e11eba8a11609",
        )
    ],
    "rivals.csv": [
        Source(
            AUTHORS,
            tuple(f"output/CitHepPh/{name}" for name in RIVALS),
            "520c12050f9b0c01d0d61bb03e070c2110a2abf7a465811e4080db66d47125a8",
        )
    ],
    "grids": [
        Source(
            "baojianzhou/Graph-MP",
            ("data/GridDataEBP/*.txt",),
            "682a61814a0696c71e210a598ae5989b75c5725081401576630624dfc6a26aef",
        )
    ],
    "pcst": [
        Source(
            "mluipersbeck/dapcstp",
            ("instances/*.stp", "results/symmetric/dabb_pcstpmwcsnwstp.csv"),
            "93d964743f9b1facdb95d0684180378db3dbefb135a12fad8960090efd9c8fc7",
        )
    ],
    "northeast": [
        Source(
            "jfrench/neastbenchmark",
            (
                "data/neastdata.rda",
                "data/neastw.rda",
                *(f"data/{name}{part}.rda" for name in OUTBREAKS for part in ("", "_hotspot")),
            ),
            "b3cdbe3e6cc5aa6b1073e4c92c16ba23dd8f70894aedc35577aa2586468a99c9",
        )
    ],
    "scotus": [
        Source(
            "ismaelcv/stat_data",
            ("scotus_edges.csv", "scotus_nodes.csv"),
            "a5a8f3131d1bc0345b9ca62ad451d02b82b0da8533f3b35d3dadc55cb61c4b4e",
        )
    ],
    "acl": [
        Source(
            "comrank/ComRank",
            ("acl-metadata.txt",),
            "18270ee8ff9a63c6c4aac54828d3b3500a0b70913ff8a886e65a178bbcb20c33",
        ),
        Source(
            "jot321/PaperRankRecommendation",
            ("acl.txt",),
            "ad409b91a9f3c7e185ec380f5f08251949d61fc0cbe9a9845d13695f28b5880b",
        ),
    ],
    "ieee-vis": [
        Source(
            "pisenberg/vispubdata",
            (
                "vispubdata-update/????/original_data/*.json",
                "vispubdata-update/results/citations_references_vispubdata.csv",
            ),
            "e7cc10c6eecd22d770aa7d19b491292d7bf9ebd8a0d6e501d4a1da14376aa7c3",
        )
    ],
    "bci": [
        Source(
            "Chin-Quency/citespace-homework",
            ("data/savedrecs*.txt",),
            "389baaac048c5e433875251abf0cc8ddb52c41fc9e85e836383ab0185337a7e4",
        )
    ],
    "scientometrics": [
        Source(
            SCIENTOMETRICS,
            ("第 8 章*/raw_data/imetrics/savedrecs*.txt", "数据/Python-Wos/*.txt"),
            "91a020a23ac428de713becae3a1238c53ddf59a96e66b83033db231df7b56cb0",
        )
    ],
}


class SourceError(SystemExit):
    """A source cannot be read. Unless it is caught, the program ends with its message."""


def _git(directory: Path | str, *arguments: str) -> bytes:
    try:
        done = subprocess.run(["git", "--git-dir", directory, *arguments], capture_output=True)
    except FileNotFoundError:
        raise SourceError("git is not installed.") from None
    if done.returncode:
        raise SourceError(done.stderr.decode(errors="replace").strip())
    return done.stdout


def _wanted(source: Source, paths: list[str]) -> list[str]:
    if missing := [own for own in source.patterns if not fnmatch.filter(paths, own)]:
        raise SourceError(f"It has no file {missing[0]}.")
    return sorted({path for own in source.patterns for path in fnmatch.filter(paths, own)})


def _from_git(source: Source, directory: Path | str, revision: str) -> dict[str, bytes]:
    paths = _git(directory, "ls-tree", "-rz", "--name-only", revision).decode().split("\0")
    return {path: _git(directory, "show", f"{revision}:{path}") for path in _wanted(source, paths)}


@cache  # several data sets come from one repository; the clone is removed when the program ends
def _clone(url: str, revision: str) -> tempfile.TemporaryDirectory:
    clone = tempfile.TemporaryDirectory()
    _git(clone.name, "init", "--bare")
    _git(clone.name, "remote", "add", "--", "origin", url)
    # The filter leaves out large raw data. git fetches such a file if it is read after all.
    fetch = partial(_git, clone.name, "fetch", "--depth=1", "--filter=blob:limit=2m", "origin")
    try:
        fetch(revision)
    except SourceError:
        fetch("HEAD")
    _git(clone.name, "branch", "fetched", "FETCH_HEAD")
    return clone


def _from_url(source: Source, url: str) -> dict[str, bytes]:
    return _from_git(source, _clone(url, REVISIONS[source.repository]).name, "fetched")


def _from_folder(source: Source, folder: Path) -> dict[str, bytes]:
    """Read the pinned revision if the folder's history has it, and else what the folder has."""
    directory = folder / ".git" if (folder / ".git").exists() else folder
    is_git, revision = (directory / "HEAD").exists(), REVISIONS[source.repository]
    if is_git and revision.encode() in _git(directory, "rev-list", "--all"):
        return _from_git(source, directory, revision)
    if is_git and directory == folder:
        return _from_git(source, directory, "HEAD")
    paths = [path.relative_to(folder).as_posix() for path in folder.rglob("*")]
    return {path: (folder / path).read_bytes() for path in _wanted(source, paths)}


def read(source: Source, copy: str | None = None) -> dict[str, bytes]:
    """Return a source's files by path, from GitHub or a copy: a URL, checkout or git directory.

    Other files than those of the checksum are refused from GitHub, and get a warning from a copy.
    """
    location = copy or f"https://github.com/{source.repository}"
    print(f"Reading {source.repository} from {location}", flush=True)
    try:
        is_folder = Path(location).is_dir()
        files = _from_folder(source, Path(location)) if is_folder else _from_url(source, location)
    except SourceError as error:
        raise SourceError(f"{source.repository} cannot be read from {location}. {error}") from None
    if hashlib.sha256(b"".join(files.values())).hexdigest() != source.checksum:
        revision = REVISIONS[source.repository][:7]
        fault = f"The files {source.patterns[0]} are not those of revision {revision}"
        if not copy:
            raise SourceError(f"{fault}.")
        print(f"{fault}, so figures may differ.")
    return files
