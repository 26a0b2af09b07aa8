"""Scores on the public data. `make bench` has the rest of the figures."""

import numpy as np
import pytest

from benchmarks import datasets
from graphmp import detect
from tests.graphmp.oracles import f1, pieces, score

pytestmark = pytest.mark.usefixtures("data")


def valid_score(row, k):
    edges, observed, expected = datasets.load(row["dataset"], row["slice"])
    found = detect(edges, observed, expected, k=k, statistic=row["statistic"])
    assert len(found.nodes) <= k
    assert pieces(edges[np.isin(edges, found.nodes).all(axis=1)], found.nodes) == 1
    assert found.score == pytest.approx(score(row["statistic"], observed, expected, found.nodes))
    return found.score


def test_the_best_known_scores_are_reached(recorded):
    rows = datasets.rows("best_known.csv")[::3]
    shares = [valid_score(row, int(row["k"])) / float(row["score"]) for row in rows]
    assert min(shares) >= 0.99
    assert np.mean(shares) >= 1


def test_no_rival_scores_higher():
    for row in datasets.rows("rivals.csv")[::4]:
        assert valid_score(row, int(row["size"])) > float(row["score"])


def test_an_exact_solver_is_all_but_matched(recorded):
    rows = datasets.rows("exact.csv")
    shares = [valid_score(row, int(row["k"])) / float(row["score"]) for row in rows]
    assert min(shares) >= 0.99
    assert np.mean(shares) >= 0.999


def test_proven_bounds_are_above_an_exact_solver_and_near_the_score(recorded):
    for row in datasets.rows("exact.csv")[:36:5]:
        options = {"k": int(row["k"]), "statistic": row["statistic"], "gap": 0.01}
        found = detect(*datasets.load(row["dataset"], row["slice"]), **options)
        assert float(row["score"]) - 0.001 <= found.upper_bound <= found.score / 0.99


@pytest.mark.parametrize(("name", "budgets"), [("h3-n02", (400, 1000)), ("h5-n02", (700, 2000))])
def test_a_large_faint_set_does_not_hide_a_better_small_one(name, budgets):
    tight, roomy = (detect(*datasets.load("water", name), k=k).score for k in budgets)
    assert roomy == pytest.approx(tight)


def test_the_calibrated_size_finds_the_polluted_junctions():
    options = {"k": 1000, "size": "calibrated"}
    scores = [
        f1(detect(*datasets.load("water", name), **options).nodes, datasets.truth("water", name))
        for name in datasets.slices("water")
    ]
    assert np.mean(scores) >= 0.94


def test_every_planted_grid_cluster_is_significant():
    for name in datasets.slices("grids"):
        assert detect(*datasets.load("grids", name), k=30, replicates=99).p_value <= 0.02


def test_within_auto_finds_the_polluted_junctions_at_the_most_noise():
    name = datasets.slices("water")[-1]
    found = detect(*datasets.load("water", name), k=1000, within="auto")
    assert f1(found.nodes, datasets.truth("water", name)) >= 0.9
