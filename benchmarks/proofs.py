"""What `gap` proves, and at what cost. Run: python -m benchmarks.proofs"""

import numpy as np

from benchmarks import datasets
from benchmarks.datasets import STATISTICS
from benchmarks.quality import by_dataset, solved
from benchmarks.tables import run_sections, table, timed
from graphmp import detect

HEADER = ["data", "gap", "cases", "reached", "least score / bound", "median seconds", "most"]


def _row(name, gap, runs):
    ratios = np.array([found.score / found.upper_bound for found, _ in runs])
    seconds = [seconds for _, seconds in runs]
    reached = np.count_nonzero(ratios >= 1 - max(gap, 1e-9))
    times = f"{np.median(seconds):.2f}", f"{max(seconds):.1f}"
    return [name, gap, len(runs), reached, f"{ratios.min():.4f}", *times]


def exact_rows():
    """The rows of exact.csv, none of which a bound may be below"""
    rows = []
    for name, group in by_dataset("exact.csv").items():
        runs = [solved(*key, k, gap=0.01) for key, k, _ in group]
        for (found, _), (*_, exact) in zip(runs, group, strict=True):
            assert found.upper_bound >= exact - 0.001  # it has three decimals
        if name == "chicago":
            for run, (key, k, _) in zip(runs, group, strict=True):
                rows.append(_row(f"chicago {key[1]}, k = {k}", 0.01, [run]))
        else:
            rows.append(_row(name, 0.01, runs))
    table(HEADER, rows)


def maps():
    """Every twelfth map of northeast, at k = 15, with each statistic in turn"""
    edges, nodes = (datasets.columns("northeast", name) for name in ("edges", "nodes"))
    graph, rows, cases = np.column_stack([edges["src"], edges["dst"]]), [], []
    for number, name in enumerate(datasets.slices("northeast")[::12]):
        inside = np.flatnonzero(nodes["slice"] == name)
        observed, people = (
            nodes[column][inside[np.argsort(nodes["node"][inside])]]
            for column in ("observed", "population")
        )
        cases.append((observed, people * observed.sum() / people.sum(), STATISTICS[number % 3]))
    for gap, g in ((0.01, 1), (0, 1), (0, 3)):
        runs = [timed(detect, graph, *c[:2], k=15, g=g, statistic=c[2], gap=gap) for c in cases]
        rows.append(_row(f"northeast, g = {g}", gap, runs))
    table(HEADER, rows)


if __name__ == "__main__":
    detect([[0, 1], [1, 2]], [9, 0, 8], k=2, gap=0)  # compiles
    run_sections(exact_rows, maps)
