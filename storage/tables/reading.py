"""Stream a fragment of an input table as checked batches."""

from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from storage.errors import InputError, quote
from storage.schema import Column, Content, Fragment, RawBatch
from storage.tables import values
from storage.tables.key_kinds import key_field
from storage.tables.keys import same_key

_CLEANERS: dict[Content, Callable[[Column], pa.Array]] = {
    "id": values.clean_ids,
    "slice": values.clean_slices,
    "count": values.clean_counts,
    "number": values.clean_numbers,
    "year": values.clean_years,
    "label": values.clean_labels,
}


def read_fragment(fragment: Fragment) -> Iterator[pa.Table]:
    """Yield the fragment's rows, at most about a million at a time. Raises InputError.

    No batch is empty, and all batches of a fragment have one schema, with a column for each role:

    - ids and slices are int64, uint64, large_string, date or timestamp, and never null. Fragments
      may differ in type: `keys` brings them to one;
    - counts and `value` are finite float64;
    - `year` and `date` are both a year, as int64, and null for an undated paper;
    - `label` is large_string, and may be null;
    - `_row` (int64, not in edge lists) is for messages: the number of the row or line, from 1.
    """
    for raw in fragment.reader.batches(fragment.file, list(fragment.positions.values())):
        if len(raw.numbers):
            yield _clean(fragment, raw)


def _clean(fragment: Fragment, raw: RawBatch) -> pa.Table:
    columns = _columns(fragment, raw)
    fields, arrays = [], {}
    for role, column in columns.items():
        content = fragment.spec.role(role).content
        array = arrays[role] = _CLEANERS[content](column)
        if content in ("id", "slice"):
            written = None if column.untyped else column.values.type
            fields.append(key_field(role, array.type, written, fragment.spec))
            _check_folder_agrees(column, array)
        else:
            fields.append(pa.field(role, array.type))
    _check_baseline(columns, arrays)
    if not fragment.spec.is_edge_list:
        fields.append(pa.field("_row", pa.int64()))
        arrays["_row"] = pa.array(_as_array(raw.numbers))
    return pa.table(list(arrays.values()), schema=pa.schema(fields))


def _columns(fragment: Fragment, raw: RawBatch) -> dict[str, Column]:
    inside = dict(zip(fragment.positions, raw.columns, strict=True))
    columns = {}
    for role in fragment.roles:
        if role in inside:
            array, untyped = inside[role], fragment.reader.is_text
            if pa.types.is_dictionary(array.type):
                array = array.dictionary_decode()
        else:
            constant = pa.scalar(fragment.folder_values.get(role), pa.large_string())
            array, untyped = pa.repeat(constant, len(raw.numbers)), True
        columns[role] = Column(fragment, role, array, raw.numbers, untyped)
    return columns


def _check_folder_agrees(column: Column, keys: pa.Array) -> None:
    fragment, role = column.fragment, column.role
    if role not in fragment.positions or role not in fragment.folder_values:
        return
    folder = fragment.folder_values[role]
    for key in pc.unique(keys):
        if folder is None or not same_key(key, folder):
            raise InputError(
                f"{fragment.file.name}: column {quote(fragment.names[role])} holds "
                f"{quote(key.as_py())}, but the folder's name says {quote(folder)}. "
                "Move the file, or correct the column."
            )


def _check_baseline(columns: dict[str, Column], arrays: dict[str, pa.Array]) -> None:
    for role in ("expected", "population"):
        if role in arrays and "observed" in arrays:
            columns[role].refuse(
                (arrays[role].to_numpy() == 0) & (arrays["observed"].to_numpy() > 0),
                "is 0 although observed is above 0",
                f"That would score as infinite: give those rows a small positive {role}.",
            )


def _as_array(numbers: range | np.ndarray) -> np.ndarray:
    return np.arange(numbers.start, numbers.stop) if isinstance(numbers, range) else numbers
