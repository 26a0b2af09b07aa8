"""Complete a partition's rows: give them baselines, add the absent ones, and standardise strata."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pipeline.detect.ingest.baselines import Series, Timeline
from pipeline.detect.ingest.records import Reading, Records, added_up, records_of
from pipeline.reading import Partition
from pipeline.runtime import show_bytes, worker_memory_for
from storage.errors import InputError
from storage.tables import BASELINE_ROLES

BYTES_PER_ROW = 70  # while the rows of a partition are completed, joined and hashed
_MEASURED = ("value", "p_value")  # NaN where a node has none, so that no replicate draws one
SO_FAR, WITH_CONTROLS = "cases in all slices so far", "cases and controls"
Stratum = tuple[int, int]  # a layer, and the hash of a name
Totals = dict[Stratum, list[list[float]]]  # of cases and of people, each as terms of an exact sum


@dataclass(frozen=True)
class Filling:
    nodes: Reading
    baselines: Reading | None
    timeline: Timeline | None  # None if the rows need neither baselines nor absent ones
    fills_absent: bool
    has_withheld: bool
    standardises: bool
    counts_people: bool  # so none has more cases than people
    derived_population: str | None  # SO_FAR or WITH_CONTROLS
    kept: frozenset[int]  # the layers that are searched; the others only lend baselines
    worker_memory: int


@dataclass(frozen=True)
class NodeRange:
    """A range of codes, with its rows of the nodes and of the baselines."""

    codes: range
    nodes: Partition
    baselines: Partition


def completed(filling: Filling, given_rows: NodeRange, rates: Mapping[Stratum, float]) -> Records:
    """A row for each node and slice. With strata, `rates` turn their people into expected cases."""
    slices, so_far = [], np.zeros(1)
    for layer, cells in enumerate(_cells(filling, given_rows)):
        rows = _by_node(cells, rates)
        if filling.has_withheld:
            _blank_withheld(rows)
        if filling.derived_population == SO_FAR:  # each slice has the same nodes, in one order
            so_far = rows.numbers["population"] = so_far + rows.numbers["observed"]
        if filling.timeline is None or layer in filling.kept:
            slices.append(rows)
    rows = slices[0] if len(slices) == 1 else _joined(slices)
    numbers = rows.numbers
    for role in (role for role in BASELINE_ROLES if {role, "observed"} <= numbers.keys()):
        is_bare = (numbers["observed"] > 0) & (numbers[role] == 0)
        filling.nodes.refuse(rows, is_bare, f"has cases, but its {role} is 0", "Correct that.")
    if filling.counts_people:
        is_over = numbers["observed"] > numbers["population"]
        way_out = "This statistic counts people who are cases. For events, use kulldorff."
        filling.nodes.refuse(rows, is_over, "has more cases than people", way_out)
    return rows


def _blank_withheld(rows: Records) -> None:
    numbers = rows.numbers
    if "observed" in numbers and numbers.keys().isdisjoint(BASELINE_ROLES):
        numbers["population"] = np.ones(len(rows.codes))  # or a link would expect the mean
    is_withheld = _is_withheld(rows)
    for role, column in numbers.items():
        numbers[role] = np.where(is_withheld, _blank(role), column)


def stratum_totals(filling: Filling, given_rows: NodeRange) -> Totals:
    totals = {}
    for cells in _cells(filling, given_rows):
        cells = cells.take(np.flatnonzero(~np.isin(cells.codes, cells.codes[_is_withheld(cells)])))
        assert cells.strata is not None
        order = np.lexsort((cells.strata, cells.layers))
        layers, strata = cells.layers[order], cells.strata[order]
        starts = np.flatnonzero((np.diff(layers) != 0) | (np.diff(strata) != 0)) + 1
        for rows in np.split(order, starts) if len(order) else ():
            columns = (cells.numbers[role][rows].tolist() for role in ("observed", "population"))
            key = int(cells.layers[rows[0]]), int(cells.strata[rows[0]])
            totals[key] = [_exact_sum(column) for column in columns]
    return totals


def _exact_sum(terms: list[float]) -> list[float]:
    """With its rounding error, so that the total is the same wherever the partitions end."""
    rounded = math.fsum(terms)
    return [rounded, math.fsum([*terms, -rounded])]


def rates_of(partitions: Sequence[Totals]) -> dict[Stratum, float]:
    terms: dict[Stratum, list[list[list[float]]]] = defaultdict(list)
    for stratum, totals in chain.from_iterable(totals.items() for totals in partitions):
        terms[stratum].append(totals)
    rates = {}
    for stratum, shares in terms.items():
        cases, people = (math.fsum(chain(*column)) for column in zip(*shares, strict=True))
        rates[stratum] = cases / people if people else 0.0
    return rates


def _cells(filling: Filling, given_rows: NodeRange) -> Iterator[Records]:
    """The rows as they are, or a slice at a time with their baselines and the absent ones."""
    own = records_of(filling.nodes, given_rows.nodes)
    if filling.timeline is None:
        yield own
        return
    source = records_of(filling.baselines, given_rows.baselines) if filling.baselines else own
    names = np.union1d(*([0] if r.strata is None else r.strata for r in (own, source)))

    def cells_of(rows: Records) -> NDArray[np.int64]:
        ranks = 0 if rows.strata is None else np.searchsorted(names, rows.strata)
        return rows.codes.astype(np.int64) * len(names) + ranks

    amounts = {role: source.numbers[role] for role in BASELINE_ROLES if role in source.numbers}
    series = Series.of(cells_of(source), source.layers, amounts, filling.timeline)
    present = cells_of(own)
    every = series.cells if amounts else np.arange(given_rows.codes.start, given_rows.codes.stop)
    count = len(filling.nodes.slices)
    filled_rows = filling.fills_absent * len(np.unique(every // len(names))) * len(filling.kept)
    if (needed := worker_memory_for(BYTES_PER_ROW * filled_rows)) > filling.worker_memory:
        raise InputError(
            f"{filling.nodes.path}: a row for every node in each of {len(filling.kept):,} slices "
            f"needs a worker with {show_bytes(needed)} of memory, and the limit here is "
            f"{show_bytes(filling.worker_memory)}. Use --last or longer periods, or raise "
            "--memory-limit."
        )
    last_row = np.full(len(given_rows.codes), -1)  # whose label an absent row takes
    np.maximum.at(last_row, own.codes - given_rows.codes.start, np.arange(len(own.codes)))
    for layer, (start, stop) in enumerate(pairwise(np.searchsorted(own.layers, range(count + 1)))):
        given = present[start:stop]
        cells = np.union1d(given, every) if filling.fills_absent else given
        places, codes = np.searchsorted(cells, given), (cells // len(names)).astype(np.int32)
        numbers, is_known = series.at(cells, layer)
        for role, column in own.numbers.items():
            numbers.setdefault(role, np.full(len(cells), _blank(role)))[places] = column[start:stop]
        rows = last_row[codes - given_rows.codes.start]
        rows[places] = np.arange(start, stop)
        labels = None if own.labels is None else own.labels.take(pa.array(rows, mask=rows < 0))
        strata = None if own.strata is None else names[cells % len(names)]
        filled = Records(np.full(len(cells), layer, np.int32), codes, strata, numbers, labels)
        if filling.derived_population == WITH_CONTROLS:
            numbers["population"] = numbers["population"] + numbers.get("observed", 0.0)
        elif filling.baselines and "observed" in numbers:
            fault = f"has cases, but no row in {filling.baselines.path}"
            fault += "" if strata is None else " for their stratum"
            is_bare = ~is_known & (numbers["observed"] > 0)
            filling.nodes.refuse(filled, is_bare, fault, "Add one, or spell both alike.")
        yield filled


def _by_node(cells: Records, rates: Mapping[Stratum, float]) -> Records:
    if cells.strata is None:
        return cells
    numbers = dict(cells.numbers)
    if "expected" not in numbers:  # indirect standardisation
        pairs = np.column_stack([cells.layers.astype(np.uint64), cells.strata])
        distinct, places = np.unique(pairs, axis=0, return_inverse=True)
        rate = np.array([rates.get((layer, name), 0.0) for layer, name in distinct.tolist()])
        numbers["expected"] = numbers.pop("population") * rate[places.ravel()]
    is_first = np.ones(len(cells.codes), np.bool_)
    is_first[1:] = (np.diff(cells.codes) != 0) | (np.diff(cells.layers) != 0)
    return added_up(cells._replace(numbers=numbers, strata=None), is_first)


def _joined(slices: Sequence[Records]) -> Records:
    layers, codes, _, numbers, labels = zip(*slices, strict=True)
    columns = {role: np.concatenate([each[role] for each in numbers]) for role in numbers[0]}
    text = None if labels[0] is None else pa.concat_arrays(labels)
    return Records(np.concatenate(layers), np.concatenate(codes), None, columns, text)


def _is_withheld(rows: Records) -> NDArray:
    counts = (column for role, column in rows.numbers.items() if role not in _MEASURED)
    return np.any([np.zeros(len(rows.codes), np.bool_), *map(np.isnan, counts)], axis=0)


def _blank(role: str) -> float:
    return np.nan if role in _MEASURED else 0.0
