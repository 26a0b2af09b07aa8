"""The statistics, the bound, the merge and the search, against brute force."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from graphmp import detect
from graphmp.bound import upper_bound
from graphmp.counts import Counts
from graphmp.merge import merge
from graphmp.parts import assign_parts
from graphmp.problem import Candidate, Goal
from graphmp.scan import scan
from graphmp.settings import METHODS, STATISTICS, Settings
from graphmp.study import Study
from numba_kernels.forest import Forest
from tests.kernels.oracles import random_parents, subsets, tree_pieces
from tests.solver.oracles import best_score, parts_of, pieces, random_slice, score

every_statistic = pytest.mark.parametrize("statistic", STATISTICS)


def counts_of(observed, expected):
    return Counts(np.arange(len(observed), dtype=np.int32), observed, expected)


def random_studies(statistic, number):
    for seed in range(number):
        rng = np.random.default_rng(seed)
        _, observed, expected = random_slice(rng, 10)
        if seed % 3 == 0:
            expected[:] = 2.0
        study = Study.of(counts_of(observed, expected), statistic)
        yield rng, study, lambda nodes, o=observed, e=expected: score(statistic, o, e, nodes)


@every_statistic
def test_scores_and_slopes_follow_the_definition(statistic):
    checked = 0
    for _, study, defined in random_studies(statistic, 40):
        F, C, B = study.statistic.score, study.count[:4].sum(), study.baseline[:4].sum()
        assert F(C, B) == pytest.approx(defined(range(4)), abs=1e-9)
        if F(C, B) > 0.1:
            rise, fall = F(C + 1e-6, B) - F(C - 1e-6, B), F(C, B - 1e-6) - F(C, B + 1e-6)
            assert study.statistic.slopes(C, B) == pytest.approx((rise / 2e-6, fall / 2e-6), 1e-5)
            checked += 1
    assert checked >= 10


@every_statistic
def test_the_bound_is_the_best_set_without_connectivity(statistic):
    for rng, study, defined in random_studies(statistic, 40):
        k = int(rng.integers(1, 11))
        assert upper_bound(study, k) == pytest.approx(max(map(defined, subsets(10, k))))


@every_statistic
def test_the_merge_is_the_best_choice_from_its_offers(statistic):
    for rng, study, defined in random_studies(statistic, 60):
        parent, k, g = random_parents(rng, 10), int(rng.integers(1, 9)), int(rng.integers(1, 4))
        goal = Goal(study.statistic, k, g)
        merged = merge(Forest(study.keys, parent), study.count, study.baseline, goal, Candidate())
        choices = [s for s in subsets(10, k) if tree_pieces(parent, s) <= g]
        assert tuple(sorted(merged.forest.nodes)) in choices
        assert defined(merged.forest.nodes) == pytest.approx(max(map(defined, choices)))


@pytest.mark.parametrize("g", [1, 2, 3])
def test_the_search_finds_the_optimum_however_the_graph_is_split(g):
    optimal = []
    for seed in range(60):
        rng, statistic = np.random.default_rng([g, seed]), STATISTICS[seed % 3]
        n, k = int(rng.integers(12, 15)), int(rng.integers(1, 7))
        edges, observed, expected = random_slice(rng, n)
        best = best_score(statistic, edges, observed, expected, k, g)
        for capacity in (1, 6, 100):
            parts = parts_of(edges, n, capacity)
            [found] = scan(parts, counts_of(observed, expected), Settings(k, g, statistic))
            assert found.size <= k
            assert found.pieces == pieces(edges, found.nodes) <= g
            assert found.score == pytest.approx(score(statistic, observed, expected, found.nodes))
            assert found.upper_bound >= best
            optimal.append(found.score == pytest.approx(best))
    assert np.mean(optimal) >= 0.97


@settings(max_examples=300, deadline=None, derandomize=True, database=None)
@given(st.data())
def test_every_finding_is_valid(data):
    def draw_list(values):
        return np.array(data.draw(st.lists(st.sampled_from(values), min_size=n, max_size=n)))

    n = data.draw(st.integers(1, 12))
    edges = data.draw(st.lists(st.tuples(*[st.integers(0, n - 1)] * 2), max_size=20))
    expected = draw_list([0, 1e-3, 0.5, 1, 1, 40]) * data.draw(st.sampled_from([1e-9, 1, 1e12]))
    observed = draw_list([0, 0, 1, 2, 7, 1e6]) * (expected > 0)
    options = {
        "k": data.draw(st.integers(1, 14)),
        "g": data.draw(st.sampled_from([1, 2, 3, 20])),
        "statistic": data.draw(st.sampled_from(STATISTICS)),
        "method": data.draw(st.sampled_from(METHODS)),
    }
    first = detect(edges, observed, expected, top=3, **options)
    findings = [first, *first.secondary]
    for found in findings:
        assert len(found.nodes) <= options["k"]
        assert found.pieces == pieces(edges, found.nodes) <= options["g"]
        defined = score(options["statistic"], observed, expected, found.nodes)
        assert found.score == pytest.approx(defined, rel=1e-6, abs=1e-6)
        assert found.score <= found.upper_bound <= first.upper_bound * (1 + 1e-9)
    members = np.concatenate([found.nodes for found in findings])
    assert len(set(members)) == len(members)
    assert sorted((f.score for f in findings), reverse=True) == [f.score for f in findings]
    if np.any(observed > expected):
        single = max(score(options["statistic"], observed, expected, [v]) for v in range(n))
        assert first.score >= single * (1 - 1e-6) - 1e-6


def test_the_giant_stands_alone_and_scraps_are_batched():
    labels = np.array([0, 0, 2, 3, 3, 3, 3, 3, 8, 8, 10, 11], np.int32)
    assert assign_parts(labels, 4).tolist() == [1, 1, 1, 0, 0, 0, 0, 0, 1, 1, 2, 2]
