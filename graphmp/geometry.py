"""Derive a graph of neighbours from the coordinates of points."""

import numpy as np
from numpy.typing import NDArray

# Points count as collinear if their width is at most this share of their length, for rounding.
FLAT = 1e-9
# An area has six neighbours on average, so twice as many points hold nearly all true ones.
NEAR_POINTS = 12


def projected(latitude: NDArray, longitude: NDArray) -> NDArray:
    """Return x and y of points in the stereographic projection about their centre.

    That projection preserves circles, and therefore Delaunay neighbours.
    """
    up, across = np.radians(latitude), np.radians(longitude)
    units = np.column_stack([np.cos(up) * np.cos(across), np.cos(up) * np.sin(across), np.sin(up)])
    x, y, z = units.mean(axis=0)
    tilt, turn = np.arctan2(z, np.hypot(x, y)), across - np.arctan2(y, x)
    ahead = np.cos(up) * np.cos(turn)
    scale = 2 / np.maximum(1 + np.sin(tilt) * np.sin(up) + np.cos(tilt) * ahead, 1e-6)
    north = np.cos(tilt) * np.sin(up) - np.sin(tilt) * ahead
    return np.column_stack([np.cos(up) * np.sin(turn), north]) * scale[:, None]


def delaunay_edges(places: NDArray, as_given: NDArray) -> NDArray[np.int32]:
    """Return the edges of the Delaunay triangulation, as an m×2 array of rows of `places`.

    Points that coincide are linked, and share their other neighbours. Whether all lie on one line
    is judged from `as_given`, since a circle of latitude is projected to an arc.
    """
    _, leaders, sites = np.unique(places + 0.0, axis=0, return_index=True, return_inverse=True)
    sites = sites.ravel()
    pairs = _on_a_line(as_given[leaders])
    pairs = _triangulated(places[leaders]) if pairs is None else pairs
    followers = np.flatnonzero(leaders[sites] != np.arange(len(sites)))
    both_ways = np.concatenate(
        [pairs, pairs[:, ::-1], np.column_stack([np.arange(len(leaders))] * 2)]
    )
    near, far = both_ways[np.argsort(both_ways[:, 0], kind="stable")].T
    starts, stops = (np.searchsorted(near, sites[followers], side) for side in ("left", "right"))
    counts = stops - starts
    slots = np.repeat(stops - np.cumsum(counts), counts) + np.arange(counts.sum())
    shared = np.column_stack([np.repeat(followers, counts), leaders[far[slots]]])
    return np.concatenate([leaders[pairs], shared]).astype(np.int32)


def are_short(places: NDArray, ends: NDArray) -> NDArray[np.bool_]:
    """Return whether each edge has one end among the points that are nearest to the other.

    A triangulation also links far points, across a bay and along the outer rim.
    """
    from scipy.spatial import KDTree  # slow to import

    places = _centred(places)
    sites = np.unique(places, axis=0)
    reach = KDTree(sites).query(places, [min(NEAR_POINTS + 1, len(sites))])[0][:, 0]
    lengths = np.linalg.norm(places[ends[:, 0]] - places[ends[:, 1]], axis=1)
    return lengths <= reach[ends].max(axis=1) * (1 + FLAT)


def _centred(places: NDArray) -> NDArray:
    """Return the points scaled to about unit size, and with their mean at the origin."""
    places = places / (np.abs(places).max() or 1.0)
    return places - places.mean(axis=0)


def _on_a_line(places: NDArray) -> NDArray | None:
    """Return the edges of a path through the points if they are collinear, or else None."""
    along, lengths, _ = np.linalg.svd(_centred(places), full_matrices=False)
    if len(places) > 2 and lengths[1] > FLAT * lengths[0]:
        return None
    order = np.argsort(along[:, 0], kind="stable")
    return np.column_stack([order[:-1], order[1:]])


def _triangulated(places: NDArray) -> NDArray:
    """Return the Delaunay edges of distinct points, or a path if they are collinear."""
    from scipy.spatial import Delaunay  # slow to import

    if (line := _on_a_line(places)) is not None:
        return line
    mesh = Delaunay(_centred(places))
    sides = [mesh.simplices[:, pair] for pair in ((0, 1), (1, 2), (0, 2))]
    # Qhull leaves out a point that all but coincides with another.
    return np.unique(np.sort(np.concatenate([*sides, mesh.coplanar[:, ::2]]), axis=1), axis=0)
