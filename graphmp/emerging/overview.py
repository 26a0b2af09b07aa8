"""A map of a period's topics, on which those that cite each other lie close together."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import shortest_path

from graphmp.emerging.areas import Area
from graphmp.emerging.growth import NO_TOPIC, Shares
from graphmp.emerging.literature import Literature
from graphmp.emerging.profiles import most
from graphmp.settings import RANKED_PERIODS
from numba_kernels.jit import Floats, Ints

MOST_TOPICS = 40  # beside the areas; more would not be legible
FEWEST_PAPERS = 3  # in the compared periods, for a topic to be shown
NAMING_PAPERS = 60  # of each topic
LINKS_PER_TOPIC = 2  # that are drawn
LAYOUT_ROUNDS = 200  # the layout of some tens of points has settled by then


class Topic(NamedTuple):
    """A topic that a map can show. An area's topic has that area's figures."""

    papers: int  # of the present period
    expected: float  # from its earlier share, or NaN
    sample: NDArray  # its most linked papers, by which to name it


class Overview(NamedTuple):
    """The topics of a shard's areas and then its largest others, with their links' strength."""

    topics: list[Topic]
    strength: Floats


class MappedTopic(NamedTuple):
    topic: Topic
    x: float  # from 0 to 1, as is y
    y: float
    links: list[int]  # the places in the map of the topics that it is linked with most strongly


def overview_of(literature: Literature, areas: Sequence[Area], division: Ints) -> Overview:
    """Return the topics of some areas, laid over those of a division."""
    if not len(literature):
        return Overview([], np.zeros((0, 0)))
    topics, own = division.copy(), division.max() + 1 + np.arange(len(areas))
    for topic, area in zip(own[::-1], areas[::-1], strict=True):
        topics[area.topic] = topic
    for topic, area in zip(own, areas, strict=True):  # so that none is wholly covered
        topics[area.finding.nodes] = topic
    shares = Shares.whole(literature.without_thin_periods(), topics)
    sizes = (shares.new + shares.old)[: division.max() + 1]
    sizes[NO_TOPIC] = 0
    others = most(sizes * (sizes >= FEWEST_PAPERS), MOST_TOPICS)
    shown = np.append(own, others)
    place = np.full(len(shares.new), len(shown))
    place[shown] = np.arange(len(shown))
    strength, links_inside = _links(literature, place[topics], len(shown))
    figures = [(area.papers, area.expected) for area in areas]
    figures += [(int(shares.new[topic]), float(shares.expected()[topic])) for topic in others]
    members = (np.flatnonzero(topics == topic) for topic in shown)
    samples = (papers[most(links_inside[papers], NAMING_PAPERS)] for papers in members)
    return Overview([Topic(*f, s) for f, s in zip(figures, samples, strict=True)], strength)


def topic_map(overviews: Sequence[Overview], areas: Sequence[tuple[int, int]]) -> list[MappedTopic]:
    """Return the topics of the areas, in order, and then other topics of the shards that hold them.

    Each area is given as its shard and its place among that shard's topics.
    """
    shards = sorted({shard for shard, _ in areas}) or [0]
    others = sorted((place, n) for n in shards for place in range(len(overviews[n].topics)))
    shown = [*areas, *[(n, place) for place, n in others if (n, place) not in areas][:MOST_TOPICS]]
    if not shown:
        return []
    strength = np.array(
        [[overviews[a].strength[i, j] if a == b else 0.0 for b, j in shown] for a, i in shown]
    )
    return [
        MappedTopic(overviews[n].topics[place], x, y, most(row, LINKS_PER_TOPIC).tolist())
        for (n, place), (x, y), row in zip(
            shown, positions(strength).tolist(), strength, strict=True
        )
    ]


def _links(literature: Literature, places: NDArray, count: int) -> tuple[Floats, Floats]:
    """Return the cosine of the recent citations between topics, and each paper's links in its own.

    Papers of the topics that are not shown have the place `count`.
    """
    between, inside = np.zeros((count + 1) ** 2), np.zeros(len(literature))
    for citing, cited in literature.layers[-1 - RANKED_PERIODS :]:
        one, other = places[citing], places[cited]
        between += np.bincount(one * (count + 1) + other, minlength=len(between))
        for end in (citing, cited):
            inside += np.bincount(end[one == other], minlength=len(inside))
    matrix = between.reshape(count + 1, -1)
    matrix = matrix + matrix.T
    totals = matrix.sum(axis=1).clip(1)
    np.fill_diagonal(matrix, 0)
    return (matrix / np.sqrt(np.outer(totals, totals)))[:count, :count], inside


def positions(strength: Floats) -> Floats:
    """Return points in the unit square that are near each other where `strength` is high.

    A link's length is the inverse root of its strength. The points start from classical scaling of
    the shortest paths, and then move by stress majorization (Gansner, Koren and North 2004).
    """
    count = len(strength)
    if count < 3:
        return np.column_stack([(np.arange(count) + 0.5) / count, np.full(count, 0.5)])
    wanted = shortest_path(np.where(strength > 0, strength.clip(1e-12) ** -0.5, 0))
    # A topic with only a stray link, or none, would push all the others into a corner.
    lengths = wanted[np.isfinite(wanted) & (wanted > 0)]
    wanted = wanted.clip(max=2 * np.median(lengths) if len(lengths) else 1.0)
    centring = np.eye(count) - 1 / count
    values, vectors = np.linalg.eigh(-centring @ wanted**2 @ centring / 2)
    points = vectors[:, :-3:-1] * np.sqrt(values[:-3:-1].clip(0))
    points *= np.where((points**3).sum(axis=0) < 0, -1, 1)  # an eigenvector's sign is arbitrary
    points += np.random.default_rng(0).normal(0, wanted.max() / 100, points.shape)  # parts twins
    weight = (1 - np.eye(count)) / (wanted + np.eye(count)) ** 2
    for _ in range(LAYOUT_ROUNDS):
        apart = points[:, None] - points
        stretch = wanted / np.linalg.norm(apart, axis=2).clip(1e-9)
        aims = (weight[..., None] * (points + stretch[..., None] * apart)).sum(axis=1)
        points = (points + aims / weight.sum(axis=1, keepdims=True)) / 2
    # Going halfway to their ranks keeps the points' order, and spreads a crowd over the square.
    ranks = points.argsort(axis=0).argsort(axis=0) / (count - 1)
    return (ranks + (points - points.min(axis=0)) / np.ptp(points, axis=0).clip(1e-9)) / 2
