"""Tables that a program holds in memory, written to scratch so that workers can read them."""

import uuid
from dataclasses import replace
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from storage.errors import InputError, printable
from storage.files import File, Folder, list_files
from storage.schema import WITHOUT_VIEWS, is_list


def spill(folder: Folder, name: str, frame: Any) -> File:
    """Write an Arrow-compatible table to Parquet, and return the file, shown as `name`."""
    stored = f"{uuid.uuid4().hex}.parquet"
    try:
        reader = pa.RecordBatchReader.from_stream(frame)
        kinds = {at: _storable(kind) for at, kind in enumerate(reader.schema.types)}
        kept = [at for at, kind in kinds.items() if kind is not None]
        schema = pa.schema((reader.schema.names[at], kinds[at]) for at in kept)
        with (
            folder.create(stored) as file,
            pq.ParquetWriter(pa.PythonFile(file, "w"), schema, compression="none") as writer,
        ):
            for batch in reader:
                columns = [_without_views(batch.column(at)) for at in kept]
                writer.write_batch(pa.record_batch(columns, schema.names).cast(schema))
    except (pa.ArrowException, TypeError, ValueError) as error:
        raise InputError(
            f"{name} cannot be read as an Arrow table: {printable(str(error))}"
        ) from None
    (found,) = list_files(folder.at(stored))
    return replace(found, name=name, hive=())


def _without_views(column: pa.Array) -> pa.Array:
    """Polars' categories are a dictionary of views, which Arrow cannot decode."""
    if pa.types.is_dictionary(column.type):
        return column.dictionary.cast(_storable(column.type)).take(column.indices)
    return column


def _storable(kind: pa.DataType) -> pa.DataType | None:
    """Return the type in which a column is stored, or None if no role could use the column."""
    if pa.types.is_dictionary(kind):
        return _storable(kind.value_type)
    if is_list(kind) and not pa.types.is_nested(kind.value_type):
        return pa.large_list(_storable(kind.value_type))
    return None if pa.types.is_nested(kind) else WITHOUT_VIEWS.get(kind, kind)
