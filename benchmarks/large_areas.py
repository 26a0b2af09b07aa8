"""`graphmp areas` on large generated literatures. Run: python -m benchmarks.large_areas"""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.nights import PAPERS, floor, reading
from benchmarks.nights_inputs import literature, literature_with_topics
from benchmarks.scale import GB
from benchmarks.scale_meter import cluster, command
from benchmarks.tables import run_sections, table
from storage.results import read_results


def newest_year(folder, out="out"):
    return [*reading("areas", folder, folder / out), "--last", 1, "--force"]


def embedded():
    """The newest year of 1M papers, over reading the citations and labelling their components"""
    rows = []
    for name, write in (
        ("with topics", literature_with_topics),
        ("with no topics", literature),
        ("with no topics and 5 hubs", lambda *given: literature(*given, hubs=5)),
    ):
        with tempfile.TemporaryDirectory() as path:
            write(folder := Path(path), PAPERS)
            run = command(*newest_year(folder))
            ratio = run.total / floor(folder, "citations")
            rows.append([name, f"{run.total:.1f}", f"{ratio:.1f}", f"{run.peak / GB:.2f}"])
    table(["literature", "seconds", "over the floor", "peak GB"], rows)


def on_workers(papers, clusters, compares):
    """A row for each cluster, given as its workers and their memory."""
    with tempfile.TemporaryDirectory() as path:
        topic = literature_with_topics(folder := Path(path), papers)
        if compares:
            command(*newest_year(folder, "embedded"))
        for workers, memory in clusters:
            with cluster(folder, workers, memory) as dask:
                run, _ = dask.command(*newest_year(folder))
            found = read_results(folder / "out")
            first = found.findings.to_pylist()[0]
            planted = np.mean(topic[found.members["node"][: first["size"]]] == 0)
            is_same = ""
            if compares:
                other = read_results(folder / "embedded")
                tables = [(r.findings, r.members, r.citers) for r in (found, other)]
                is_same = "yes" if tables[0] == tables[1] else "NO"
            yield [
                *(f"{papers // PAPERS}M", f"{workers} of {memory}", f"{run.total:.0f}"),
                *(f"{run.seconds['solve']:.0f}", f"{run.peak / GB:.2f}", f"{planted:.0%}"),
                *(first["p_value"], is_same),
            ]


def cores():
    """The newest year of 1M papers with topics, on one Dask worker of one thread and on two"""
    show(on_workers(PAPERS, [(1, "2GB"), (2, "2GB")], compares=True))


def sizes():
    """The same for larger literatures"""
    three = on_workers(3 * PAPERS, [(2, "1GB")], compares=True)
    show([*three, *on_workers(10 * PAPERS, [(2, "2GB")], compares=False)])


def show(rows):
    header = [
        "papers",
        "workers",
        "seconds",
        "in the search",
        "peak GB",
        "first area planted",
        "its p",
    ]
    table([*header, "same as embedded"], rows)


if __name__ == "__main__":
    run_sections(embedded, cores, sizes)
