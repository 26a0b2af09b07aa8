"""Scores beside proven bounds and other methods. Run: python -m benchmarks.quality"""

from collections import defaultdict
from functools import cache, partial
from itertools import islice, product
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
from graphmp.settings import Settings

GRAPHS, BUDGETS = ("cithepph", "water", "chicago"), (100, 1000)
GAP = 0.001  # what a bound is asked to prove; it stops sooner at its limit on work


def case_of(row, budget):
    return row["dataset"], row["slice"], row["statistic"], int(row[budget])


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


def cases(dataset):
    """Each slice, statistic and k. Of chicago, whose bounds are slow, there is one year."""
    names = ["2008"] if dataset == "chicago" else datasets.slices(dataset)
    return list(product([dataset], names, datasets.STATISTICS, BUDGETS))


def bound(case):
    return solved(*case, gap=GAP)[0].upper_bound


def _method_runs(case):
    """The score and the seconds of each method."""
    for name, options in {
        "the default": {},
        "`--effort 1`": {"effort": 1},
        "`--effort 10`": {"effort": 10},
        "`--method paper`": {"method": "paper"},
    }.items():
        found, seconds = solved(*case, **options)
        yield name, found.score, seconds
    for name, baseline in (("LTSS", baselines.ltss), ("EventTree", baselines.event_tree)):
        yield name, *timed(baseline, *scored_slice(*case[:3]), case[3])


def _by_name(runs_of, some_cases):
    """For each run's name, an array of its shares of the bound and one of its seconds."""
    runs = defaultdict(list)
    for case in some_cases:
        for name, score, seconds in runs_of(case):
            runs[name].append((score / bound(case), seconds))
    return {name: np.array(own).T for name, own in runs.items()}


def methods():
    """Each method's score as a share of the proven bound: the mean, the worst, and mean seconds"""
    rows = defaultdict(list)
    for dataset in GRAPHS:
        for name, (shares, seconds) in _by_name(_method_runs, cases(dataset)).items():
            rows[name].append(f"{shares.mean():.2%} ({shares.min():.1%}), {seconds.mean():.2f} s")
    table(["method", *GRAPHS], ([name, *cells] for name, cells in rows.items()))


def exact():
    """Share of an exact solver's score, which no bound may be below. No command builds exact.csv"""
    rows = datasets.rows("exact.csv")
    scores = np.array([float(row["score"]) for row in rows])
    shares = [solved(*case_of(row, "k"))[0].score for row in rows] / scores
    bounds = [solved(*case_of(row, "k"), gap=0.01)[0].upper_bound for row in rows]
    assert np.all(bounds >= scores - 0.001)  # the scores have three decimals
    table(["cases", "mean", "worst"], [[len(rows), f"{shares.mean():.2%}", f"{shares.min():.2%}"]])


def _stage_runs(case):
    """The score and the seconds of the default search, with one more of its stages each time."""
    edges, observed, expected = datasets.load(*case[:2])
    options = {"statistic": case[2], "k": case[3]}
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
            found, seconds = timed(graphmp.detect, edges, observed, expected, **options)
        yield name, found.score, seconds


def stages():
    """What each stage of the default search adds, as a share of the proven bound"""
    runs = _by_name(_stage_runs, [case for dataset in GRAPHS for case in cases(dataset)])
    default, rows = np.median(list(runs.values())[-1][1]), []
    for name, (shares, seconds) in runs.items():
        times = f"{np.median(seconds) / default:.2f}"
        rows.append([name, f"{shares.mean():.2%}", f"{shares.min():.2%}", times])
    table(["search", "mean", "worst", "median time, over the default's"], rows)


def rivals():
    """Our score over each rival's, with k set to the rival's size"""
    ratios = defaultdict(list)
    for row in datasets.rows("rivals.csv"):
        score = solved(*case_of(row, "size"))[0].score
        ratios[row["method"]].append((score, float(row["score"])))
    rows = []
    for method, pairs in sorted(ratios.items()):
        beaten = sum(ours > theirs + 0.001 for ours, theirs in pairs)  # theirs have three decimals
        gains = [ours / theirs for ours, theirs in pairs if theirs > 0]
        rows.append(
            [method, f"{beaten} of {len(pairs)}", f"{np.median(gains):.3f}", f"{min(gains):.4f}"]
        )
    table(["rival", "beaten", "median ratio", "least ratio"], rows)


def _proof_row(name, gap, runs):
    proven = sum(Settings(gap=gap).is_proven(found.score, found.upper_bound) for found, _ in runs)
    seconds, reached = [seconds for _, seconds in runs], f"{proven} of {len(runs)}"
    return [name, gap, reached, f"{np.median(seconds):.2f}", f"{max(seconds):.1f}"]


def _northeast_maps():
    """Every twelfth map, with each statistic in turn."""
    edges, nodes = (datasets.columns("northeast", name) for name in ("edges", "nodes"))
    for number, name in enumerate(datasets.slices("northeast")[::12]):
        inside = np.flatnonzero(nodes["slice"] == name)
        inside = inside[np.argsort(nodes["node"][inside])]
        observed, people = nodes["observed"][inside], nodes["population"][inside]
        yield partial(
            graphmp.detect,
            np.column_stack([edges["src"], edges["dst"]]),
            observed,
            people * observed.sum() / people.sum(),
            statistic=datasets.STATISTICS[number % 3],
        )


def proofs():
    """How often `gap` is reached, and the seconds of the search with its proof"""
    rows = [
        _proof_row(dataset, gap, [solved(*case, gap=gap) for case in cases(dataset)])
        for dataset, gap in product(GRAPHS, (0.01, GAP))
    ]
    for g in (1, 3):
        runs = [timed(search, k=15, g=g, gap=0) for search in _northeast_maps()]
        rows.append(_proof_row(f"northeast, k = 15, g = {g}", 0, runs))
    table(["data", "gap", "reached", "median seconds", "most"], rows)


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
    compile_kernels(paper_and_proofs=True)
    run_sections(methods, stages, proofs, rivals, steiner, on_request=[exact])
