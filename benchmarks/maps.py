"""`--within auto` beside the circular scan. Run: python -m benchmarks.maps"""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from itertools import combinations
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from scipy.special import xlogy

from benchmarks import datasets, sources
from benchmarks.scale_meter import command, detect_words
from benchmarks.tables import run_sections, table
from graphmp import detect
from storage.results import read_results

CASES, REPLICATES, NULL_MAPS = 600, 99, 400
SHAPES = {"round": sources.ROUND_OUTBREAKS, "irregular": sources.IRREGULAR_OUTBREAKS}
OUTBREAK_SIZE, OUTBREAK_SCORE = 7, 30  # counties, and the log-likelihood ratio that each expects
APART = 0.25  # of the map's width, between any two outbreaks
SCENARIO_MAPS = 60
# The outbreaks, the cases, and the standard deviation of the logarithms of the background rates.
SCENARIOS = ((2, 600, 0), (3, 600, 0), (1, 6000, 0.15), (2, 6000, 0.15), (2, 60_000, 0.05))
FAINT_RISK = 1.9  # the p-value is then small enough for all replicates to run


@cache
def _northeast():
    """Return the edges, the population, and the distances between counties."""
    edges, nodes, points = (datasets.columns("northeast", t) for t in ("edges", "nodes", "points"))
    first = nodes["slice"] == nodes["slice"][0]
    population = nodes["population"][first][np.argsort(nodes["node"][first])]
    places = np.column_stack([points["x"], points["y"]])[np.argsort(points["node"])]
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    return np.column_stack([edges["src"], edges["dst"]]), population, distances / distances.max()


@cache
def _by_distance():
    return np.argsort(_northeast()[2], kind="stable")


def _best_circle(observed, taken=()):
    """Return the score and the counties of the best circle that holds up to half the people."""
    population, by_distance, total = _northeast()[1], _by_distance(), observed.sum()
    inside = np.cumsum(observed[by_distance], axis=1)
    expected = np.cumsum(population[by_distance], axis=1) * total / population.sum()
    allowed = (expected <= total / 2) & (inside > expected)
    if len(taken):
        allowed &= np.cumsum(np.isin(by_distance, taken), axis=1) == 0
    rest = np.maximum(total - expected, 1e-9)
    scores = xlogy(inside, inside / expected) + xlogy(total - inside, (total - inside) / rest)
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


def _f1(found, truth):
    people = _northeast()[1]
    shared = people[np.intersect1d(found, truth)].sum()
    return 2 * shared / (people[found].sum() + people[truth].sum())


def _figures(method, maps):
    """Power at 5%, and mean F1 with counties weighed by population."""
    with ProcessPoolExecutor(2) as pool:
        results = list(pool.map(method, (observed for observed, _ in maps), chunksize=10))
    f1 = [_f1(found, truth) for (found, _), (_, truth) in zip(results, maps, strict=True)]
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
    groups = {shape: [] for shape in SHAPES}
    for shape, outbreaks in SHAPES.items():
        for name in outbreaks:
            members = truth["node"][truth["outbreak"] == name]
            groups[shape] += [(each, members) for each in counts[names == name]]
    _compare(groups)


def false_alarms():
    """Share of 400 maps without an outbreak that get p ≤ 0.05"""
    rng = np.random.default_rng(0)
    maps = [(_null_map(rng), np.arange(1)) for _ in range(NULL_MAPS)]
    table(
        ["circular scan", "`--within auto`"],
        [[_figures(m, maps)[0] for m in (circular_scan, within_auto)]],
    )


def _map_with_outbreaks(rng, count, cases, variation):
    """Return cases with round outbreaks far apart, and those. `variation` is that of all rates."""
    _, population, distances = _northeast()
    while True:
        outbreaks = _by_distance()[rng.choice(len(population), count), :OUTBREAK_SIZE]
        if all(distances[np.ix_(*pair)].min() > APART for pair in combinations(outbreaks, 2)):
            break
    expected = cases * population / population.sum()
    rates, risks = rng.lognormal(0, variation, len(population)), np.geomspace(1, 100, 1000)
    for counties in outbreaks:
        scores = expected[counties].sum() * (risks * np.log(risks) - risks + 1)
        rates[counties] *= np.interp(OUTBREAK_SCORE, scores, risks)
    return rng.multinomial(cases, expected * rates / (expected * rates).sum()), outbreaks


def _circles(observed, count):
    circles = []
    for _ in range(count):
        circles.append(_best_circle(observed, np.concatenate([[], *circles]))[1])
    return circles


def _findings(observed, count):
    edges, population, _ = _northeast()
    first = detect(edges, observed, population=population, k=1000, within="auto", top=count)
    return [found.nodes for found in (first, *first.secondary)]


def _outline_figures(findings, outbreaks):
    """Return whether each outbreak has a finding of its own, the mean F1, and the widest extent."""
    fits = np.array([[_f1(found, truth) for truth in outbreaks] for found in findings])
    are_apart = ((fits > 0).sum(axis=1) == 1).all() and (fits.max(axis=0) > 0).all()
    extent = max(_northeast()[2][np.ix_(found, found)].max() for found in findings)
    return are_apart, fits.max(axis=0).mean(), extent


def several():
    """Round outbreaks far apart on northeast's map, with even and with varying background rates"""
    rows = []
    for count, cases, variation in SCENARIOS:
        rng = np.random.default_rng(0)
        maps = [_map_with_outbreaks(rng, count, cases, variation) for _ in range(SCENARIO_MAPS)]
        rows.append([count, f"{cases:,}", f"{variation:.0%}"])
        for method in (_circles, _findings):
            with ProcessPoolExecutor(2) as pool:
                found = pool.map(partial(method, count=count), (observed for observed, _ in maps))
            figures = np.mean(list(map(_outline_figures, found, (own for _, own in maps))), axis=0)
            rows[-1] += [f"{figure:.2f}" for figure in figures]
    names = [f"{m}: {f}" for m in ("circles", "auto") for f in ("apart", "F1", "extent")]
    table(["outbreaks", "cases", "variation", *names], rows)


def speed():
    """`detect --within auto --replicates 999` on the newest of seven days of northeast's map"""
    edges, population, _ = _northeast()
    rng, risk = np.random.default_rng(0), np.ones((7, len(population)))
    risk[-1, _by_distance()[0, :OUTBREAK_SIZE]] = FAINT_RISK
    observed = rng.poisson(CASES * risk * population / population.sum())
    days, nodes = np.indices(observed.shape).reshape(2, -1)
    columns = {"slice": days, "node": nodes, "observed": observed.ravel()}
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        pq.write_table(pa.table(list(edges.T), ["src", "dst"]), folder / "edges.parquet")
        pq.write_table(
            pa.table(columns | {"population": population[nodes]}), folder / "nodes.parquet"
        )
        words = [*detect_words(folder), "--within", "auto", "--slice", 6, "--force"]
        command(*words)  # it compiles
        for span in (1, 7):
            run = command(*words, "--span", span, "--replicates", 999)
            p_value = read_results(folder / "out").findings["p_value"][0]
            rows.append([span, p_value, f"{run.total:.1f}", f"{run.seconds['solve']:.1f}"])
    table(["span", "p", "seconds", "of those, searching"], rows)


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
    run_sections(outbreaks, false_alarms, several, water, speed)
