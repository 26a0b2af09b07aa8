"""What a night costs on a generated literature. Run: python -m benchmarks.nights"""

import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.nights_inputs import literature
from benchmarks.scale import GB, stages, warm_up
from benchmarks.scale_meter import cluster, command, detect, detect_words
from benchmarks.tables import run_sections, table

PAPERS, REPEATS = 1_000_000, 3
SEARCH = ("--statistic", "ebp", "--k", 100)
# It prints the time of the work alone: counting its imports would flatter the ratios.
FLOOR = """
import sys, time, numpy as np, pyarrow.parquet as pq
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
start = time.perf_counter()
links, *others = map(pq.read_table, sys.argv[1:])
src, dst = (column.to_numpy() for column in links.columns[:2])
n = max(src.max(), dst.max()) + 1
connected_components(coo_array((np.ones(len(src), bool), (src, dst)), (n, n)), directed=False)
print(time.perf_counter() - start)
"""


def floor(folder, *names):
    words = [sys.executable, "-c", FLOOR, *(folder / f"{name}.parquet" for name in names)]
    return min(float(subprocess.check_output(words)) for _ in range(REPEATS))


def reading(name, folder, out):
    paths = [f"--{table}={folder / table}.parquet" for table in ("citations", "papers")]
    return [name, *paths, "--out", out]


def row(name, run, seconds):
    return [name, f"{run.total:.1f}", f"{run.total / seconds:.2f}", f"{run.peak / GB:.2f}"]


def nights():
    """1M papers over 30 years: `citations`, then `detect --statistic ebp --k 100`"""
    with tempfile.TemporaryDirectory() as name:
        folder, runs = Path(name), {}
        detect(warm_up(folder))

        def night(what, *words):
            run = command(*words)
            runs[what] = min(run, runs.get(what, run), key=lambda each: each.total)

        for _ in range(REPEATS):
            literature(folder, PAPERS)
            night("`citations`, all 30 years", *reading("citations", folder, folder), "--force")
            night("`citations`, nothing has changed", *reading("citations", folder, folder))
            night("`detect`, all 30 years", *detect_words(folder), *SEARCH, "--force")
            night("`detect`, nothing has changed", *detect_words(folder), *SEARCH)
            literature(folder, PAPERS, changed=True)
            night("`citations`, the newest year has changed", *reading("citations", folder, folder))
            night("`detect`, the newest year has changed", *detect_words(folder), *SEARCH)
        seconds = floor(folder, "edges", "nodes")
    rows = [row(what, run, seconds) for what, run in sorted(runs.items())]
    table(["night", "seconds", f"over the floor of {seconds:.2f} s", "peak GB"], rows)
    stages({what: run for what, run in runs.items() if "detect" in what})


def ids():
    """String ids with 3 references each over 3 years, on two workers of 1 GB"""
    runs = {}
    for papers in (PAPERS, 5 * PAPERS, 20 * PAPERS):
        with tempfile.TemporaryDirectory() as path, cluster(Path(path), 2, "1GB") as workers:
            folder = Path(path)
            literature(folder, papers, references=3, years=3, text_ids=True)
            for words in (reading("citations", folder, folder), [*detect_words(folder), *SEARCH]):
                run, tasks = workers.command(*words)
                runs[f"`{words[0]}`, {papers // PAPERS}M ids, {tasks} tasks"] = run
    stages(runs)


if __name__ == "__main__":
    run_sections(nights, ids)
