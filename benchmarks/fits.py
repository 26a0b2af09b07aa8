"""`graphmp fit` with the Huber loss of the tutorial. Run: python -m benchmarks.fits"""

import os
import re
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd

import pipeline
from benchmarks import datasets
from benchmarks.scale_meter import cluster, command
from benchmarks.tables import run_sections, table, timed

SLICES, SIDE, K = 500, 100, 50
# As docs/cluster.md advises for workers that have memory to spare.
MALLOC = {"MALLOC_MMAP_THRESHOLD_": "33554432", "MALLOC_TRIM_THRESHOLD_": "134217728"}
TUTORIAL = Path(__file__).parents[1] / "docs/tutorials/graph-mp.md"
LOOP = f"""
import pandas as pd, graphmp, costs
edges = pd.read_parquet("edges.parquet").to_numpy()
for _, nodes in pd.read_parquet("nodes.parquet").groupby("slice"):
    graphmp.graph_mp(costs.Huber(nodes), edges, k={K})
"""


def _write_cost():
    source = re.search(r'write_text\("""(.*?)"""', TUTORIAL.read_text(), re.DOTALL)[1]
    Path("costs.py").write_text(source)


def _write_grid(slices):
    """Each slice has noise, and a raised block of 7 by 7 nodes."""
    grid, rng = np.arange(SIDE**2).reshape(SIDE, SIDE), np.random.default_rng(0)
    ends = {"src": np.append(grid[:-1], grid[:, :-1]), "dst": np.append(grid[1:], grid[:, 1:])}
    pd.DataFrame(ends).to_parquet("edges.parquet")
    readings = rng.normal(size=(slices, SIDE, SIDE))
    for own, (x, y) in zip(readings, rng.integers(SIDE - 7, size=(slices, 2)), strict=True):
        own[x : x + 7, y : y + 7] += 4
    keys = {"slice": np.repeat(range(slices), grid.size), "node": np.tile(grid.ravel(), slices)}
    pd.DataFrame(keys | {"observed": readings.ravel()}).to_parquet("nodes.parquet")


def speed():
    """500 slices of a grid of 10,000 nodes, with k = 50: whole commands"""
    words = ["fit", "--edges=edges.parquet", "--nodes=nodes.parquet", "--cost=costs:Huber"]
    words += [f"--k={K}", "--out=out", "--force"]
    with tempfile.TemporaryDirectory() as name, chdir(name):
        _write_cost()
        _write_grid(1)
        command(*words)  # which compiles
        _write_grid(SLICES)
        times = {
            "a loop over `graph_mp`": timed(subprocess.check_call, [sys.executable, "-c", LOOP])[1]
        }
        for count in (1, 2):
            times[f"`--workers {count}`"] = command(*words, "--workers", count).total
        os.environ |= MALLOC
        for count in (1, 2):
            with cluster(Path(name), count, "1GB") as workers:
                times[f"a cluster of {count}"] = workers.command(*words)[0].total
    loop = next(iter(times.values()))
    rows = [[way, f"{seconds:.1f} s", f"{seconds / loop:.2f}"] for way, seconds in times.items()]
    table(["run", "time", "time ÷ the loop's"], rows)


def water():
    """F1 of the support against the polluted junctions, on the 15 slices of water"""
    folder, rows = datasets.path("water").absolute(), []
    truth = pd.read_parquet(folder / "truth.parquet").groupby("slice")["node"].agg(set)
    with tempfile.TemporaryDirectory() as name, chdir(name):
        _write_cost()
        for k in (250, 500, 1000):
            given = folder / "edges.parquet", folder / "nodes.parquet"
            run = pipeline.fit(*given, "out", cost="costs:Huber", k=k)
            found = run.to_pandas("estimates").groupby("slice")["node"].agg(set)
            f1 = [2 * len(own & found[s]) / (len(own) + len(found[s])) for s, own in truth.items()]
            rows.append([k, f"{np.mean(f1):.3f}", f"{min(f1):.3f}", f"{max(f1):.3f}"])
    print(f"The plumes have {truth.map(len).min()} to {truth.map(len).max()} junctions.\n")
    table(["k", "mean F1", "worst", "best"], rows)


if __name__ == "__main__":
    run_sections(speed, water)
