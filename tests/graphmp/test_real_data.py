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


def test_the_best_known_scores_are_reached():
    rows = datasets.rows("best_known.csv")
    shares = [valid_score(row, int(row["k"])) / float(row["score"]) for row in rows]
    assert min(shares) >= 0.99
    assert np.mean(shares) >= 1


def test_no_rival_scores_higher():
    for row in datasets.rows("rivals.csv"):
        assert valid_score(row, int(row["size"])) > float(row["score"])


@pytest.mark.parametrize("statistic", ["ebp", "ems"])
def test_a_larger_budget_scores_no_less_where_two_sizes_compete(statistic):
    slice_, budgets = datasets.load("cithepph", "1999"), (303, 309, 317, 343, 348, 418, 1000, 1628)
    scores = [detect(*slice_, k=k, statistic=statistic).score for k in budgets]
    assert scores == sorted(scores)
    assert scores[-3] == scores[-1]


@pytest.mark.parametrize("statistic", ["kulldorff", "ebp"])
def test_the_calibrated_size_finds_the_polluted_junctions(statistic):
    options = {"k": 1000, "statistic": statistic, "size": "calibrated"}
    scores = [
        f1(detect(*datasets.load("water", name), **options).nodes, datasets.truth("water", name))
        for name in datasets.slices("water")
    ]
    assert np.mean(scores) >= 0.94


def test_every_planted_grid_cluster_is_significant():
    for name in datasets.slices("grids"):
        assert detect(*datasets.load("grids", name), k=30, replicates=99).p_value <= 0.02


def test_within_auto_finds_the_polluted_junctions_at_the_least_and_the_most_noise():
    names = datasets.slices("water")
    for name in (names[0], names[-1]):
        found = detect(*datasets.load("water", name), k=1000, within="auto")
        assert f1(found.nodes, datasets.truth("water", name)) >= 0.9
