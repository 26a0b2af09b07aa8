"""What a night costs on a generated literature. Run: python -m benchmarks.nights"""

import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

from benchmarks.nights_inputs import literature
from benchmarks.scale import GB, stages, warm_up
from benchmarks.scale_meter import cluster, command, detect_words
from benchmarks.tables import run_sections, table

PAPERS, REPEATS = 1_000_000, 2
RELEASE = "562eb4a"  # version 0.2.0, which the nights are compared with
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


def checked_out(commit, folder):
    """Unpack one of this repository's commits, and return its folder."""
    folder.mkdir()
    archive = subprocess.check_output(["git", "archive", commit], cwd=Path(__file__).parents[1])
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder


def nights():
    """1M papers over 30 years: `citations`, then `detect --statistic ebp --k 100`"""
    with tempfile.TemporaryDirectory() as name:
        folder, runs = Path(name), defaultdict(list)
        sources = {"now": None, RELEASE: checked_out(RELEASE, folder / "source")}
        for source in sources.values():
            command(*detect_words(warm_up(folder)), "--force", source=source)

        def night(what, *flags):
            for version, source in sources.items():
                own = folder / version
                for words in (reading("citations", folder, own), [*detect_words(own), *SEARCH]):
                    runs[words[0], what, version].append(command(*words, *flags, source=source))

        for _ in range(REPEATS):
            literature(folder, PAPERS)
            night("all 30 years", "--force")
            night("nothing has changed")
            literature(folder, PAPERS, changed=True)
            night("the newest year has changed")
    rows = []
    for job, what in dict.fromkeys(key[:2] for key in sorted(runs)):
        now, then = (min(runs[job, what, v], key=lambda run: run.total) for v in sources)
        figures = now.total, then.total, now.total / then.total, now.peak / GB
        rows.append([f"`{job}`", what, *(f"{figure:.2f}" for figure in figures)])
    table(["command", "night", "seconds", f"at {RELEASE}", "ratio", "peak GB"], rows)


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
