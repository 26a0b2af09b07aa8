"""Which slices the two tables have."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.detect.ingest.slicing import Slicing, first_slices
from pipeline.detect.ingest.timeline import first_jump
from pipeline.publishing import Slices, names_of
from pipeline.reading import Batch, common_type, comparable, sorted_distinct
from pipeline.runtime import TASK_ROWS, Executor, pack, task
from storage.errors import SHOWN_ROWS, InputError, quote, quote_all
from storage.tables import InputTable, KeyType, notes_on_slices

WHOLE = "all"
DAY_NUMBERS = range(30_000, 60_000)  # from 1982 to 2064


@dataclass(frozen=True)
class ReadTable:
    table: InputTable
    batches: Sequence[Batch]

    @property
    def slice_role(self) -> str | None:
        return next((r for r in ("slice", "since") if r in self.table.roles and self.batches), None)

    def slices(self, executor: Executor, slice_type: KeyType) -> pa.Array:
        """In order. Of `since` only the first few, because each edge may have a time of its own."""
        most = SHOWN_ROWS if self.slice_role == "since" else None
        groups = pack(self.batches, len, TASK_ROWS)
        lists = executor.compute([task(first_slices, slice_type, most, some) for some in groups])
        return sorted_distinct(pa.concat_arrays(lists))[:most]


@dataclass(frozen=True)
class TableSlices(Slices):
    """With the role by which each table's rows go to them, or None if all rows go to all."""

    edge_role: str | None = None
    node_role: str | None = None

    def by(self, role: str | None) -> Slicing:
        return Slicing(role, self.keys, self.slice_type)


def _whole() -> TableSlices:
    return TableSlices(
        pa.array([WHOLE], pa.large_string()), KeyType(pa.large_string(), pa.string())
    )


def own_slices(table: ReadTable, executor: Executor) -> TableSlices:
    """Those of the baselines, which may be years where the nodes have days."""
    if table.slice_role is None:
        return _whole()
    slice_type = common_type((batch.slices for batch in table.batches), executor.progress)
    return TableSlices(table.slices(executor, slice_type), slice_type, None, "slice")


def to_read(every: TableSlices, wanted: TableSlices, span: int) -> TableSlices:
    """The slices that are wanted, and those in their spans."""
    numbers = pc.index_in(wanted.keys, every.keys).to_numpy()
    needed = np.unique((numbers[:, None] - np.arange(span)).clip(0))
    return replace(every, keys=every.keys.take(needed))


def all_slices(edges: ReadTable, nodes: ReadTable, executor: Executor, span: int) -> TableSlices:
    warn = executor.progress.warn
    if span > 1 and nodes.slice_role is None:
        raise InputError(
            f"--span needs slices, and {nodes.table.path} has none. Name their column with "
            "--column slice=NAME."
        )
    if nodes.slice_role is None and edges.slice_role != "slice":
        if edges.slice_role:
            warn("the nodes have no slices, so every edge is used, whatever its 'since'")
        return _whole()
    keys = (batch.slices for batch in (*edges.batches, *nodes.batches))
    slice_type = common_type(keys, executor.progress)
    if nodes.slice_role is None:
        warn("the nodes have no slices, so each slice of the edges gets the same counts")
        return TableSlices(edges.slices(executor, slice_type), slice_type, "slice")
    slices = TableSlices(nodes.slices(executor, slice_type), slice_type, edges.slice_role, "slice")
    if edges.slice_role:
        _compare(edges, nodes, slices, executor)
    else:
        for note in notes_on_slices(
            edges.table.first, edges.table.columns, set(map(str, slices.names))
        ):
            warn(note)
    if span > 1 and (jump := first_jump(slices.names)):
        warn(
            f"the slices jump from {quote(jump[0])} to {quote(jump[1])}. --span counts slices, so "
            "give a period in which nothing happened a row with observed 0."
        )
    if all(isinstance(name, int) and name in DAY_NUMBERS for name in slices.names):
        day = date(1899, 12, 30) + timedelta(int(slices.names[0]))
        warn(
            f"the slices look like a spreadsheet's day numbers: {slices.names[0]} would be {day}. "
            "If so, format the column as dates and save it again."
        )
    return slices


def _compare(edges: ReadTable, nodes: ReadTable, slices: TableSlices, executor: Executor) -> None:
    """Refuse tables whose slices never meet, and point out slices that only one table has."""
    warn = executor.progress.warn
    edge_keys = edges.slices(executor, slices.slice_type)
    has_edges = comparable(pc.is_in(slices.keys, edge_keys))
    has_nodes = comparable(pc.is_in(edge_keys, slices.keys))
    if slices.edge_role == "since":
        has_edges = comparable(slices.keys) >= comparable(edge_keys)[0]
        has_nodes = np.ones(len(edge_keys), np.bool_)

    def listed(keys: pa.Array) -> str:
        return quote_all(names_of(keys, slices.slice_type), SHOWN_ROWS)

    if not has_edges.any():
        raise InputError(
            f"The tables share no slice: column '{slices.edge_role}' of {edges.table.path} has "
            f"{listed(edge_keys)}, and column 'slice' of {nodes.table.path} has "
            f"{listed(slices.keys)}. Write the slices the same way in both."
        )
    if not has_edges.all():
        warn(f"these slices have no edges: {listed(slices.keys.filter(~has_edges))}")
    if not has_nodes.all():
        warn(
            "these slices have edges but no nodes, and are left out: "
            + listed(edge_keys.filter(~has_nodes))
        )
