"""Table 1 and Figure 1 of the paper. Run: python -m benchmarks.paper --source PATH_OR_URL"""

import argparse
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow.parquet as pq
from matplotlib import colormaps
from matplotlib.figure import Figure

import graphmp
from benchmarks import data, datasets
from benchmarks.scale_meter import cluster
from benchmarks.tables import compile_kernels, table, timed

K = 1000
GAP = 0.01  # the proof stops when the bound is this near to the score
# The scores of Graph-MP in Table 1 of Chen and Zhou (2016), and its seconds.
PUBLISHED = {
    "water": ({"kulldorff": 1668.14, "ems": 499.97, "ebp": 4032.48}, 40.98),
    "cithepph": ({"kulldorff": 13859.12, "ems": 142656.84, "ebp": 9494.62}, 97.21),
}
RAW = "ems on raw counts"  # the paper divides counts by the baseline, but its figures fit these
COLUMNS = "--method paper", "default", "proven bound"


class Row(NamedTuple):
    """One slice and statistic: the values of `COLUMNS`, and each iteration's score in the first."""

    slice: str
    scores: Sequence[float]
    seconds: Sequence[float]
    iterations: Sequence[float] = ()


def searched(dataset: str, name: str, statistic: str) -> Row:
    edges, observed, expected = datasets.load(dataset, name)
    given = (
        {"statistic": "ems", "value": observed} if statistic == RAW else {"statistic": statistic}
    )
    search = partial(graphmp.detect, edges, observed, expected, k=K, **given)
    runs = timed(search, method="paper"), timed(search), timed(search, gap=GAP)
    (paper, default, proof), seconds = zip(*runs, strict=True)
    iterations = [step.score for step in paper.history if step.stage == "graph-mp"]
    return Row(name, (paper.score, default.score, proof.upper_bound), seconds, iterations)


def compare(statistic: str, published: float, rows: list[Row]) -> None:
    """Print each slice and their mean, which comes closest, and what cannot be reached."""
    means = np.mean([(row.scores, row.seconds) for row in rows], axis=0)
    lines = [*rows, Row("the mean", *means)]
    table(
        ["slice", "statistic", "published", *COLUMNS, *(f"seconds: {name}" for name in COLUMNS)],
        (
            [row.slice, statistic, *(f"{x:.2f}" for x in (published, *row.scores, *row.seconds))]
            for row in lines
        ),
    )
    near = min(lines, key=lambda row: abs(row.scores[1] - published))
    reached = sum(row.scores[1] >= published for row in rows)
    beyond = sum(row.scores[2] < published for row in rows)
    print(
        f"Closest to {published:.2f} is {near.slice}, with {near.scores[1]:.2f}. The default "
        f"reaches the published score in {reached} of {len(rows)} slices."
    )
    if beyond:
        print(
            f"It exceeds the proven bound in {beyond} of {len(rows)}, where no connected set of "
            f"up to {K} nodes can reach it."
        )
    print()


def draw(results: dict[tuple[str, str], list[Row]], path: Path) -> None:
    """Draw the score at each iteration of `--method paper`, which starts from the empty set."""
    figure = Figure(figsize=(13, 5.5), layout="constrained")
    panels = figure.subplots(len(PUBLISHED), len(results) // len(PUBLISHED))
    for axes, (key, rows) in zip(panels.flat, results.items(), strict=True):
        axes.set_prop_cycle(color=colormaps["tab20"].colors)
        for row in rows:
            axes.plot([0, *row.iterations], marker=".", label=row.slice)
        axes.set(title=", ".join(key), xlabel="iteration", ylabel="score", ylim=(0, None))
        axes.xaxis.get_major_locator().set_params(integer=True)
    for axes in panels[:, -1]:
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize=7, frameon=False)
    figure.savefig(path, dpi=100)


def table_1(source: str | None) -> None:
    results = {}
    for dataset in PUBLISHED:
        data.build(dataset, lambda _: source)
    compile_kernels(paper_and_proofs=True)
    for dataset, (scores, seconds) in PUBLISHED.items():
        print(f"### {dataset}, k = {K}. The authors' runs took {seconds} s.\n")
        for statistic, published in (scores | {RAW: scores["ems"]}).items():
            rows = [searched(dataset, name, statistic) for name in datasets.slices(dataset)]
            compare(statistic, published, rows)
            results[dataset, statistic] = rows
    draw(results, picture := datasets.folder() / "figure1.png")
    print(f"Figure 1 is in {picture}")


def traffic(source: str | None) -> None:
    """Search every slice of the traffic data, on a Dask cluster of two workers."""
    data.build("traffic", lambda _: source)
    edges, nodes = (
        datasets.folder() / "traffic" / f"{name}.parquet" for name in ("edges", "nodes")
    )
    compile_kernels()
    rows = []
    with tempfile.TemporaryDirectory() as path, cluster(Path(path), 2, "1GB") as dask:
        flags = "--edges", edges, "--nodes", nodes, "--out", Path(path, "out")
        for night in ("the first", "nothing has changed"):
            run = dask.command("detect", *flags, "--statistic", "berk-jones", "--k", 50)[0]
            found = pq.read_metadata(Path(path, "out", "findings.parquet")).num_rows
            rows.append([night, found, f"{run.total:.1f}", f"{run.peak / 1e9:.2f}"])
    table(["night", "slices", "seconds", "peak GB"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--source", help="a URL, a checkout or a git directory, in place of the one on GitHub"
    )
    parser.add_argument("--traffic", action="store_true", help="run the traffic data instead")
    options = parser.parse_args()
    (traffic if options.traffic else table_1)(options.source)
