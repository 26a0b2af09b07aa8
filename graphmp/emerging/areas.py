"""The emerging areas of a literature's newest period: the topics that grow, and their papers."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from graphmp.emerging.growth import NO_TOPIC, Shares, null_maxima, p_values
from graphmp.emerging.literature import Literature
from graphmp.emerging.rising import eligible, rise, rising_papers
from graphmp.emerging.topics import divisions
from graphmp.findings import Finding
from graphmp.scores import Counts
from graphmp.settings import AreaSettings
from numba_kernels.jit import Floats, Ints, Mask

# A topic is the same event as a stronger one if more than this of its new papers are that one's.
MOST_OVERLAP = 0.4
# The weight of the rising papers against the growth. On the public literatures, less gave areas of
# very few papers, and more gave large topics that hardly grow.
SCORE_POWER = 0.6
SMALLEST_EVENT = 3  # members; fewer that are clustered apart are only strays
# Where a literature has no topics to speak of, bounds rule out nothing, and every cluster would be
# searched. Each search reads all citations, so beyond a few for each area they share a budget.
SEARCHES_PER_AREA, SEARCHED_CITATIONS = 4, 3 * 10**7
NO_GROWTH = 0.01  # stands in for the growth of a topic that has none, so its score still ranks it


@dataclass(frozen=True, eq=False)
class Area:
    """A topic with its rising papers.

    Attributes
    ----------
    finding : Finding
        The rising papers, with the p-value of the topic's growth.
    topic : ndarray
        All papers of the topic, of any period.
    papers : int
        Those that are of the present period, and cite something.
    expected : float
        How many the topic's earlier share predicts, or NaN if there is no earlier period.
    evidence : float
        The G statistic of that rise.
    priority : float
        The figure by which areas rank.
    """

    finding: Finding
    topic: NDArray
    papers: int
    expected: float
    evidence: float
    priority: float


class Emerging(NamedTuple):
    """The result for one period."""

    counts: Counts  # each paper's citations, and those that it expected
    areas: list[Area]  # the strongest first


class Candidates(NamedTuple):
    """What one shard of a literature offers for the ranking and the test of the whole."""

    areas: list[Area]  # the strongest first, without p-values and bounds
    null_maxima: Floats
    best_alone: Floats  # the k best scores of single papers


class _Division(NamedTuple):
    topics: Ints
    is_eligible: Mask
    growth: Floats  # of each topic


def find_areas(literature: Literature, settings: AreaSettings) -> Emerging:
    """Find the areas that are emerging in the last period of a literature.

    Parameters
    ----------
    literature : Literature
        The citations of that period and of those before it.
    settings : AreaSettings
        How many areas, of how many papers, and how many replicates test them.

    Returns
    -------
    Emerging
        It has no area if no topic has rising papers.
    """
    candidates, counts, _ = search_shard(literature, settings)
    return Emerging(counts, [area for _, _, area in strongest([candidates], settings)])


def search_shard(literature: Literature, settings: AreaSettings) -> tuple[Candidates, Counts, Ints]:
    """Return a shard's candidates, its papers' counts, and their topics at the middle scale."""
    literature = literature.without_thin_periods()
    papers = np.arange(len(literature), dtype=np.int32)
    if not len(literature):
        none = np.zeros(0)
        return (
            Candidates([], np.zeros(settings.replicates), none),
            Counts(papers, none, none),
            papers,
        )
    counts = Counts(papers, literature.observed(literature.now), literature.expected())
    divided = list(divisions(literature, settings.seed))
    scales = [
        _Division(topics, eligible(literature, topics, counts.observed), growth)
        for topics, growth in zip(divided, _growth(literature, divided, counts), strict=True)
    ]
    chosen, areas = list(_in_turn(literature, counts, scales, settings)), []
    shares = [Shares.whole(literature, topics) for topics in divided]
    for is_in_topic, finding, priority in chosen:
        others = [other for _, other, _ in chosen if other is not finding]
        number, topic = max(
            _versions(literature, divided, is_in_topic, finding, others),
            key=lambda version: shares[version[0]].evidence()[version[1]],
        )
        own, papers_of_topic = shares[number], np.flatnonzero(divided[number] == topic)
        figures = int(own.new[topic]), float(own.expected()[topic]), float(own.evidence()[topic])
        areas.append(Area(_uncapped(counts, finding), papers_of_topic, *figures, priority))
    best = np.sort(rise(counts.observed, counts.expected))[-settings.k :].copy()
    candidates = Candidates(areas, null_maxima(literature, divided, settings), best)
    return candidates, counts, divided[len(divided) // 2]


def strongest(shards: Sequence[Candidates], settings: AreaSettings) -> list[tuple[int, int, Area]]:
    """Return the best areas of all shards, with their p-values and bounds.

    Each comes after the number of its shard and its place in that shard's list of areas.
    """
    ranked = heapq.merge(
        *([(n, *each) for each in enumerate(shard.areas)] for n, shard in enumerate(shards)),
        key=lambda entry: -entry[2].priority,
    )
    chosen = list(islice(ranked, settings.top))
    # No set of k papers scores more than its papers do alone, added up.
    bound = float(
        np.sort(np.concatenate([shard.best_alone for shard in shards]))[-settings.k :].sum()
    )
    bound = max([bound, *(area.finding.score for *_, area in chosen)])  # rounding aside
    tested: Sequence[float | None] = [None] * len(chosen)
    if chosen and settings.replicates:
        maxima = np.max([shard.null_maxima for shard in shards], axis=0)
        tested = p_values([area.evidence for *_, area in chosen], maxima)
    return [
        (shard, place, replace(area, finding=replace(area.finding, p_value=p, upper_bound=bound)))
        for (shard, place, area), p in zip(chosen, tested, strict=True)
    ]


def _growth(literature: Literature, divided: Sequence[Ints], counts: Counts) -> Iterator[Floats]:
    """Yield, for each division, the growth of its topics, as far as the others agree.

    A cluster's own growth is the G statistic of its rise times the log of the ratio of its shares,
    as a rise must be both sure and large. Some of that is the luck of one clustering. So each paper
    gets the mean square root of its clusters' growth, and a topic's own square root is multiplied
    by the mean of that over the topic's citations.
    """
    roots = [
        np.sqrt((shares.evidence() * np.log(shares.ratio())).clip(NO_GROWTH))
        for shares in (Shares.fractional(literature, topics) for topics in divided)
    ]
    by_paper = sum(own[topics] for own, topics in zip(roots, divided, strict=True)) / len(roots)
    for own, topics in zip(roots, divided, strict=True):
        citations = np.bincount(topics, counts.observed).clip(1)
        yield own * np.bincount(topics, by_paper * counts.observed) / citations


def _in_turn(
    literature: Literature, counts: Counts, scales: Sequence[_Division], settings: AreaSettings
) -> Iterator[tuple[Mask, Finding, float]]:
    """Yield each area's topic, its rising papers and its priority, the strongest first.

    Topics rank by their growth times a power of their rising papers' score. A topic is searched
    only once a bound on that puts it first.
    """
    alone = rise(counts.observed, counts.expected)
    queue: list[tuple[float, int, int, Finding | None]] = []
    for number, (topics, is_eligible, growth) in enumerate(scales):
        priority = growth * _score_bounds(topics, alone * is_eligible, settings.k) ** SCORE_POWER
        hopeful = np.flatnonzero(priority).tolist()
        queue += [(-priority[topic], number, topic, None) for topic in hopeful]
    heapq.heapify(queue)
    is_free, taken = np.ones(len(literature), np.bool_), list[Floats]()
    citations = sum(len(citing) for citing, _ in literature.layers)
    searches = SEARCHES_PER_AREA * settings.top + SEARCHED_CITATIONS // max(citations, 1)
    while queue and len(taken) < settings.top:
        key, number, topic, found = heapq.heappop(queue)
        topics, is_eligible, growth = scales[number]
        if found is None and searches <= 0:
            continue
        involved = _involvement(literature, topics == topic)
        if any(_overlap(involved, other) > MOST_OVERLAP for other in taken):
            continue
        if found is not None and is_free[found.nodes].all():
            is_free[found.nodes] = False
            taken.append(involved)
            yield topics == topic, found, float(-key)
        elif len(papers := np.flatnonzero((topics == topic) & is_eligible & is_free)):
            found, searches = rising_papers(literature, counts, papers, settings), searches - 1
            if found.size and not _is_two_events(found, scales):
                heapq.heappush(
                    queue, (-growth[topic] * found.score**SCORE_POWER, number, topic, found)
                )


def _is_two_events(found: Finding, scales: Sequence[_Division]) -> bool:
    """Return whether every other division parts the members into two sizeable groups."""
    groups = (np.sort(np.bincount(scale.topics[found.nodes]))[:-1] for scale in scales)
    least = max(SMALLEST_EVENT, found.size / 3)
    return sum(smaller.max(initial=0) >= least for smaller in groups) == len(scales) - 1


def _versions(
    literature: Literature,
    divided: Sequence[Ints],
    is_in_topic: Mask,
    finding: Finding,
    others: Sequence[Finding],
) -> Iterator[tuple[int, int]]:
    """Yield the division and the number of each cluster that is much the same as an area's topic.

    It holds most of the area's members, and shares new papers with the topic. It does not hold
    another area, whose growth it would borrow. The topic itself is always among them.
    """
    involved = _involvement(literature, is_in_topic)
    for number, topics in enumerate(divided):
        topic = int(np.bincount(topics[finding.nodes]).argmax())
        is_in = topics == topic
        holds_own, *holds_others = (is_in[f.nodes].mean() > 0.5 for f in (finding, *others))
        is_alike = topic != NO_TOPIC and holds_own and not any(holds_others)
        if np.array_equal(is_in, is_in_topic) or (
            is_alike and _overlap(_involvement(literature, is_in), involved) > MOST_OVERLAP
        ):
            yield number, topic


def _score_bounds(topics: Ints, alone: Floats, k: int) -> Floats:
    """Return each topic's k best scores of single papers, added up. No set of k scores more."""
    risen = np.flatnonzero(alone)
    risen = risen[np.lexsort((-alone[risen], topics[risen]))]
    best = risen[np.arange(len(risen)) - np.searchsorted(topics[risen], topics[risen]) < k]
    return np.bincount(topics[best], alone[best], topics.max() + 1).astype(np.float64)


def _involvement(literature: Literature, is_in_topic: Mask) -> Floats:
    """Return, for each citing paper of the present, the share of its references in a topic."""
    (citing, cited), new = literature.layers[-1], literature.citing_papers[-1]
    hits = np.bincount(citing[is_in_topic[cited]], minlength=len(literature))
    return hits[new] / literature.references[new]


def _overlap(one: Floats, other: Floats) -> float:
    return float(np.minimum(one, other).sum() / one.sum())


def _uncapped(counts: Counts, finding: Finding) -> Finding:
    """Return a finding with the figures of all its citations."""
    observed, expected = (c[finding.nodes].sum() for c in (counts.observed, counts.expected))
    score = float(rise(observed, expected))
    return replace(finding, score=score, observed=float(observed), expected=float(expected))
