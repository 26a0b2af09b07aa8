"""Prepare the points from which the page draws a map, with one cell for each point."""

from typing import Any

import numpy as np

from storage.results import SHADES, STEPS_PER_DOUBLING

# The nearest neighbours that may bound a point's cell. More give truer cells and a larger page.
NEIGHBOURS = 10
# In radians. Turning by this angle spreads points evenly on a spiral.
GOLDEN_ANGLE = 2.39996

# The least width that the map is taken to have, so that points separate even if all coincide.
_MIN_EXTENT = 1000
# A spiral's radius is the typical gap between points divided by this. A larger spiral gives its
# points larger cells, but moves them further from their true place.
_SPIRALS_PER_GAP = 8


def map_of(drawing: dict[str, Any]) -> dict[str, Any]:
    """Return the coordinates and the nearest neighbours of each point, and the colour scale."""
    from scipy.spatial import KDTree  # slow to import

    places = _separate_duplicates(np.column_stack([drawing["x"], drawing["y"]]).astype(float))
    ranks = list(range(2, min(NEIGHBOURS + 1, len(places)) + 1))
    near = KDTree(places).query(places, ranks)[1].tolist() if ranks else [[]]
    x, y = places.round(1).T.tolist()
    scale = {"shades": SHADES, "steps": STEPS_PER_DOUBLING}
    return {"nodes": drawing["nodes"], "x": x, "y": y, "near": near, **scale}


def _separate_duplicates(places: np.ndarray) -> np.ndarray:
    """Return the points with coinciding ones moved onto a small spiral, so each has a cell."""
    distinct, sites = np.unique(places, axis=0, return_inverse=True)
    order = np.argsort(sites.ravel(), kind="stable")
    turn = np.empty(len(places))
    turn[order] = np.arange(len(places)) - np.searchsorted(
        sites.ravel()[order], sites.ravel()[order]
    )
    spacing = (
        max(np.ptp(places, axis=0).max(), _MIN_EXTENT) / np.sqrt(len(distinct)) / _SPIRALS_PER_GAP
    )
    reach = spacing * np.sqrt(turn / max(turn.max(), 1))
    return places + reach[:, None] * np.column_stack(
        [f(GOLDEN_ANGLE * turn) for f in (np.cos, np.sin)]
    )
