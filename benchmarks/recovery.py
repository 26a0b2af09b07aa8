"""How well `graph_mp` recovers a planted connected support. Run: python -m benchmarks.recovery"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from benchmarks import planted
from benchmarks.tables import table
from graphmp import LeastSquares, Logistic, graph_mp, sparse_pca

K = planted.SUPPORT
SEEDS = range(20)
MEASUREMENTS = (80, 100, 120, 140, 160, 180, 200, 220, 240, 280, 320)
NOISES = (1, 1e-1, 1e-2, 1e-3)
ITERATIONS = range(1, 8)
DECAY_MEASUREMENTS = 160
SAMPLES = (100, 200, 300, 400, 600, 800)
SPIKE_SAMPLES = (75, 100, 150, 300)
PLOT = Path(__file__).parent.parent / "docs" / "recovery.png"

SOLVERS = {
    "Graph-CoSaMP": lambda edges, A, y: graph_mp(LeastSquares(A, y), edges, k=K).x,
    "Graph-CoSaMP, loose": lambda edges, A, y: (
        graph_mp(LeastSquares(A, y), edges, k=K, loose=True).x
    ),
    "CoSaMP": lambda edges, A, y: planted.cosamp(A, y, K),
}
SELECTORS = {
    "Logistic": lambda edges, X, labels: graph_mp(Logistic(X, labels), edges, k=K).support,
    "L1 logistic regression": lambda edges, X, labels: planted.l1_support(X, labels, K),
}


def recovery_rate(solve, measurements):
    """Half of the supports are blobs, and half random walks."""
    shapes = ("blob", "walk")
    problems = (planted.sensing(seed, measurements, shape=shapes[seed % 2]) for seed in SEEDS)
    return np.mean([np.linalg.norm(solve(edges, A, y) - x) < 1e-4 for edges, x, A, y in problems])


def median_error(noise, iterations):
    problems = (planted.sensing(seed, DECAY_MEASUREMENTS, noise) for seed in SEEDS)
    errors = [
        np.linalg.norm(graph_mp(LeastSquares(A, y), edges, k=K, max_iter=iterations).x - x)
        for edges, x, A, y in problems
    ]
    return np.median(errors)


def mean_share_found(select, samples):
    problems = (planted.classification(seed, samples) for seed in SEEDS)
    return np.mean([planted.share_found(select(edges, X, y), x) for edges, x, X, y in problems])


def principal_shares(samples):
    """The mean share of a spike's support that is found, with the graph and without."""
    shares = []
    for edges, x, X in (planted.spiked(seed, samples) for seed in SEEDS):
        supports = sparse_pca(X, edges, k=K).support, planted.truncated_power(X, K)
        shares.append([planted.share_found(support, x) for support in supports])
    return np.mean(shares, axis=0)


def report(axes, title, across, columns, rows, style):
    """Print one experiment as a Markdown table, and draw it."""
    print(f"{title}\n")
    cells = [[name, *(format(value, style) for value in values)] for name, values in rows.items()]
    table([across, *columns], cells)
    for name, values in rows.items():
        axes.plot(columns, values, marker="o", markersize=4, label=name)
    axes.set(title=title, xlabel=across)
    axes.grid(alpha=0.3)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=2, frameon=False)


def main():
    figure = Figure(figsize=(13, 4.4), layout="constrained")
    left, middle, right = figure.subplots(1, 3)

    rates = {name: [recovery_rate(f, m) for m in MEASUREMENTS] for name, f in SOLVERS.items()}
    report(left, "Share of signals recovered to 1e-4", "measurements", MEASUREMENTS, rates, ".2f")

    errors = {f"noise {noise:g}": [median_error(noise, i) for i in ITERATIONS] for noise in NOISES}
    title = f"Median error from {DECAY_MEASUREMENTS} measurements"
    report(middle, title, "iterations", ITERATIONS, errors, ".2g")
    middle.set_yscale("log")

    shares = {name: [mean_share_found(f, m) for m in SAMPLES] for name, f in SELECTORS.items()}
    report(right, "Mean share of the support found", "samples", SAMPLES, shares, ".2f")

    print("Mean share of a spike's support found\n")
    found = zip(
        ("`sparse_pca`", "truncated power"), *map(principal_shares, SPIKE_SAMPLES), strict=True
    )
    table(["samples", *SPIKE_SAMPLES], [[name, *(f"{x:.2f}" for x in row)] for name, *row in found])

    PLOT.parent.mkdir(exist_ok=True)
    figure.savefig(PLOT, dpi=90)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
