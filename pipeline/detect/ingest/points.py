"""The table of coordinates: places for the map, and edges if there is no table of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graphmp.geometry import are_short, delaunay_edges, projected
from pipeline.detect.ingest.edges import BlockPlan
from pipeline.reading import Dictionary, EncodedRows, digest, joined
from storage.errors import InputError, quote
from storage.files import Folder
from storage.output import ArrayRef, ScratchFile, TableRef

MOST_POINTS = 1_000_000  # one task triangulates them
MOST_DRAWN = 20_000
GRID = 100_000  # steps across the map


@dataclass(frozen=True)
class Points:
    codes: ArrayRef
    drawing: dict[str, Any] | None  # for run.json; None if they are too many to draw
    slots: TableRef | None


def placed(
    scratch: Folder,
    dictionary: Dictionary,
    path: str,
    plan: BlockPlan | None,
    is_local: bool,
    given_rows: Sequence[EncodedRows],
) -> Points:
    """Check and project the points. With a `plan`, also link them by Delaunay triangulation.

    With `is_local`, long edges are left out, or two places on the rim could pass for one cluster.
    """
    codes = joined([some.codes().take(some.positions()[:, 0]) for some in given_rows])
    tables = [some.others() for some in given_rows]
    roles = ("x", "y") if {"x", "y"} <= set(tables[0].column_names) else ("latitude", "longitude")
    columns = [joined([table[role].to_numpy() for table in tables]) for role in roles]
    rows = np.unique(np.column_stack([codes, *columns]), axis=0)
    codes, given = rows[:, 0].astype(np.int32), rows[:, 1:]
    faults = {"is in two places. Keep one": np.append(np.diff(codes) == 0, False)}
    if roles[0] == "latitude":
        fault = "is off the globe. If these are not degrees, use --column x=… and --column y=…"
        faults[fault] = (np.abs(given) > (90, 360)).any(axis=1)
    for fault, is_bad in faults.items():
        if is_bad.any():
            node = dictionary.written(codes[is_bad][:1])[0].as_py()
            raise InputError(f"{path}: node {quote(node)} {fault}.")
    places = projected(*given.T) if roles[0] == "latitude" else given
    with ScratchFile(scratch) as file:
        slots = None
        if plan is not None:
            ends = delaunay_edges(places, given)
            ends = ends[are_short(places, ends)] if is_local else ends
            slots = plan.store_slots(file, codes, ends, np.zeros(len(ends), np.int32))
        drawing = _drawing(dictionary, codes, places) if len(codes) <= MOST_DRAWN else None
        return Points(file.add_array(codes), drawing, slots)


def _drawing(dictionary: Dictionary, codes: NDArray, places: NDArray) -> dict[str, Any]:
    places = places / (np.abs(places).max() or 1.0)
    places = places - places.min(axis=0)
    x, y = np.rint(places * GRID / (places.max() or 1.0)).astype(int).T.tolist()
    ids = list(map(str, dictionary.written(codes).to_pylist()))
    return {"id": digest(ids, x, y)[:16], "nodes": ids, "x": x, "y": y}
