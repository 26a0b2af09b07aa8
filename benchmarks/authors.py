"""Build tables from the files of Graph-MP's authors, in GitHub's baojianzhou/Graph-GHTP."""

import hashlib
import io
import re
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

URL = "https://github.com/baojianzhou/Graph-GHTP"
REVISION = "ed467d014d47a2c4b6466e100ebb8e27f0774732"
# Each data set's folder there, and the SHA-256 of its files at that revision, in order of name.
FOLDERS = {
    "water": (
        "data/BWSN/testGraphs",
        "9ab428767772b953648de9bf2c99e7e008ce50851cc09f1d9e79393d1745737c",
    ),
    "cithepph": (
        "data/CitHepPh/testGraphs",
        "d27d7c29688f1cd39266ed12b20fd9825fc52324e0c01c8c0087e030b8cac16a",
    ),
    "traffic": (
        "data/Traffic/testGraphs",
        "22646752bf9eef9fdc2d8c619f1433ee6cea48f4226835e990d1392e7ee78407",
    ),
}


def _git(repository: Path | str, *arguments: str) -> bytes:
    done = subprocess.run(["git", "-C", repository, *arguments], capture_output=True)
    if done.returncode:
        raise SystemExit(f"The source cannot be read: {done.stderr.decode(errors='replace')}")
    return done.stdout


@contextmanager
def checked_out(source: str, folder: str) -> Iterator[Path]:
    """Yield a folder of a checkout, a git directory or a URL, at `REVISION` if it has that."""
    if Path(source, folder).is_dir():
        yield Path(source, folder)
        return
    with tempfile.TemporaryDirectory() as scratch:
        if not Path(source).is_dir():  # the filter leaves out raw data that is not needed
            _git(scratch, "clone", "--bare", "--filter=blob:limit=2m", "--", source, "clone")
            source = f"{scratch}/clone"
        revision = REVISION if REVISION.encode() in _git(source, "rev-list", "--all") else "HEAD"
        with tarfile.open(fileobj=io.BytesIO(_git(source, "archive", revision, folder))) as files:
            files.extractall(scratch, filter="data")
        yield Path(scratch, folder)


def _sections(text: str) -> list[str]:
    """Return the tables of an APDM file: its nodes, its edges, and those of the true subgraph."""
    return re.findall(r"(?ms)^SECTION[234].*?\n(.*?)^END", text)


def _frame(section: str) -> pd.DataFrame:
    return pd.read_csv(io.StringIO(section), sep=" ", index_col=False).dropna()


def _slice(name: str, file: str, nodes: pd.DataFrame) -> pd.DataFrame:
    """Return one file's rows of the nodes table."""
    if name == "water":  # a sensor gives a false alarm at the rate of noise
        hour, noise = map(int, re.findall(r"time_(\d+)_hour_noise_(\d+)", file)[0])
        key, values = f"h{hour}-n{noise:02}", {"observed": nodes["Counts"], "expected": noise / 100}
    elif name == "cithepph":
        key = int(re.findall(r"-(\d{4})-", file)[0])
        # Three of the four files have the header of the traffic data, so names cannot be used.
        values = {"observed": nodes.iloc[:, 2], "expected": nodes.iloc[:, 3]}
    else:
        key, values = file, {"p_value": nodes["PValue"]}
    return pd.DataFrame({"slice": key, "node": nodes["NodeID"], **values})


def build(name: str, source: str, data: Path) -> None:
    """Write a data set's edges, nodes and any truth to its folder in `data`, unless it is there."""
    if (data / name / "nodes.parquet").exists():
        print(f"Using the tables in {data / name}. Remove them to build them again.")
        return
    folder, checksum = FOLDERS[name]
    digest, slices, truths, graphs = hashlib.sha256(), [], [], set()
    with checked_out(source, folder) as files:
        for path in sorted(files.rglob("*.txt")):
            text = path.read_text(encoding="utf-8")
            digest.update(text.encode())
            nodes, edges, truth = _sections(text)
            slices.append(_slice(name, path.stem, _frame(nodes)))
            graphs.add(edges)
            if "null" not in truth:
                ends = _frame(truth).iloc[:, :2].stack().unique()
                truths.append(pd.DataFrame({"slice": slices[-1]["slice"][0], "node": ends}))
    ends = [_frame(edges).iloc[:, :2].set_axis(["src", "dst"], axis=1) for edges in graphs]
    if len({frozenset(map(frozenset, own.to_numpy().tolist())) for own in ends}) != 1:
        raise SystemExit(
            f"The source's {folder} must hold APDM files that all have the same graph."
        )
    if digest.hexdigest() != checksum:
        print(
            f"The files of {name} are not those of revision {REVISION[:7]}, so figures may differ."
        )
    (data / name).mkdir(parents=True, exist_ok=True)
    first = min(ends, key=lambda own: own.to_numpy().tobytes())  # a set has no order
    for table, parts in (("edges", [first]), ("truth", truths), ("nodes", slices)):
        if parts:
            pd.concat(parts).to_parquet(data / name / f"{table}.parquet", index=False)
