"""Divide a period into topics: those of its areas, and the others that clusterings agree on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from graphmp.emerging.areas import FEWEST_NEW_PAPERS, Area, Tier
from graphmp.emerging.clustering import SCALES
from graphmp.emerging.consensus import consensus, labels_of
from graphmp.emerging.growth import Shares, compared_papers, sets_of
from graphmp.emerging.literature import Literature
from graphmp.emerging.profiles import most
from graphmp.emerging.rising import rising_papers
from graphmp.scores import Counts
from graphmp.settings import RANKED_PERIODS, AreaSettings
from numba_kernels.jit import Floats

NO_TOPIC = -1
FEWEST_PAPERS = 5  # of a topic in the compared periods; fewer are only strays
LEAST_LEFT = 0.25  # of a topic that others have taken papers from; less is only its fringe
MOST_GROWING = 8  # each costs a search, and the later ones have hardly grown


class Topics(NamedTuple):
    """The topics of a literature or a shard. The areas' come first, and then the largest."""

    shares: Shares
    samples: list[NDArray]  # each one's most linked papers, by which to name it
    strength: Floats  # the cosine of the recent citations between each two of the first


def topic_of_each(
    literature: Literature, clusters: sparse.csr_array, areas: Sequence[Area]
) -> tuple[NDArray, NDArray]:
    """Return each paper's topic or `NO_TOPIC`, and which clusterings find each further topic.

    The areas' topics are numbered first, and then the largest.
    """
    topics = np.full(len(literature), NO_TOPIC)
    for number, area in enumerate(areas):
        topics[area.topic] = number
    weights = np.bincount(np.concatenate(compared_papers(literature)), minlength=len(literature))
    starts = np.unique(labels_of(clusters)[:, : len(SCALES) // 2 + 1])
    starts = starts[(clusters.T @ weights)[starts] >= FEWEST_PAPERS]
    agreed, kept = consensus(clusters, starts, weights.astype(np.float64)), list[int]()
    # The topics that the clusterings agree on best have the first choice of papers.
    for number in np.argsort(-agreed.similarity.mean(axis=1), kind="stable"):
        papers = agreed.papers(number)
        free = papers[topics[papers] == NO_TOPIC]
        if weights[free].sum() >= max(FEWEST_PAPERS, LEAST_LEFT * weights[papers].sum()):
            topics[free] = len(areas) + len(kept)
            kept.append(number)
    order = np.argsort(-np.bincount(topics + 1, weights)[1 + len(areas) :], kind="stable")
    return _renumbered(topics, len(areas), order), agreed.is_found[kept][order]


def with_growing_topics(
    literature: Literature,
    counts: Counts,
    topics: NDArray,
    is_found: NDArray,
    first: int,
    settings: AreaSettings,
) -> tuple[NDArray, list[Area]]:
    """Make areas of the topics from `first` on that have grown most, and number theirs next.

    A new method is cited from all topics, so its own has few rising papers, and ranks low. Here
    every cited paper of a topic may be a member. Such an area is reported only if it has the
    strongest evidence in the test, with a small p-value.
    """
    shares, growing = Shares.whole(literature, sets_of(topics)), {}
    growth = (shares.evidence() * (shares.new >= FEWEST_NEW_PAPERS))[first:]
    for at in most(growth, MOST_GROWING).tolist():
        own = np.flatnonzero(topics == first + at)
        if found := rising_papers(literature, counts, own[counts.observed[own] > 0], settings):
            # It comes after every main area, in each clustering too.
            priority = -1 / growth[at]
            growing[at] = Area(found, own, priority, is_found[at] * 1e-9, Tier.ONLY_GROWING)
    order = np.array([*growing, *sorted(set(range(len(growth))).difference(growing))], np.int64)
    return _renumbered(topics, first, order), list(growing.values())


def _renumbered(topics: NDArray, first: int, order: NDArray) -> NDArray:
    return np.concatenate([np.arange(first), first + np.argsort(order), [NO_TOPIC]])[topics]


def topics_of(literature: Literature, topics: NDArray, linked: int, sampled: int) -> Topics:
    """Describe the topics, with the links among the first `linked`, and a sample of each."""
    count = topics.max(initial=NO_TOPIC) + 1
    linked = min(linked, count)
    places = np.where((topics >= 0) & (topics < linked), topics, linked)
    between, inside = np.zeros((linked + 1) ** 2), np.zeros(len(literature))
    for citing, cited in literature.layers[-1 - RANKED_PERIODS :]:
        between += np.bincount(places[citing] * (linked + 1) + places[cited], None, len(between))
        for end in (citing, cited):
            inside += np.bincount(end[topics[citing] == topics[cited]], minlength=len(inside))
    matrix = between.reshape(linked + 1, -1)
    matrix = matrix + matrix.T
    totals = matrix.sum(axis=1).clip(1)
    np.fill_diagonal(matrix, 0)
    order = np.lexsort((-inside, topics))
    groups = np.split(order, np.searchsorted(topics[order], np.arange(count)))[1:]
    return Topics(
        Shares.whole(literature, sets_of(topics)),
        [papers[:sampled] for papers in groups],
        (matrix / np.sqrt(np.outer(totals, totals)))[:linked, :linked],
    )
