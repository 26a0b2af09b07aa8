"""What counts as an emerging area, on literatures that are small enough to see."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from benchmarks.areas import outcome
from benchmarks.literature import generate, in_memory
from graphmp.emerging.areas import find_areas
from graphmp.emerging.literature import Literature
from graphmp.settings import AreaSettings
from tests.graphmp.oracles import score

A, B = list(range(5)), list(range(5, 10))
REVIEW = 10
OTHERS = range(20, 220)


def literature(founders, *periods):
    """`founders` are the first period's lists, by paper. Each later period is a list of lists."""
    published, layers = [0] * 220, [[(p, c) for p, cited in founders.items() for c in cited]]
    for period, lists in enumerate(periods, 1):
        layers.append([(len(published) + i, c) for i, cited in enumerate(lists) for c in cited])
        published += [period] * len(lists)
    arrays = [np.array(layer, np.int32).reshape(-1, 2).T.copy() for layer in layers]
    return Literature(np.array(published, np.int32), [(citing, cited) for citing, cited in arrays])


def found(given, **options):
    areas = find_areas(given, AreaSettings(replicates=0, **options))[1]
    return [set(area.nodes.tolist()) for area in areas]


@pytest.mark.parametrize(
    ("review", "new"),
    [
        ([0, 5], [A] * 10 + [B] * 9),
        ([], [A] * 10 + [B] * 9 + [A + B]),
        (A + B, [[*A, REVIEW]] * 10 + [[*B, REVIEW]] * 9),
    ],
    ids=["uncited", "new", "cited with both"],
)
def test_two_topics_that_only_a_review_joins_are_two_areas(review, new):
    founders = {paper: [p for p in topic if p < paper] for topic in (A, B) for paper in topic}
    given = literature(founders | {REVIEW: review}, [[]], new + [[paper] for paper in OTHERS])
    assert sorted(sorted(area - {REVIEW}) for area in found(given, top=2)) == [A, B]


@pytest.mark.parametrize("quiet", [0, 1, 2])
@pytest.mark.parametrize("usual", [10, 200])
def test_a_classic_at_its_usual_level_is_not_emerging(usual, quiet):
    def year(classic, riser):
        return [[0]] * classic + [[1]] * riser + [[paper] for paper in OTHERS[:40]]

    given = literature({}, *[year(usual, 1)] * 5, *[year(0, 1)] * quiet, year(usual, 8))
    first, *others = find_areas(given, AreaSettings(replicates=0))[1]
    assert first.nodes.tolist() == [1]
    assert all(area.score < 1.5 for area in others)


def test_an_incomplete_period_is_judged_by_the_papers_that_it_has():
    def year(classic, riser, others):
        return [[0]] * classic + [[1]] * riser + [[paper] for paper in OTHERS[:others]]

    given = literature({}, *[year(80, 8, 200)] * 5, year(10, 8, 25))  # an eighth of a year
    counts, (first, *_) = find_areas(given, AreaSettings(replicates=0))
    assert first.nodes.tolist() == [1]
    assert counts.expected[:2] == pytest.approx([10, 1], abs=1.5)


def test_a_topic_that_is_wider_than_a_window_is_one_area():
    topic = range(12)
    founders = {paper: OTHERS[15 * paper : 15 * paper + 15] for paper in topic}
    given = literature(founders, [[]], [topic] * 40 + [[paper] for paper in OTHERS[180:]] * 2)
    assert found(given)[0] == set(topic)


@pytest.mark.parametrize(("seed", "k"), [(0, 30), (1, 4), (2, 60)])
def test_areas_are_disjoint_connected_and_scored_as_defined(seed, k):
    made_up = generate(seed, years=6, yearly=80, topics=8)
    counts, areas = find_areas(in_memory(made_up), AreaSettings(k=k, replicates=19))
    graph = nx.Graph(zip(made_up.citing, made_up.cited, strict=True))
    for paper in np.flatnonzero(made_up.year == made_up.year.max()):
        graph.add_edges_from(combinations(made_up.cited[made_up.citing == paper], 2))
    for area in areas:
        assert 0 < area.size <= k
        assert all(
            a == b or graph.has_edge(a, b) for a, b in zip(area.nodes, area.parents, strict=True)
        )
        assert area.pieces == 1
        assert area.score == pytest.approx(
            score("ebp", counts.observed, counts.expected, area.nodes)
        )
        assert area.score <= area.upper_bound <= areas[0].upper_bound
        assert 0.05 <= area.p_value <= 1
    members = np.concatenate([area.nodes for area in areas])
    assert (len(areas), len(set(members))) == (5, len(members))
    assert [area.score for area in areas] == sorted((area.score for area in areas), reverse=True)


@pytest.mark.parametrize("periods", [[], [[[]]], [[[0]], [[]]]])
def test_a_period_without_citations_has_one_empty_finding(periods):
    (area,) = find_areas(literature({}, *periods), AreaSettings())[1]
    assert (area.size, area.p_value) == (0, 1)


def test_few_centres_still_find_the_topic_that_gains(monkeypatch):
    given = in_memory(generate(0, gain=25))
    every = find_areas(given, AreaSettings())[1][0]
    monkeypatch.setattr("graphmp.emerging.neighbourhoods.MOST_CENTRES", 100)
    few = find_areas(given, AreaSettings())[1][0]
    assert (few.score, few.p_value) == (pytest.approx(every.score), 0.01)


def test_an_area_does_not_borrow_the_significance_of_another():
    made_up = generate(0, gain=40)
    areas = find_areas(in_memory(made_up), AreaSettings())[1]
    is_planted = [np.mean(made_up.topic[area.nodes] == 0) > 0.5 for area in areas]
    assert 0 < sum(is_planted) < 5
    assert [area.p_value for area in areas if area.p_value < 0.2] == [0.01] * sum(is_planted)


@pytest.mark.slow
def test_false_alarms_are_rare_and_a_gaining_topic_is_significant():
    assert sum(outcome(seed, {"years": 7})[1] for seed in range(50)) <= 5  # 2.5 are expected
    assert sum(outcome(seed, {"gain": 25})[1] for seed in range(12)) >= 10
