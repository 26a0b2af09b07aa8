"""Scores beside the best known and the rivals. Run: python -m benchmarks.quality"""

from collections import defaultdict
from functools import cache, partial
from itertools import islice, pairwise
from unittest.mock import patch

import numpy as np
from pcst_fast import pcst_fast
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import graphmp
from benchmarks import baselines, datasets
from benchmarks.tables import compile_kernels, run_sections, table, timed
from graphmp.scores.counts import Counts
from graphmp.scores.scored import views_of
from graphmp.search import Effort, Query, refined
from graphmp.search.starts import starts


def case(row):
    return row["dataset"], row["slice"], row["statistic"]


def scored_slice(dataset, name, statistic):
    edges, observed, expected = datasets.load(dataset, name)
    codes = np.arange(len(observed), dtype=np.int32)
    return edges, views_of(Counts(codes, observed, expected), statistic)[0]


@cache
def solved(dataset, name, statistic, k, **options):
    """A finding that is checked against its budget, and its seconds."""
    edges, observed, expected = datasets.load(dataset, name)
    found, seconds = timed(
        graphmp.detect, edges, observed, expected, k=k, statistic=statistic, **options
    )
    size = len(found.nodes)
    inside = np.searchsorted(found.nodes, edges[np.isin(edges, found.nodes).all(axis=1)])
    graph = coo_array((np.ones(len(inside)), inside.T), (size, size))
    assert size <= k
    assert connected_components(graph, directed=False)[0] <= options.get("g", 1)
    return found, seconds


def by_dataset(name="best_known.csv"):
    groups = defaultdict(list)
    for row in datasets.rows(name):
        groups[row["dataset"]].append((case(row), int(row["k"]), float(row["score"])))
    return groups


def best_known():
    """Share of the best known score, by effort"""
    groups, rows = by_dataset(), []
    groups["all"] = [row for group in groups.values() for row in group]
    for effort, options in (("1", {"effort": 1}), ("3, default", {}), ("10", {"effort": 10})):
        for name, group in groups.items():
            runs = [solved(*key, k, **options) for key, k, _ in group]
            shares = [run[0].score / best for run, (*_, best) in zip(runs, group, strict=True)]
            seconds = np.mean([seconds for _, seconds in runs])
            figures = f"{np.mean(shares):.2%}", f"{min(shares):.2%}", f"{seconds:.3f}"
            rows.append([effort, name, len(group), *figures])
    table(["effort", "data", "rows", "mean", "worst", "mean seconds"], rows)


def exact():
    """Share of an exact solver's score: by default, and with the seeds 1 to 4"""
    groups, rows = by_dataset("exact.csv"), []
    groups["all"] = [row for group in groups.values() for row in group]
    for name, group in groups.items():
        seeds = [{}, *({"seed": seed} for seed in range(1, 5))]
        shares = np.array(
            [[solved(*key, k, **s)[0].score / x for s in seeds] for key, k, x in group]
        )
        figures = (f(part) for part in (shares[:, 0], shares[:, 1:]) for f in (np.mean, np.min))
        rows.append([name, len(group), *(f"{figure:.2%}" for figure in figures)])
    table(["data", "rows", "mean", "worst", "other seeds: mean", "worst"], rows)


def _stage_runs(key, k):
    """The score and the seconds of the default search, with one more of its stages each time."""
    edges, observed, expected = datasets.load(*key[:2])
    stages = {
        "the first iteration from the first start": (
            1,
            Effort(3, has_local_search=False, iterations=1),
        ),
        "all iterations from the first start": (1, Effort(3, has_local_search=False)),
        "the first iteration from every start": (
            None,
            Effort(3, has_local_search=False, iterations=1),
        ),
        "all iterations from every start": (None, Effort(3, has_local_search=False)),
        "the first iteration from every start, and local search": (None, Effort(3, iterations=1)),
        "all iterations from every start, and local search: the default": (None, Effort(3)),
    }
    for name, (most, effort) in stages.items():
        some = patch.object(refined, "starts", lambda *given, n=most: islice(starts(*given), n))
        with some, patch.object(Query, "effort", effort):
            found, seconds = timed(graphmp.detect, edges, observed, expected, k=k, statistic=key[2])
        yield name, found.score, seconds


def stages():
    """What each stage of the default search adds, as a share of an exact solver's score"""
    runs = defaultdict(list)
    for row in datasets.rows("exact.csv"):
        for name, score, seconds in _stage_runs(case(row), int(row["k"])):
            runs[name].append((score / float(row["score"]), seconds))
    default, rows = np.median(np.array(runs[name])[:, 1]), []
    for name, (shares, seconds) in ((name, np.array(each).T) for name, each in runs.items()):
        times = f"{np.median(seconds) / default:.2f}"
        rows.append([name, f"{shares.mean():.2%}", f"{shares.min():.2%}", times])
    table(["search", "mean", "worst", "median time, over the default's"], rows)


def rivals():
    """Our score over each rival's, with k set to the rival's size"""
    ratios = defaultdict(list)
    for row in datasets.rows("rivals.csv"):
        score = solved(*case(row), int(row["size"]))[0].score
        ratios[row["method"]].append((score, float(row["score"])))
    rows = []
    for method, pairs in sorted(ratios.items()):
        beaten = sum(ours > theirs + 0.001 for ours, theirs in pairs)  # theirs have three decimals
        gains = [ours / theirs for ours, theirs in pairs if theirs > 0]
        rows.append(
            [method, f"{beaten} of {len(pairs)}", f"{np.median(gains):.3f}", f"{min(gains):.4f}"]
        )
    table(["rival", "beaten", "median ratio", "least ratio"], rows)


def budgets():
    """Larger budgets that scored less, over every k of the two files and g from 1 to 3"""
    sizes = defaultdict(set)
    for row in datasets.rows("best_known.csv") + datasets.rows("rivals.csv"):
        sizes[case(row)].add(int(row.get("k") or row["size"]))
    steps = {"k": [], "g": []}
    for key, ks in sizes.items():
        scores = np.array(
            [[solved(*key, k, **g)[0].score for g in ({}, {"g": 2}, {"g": 3})] for k in sorted(ks)]
        )
        for name, along in (("k", scores), ("g", scores.T)):
            steps[name] += [x for less, more in pairwise(along) for x in more / less]
    rows = [
        [name, len(ratios), sum(x < 1 - 1e-12 for x in ratios), f"{min(ratios):.6f}"]
        for name, ratios in steps.items()
    ]
    table(["raised", "steps", "drops", "least ratio"], rows)


def _method_runs(key, k):
    """Score, size, iterations and seconds of each method."""
    edges, scored = scored_slice(*key)
    for name in ("refined", "paper"):
        found, seconds = solved(*key, k, **({"method": name} if name == "paper" else {}))
        iterations = sum(step.stage == "graph-mp" for step in found.history)
        yield name, (found.score, len(found.nodes), iterations, seconds)
    for name, baseline in (("LTSS", baselines.ltss), ("EventTree", baselines.event_tree)):
        score, seconds = timed(baseline, edges, scored, k)
        yield name, (score, None, None, seconds)


def methods():
    """Both methods and two live baselines, on the rows of the best known scores"""
    rows = []
    for dataset, group in by_dataset().items():
        runs = defaultdict(list)
        for key, k, best in group:
            for name, (score, *rest) in _method_runs(key, k):
                runs[name].append((score / best, *rest))
        for name, results in runs.items():
            shares, sizes, iterations, seconds = zip(*results, strict=True)
            size = "" if None in sizes else f"{np.mean(sizes):.0f}"
            most = "" if None in iterations else max(iterations)
            scores = f"{np.mean(shares):.1%}", f"{min(shares):.1%}"
            rows.append([dataset, name, *scores, size, most, f"{np.mean(seconds):.3f}"])
    header = ["data", "method", "mean", "worst", "mean size", "most iterations", "mean seconds"]
    table(header, rows)


def steiner():
    """Objective over the optimum on the DIMACS instances"""
    solvers = {
        "graphmp.pcst": graphmp.pcst,
        "graphmp.pcst, effort 3": partial(graphmp.pcst, effort=3),
        "pcst_fast": lambda *a: pcst_fast(*a, -1, 1, "strong", 0),
    }
    ratios = defaultdict(list)
    for row in datasets.rows("pcst/optima.csv"):
        edges, prizes, costs = datasets.steiner_instance(row["instance"])
        for name, solve in solvers.items():
            nodes, chosen = solve(edges, prizes, costs)
            objective = costs[chosen].sum() + np.delete(prizes, nodes).sum()
            ratios[name].append(objective / float(row["optimum"]))
    rows = [[name, f"{np.mean(x):.4f}", f"{max(x):.4f}"] for name, x in ratios.items()]
    table(["solver", "mean", "worst"], rows)


if __name__ == "__main__":
    compile_kernels()
    run_sections(best_known, exact, stages, rivals, budgets, methods, steiner)
