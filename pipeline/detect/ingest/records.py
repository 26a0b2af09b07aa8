"""One partition's rows of the nodes or baselines table, in order, and with no cell twice."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeline.reading import Dictionary, Partition, row_hashes, whole
from storage.errors import SHOWN_ROWS, InputError, quote

NUMBERS = ("observed", "expected", "population", "value", "p_value")


class Records(NamedTuple):
    """By layer, then code, then stratum. A *cell* is a node, or one stratum of it."""

    layers: NDArray
    codes: NDArray
    strata: NDArray | None  # hashes of their names
    numbers: dict[str, NDArray]
    labels: pa.Array | None

    def take(self, rows: NDArray | slice) -> "Records":
        labels = self.labels
        if labels is not None:
            labels = labels[rows] if isinstance(rows, slice) else labels.take(rows)
        strata = None if self.strata is None else self.strata[rows]
        numbers = {role: column[rows] for role, column in self.numbers.items()}
        return Records(self.layers[rows], self.codes[rows], strata, numbers, labels)


@dataclass(frozen=True)
class Reading:
    """How one table's rows are taken. `slices` are names, or one None if the table has none."""

    path: str
    dictionary: Dictionary
    slices: Sequence[object]
    strata: Sequence[str]  # the roles that tell a node's rows apart
    adds_up: bool
    places: Sequence[tuple[str, str]]  # of each batch: its file, and the word for a row of it
    # Given if rows add up only because their dates share a period: how many dates each slice has.
    dates_in_slice: NDArray | None = None

    def where(self, layer: int) -> str:
        return "" if self.slices[layer] is None else f" in slice {quote(self.slices[layer])}"

    def refuse(self, rows: Records, is_bad: NDArray, fault: str, way_out: str) -> None:
        if is_bad.any():
            first = int(np.argmax(is_bad))
            node = self.dictionary.written(rows.codes[first : first + 1])[0].as_py()
            where = self.where(rows.layers[first])
            raise InputError(f"{self.path}: node {quote(node)}{where} {fault}. {way_out}")


def records_of(reading: Reading, shuffled: Partition) -> Records:
    """Return a partition's rows in order, with one for each slice, node and stratum."""
    rows = _distinct(reading, shuffled)
    if reading.dates_in_slice is not None and "expected" in rows.numbers:
        # A date on which a node has no row expects as much as those on which it has one.
        rows.numbers["expected"] = rows.numbers["expected"] * reading.dates_in_slice[rows.layers]
    return rows


def _distinct(reading: Reading, shuffled: Partition) -> Records:
    """Sort a partition's rows. Add up the repeats of a cell if that is asked for, or refuse."""
    table = shuffled.load().combine_chunks()
    rows = Records(
        table["_layer"].to_numpy().astype(np.int32),
        table["_code"].to_numpy(),
        row_hashes(*(whole(table[role]) for role in reading.strata)) if reading.strata else None,
        {role: table[role].to_numpy() for role in NUMBERS if role in table.column_names},
        whole(table["label"]) if "label" in table.column_names else None,
    )
    keys = (rows.layers.astype(np.int64) << 32) | rows.codes
    if (keys[1:] > keys[:-1]).all():
        return rows
    cell = [keys] if rows.strata is None else [rows.strata, keys]
    # Sums must not depend on the order of the rows, so what is added up is sorted too.
    order = np.lexsort([*(rows.numbers.values() if reading.adds_up else ()), *cell])
    is_first = np.append(True, np.any([np.diff(each[order]) != 0 for each in cell], axis=0))
    rows = rows.take(order)
    if is_first.all():
        return rows
    if not reading.adds_up:
        raise _repeats_error(reading, table, rows, order, is_first)
    if "p_value" in rows.numbers:
        reading.refuse(
            rows, ~is_first, "has several p-values", "They cannot be added up: keep one."
        )
    rows = added_up(rows, is_first)
    if reading.dates_in_slice is not None:
        # The rows are of the same people on different dates, so their baselines are averaged.
        merged = np.diff(np.flatnonzero(is_first), append=len(is_first))
        for role in rows.numbers.keys() & {"population", "expected"}:
            rows.numbers[role] /= merged
    return rows


def added_up(rows: Records, is_first: NDArray) -> Records:
    """One row for each run. It gets the first of the run's labels in sorted order."""
    starts = np.flatnonzero(is_first)
    numbers = {role: np.add.reduceat(column, starts) for role, column in rows.numbers.items()}
    labels = rows.labels
    if labels is not None:
        runs = pa.table({"run": np.cumsum(is_first), "label": labels})
        order = pc.sort_indices(runs, [("run", "ascending"), ("label", "ascending")])
        labels = labels.take(order.take(starts))
    return rows.take(starts)._replace(numbers=numbers, labels=labels)


def _repeats_error(
    reading: Reading,
    table: pa.Table,
    rows: Records,
    order: NDArray,
    is_first: NDArray,
) -> InputError:
    dictionary = reading.dictionary

    def place(row: int) -> str:
        name, unit = reading.places[table["_batch"][row].as_py()]
        return f"{name}, {unit} {table['_row'][row].as_py()}"

    repeated = np.flatnonzero(is_first[:-1] & ~is_first[1:])
    layer = rows.layers[repeated[0]]
    repeated, where = repeated[rows.layers[repeated] == layer], reading.where(layer)
    shown = repeated[:SHOWN_ROWS]
    examples = "".join(
        f"\n{quote(node)}: {' and '.join(map(place, order[at : at + 2].tolist()))}"
        for at, node in zip(shown, dictionary.written(rows.codes[shown]).to_pylist(), strict=True)
    )
    advice = "" if where else " If a column holds slices, name it with --column slice=NAME."
    count = len(np.unique(rows.codes[repeated]))
    nodes = "1 node" if count == 1 else f"{count:,} nodes"
    return InputError(
        f"Column 'node' has {'at least ' * (dictionary.partition_count > 1)}{nodes} twice or more"
        f"{where}:{examples}\nKeep one row for each node, or add them up with --repeated-rows sum. "
        f"If they are groups such as ages, use --column stratum=NAME.{advice}"
    )
