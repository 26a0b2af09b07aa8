"""Delaunay neighbours."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from graphmp.geometry import are_short, delaunay_edges, projected


def neighbours(places, as_given=None):
    places = np.array(places, float)
    edges = delaunay_edges(places, places if as_given is None else as_given)
    return {tuple(sorted(pair)) for pair in edges.tolist()}


def test_neighbours_are_those_with_an_empty_circle():
    for seed in range(5):
        places, expected = np.random.default_rng(seed).random((9, 2)), set()
        for a, *others in combinations(range(9), 3):
            sides = places[others] - places[a]
            centre = places[a] + np.linalg.solve(2 * sides, np.square(sides).sum(axis=1))
            distances = np.linalg.norm(places - centre, axis=1)
            if distances.min() > distances[a] - 1e-9:
                expected |= set(combinations((a, *others), 2))
        assert neighbours(places) == neighbours(places * 1e3 + 4e6) == expected


@pytest.mark.parametrize(
    ("places", "expected"),
    [
        ([[1, 1]], set()),
        ([[1, 1], [1, 1]], {(0, 1)}),
        ([[0, 0], [3, 6], [1, 2], [2, 4]], {(0, 2), (2, 3), (1, 3)}),
        ([[0, 0], [1, 0], [1, 0], [2, 0]], {(0, 1), (1, 3), (1, 2), (0, 2), (2, 3)}),
    ],
)
def test_points_in_one_place_or_on_one_line(places, expected):
    assert neighbours(places) == expected


def test_points_that_all_but_coincide_stay_connected():
    places = np.random.default_rng(0).random((30, 2))
    graph = nx.Graph(neighbours(np.concatenate([places, places[:5] + 1e-15])))
    assert len(graph) == 35
    assert nx.is_connected(graph)


def test_degrees_along_a_parallel_and_across_the_date_line():
    degrees = np.array([[60, 177], [60, 178], [60, 179], [60, 179.5]])
    assert neighbours(projected(*degrees.T), degrees) == {(0, 1), (1, 2), (2, 3)}
    west, east, north = projected(np.array([0, 0, 1.0]), np.array([179.5, -179.5, 180]))
    assert east - west == pytest.approx([np.radians(1), 0], abs=1e-4)
    assert north[1] > west[1]


def test_long_edges_along_the_rim_are_told_from_short_ones():
    angles = np.linspace(0, 1.5 * np.pi, 40)
    bay = np.concatenate([r * np.column_stack([np.cos(angles), np.sin(angles)]) for r in (1, 1.1)])
    ends = delaunay_edges(bay, bay)
    lengths = np.linalg.norm(bay[ends[:, 0]] - bay[ends[:, 1]], axis=1)
    is_short = are_short(bay, ends)
    assert is_short[lengths < 0.2].all()
    assert lengths[is_short].max() < 0.8 < 1.4 < lengths.max()
