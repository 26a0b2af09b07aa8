"""Read and validate the input once, and keep it in a form that is cheap to read again."""

from collections.abc import Sequence
from dataclasses import dataclass

import pyarrow as pa

from pipeline.steps.arrays import factorize, whole
from storage.folder import Folder
from storage.keys import KeyKind, key_kind
from storage.piece import Piece
from storage.reading import read_piece
from storage.scratch import ArrayRef, ScratchFile, TableRef

ID_ROLES = ("src", "dst", "node")
SLICE_ROLES = ("slice", "since")


@dataclass(frozen=True)
class Spooled:
    """A batch of rows, with each key replaced by its position among the batch's distinct keys.

    The keys' type is known only once all batches are read. This way few keys need converting.
    """

    file: str
    unit: str
    ids: TableRef
    id_positions: ArrayRef  # a column for each of the roles that hold ids
    id_kind: KeyKind
    slices: TableRef | None
    slice_positions: ArrayRef | None
    slice_kind: KeyKind
    others: TableRef | None

    def __len__(self) -> int:
        return len(self.id_positions)


def spool(scratch: Folder, pieces: Sequence[Piece]) -> list[Spooled]:
    with ScratchFile(scratch) as file:
        return [_spool(file, piece, batch) for piece in pieces for batch in read_piece(piece)]


def _spool(file: ScratchFile, piece: Piece, batch: pa.Table) -> Spooled:
    id_columns = [whole(batch[role]) for role in ID_ROLES if role in batch.column_names]
    slice_role = next((role for role in SLICE_ROLES if role in batch.column_names), None)
    others = [name for name in batch.column_names if name not in ID_ROLES + SLICE_ROLES]
    ids, positions = factorize(pa.concat_arrays(_in_one_type(id_columns)))
    slices, slice_positions = factorize(whole(batch[slice_role])) if slice_role else (None, None)
    return Spooled(
        piece.file,
        piece.unit,
        file.add_table(pa.table({"id": ids})),
        file.add_array(positions.reshape(len(id_columns), -1).T),
        key_kind(batch, *ID_ROLES),
        None if slices is None else file.add_table(pa.table({"id": slices})),
        None if slice_positions is None else file.add_array(slice_positions),
        key_kind(batch, *SLICE_ROLES),
        file.add_table(batch.select(others)) if others else None,
    )


def _in_one_type(columns: list[pa.Array]) -> list[pa.Array]:
    """Text can stand for any id, should `src` and `dst` differ in type."""
    if len({column.type for column in columns}) == 1:
        return columns
    return [column.cast(pa.large_string()) for column in columns]
