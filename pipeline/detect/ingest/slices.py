"""Which slices the two tables have."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeline.detect.ingest.baselines import first_jump
from pipeline.detect.ingest.periods import DAY, MOST_PERIODS, Periods, are_monthly, are_weekly
from pipeline.detect.ingest.slicing import Slicing, first_slices
from pipeline.options import JobOptions
from pipeline.progress import Progress
from pipeline.publishing import Slices, names_of
from pipeline.reading import Batch, common_type, comparable, sorted_distinct, warn_of_gaps
from pipeline.runtime import TASK_ROWS, Executor, pack, task
from storage.errors import SHOWN_ROWS, InputError, quote, quote_all
from storage.schema import SATSCAN, SATSCAN_CONTROLS
from storage.tables import InputTable, KeyType, notes_on_slices

WHOLE = "all"
YEARS = range(1000, 3000)
LONGEST_SILENCE = 366 * DAY  # between two dates; a longer one may be a typing error
DAY_NUMBERS = range(30_000, 60_000)  # from 1982 to 2064


@dataclass(frozen=True)
class ReadTable:
    table: InputTable
    batches: Sequence[Batch]

    @property
    def slice_role(self) -> str | None:
        return next((r for r in ("slice", "since") if r in self.table.roles and self.batches), None)

    def slices(
        self,
        executor: Executor,
        slice_type: KeyType,
        most: int | None = None,
        periods: Periods | None = None,
    ) -> pa.Array:
        """Return the first slices in order. With `periods`, return the days that they fall on."""
        groups = pack(self.batches, len, TASK_ROWS)
        tasks = [task(first_slices, slice_type, most, periods, some) for some in groups]
        lists = executor.compute(tasks)
        return sorted_distinct(pa.concat_arrays(lists))[:most]


@dataclass(frozen=True)
class TableSlices(Slices):
    """With the role by which each table's rows go to them, or None if all rows go to all."""

    edge_role: str | None = None
    node_role: str | None = None
    periods: Periods | None = None
    dates: pa.Array | None = None  # with `periods`, the distinct ones that the nodes have
    days: tuple[np.datetime64, np.datetime64] | None = None  # as in `Slicing`
    edges_path: str = ""

    def by(self, role: str | None) -> Slicing:
        return Slicing(role, self.keys, self.slice_type, self.periods, self.days)

    def of_edges(self) -> Slicing:
        periods = self.periods and replace(self.periods, path=self.edges_path)
        return replace(self.by(self.edge_role), periods=periods)

    def wanted(self, options: JobOptions) -> "TableSlices":
        """Return the slices that are to be run. `--slice` may name a period by any date in it."""
        names = [self.periods.name_of(s) if self.periods else s for s in options.slices]
        return self.only(names, options.last)

    def numbers_of(self, some: "TableSlices") -> list[int]:
        """Return the position of each of some of these slices."""
        return pc.index_in(some.keys, self.keys).to_pylist()

    def years(self) -> list[int]:
        """Return the slices if all are years, and otherwise none."""
        years = [name for name in self.names if isinstance(name, int) and name in YEARS]
        return years if len(years) == len(self.keys) else []

    def incompleteness(self, today: date) -> str | None:
        """Return why the last slice seems unfinished, if it is a period that is not over."""
        last, name = self.keys[-1:], self.names[-1]
        if self.periods is None or self.periods.unit == "day":
            return "the year is not over" if self.years()[-1:] == [today.year] else None
        days = np.unique(self.periods.days(self.dates))
        # The dates may be weekly or monthly, so the next one is a usual gap after the last.
        following = pa.array(days[-1:] + np.diff(days, prepend=days[0] - DAY)[-3:].max())
        if self.periods.of(following).equals(last) and len(days) > 1:
            return f"its last date is {days[-1]}"
        return "it is not over" if self.periods.name_of(str(today)) == str(name) else None

    def dates_in_each(self) -> NDArray:
        """Return how many distinct dates of the nodes fall in each period."""
        assert self.periods is not None
        places = pc.index_in(self.periods.of(self.dates), self.keys).drop_null()
        return np.bincount(places.to_numpy(), minlength=len(self.keys))


def _whole() -> TableSlices:
    return TableSlices(
        pa.array([WHOLE], pa.large_string()), KeyType(pa.large_string(), pa.string())
    )


def baseline_slices(table: ReadTable, nodes: TableSlices, executor: Executor) -> TableSlices:
    """Return the slices of the baselines, which may be years where the nodes have days."""
    path, has_controls = table.table.path, table.table.source == SATSCAN_CONTROLS
    periods, is_forecast = nodes.periods, "expected" in table.table.roles
    if table.slice_role is None or (has_controls and nodes.node_role is None):
        if periods and is_forecast and periods.unit != "day":
            executor.progress.warn(
                f"{path} has no dates, so its expected counts are taken for a whole {periods.unit}"
            )
        return _whole()
    slice_type = common_type((batch.slices for batch in table.batches), executor.progress)
    own = TableSlices(table.slices(executor, slice_type), slice_type, None, "slice")
    if periods is None or not (has_controls or is_forecast):
        return nodes if has_controls else own
    periods = replace(periods, source_type=slice_type, path=path)
    if periods.step > 1 and slice_type.compared == pa.date32():
        days = periods.days(own.keys)
        if (np.diff(days).astype(np.int64) % periods.step).any():
            raise InputError(
                f"{path}: has other days than the cases, whose dates are whole weeks apart. "
                "Say which is meant, with --period week or --period day."
            )
    if has_controls:  # they are counted in the slices of the cases
        return replace(nodes, periods=periods)
    return own if periods.unit == "day" else _forecast_slices(own, periods, nodes)


def _forecast_slices(own: TableSlices, periods: Periods, nodes: TableSlices) -> TableSlices:
    """Return the periods of a forecast, which must be for the same days as the cases.

    A daily forecast is added up over the days from the first date of the cases to the last.
    """
    assert nodes.periods is not None
    names = None
    with suppress(InputError):  # its slices are longer than the periods, or are no dates
        names = sorted_distinct(periods.of(own.keys))
    if names is not None and len(names) == len(own.keys):
        return TableSlices(names, periods.slice_type, None, "slice", periods)
    dates = np.unique(nodes.periods.days(nodes.dates))
    ends = dates[0], dates[-1] + (6 if are_weekly(dates) else 0)
    needed = np.arange(ends[0], ends[1] + 1)
    lacking = needed if names is None else np.setdiff1d(needed, periods.days(own.keys))
    if len(lacking) or are_monthly(dates):
        raise InputError(
            f"{periods.path}: its expected counts cannot be added up by {periods.unit}"
            + (f", as it has none for {lacking[0]}" if len(lacking) else "")
            + f". Give one for each {periods.unit}, or for each day of daily cases."
        )
    names = sorted_distinct(periods.of(pa.array(needed)))
    return TableSlices(names, periods.slice_type, None, "slice", periods, days=ends)


def warn_of_short_span(
    every: TableSlices, wanted: TableSlices, span: int, options: JobOptions, progress: Progress
) -> None:
    """Warn if the input does not reach back as far as the span."""
    numbers = every.numbers_of(wanted)
    # In a run of all slices, the first ones always have a short span, so only the last one counts.
    number = min(numbers) if options.keeps_others else max(numbers)
    if number + 1 < span:
        progress.warn(
            f"--span is {span}, but the duration of {quote(every.names[number])} cannot exceed "
            f"{number + 1}, as the input has no more slices up to it. Give any earlier ones too."
        )


def to_read(every: TableSlices, wanted: TableSlices, span: int) -> TableSlices:
    """The slices that are wanted, and those in their spans."""
    numbers = np.array(every.numbers_of(wanted))
    needed = np.unique((numbers[:, None] - np.arange(span)).clip(0))
    return replace(every, keys=every.keys.take(needed))


def all_slices(
    edges: ReadTable, nodes: ReadTable, executor: Executor, options: JobOptions, span: int = 1
) -> TableSlices:
    """Return the slices that the input has, and warn of what looks wrong with them."""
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
    keys = [batch.slices for batch in (*edges.batches, *nodes.batches)]
    is_ordered = edges.slice_role == "since" and not options.period
    slice_type = common_type(keys, executor.progress, is_ordered)
    if nodes.slice_role is None:
        warn("the nodes have no slices, so each slice of the edges gets the same rows")
        return TableSlices(edges.slices(executor, slice_type), slice_type, "slice")
    slices = TableSlices(nodes.slices(executor, slice_type), slice_type, edges.slice_role, "slice")
    slices = _by_calendar(
        replace(slices, edges_path=edges.table.path), nodes.table, options, executor.progress
    )
    if edges.slice_role:
        _compare(edges, nodes, slices, executor)
    else:
        table, names = edges.table, set(map(str, slices.names))
        files = (fragment.file for fragment in table.fragments)
        for note in notes_on_slices(table.first, files, table.columns, names):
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


def dates_of_edges(edges: ReadTable, executor: Executor, options: JobOptions) -> TableSlices:
    """Return the slices of edges that are counted: their distinct dates, or calendar periods."""
    path, role, keys = edges.table.path, edges.slice_role, [b.slices for b in edges.batches]
    slice_type = common_type(keys, executor.progress, is_ordered=not options.period)
    periods = Periods(options.period, slice_type, path) if options.period else None
    dates = edges.slices(executor, slice_type, None if periods else MOST_PERIODS + 1, periods)
    slices = TableSlices(dates, slice_type, role, "slice", edges_path=path)
    if periods:
        slices = _by_calendar(slices, edges.table, options, executor.progress)
        empty = slices.keys.filter(slices.dates_in_each() == 0).to_pylist()
    elif len(dates) > MOST_PERIODS:
        raise InputError(
            f"{path}: has over {MOST_PERIODS:,} different times, each of which would be a slice. "
            "Gather them with --period day, week, month or year."
        )
    else:
        years = slices.years()
        empty = sorted(set(range(min(years), max(years))).difference(years)) if years else []
    warn_of_gaps(path, "edges", empty, executor.progress)
    return slices


def _by_calendar(
    slices: TableSlices, nodes: InputTable, options: JobOptions, progress: Progress
) -> TableSlices:
    """Return every calendar period as a slice, if `--period` or a dated case file asks for that."""
    dates = slices.keys
    periods = Periods(options.period or "day", slices.slice_type, nodes.path)
    if not options.period and (nodes.source != SATSCAN or dates.type != pa.date32()):
        return slices
    days = np.unique(periods.days(dates))
    if not options.period:
        # People also write each case's week or month as a date, with no slices between them.
        if are_monthly(days):
            return slices
        known = {str(day) for day in days[0] + np.arange(0, MOST_PERIODS, 7) * DAY}
        if are_weekly(days) and known.issuperset(map(periods.name_of, options.slices)):
            periods = replace(periods, step=7)
            progress.note(
                "slices: weeks, as all dates are whole weeks apart. For days: --period day"
            )
        else:
            progress.note("slices: every day, and one with no line has no case")
    keys = periods.covering(dates, list(options.slices))
    if keys[-1] != (last := sorted_distinct(periods.of(dates))[-1]):
        progress.warn(f"{nodes.path} ends in {last}, so later slices are taken to have no cases")
    if periods.unit != "year" and len(silent := np.flatnonzero(np.diff(days) > LONGEST_SILENCE)):
        progress.warn(
            f"{nodes.path} has no date between {days[silent[-1]]} and {days[silent[-1] + 1]}. "
            "If one of these is mistyped, correct it."
        )
    return replace(slices, keys=keys, slice_type=periods.slice_type, periods=periods, dates=dates)


def _compare(edges: ReadTable, nodes: ReadTable, slices: TableSlices, executor: Executor) -> None:
    """Refuse tables whose slices never meet, and point out slices that only one table has."""
    warn = executor.progress.warn
    most = SHOWN_ROWS if slices.edge_role == "since" else None  # each edge may have its own time
    if slices.periods:
        dates = edges.slices(executor, slices.periods.source_type, most)
        edge_keys = sorted_distinct(replace(slices.periods, path=edges.table.path).of(dates))
    else:
        edge_keys = edges.slices(executor, slices.slice_type, most)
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
