"""What counts as an emerging area, on literatures that are small enough to see."""

import tracemalloc
from dataclasses import astuple
from itertools import combinations, pairwise
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest

import graphmp
from benchmarks.areas import FAST_AGEING, outcome
from benchmarks.literature import MadeUp, as_tables, generate, in_memory
from graphmp.emerging import Literature, described, merged, search
from graphmp.emerging.cautions import NO_TEST
from graphmp.emerging.clustering import clusterings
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
    return [set(area.nodes.tolist()) for area in findings(given, replicates=0, **options)]


def findings(given, **options):
    """Each area's row of the findings, with the columns of its members."""
    literature, papers = Literature.linked(given.published, given.layers)
    settings = AreaSettings(**options)

    def look_up(ids):
        return pa.table({"id": ids.cast(pa.string()), "period": ids, "is_listed": ids.is_valid()})

    shortlist = merged([search(literature, papers, settings)], pa.array, settings)
    rows, members, *_ = described(shortlist, look_up, settings)
    starts = np.cumsum([0, *(row["size"] for row in rows)])
    columns = {"nodes": "node", "parents": "parent", "counts": "observed", "baselines": "expected"}
    return [
        SimpleNamespace(**row, **{n: members[c][a:b].to_numpy() for n, c in columns.items()})
        for row, (a, b) in zip(rows, pairwise(starts), strict=True)
        if row["size"]
    ]


def planted(made_up, **options):
    """The area that is mostly the topic that gains."""
    areas = findings(in_memory(made_up), **options)
    (area,) = (area for area in areas if np.mean(made_up.topic[area.nodes] == 0) > 0.5)
    return sorted(area.nodes), area.p_value, area.topic_papers, area.topic_expected


def with_papers(made_up, years, lists=()):
    """More papers, of no topic. The first of them have these references."""
    citing = len(made_up.year) + np.repeat(np.arange(len(lists)), list(map(len, lists)))
    more = citing, np.concatenate([[], *lists]), years, [-1] * len(years)
    return MadeUp(*(np.append(a, b).astype(int) for a, b in zip(made_up, more, strict=True)))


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
    # The first two papers of each topic were much cited before, so they need not be rising.
    areas = found(given, top=2)
    assert sorted(sorted(area - {REVIEW, *A[:2], *B[:2]}) for area in areas) == [A[2:], B[2:]]


@pytest.mark.parametrize("quiet", [0, 1, 2])
@pytest.mark.parametrize("usual", [10, 200])
def test_a_classic_at_its_usual_level_is_not_emerging(usual, quiet):
    def year(classic, riser):
        return [[0]] * classic + [[1]] * riser + [[paper] for paper in OTHERS[:40]]

    given = literature({}, *[year(usual, 1)] * 5, *[year(0, 1)] * quiet, year(usual, 8))
    first, *others = findings(given, replicates=0)
    assert first.nodes.tolist() == [1]
    assert all(area.score < 1.5 for area in others)


def test_an_incomplete_period_is_judged_by_the_papers_that_it_has():
    def year(classic, riser, others):
        return [[0]] * classic + [[1]] * riser + [[paper] for paper in OTHERS[:others]]

    given = literature({}, *[year(80, 8, 200)] * 5, year(10, 8, 25))  # an eighth of a year
    assert found(given)[0] == {1}
    assert given.expected()[:2] == pytest.approx([10, 1], abs=1.5)


def test_papers_that_are_cited_together_are_one_area_whatever_they_cite():
    topic = range(12)
    founders = {paper: OTHERS[15 * paper : 15 * paper + 15] for paper in topic}
    given = literature(founders, [[]], [topic] * 40 + [[paper] for paper in OTHERS[180:]] * 2)
    assert found(given)[0] == set(topic)


@pytest.mark.parametrize(("seed", "k"), [(0, 30), (1, 4), (2, 60)])
def test_areas_are_disjoint_connected_and_scored_as_defined(seed, k):
    made_up = generate(seed, years=6, yearly=80, topics=8)
    areas = findings(in_memory(made_up), k=k, replicates=0)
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
            score("ebp", area.counts, area.baselines, range(area.size))
        )
        assert area.score <= area.upper_bound <= areas[0].upper_bound
    members = np.concatenate([area.nodes for area in areas])
    assert (len(areas), len(set(members))) == (5, len(members))


@pytest.mark.parametrize("periods", [[], [[[]]], [[[0]], [[]]]])
def test_a_period_without_citations_has_no_area(periods):
    given = literature({}, *periods)
    assert findings(given) == []


@pytest.mark.parametrize("lists", [1, 2])
def test_one_or_two_reference_lists_are_no_area(lists):
    earlier = [[paper] for paper in OTHERS]
    given = literature({}, earlier, [range(20, 44)] * lists + [[50, 51, 52]] * 3)
    assert found(given) == [{50, 51, 52}]


@pytest.mark.parametrize("seed", range(3))
def test_one_event_is_one_area_and_the_only_significant_one(seed):
    made_up = generate(seed, gain=120)
    areas = findings(in_memory(made_up))
    assert [np.mean(made_up.topic[area.nodes] == 0) > 0.5 for area in areas] == [1, 0, 0, 0, 0]
    assert areas[0].p_value == 0.01
    assert min(area.p_value for area in areas[1:]) > 0.2


def test_a_topics_figures_are_its_new_papers_and_its_earlier_share():
    made_up = generate(1, gain=40, own=1, reviews=0, topics=20)
    cites = np.isin(np.arange(len(made_up.year)), made_up.citing)
    new, old = (cites & np.isin(made_up.year, years) for years in ([2011], range(2006, 2011)))
    own = made_up.topic == 0
    assert planted(made_up)[1:] == (
        0.01,
        own[new].sum(),
        pytest.approx(own[old].mean() * new.sum()),
    )


@pytest.mark.parametrize("year", [2010, 2011])
def test_papers_without_references_change_nothing(year):
    made_up = generate(0, gain=25)
    assert planted(with_papers(made_up, [year] * 800)) == planted(made_up)
    assert planted(made_up)[1] == 0.01


def test_a_stray_paper_between_two_meetings_does_not_hide_a_rise():
    made_up = generate(0, gain=25, years=6)
    biennial = made_up._replace(year=2 * made_up.year - 2000)
    assert planted(with_papers(biennial, [2009], [[1, 2, 3]]))[1] == 0.01


@pytest.mark.parametrize("seed", range(3))
def test_a_hub_does_not_borrow_the_significance_of_a_topic(seed):
    made_up = generate(seed, gain=40)
    hub = np.flatnonzero(made_up.topic == 1)[0]
    fans = np.setdiff1d(
        np.unique(made_up.citing)[::2], [*made_up.citing[made_up.cited == hub], hub]
    )
    citing, cited = np.append(made_up.citing, fans), np.append(made_up.cited, [hub] * len(fans))
    areas = findings(in_memory(made_up._replace(citing=citing, cited=cited)))
    (significant,) = (area.nodes for area in areas if area.p_value <= 0.05)
    assert np.mean(made_up.topic[significant] == 0) > 0.8
    assert hub not in significant


@pytest.mark.slow
@pytest.mark.parametrize("topics", [8, 60])
def test_false_alarms_are_rare_where_papers_age_fast(topics):
    kind = FAST_AGEING | {"years": 8, "topics": topics}
    assert sum(outcome(seed, kind)[1] for seed in range(40)) <= 4  # at most 2 are expected


@pytest.mark.slow
def test_a_gaining_topic_is_significant_where_papers_age_fast():
    assert sum(outcome(seed, FAST_AGEING | {"gain": 25})[1] for seed in range(12)) >= 8


@pytest.mark.slow
def test_titles_confirm_a_topic_of_a_sparse_literature():
    kind = FAST_AGEING | {"references": 4, "growth": 1.0, "years": 8, "gain": 30}
    assert sum(outcome(seed, kind, "titles")[1] for seed in range(6)) >= 4


@pytest.mark.parametrize(("references", "is_tested"), [(2, False), (4, False), (8, True)])
def test_without_titles_only_a_dense_literature_is_tested(references, is_tested):
    first, *_ = findings(in_memory(generate(0, years=7, gain=60, references=references)))
    assert first.p_value == (0.01 if is_tested else 1)
    assert first.caution == (None if is_tested else NO_TEST)


def test_areas_recur_and_their_stability_foretells_which():
    made_up = [generate(seed, years=7, yearly=200, topics=15, references=3) for seed in range(4)]
    stability = {True: [], False: []}
    for one, other in ([findings(in_memory(m), seed=s) for s in (0, 1)] for m in made_up):
        for area in one:
            assert area.topic_papers > 5
            assert area.size > 2
            shared = max(
                len(np.intersect1d(area.nodes, o.nodes)) / (area.size + o.size) for o in other
            )
            stability[shared >= 0.25].append(area.stability)
    assert len(stability[True]) >= 15
    assert np.mean(stability[True]) > np.mean(stability[False] or 0) + 0.1


def test_a_review_takes_memory_in_proportion_to_its_references():
    def peak(cited):
        made_up = generate(0, years=4, yearly=50, topics=4)
        lone = range(len(made_up.year), len(made_up.year) + cited)
        made_up = with_papers(with_papers(made_up, [2000] * cited), [2003], [lone])
        tracemalloc.start()
        clusterings(Literature.linked(*astuple(in_memory(made_up))[:2])[0], 0)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(10)  # which may compile
    assert peak(2000) < 5 * peak(500)


def test_keywords_are_tested_where_the_titles_are_blank():
    citations, papers = as_tables(
        generate(0, years=6, yearly=200, topics=12, references=3, gain=60)
    )
    texts = {"keywords": papers["title"], "title": [""] * len(papers["title"])}
    assert graphmp.areas(citations, papers | texts, last=1).findings["p_value"][0].as_py() == 0.01


def test_works_that_are_cited_once_do_not_make_a_literature_dense():
    made_up = generate(0, years=4, yearly=100, topics=6, references=2)
    citing, count = np.repeat(np.arange(100, 400), 6), 1800
    padded = with_papers(made_up, [2000] * count)._replace(
        citing=np.append(made_up.citing, citing),
        cited=np.append(made_up.cited, 400 + np.arange(count)),
    )
    assert findings(in_memory(padded))[0].caution == NO_TEST


def test_a_small_k_still_gives_several_areas():
    assert len(findings(in_memory(generate(0, years=6, yearly=80, topics=8)), k=2)) > 1
