"""Read and validate the input once, and keep it in a form that is cheap to read again."""

from collections.abc import Sequence
from dataclasses import dataclass

import pyarrow as pa

from pipeline.reading.arrays import factorize, whole
from storage.faults import Faults
from storage.files import Folder
from storage.output import ArrayRef, ScratchFile, TableRef
from storage.schema import Fragment
from storage.tables import KeyKind, key_kind, read_fragment


@dataclass(frozen=True)
class Keys:
    """A batch's ids or slices, each as its position among the distinct ones.

    Their type is known only once all batches are read. This way few keys need converting.
    """

    distinct: TableRef
    positions: ArrayRef  # a column for each role
    kind: KeyKind


@dataclass(frozen=True)
class Batch:
    file: str
    unit: str
    columns: tuple[str, ...]
    ids: Keys
    slices: Keys | None
    others: TableRef | None

    def __len__(self) -> int:
        return len(self.ids.positions)


def read_batches(scratch: Folder, fragments: Sequence[Fragment]) -> tuple[list[Batch], Faults]:
    faults = Faults()
    with ScratchFile(scratch) as file:
        batches = [_store(file, f, rows) for f in fragments for rows in read_fragment(f, faults)]
    return batches, faults


def _store(file: ScratchFile, fragment: Fragment, rows: pa.Table) -> Batch:
    keys = [field.name for field in rows.schema if field.metadata]
    slices = [role for role in keys if role in ("slice", "since")]
    ids = [role for role in keys if role not in slices]
    others = rows.drop_columns(ids + slices)
    return Batch(
        fragment.file.name,
        fragment.unit,
        tuple(rows.column_names),
        _keys(file, rows, ids),
        _keys(file, rows, slices) if slices else None,
        file.add_table(others) if others.num_columns else None,
    )


def _keys(file: ScratchFile, rows: pa.Table, roles: list[str]) -> Keys:
    columns = [whole(rows[role]) for role in roles]
    if len({column.type for column in columns}) > 1:  # text can stand for any id
        columns = [column.cast(pa.large_string()) for column in columns]
    distinct, positions = factorize(pa.concat_arrays(columns))
    return Keys(
        file.add_table(pa.table({"id": distinct})),
        file.add_array(positions.reshape(len(roles), -1).T),
        key_kind(rows, *roles),
    )
