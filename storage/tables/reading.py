"""Stream a fragment of an input table as checked batches."""

import re
from collections.abc import Callable, Iterator

import pyarrow as pa
import pyarrow.compute as pc

from storage.errors import InputError, quote
from storage.faults import Faults
from storage.files import reason_of
from storage.schema import WITHOUT_VIEWS, Column, Content, Fragment, RawBatch, row_numbers
from storage.tables import values
from storage.tables.key_kinds import key_field
from storage.tables.keys import same_key
from storage.tables.literature import literature_batches

_CLEANERS: dict[Content, Callable[[Column], pa.Array]] = {
    "id": values.clean_ids,
    "slice": values.clean_slices,
    "count": values.clean_counts,
    "number": values.clean_numbers,
    "chance": values.clean_probabilities,
    "length": values.clean_lengths,
    "any": values.clean_any,
    "stratum": values.clean_strata,
    "label": values.clean_labels,
}


def read_fragment(fragment: Fragment, faults: Faults) -> Iterator[pa.Table]:
    """Yield the fragment's rows, at most about a million at a time. Raises InputError.

    No batch is empty. One of edges or nodes has a column for each role but `weight`:

    - ids and slices are int64, uint64, large_string, date or timestamp, and never null. Fragments
      may differ in type: `keys` brings them to one;
    - numbers are finite float64, but a withheld count is NaN;
    - strata and `label` are large_string, and a label may be null;
    - a column with an `OWN` role is as `clean_any` returns it;
    - `_row` (int64, not in edge lists) is for messages: the number of the row or line, from 1.

    The tables of a literature yield the batches that `literature` describes.
    """
    for raw in fragment.reader.batches(fragment.file, list(fragment.positions.values()), faults):
        if len(raw.numbers):
            yield from filter(len, _checked(fragment, raw, faults))


def _checked(fragment: Fragment, raw: RawBatch, faults: Faults) -> list[pa.Table]:
    try:
        columns = _columns(fragment, raw)
        is_literature = fragment.spec.is_literature
        return list(literature_batches(columns, faults)) if is_literature else [_clean(columns)]
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError, pa.ArrowTypeError) as error:
        raise InputError(
            f"{fragment.file.name}: a column cannot be used ({reason_of(error)}). "
            "Write it as plain integers, floats, strings or dates."
        ) from None


def _clean(columns: dict[str, Column]) -> pa.Table:
    fields, arrays = [], {}
    for role, column in columns.items():
        spec = column.fragment.spec
        array = arrays[role] = _CLEANERS[spec.role(role).content](column)
        if spec.role(role).content in ("id", "slice"):
            written = None if column.untyped else column.values.type
            leads = not (spec.is_edge_list or spec.is_companion)
            fields.append(key_field(role, array.type, written, spec.name, leads))
            _check_folder_agrees(column, array)
        else:
            fields.append(pa.field(role, array.type))
    _check_baseline(columns, arrays)
    table = pa.table(list(arrays.values()), schema=pa.schema(fields))
    if "weight" in arrays:
        table = table.filter(pc.not_equal(arrays["weight"], 0)).drop_columns("weight")
    if (source := column.fragment.source) and source.no_id and columns["src"].untyped:
        table = table.filter((pc.field("src") != source.no_id) & (pc.field("dst") != source.no_id))
    return (
        table if spec.is_edge_list else table.append_column("_row", [row_numbers(column.numbers)])
    )


def _columns(fragment: Fragment, raw: RawBatch) -> dict[str, Column]:
    inside = dict(zip(fragment.positions, raw.columns, strict=True))
    columns = {}
    for role in fragment.roles:
        if role in inside:
            array, untyped = _plain(inside[role]), fragment.reader.is_text
        else:
            constant = pa.scalar(fragment.folder_values.get(role), pa.large_string())
            if re.fullmatch(r"[1-9][0-9]{3}", constant.as_py() or ""):
                constant = constant.cast(pa.int64())  # a year is far quicker to check as a number
            array, untyped = pa.repeat(constant, len(raw.numbers)), True
        columns[role] = Column(fragment, role, array, raw.numbers, untyped)
    return columns


def _plain(array: pa.Array) -> pa.Array:
    """Return an array in a type that all of Arrow's compute functions accept."""
    if isinstance(array, pa.ExtensionArray):
        is_uuid = array.type.extension_name == "arrow.uuid"
        return pa.array(u and str(u) for u in array.to_pylist()) if is_uuid else array.storage
    if pa.types.is_dictionary(array.type):
        return _plain(array.dictionary_decode())
    if pa.types.is_decimal(array.type) and array.type.bit_width < 128:
        return array.cast(pa.decimal128(array.type.precision, array.type.scale))
    return array.cast(WITHOUT_VIEWS[array.type]) if array.type in WITHOUT_VIEWS else array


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
