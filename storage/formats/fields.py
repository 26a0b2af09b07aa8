"""Helpers shared by the record formats: JSON, tagged text, BibTeX and nested Parquet."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from storage.files import File
from storage.schema import ColumnChoice, RawBatch, fold, is_list

TEXT = pa.large_string()
Fields = Mapping[str, tuple[str, ...]]  # each column's name, and the fields that may fill it


def with_known_fields(sampled: Iterable[str], choice: ColumnChoice, file: File) -> Fields:
    """Return the columns of a file whose first records have the `sampled` fields.

    A record leaves out the fields that it has no value for. So a known source gets a column for
    each of its roles, which takes the first of the role's fields that a record has.
    """
    columns: dict[str, tuple[str, ...]] = {name: (name,) for name in sampled}
    source = choice.source(columns)
    by_folded = {fold(name): name for name in columns}
    in_folders = {fold(key) for key, _ in file.hive}
    wanted = {role.name: role for role in choice.spec.roles}
    known = {"label": ("title",)} if choice.spec.is_literature else {}
    for role, fields in (known | dict(source.columns if source else {})).items():
        if role not in wanted:
            continue
        fields = tuple(by_folded.get(fold(name), name) for name in fields)
        names = choice.names_for(wanted[role], source)
        if present := [name for name in fields if name in columns]:
            columns[present[0]] = fields
        elif "." in fields[0] or all(n not in by_folded and n not in in_folders for n in names):
            columns[fields[0]] = fields
    return columns


def batch_of(cells: Sequence[Sequence[Any]], lines: Sequence[int]) -> RawBatch:
    """Return columns of text, or of lists of text, from cells that are None, text or lists."""
    columns = []
    for column in cells:
        if any(isinstance(cell, list) for cell in column):
            lists = [c if isinstance(c, list) else [] if c is None else [c] for c in column]
            columns.append(pa.array(lists, pa.large_list(TEXT)))
        else:
            columns.append(pa.array(column, TEXT))
    return RawBatch(columns, np.array(lines, np.int64))


def descend(values: pa.Array, steps: Sequence[str]) -> pa.Array:
    """Follow field names into nested values. Lists on the way give one flat list for each row."""
    if not is_list(values.type):
        return descend(pc.struct_field(values, steps[0]), steps[1:]) if steps else values
    inner = descend(values.flatten(), steps)
    starts = np.append(0, np.cumsum(pc.list_value_length(values).fill_null(0).to_numpy()))
    if is_list(inner.type):
        starts, inner = inner.offsets.to_numpy()[starts], inner.flatten()
    return pa.LargeListArray.from_arrays(starts, inner)
