"""Times as ratios to `pcst_fast` and to Python's start-up. Run: python -m benchmarks.speed"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean

import numpy as np
from pcst_fast import pcst_fast

import graphmp
from benchmarks import datasets
from benchmarks.datasets import STATISTICS
from benchmarks.tables import least_seconds, run_sections, table, timed

SLICES = (("cithepph", "2001"), ("water", "h4-n04"), ("chicago", "2008"))
REPEATS = 5
COMMAND = Path(sys.executable).with_name("graphmp")


def _steiner_seconds(edges, prizes):
    """Ours and the peer's."""
    problem = edges, prizes, np.full(len(edges), prizes[prizes > 0].mean())
    ours = least_seconds(REPEATS, graphmp.pcst, *problem)
    return ours, least_seconds(REPEATS, pcst_fast, *problem, -1, 1, "strong", 0)


def _ratios(edges, observed, expected):
    sparse = np.zeros(len(observed))
    largest = np.argsort(-observed, kind="stable")[:100]
    sparse[largest] = observed[largest]
    ours, dense_call = _steiner_seconds(edges, observed + 0.1)
    yield "speed-up of `pcst`, dense prizes", dense_call / ours, ours
    ours, theirs = _steiner_seconds(edges, sparse)
    yield "speed-up of `pcst`, sparse prizes", theirs / ours, ours
    for statistic in STATISTICS:
        options = {"k": 1000, "statistic": statistic}
        ours = least_seconds(REPEATS, graphmp.detect, edges, observed, expected, **options)
        yield f"time of {statistic} ÷ that of `pcst_fast` on dense prizes", ours / dense_call, ours


def solver():
    """One thread, warm, against pcst_fast. Our own time is in brackets"""
    rows = []
    for cells in zip(*(list(_ratios(*datasets.load(*each))) for each in SLICES), strict=True):
        figures = [f"{ratio:.2f} ({1000 * seconds:.1f} ms)" for *_, ratio, seconds in cells]
        mean = geometric_mean(cell[1] for cell in cells)
        rows.append([cells[0][0], *figures, f"{mean:.2f}"])
    table(["", *map(" ".join, SLICES), "geometric mean"], rows)


def _run(*words, **variables):
    subprocess.run(words, check=True, capture_output=True, env=os.environ | variables)


def start_up():
    """Whole commands"""
    grids = datasets.path("grids")
    with tempfile.TemporaryDirectory() as folder:
        detect = [COMMAND, "detect", "--out", f"{folder}/out", "--k", "30", "--force"]
        detect += ["--edges", grids / "edges.parquet", "--nodes", grids / "nodes.parquet"]
        cache = {"NUMBA_CACHE_DIR": f"{folder}/cache"}
        imports = "import dask.delayed, fsspec, numba, numpy, pyarrow.parquet, rich.progress, typer"
        # numba loads its compiler at the first call of any kernel, cached or not.
        first_call = f"{imports}; numba.njit(lambda: 0)()"
        seconds = {
            "a first run on grids, which compiles": timed(_run, *detect, **cache)[1],
            "a later run on grids": least_seconds(REPEATS, _run, *detect, **cache),
            "`graphmp --help`": least_seconds(REPEATS, _run, COMMAND, "--help"),
            "importing, and calling an empty numba function": least_seconds(
                REPEATS, _run, sys.executable, "-c", first_call
            ),
        }
    unit = seconds["importing the dependencies"] = least_seconds(
        REPEATS, _run, sys.executable, "-c", imports
    )
    rows = [[name, f"{value:.2f}", f"{value / unit:.2f}"] for name, value in seconds.items()]
    table(["", "seconds", "over importing"], rows)


if __name__ == "__main__":
    run_sections(solver, start_up)
