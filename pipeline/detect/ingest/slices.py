"""Which slices the two tables have."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.detect.ingest.periods import Periods, are_monthly, days_of_cases
from pipeline.detect.ingest.slicing import Slicing, first_slices
from pipeline.detect.ingest.timeline import first_jump
from pipeline.options import Options
from pipeline.progress import Progress
from pipeline.publishing import Slices, names_of
from pipeline.reading import Batch, common_type, comparable, sorted_distinct
from pipeline.runtime import TASK_ROWS, Executor, pack, task
from storage.errors import SHOWN_ROWS, InputError, quote, quote_all
from storage.schema import SATSCAN, SATSCAN_CONTROLS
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
    periods: Periods | None = None

    def by(self, role: str | None) -> Slicing:
        return Slicing(role, self.keys, self.slice_type, self.periods)


def _whole() -> TableSlices:
    return TableSlices(
        pa.array([WHOLE], pa.large_string()), KeyType(pa.large_string(), pa.string())
    )


def baseline_slices(table: ReadTable, nodes: TableSlices, executor: Executor) -> TableSlices:
    """Return the slices of the baselines, which may be years where the nodes have days."""
    if table.slice_role is None:
        return _whole()
    if table.table.source == SATSCAN_CONTROLS and nodes.node_role is None:
        return _whole()
    slice_type = common_type((batch.slices for batch in table.batches), executor.progress)
    if table.table.source == SATSCAN_CONTROLS:  # they are counted in the slices of the cases
        return replace(
            nodes, periods=nodes.periods and replace(nodes.periods, source_type=slice_type)
        )
    keys = table.slices(executor, slice_type)
    if nodes.periods and nodes.periods.unit != "day" and "expected" in table.table.roles:
        # Daily forecasts add up as the cases do. Coarser ones each stand for one period.
        periods = replace(nodes.periods, source_type=slice_type)
        with suppress(InputError):
            if len(names := sorted_distinct(periods.of(keys))) < len(keys):
                return TableSlices(names, periods.slice_type, None, "slice", periods)
    return TableSlices(keys, slice_type, None, "slice")


def to_read(every: TableSlices, wanted: TableSlices, span: int) -> TableSlices:
    """The slices that are wanted, and those in their spans."""
    numbers = pc.index_in(wanted.keys, every.keys).to_numpy()
    needed = np.unique((numbers[:, None] - np.arange(span)).clip(0))
    return replace(every, keys=every.keys.take(needed))


def all_slices(
    edges: ReadTable, nodes: ReadTable, executor: Executor, options: Options
) -> TableSlices:
    """Return the slices that the input has, and warn of what looks wrong with them."""
    warn, span = executor.progress.warn, options.searches[0].span or 1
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
    slices = _by_calendar(slices, nodes.table, options, executor.progress)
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
            "use --period, or give a period in which nothing happened a row with observed 0."
        )
    if all(isinstance(name, int) and name in DAY_NUMBERS for name in slices.names):
        day = date(1899, 12, 30) + timedelta(int(slices.names[0]))
        warn(
            f"the slices look like a spreadsheet's day numbers: {slices.names[0]} would be {day}. "
            "If so, format the column as dates and save it again."
        )
    return slices


def _by_calendar(
    slices: TableSlices, nodes: InputTable, options: Options, progress: Progress
) -> TableSlices:
    """Return every calendar period as a slice, if `--period` or a dated case file asks for that."""
    dates, source_type = slices.keys, slices.slice_type
    if options.period:
        periods = Periods(options.period, source_type)
    elif nodes.source == SATSCAN and dates.type == pa.date32() and not are_monthly(dates):
        periods = days_of_cases(dates, source_type)
        progress.note(
            "slices: every day, and one with no line has no case"
            if periods.step == 1
            else "slices: weeks, as all dates are whole weeks apart. For days, use --period day"
        )
    else:
        return slices
    keys = periods.covering(dates, list(options.slices))
    if keys[-1] != (last := sorted_distinct(periods.of(dates))[-1]):
        progress.warn(f"{nodes.path} ends in {last}, so later slices are taken to have no cases")
    return replace(slices, keys=keys, slice_type=periods.slice_type, periods=periods)


def _compare(edges: ReadTable, nodes: ReadTable, slices: TableSlices, executor: Executor) -> None:
    """Refuse tables whose slices never meet, and point out slices that only one table has."""
    warn = executor.progress.warn
    if slices.periods:
        dates = edges.slices(executor, slices.periods.source_type)
        edge_keys = sorted_distinct(slices.periods.of(dates))
    else:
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
