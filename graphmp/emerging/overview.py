"""A map of a period's topics, on which those that cite each other lie close together."""

from typing import Any

import numpy as np
from scipy.sparse.csgraph import shortest_path

from graphmp.emerging.profiles import most
from numba_kernels.jit import Floats

MOST_TOPICS = 45  # more would not be legible
LINKS_PER_TOPIC = 2  # that are drawn
LAYOUT_ROUNDS = 200  # the layout of some tens of points has settled by then


def topic_map(strength: Floats) -> list[dict[str, Any]]:
    """Return each topic's place, from 0 to 1, and the topics that it is linked with most."""
    return [
        {"x": round(x, 3), "y": round(y, 3), "links": most(row, LINKS_PER_TOPIC).tolist()}
        for (x, y), row in zip(positions(strength).tolist(), strength, strict=True)
    ]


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
