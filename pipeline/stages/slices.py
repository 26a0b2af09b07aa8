"""Which slices a run has, and what they are called."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from pipeline import graphs
from pipeline.executor import Executor
from pipeline.steps.arrays import comparable, is_among, sorted_distinct
from pipeline.steps.encode import Slicing
from pipeline.steps.spool import SLICE_ROLES, Spooled
from storage.errors import SHOWN_ROWS, InputError, quote, quote_all
from storage.keys import KeyType, settle

Name = int | str  # a slice as run.json and messages give it
WHOLE = "all"


@dataclass(frozen=True)
class SpooledTable:
    path: str  # safe to print
    roles: Sequence[str]
    batches: Sequence[Spooled]

    @property
    def slice_role(self) -> str | None:
        return next((role for role in SLICE_ROLES if role in self.roles and self.batches), None)

    def slices(self, executor: Executor, slice_type: KeyType) -> pa.Array:
        """In order. Of `since` only the first few, because each edge may have a time of its own."""
        most = SHOWN_ROWS if self.slice_role == "since" else None
        lists = executor.compute(graphs.slices_tasks(slice_type, most, self.batches))
        return sorted_distinct(pa.concat_arrays(lists))[:most]


@dataclass(frozen=True)
class Slices:
    keys: pa.Array  # conformed and ascending
    slice_type: KeyType
    edge_role: str | None = None
    node_role: str | None = None

    @property
    def names(self) -> list[Name]:
        return names_of(self.keys, self.slice_type)

    @property
    def of_edges(self) -> Slicing:
        return Slicing(self.edge_role, self.keys, self.slice_type)

    @property
    def of_nodes(self) -> Slicing:
        return Slicing(self.node_role, self.keys, self.slice_type)


def names_of(keys: pa.Array, slice_type: KeyType) -> list[Name]:
    return written_names(slice_type.restore(keys))


def written_names(written: pa.Array) -> list[Name]:
    if not pa.types.is_temporal(written.type):
        return written.to_pylist()
    return [_iso(key) for key in written]


def _iso(key: pa.Scalar) -> str:
    try:
        return key.as_py().isoformat()
    except (ValueError, OverflowError):  # finer or further than Python's datetime goes
        return key.cast(pa.string()).as_py().replace(" ", "T")


def choose_slices(
    edges: SpooledTable, nodes: SpooledTable, wanted: Sequence[str], executor: Executor
) -> Slices:
    """The slices of the input, or those of them that are wanted."""
    slices = _all_slices(edges, nodes, executor)
    if not wanted:
        return slices
    keys = sorted_distinct(pa.array([_find(text, slices) for text in wanted], slices.keys.type))
    return Slices(keys, slices.slice_type, slices.edge_role, slices.node_role)


def _find(text: str, slices: Slices) -> pa.Scalar:
    try:
        key = slices.slice_type.parse(text)
    except InputError:
        key = None
    if key is None or slices.keys.index(key).as_py() < 0:
        raise InputError(
            f"--slice {quote(text)} does not exist. The input has {quote_all(slices.names)}."
        )
    return key


def _all_slices(edges: SpooledTable, nodes: SpooledTable, executor: Executor) -> Slices:
    warn = executor.progress.warn
    if nodes.slice_role is None and edges.slice_role != "slice":
        if edges.slice_role:
            warn("the nodes have no slices, so every edge is used, whatever its 'since'")
        return Slices(pa.array([WHOLE], pa.large_string()), KeyType(pa.large_string(), pa.string()))
    slice_type = settle(*(batch.slice_kind for batch in (*edges.batches, *nodes.batches)))
    for note in slice_type.notes:
        warn(note)
    if nodes.slice_role is None:
        warn("the nodes have no slices, so each slice of the edges gets the same counts")
        return Slices(edges.slices(executor, slice_type), slice_type, "slice")
    slices = Slices(nodes.slices(executor, slice_type), slice_type, edges.slice_role, "slice")
    if edges.slice_role:
        _compare(edges, nodes, slices, executor)
    return slices


def _compare(edges: SpooledTable, nodes: SpooledTable, slices: Slices, executor: Executor) -> None:
    """Refuse tables whose slices never meet, and point out slices that only one table has."""
    warn = executor.progress.warn
    edge_keys = edges.slices(executor, slices.slice_type)
    of_edges, of_nodes = comparable(edge_keys), comparable(slices.keys)
    if slices.edge_role == "since":
        has_edges, has_nodes = of_nodes >= of_edges[0], np.ones(len(of_edges), np.bool_)
    else:
        has_edges, has_nodes = is_among(of_nodes, of_edges), is_among(of_edges, of_nodes)

    def listed(keys: pa.Array) -> str:
        return quote_all(names_of(keys, slices.slice_type), SHOWN_ROWS)

    if not has_edges.any():
        raise InputError(
            f"The tables share no slice: column '{slices.edge_role}' of {edges.path} has "
            f"{listed(edge_keys)}, and column 'slice' of {nodes.path} has {listed(slices.keys)}. "
            "Write the slices the same way in both."
        )
    if not has_edges.all():
        warn(f"these slices have no edges: {listed(slices.keys.filter(~has_edges))}")
    if not has_nodes.all():
        warn(
            "these slices have edges but no nodes, and are left out: "
            + listed(edge_keys.filter(~has_nodes))
        )
