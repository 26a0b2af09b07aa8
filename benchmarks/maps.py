"""`--within auto` beside the circular scan. Run: python -m benchmarks.maps"""

from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial

import numpy as np
from scipy.special import xlogy

from benchmarks import datasets
from benchmarks.tables import run_sections, table
from graphmp import detect

CASES, REPLICATES, NULL_MAPS = 600, 99, 400
SHAPES = {"circular": "round", "irregular": "irregular"}


@cache
def _northeast():
    """The edges, the population, and for each county the others by distance."""
    edges, nodes, points = (datasets.columns("northeast", t) for t in ("edges", "nodes", "points"))
    first = nodes["slice"] == nodes["slice"][0]
    population = nodes["population"][first][np.argsort(nodes["node"][first])]
    places = np.column_stack([points["x"], points["y"]])[np.argsort(points["node"])]
    by_distance = np.argsort(np.linalg.norm(places[:, None] - places, axis=2), kind="stable")
    return np.column_stack([edges["src"], edges["dst"]]), population, by_distance


def _best_circle(observed):
    """Kulldorff's circular scan, with circles of up to half the people, and its score."""
    _, population, by_distance = _northeast()
    inside = np.cumsum(observed[by_distance], axis=1)
    expected = np.cumsum(population[by_distance], axis=1) * CASES / population.sum()
    allowed = (expected <= CASES / 2) & (inside > expected)
    rest = np.maximum(CASES - expected, 1e-9)
    scores = xlogy(inside, inside / expected) + xlogy(CASES - inside, (CASES - inside) / rest)
    centre, last = np.unravel_index(np.argmax(np.where(allowed, scores, 0)), scores.shape)
    return scores[centre, last], by_distance[centre, : last + 1]


def _null_map(rng):
    population = _northeast()[1]
    return rng.multinomial(CASES, population / population.sum())


def circular_scan(observed):
    score, circle = _best_circle(observed)
    rng = np.random.default_rng(observed.astype(int))
    matches = sum(_best_circle(_null_map(rng))[0] >= score for _ in range(REPLICATES))
    return circle, (1 + matches) / (1 + REPLICATES)


def within_auto(observed):
    edges, population, _ = _northeast()
    expected = population * CASES / population.sum()
    found = detect(edges, observed, expected, k=1000, within="auto", replicates=REPLICATES)
    return found.nodes, found.p_value


def _figures(method, maps):
    """Power at 5%, and mean F1 with counties weighed by population."""
    people = _northeast()[1]
    with ProcessPoolExecutor(2) as pool:
        results = list(pool.map(method, (observed for observed, _ in maps), chunksize=10))
    f1 = [
        2 * people[np.intersect1d(found, truth)].sum() / (people[found].sum() + people[truth].sum())
        for (found, _), (_, truth) in zip(results, maps, strict=True)
    ]
    return f"{np.mean([p <= 0.05 for _, p in results]):.3f}", f"{np.mean(f1):.3f}"


def _compare(groups):
    header = [f"{name}: {figure}" for name in groups for figure in ("power", "F1")]
    methods = {"circular scan": circular_scan, "`--within auto`": within_auto}
    rows = [
        [name, *(cell for maps in groups.values() for cell in _figures(method, maps))]
        for name, method in methods.items()
    ]
    table(["", *header], rows)


def outbreaks():
    """The 1,200 maps of northeast, with 99 replicates"""
    nodes, truth = (datasets.columns("northeast", name) for name in ("nodes", "truth"))
    order = np.lexsort((nodes["node"], nodes["slice"]))
    counties = len(_northeast()[1])
    names = np.char.partition(nodes["slice"][order][::counties], "-")[:, 0]
    counts = nodes["observed"][order].reshape(-1, counties)
    groups = {name: [] for name in SHAPES.values()}
    for row in datasets.rows("northeast/circular_scan.csv"):
        members = truth["node"][truth["outbreak"] == row["outbreak"]]
        groups[SHAPES[row["shape"]]] += [
            (each, members) for each in counts[names == row["outbreak"]]
        ]
    _compare(groups)


def false_alarms():
    """Share of 400 maps without an outbreak that get p ≤ 0.05"""
    rng = np.random.default_rng(0)
    maps = [(_null_map(rng), np.arange(1)) for _ in range(NULL_MAPS)]
    table(
        ["circular scan", "`--within auto`"],
        [[_figures(m, maps)[0] for m in (circular_scan, within_auto)]],
    )


def water():
    """Mean F1 of `--within auto` on the 15 slices of water, at k = 1000"""

    def f1(statistic, name):
        found = detect(*datasets.load("water", name), k=1000, statistic=statistic, within="auto")
        truth = datasets.truth("water", name)
        return 2 * len(np.intersect1d(found.nodes, truth)) / (len(found.nodes) + len(truth))

    statistics = ("kulldorff", "ebp")
    scores = [list(map(partial(f1, each), datasets.slices("water"))) for each in statistics]
    table(statistics, [[f"{np.mean(each):.3f} (least {min(each):.2f})" for each in scores]])


if __name__ == "__main__":
    run_sections(outbreaks, false_alarms, water)
