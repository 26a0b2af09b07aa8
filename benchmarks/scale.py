"""Large inputs, as whole commands. Run: python -m benchmarks.scale"""

import logging
import tempfile
from collections import defaultdict
from functools import partial, wraps
from pathlib import Path
from unittest.mock import patch

import pyarrow.parquet as pq

import pipeline
from benchmarks import scale_inputs as inputs
from benchmarks.scale_meter import cluster, detect, seconds_to_read
from benchmarks.tables import run_sections, table
from graphmp.scores.parts import bytes_needed
from pipeline.detect import parts
from pipeline.detect.parts import WHOLE_BYTES
from storage.results import read_results

STAGES = ("start", "read", "encode", "count", "graph", "solve", "write", "publish")
REPEATS = 3
GB = 10**9


def stages(runs):
    shown = [stage for stage in STAGES if any(run.seconds[stage] for run in runs.values())]

    def cell(seconds, peak):
        return f"{seconds:.2f} s" + (f", {peak / GB:.2f} GB" if peak else "")

    def row(name, run):
        cells = (cell(run.seconds[stage], run.peaks[stage]) for stage in shown)
        return [name, *cells, cell(run.total, run.peak)]

    table(["run", *shown, "total"], [row(*pair) for pair in runs.items()])


def figures(*rows):
    table(["figure", "measured"], rows)


def fastest(measure):
    return min((measure() for _ in range(REPEATS)), key=lambda run: run.total)


def planted_share(folder, planted):
    score = pq.read_table(folder / "out/findings.parquet")["score"][0].as_py()
    return "score / planted score", f"{score / planted:.1%}"


def warm_up(folder):
    """A tiny run, so that no timed one compiles or loads kernels for the first time."""
    (folder / "tiny").mkdir(exist_ok=True)
    inputs.slices(folder / "tiny", 8, 1000, 5000)
    return folder / "tiny"


def giant(folder):
    """1M nodes and 10M edges in one component, k = 300"""
    inputs.giant(folder, 100_000, 1_000_000)
    tenth = fastest(lambda: detect(folder, "--k", 300))
    planted = inputs.giant(folder, 1_000_000, 10_000_000)
    whole = fastest(lambda: detect(folder, "--k", 300))
    baseline = seconds_to_read(folder / "edges.parquet", is_connected=True)
    stages({"100k nodes": tenth, "1M nodes": whole})
    figures(
        (f"time / pyarrow and SciPy ({baseline:.2f} s)", f"{whole.total / baseline:.1f}"),
        ("time / time at a tenth of the size", f"{whole.total / tenth.total:.1f}"),
        planted_share(folder, planted),
    )


def strings(folder):
    """1M nodes and 10M edges with each kind of id, k = 300"""
    runs = {}
    for name, spell in inputs.SPELLINGS.items():
        inputs.giant(folder, 1_000_000, 10_000_000, spell)
        runs[name] = fastest(lambda: detect(folder, "--k", 300))
    stages(runs)
    figures(*((name, f"{run.total / runs['integers'].total:.2f}") for name, run in runs.items()))


def huge(folder):
    """5M nodes and 50M edges in one component, k = 300"""
    planted = inputs.giant(folder, 5_000_000, 50_000_000)
    embedded, expected = detect(folder, "--k", 300), read_results(folder / "out")
    with cluster(folder, 2, "1GB") as workers:
        run, tasks = workers.detect(folder, "--k", 300)
    found = read_results(folder / "out")
    is_same = (found.findings, found.members) == (expected.findings, expected.members)
    stages({"embedded": embedded, "two workers of 1 GB": run})
    figures(("the same tables", is_same), ("Dask tasks", tasks), planted_share(folder, planted))


def cores(folder):
    """1M nodes: the score of the search in cores over that of the whole graph, with `ebp`"""
    logging.disable(logging.WARNING)

    def score(k, whole_bytes):
        paths = [folder / name for name in ("edges.parquet", "nodes.parquet", "out")]
        with patch.object(parts, "WHOLE_BYTES", whole_bytes):
            run = pipeline.run(*paths, k=k, statistic="ebp", force=True)
        return run.findings["score"][0].as_py()

    graphs = {
        "grid, noise": partial(inputs.lattice, folder, 1000, 1.0),
        "grid, 900 nodes at twice the rate": partial(inputs.lattice, folder, 1000, 2.0),
        "skewed, 2M edges, noise": partial(inputs.giant, folder, 10**6, 2 * 10**6, rate=1.0),
        "skewed, 6M edges, noise": partial(inputs.giant, folder, 10**6, 6 * 10**6, rate=1.0),
    }
    rows = []
    for name, write in graphs.items():
        write()
        rows.append([name, *(f"{score(k, 0) / score(k, 10**12):.3f}" for k in (50, 1000))])
    table(["graph", "k = 50", "k = 1000"], rows)


def _on_two_workers(folder, name, memory, *flags):
    with cluster(folder, 2, memory) as workers:
        run, tasks = workers.detect(folder, *flags)
    stages({name: run})
    figures(
        ("client", f"{run.client_peak / GB:.2f} GB"),
        ("Dask tasks", tasks),
    )


def components(folder):
    """400 components with 80M edges, 1.28 GB as an Arrow table, on two workers of 1 GB"""
    inputs.components(folder, 400, 5000, 80_000_000)
    _on_two_workers(folder, "400 components", "1GB", "--k", 300)


def small_components(folder):
    """A million components of 3 nodes, g = 3, on two workers of 1 GB"""
    inputs.components(folder, 1_000_000, 3, 2_000_000)
    _on_two_workers(folder, "1M components", "1GB", "--k", 300, "--g", 3)


def slices(folder):
    """1,000 slices of 2,000 nodes, k = 50, on two workers of 1 GB"""
    for name, since in (("one graph", False), ("a growing graph", True)):
        inputs.slices(folder, 1000, 2000, 20_000, since)
        _on_two_workers(folder, name, "1GB", "--k", 50)


def speedup(folder):
    """400 slices of 20,000 nodes and 200,000 edges, k = 300, on one worker and on two"""
    inputs.slices(folder, 400, 20_000, 200_000)
    attempts = defaultdict(list)
    for count in (1, 2, 2, 1):  # in this order, a machine that drifts favours neither
        attempts[f"embedded, {count}"].append(detect(folder, "--k", 300, "--workers", count))
        with cluster(folder, count, "2GB") as workers:
            workers.detect(warm_up(folder))
            attempts[f"cluster, {count}"].append(workers.detect(folder, "--k", 300)[0])
    runs = {name: min(attempts[name], key=lambda run: run.total) for name in sorted(attempts)}
    stages(runs)
    ratios = {
        kind: runs[f"{kind}, 1"].total / runs[f"{kind}, 2"].total
        for kind in ("embedded", "cluster")
    }
    figures(*((f"speed-up, {kind}", f"{x:.2f}") for kind, x in ratios.items()))


def limit(folder):
    """The largest graph that is searched whole, sparse and dense, on noise, in 1 GB"""
    runs = {}
    for degree in (1, 10, 50):
        nodes = WHOLE_BYTES // bytes_needed(1, degree)
        nodes -= inputs.PLANTED  # room for the planted tree's edges
        inputs.giant(folder, nodes, degree * nodes, rate=1.0)  # noise gives the search most work
        with cluster(folder, 1, "1GB") as worker:
            runs[f"{nodes:,} nodes, {degree * nodes:,} edges"] = worker.detect(folder, "--k", 300)[
                0
            ]
    stages(runs)


def _in_a_folder(case):
    @wraps(case)
    def section():
        with tempfile.TemporaryDirectory() as folder:
            detect(warm_up(Path(folder)))
            case(Path(folder))

    return section


if __name__ == "__main__":
    cases = giant, strings, huge, cores, components, small_components, slices, speedup, limit
    run_sections(*map(_in_a_folder, cases))
