"""`graphmp areas` on large generated literatures. Run: python -m benchmarks.large_areas"""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.nights import PAPERS, reading
from benchmarks.nights_inputs import literature, literature_with_topics
from benchmarks.scale import GB
from benchmarks.scale_meter import cluster, command, seconds_to_read
from benchmarks.tables import run_sections, table
from storage.results import read_results

SIZES = (1, "2GB"), (3, "1GB"), (10, "2GB")  # millions of papers, and each worker's memory


def newest_year(folder, out="out"):
    return [*reading("areas", folder, folder / out), "--last", 1, "--force"]


def embedded():
    """The newest year, over reading the citations and labelling their components"""
    rows = []
    for name, write, papers in (
        ("with topics", literature_with_topics, PAPERS),
        ("with no topics", literature, PAPERS),
        ("with no topics and 5 hubs", partial(literature, hubs=5), PAPERS),
        # These are searched in one piece. In the first, one cluster holds nearly all papers.
        ("with no topics, in 12 years", partial(literature, years=12), 60_000),
        ("with no topics, in 12 years", partial(literature, years=12), 120_000),
    ):
        with tempfile.TemporaryDirectory() as path:
            write(folder := Path(path), papers)
            run = command(*newest_year(folder))
            ratio = run.total / seconds_to_read(folder / "citations.parquet")
        figures = f"{run.total:.1f}", f"{ratio:.1f}", f"{run.peak / GB:.2f}"
        rows.append([f"{papers:,} papers {name}", *figures])
    table(["literature", "seconds", "time ÷ that of reading", "peak GB"], rows)


def size_row(papers, memory):
    with tempfile.TemporaryDirectory() as path:
        topic = literature_with_topics(folder := Path(path), papers)
        command(*newest_year(folder, "embedded"))
        with cluster(folder, 2, memory) as dask:
            run = dask.command(*newest_year(folder))[0]
        found, other = (read_results(folder / name) for name in ("out", "embedded"))
    first = found.findings.to_pylist()[0]
    planted = np.mean(topic[found.members["node"][: first["size"]]] == 0)
    tables = [(each.findings, each.members, each.citers) for each in (found, other)]
    return [
        *(f"{papers // PAPERS}M", memory, f"{run.total:.0f}", f"{run.seconds['solve']:.0f}"),
        *(f"{run.peak / GB:.2f}", f"{planted:.0%}", first["p_value"]),
        "yes" if tables[0] == tables[1] else "NO",
    ]


def sizes():
    """The newest year of literatures with topics, on two Dask workers of one thread"""
    header = ["papers", "memory", "seconds", "in the search", "peak GB", "first area planted"]
    rows = [size_row(millions * PAPERS, memory) for millions, memory in SIZES]
    table([*header, "its p", "same as embedded"], rows)


if __name__ == "__main__":
    run_sections(embedded, sizes)
