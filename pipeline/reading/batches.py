"""Read and validate the input once, and keep it in a form that is cheap to read again."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from pipeline.reading.arrays import factorize, whole
from pipeline.reading.numbered import as_numbers, as_text
from pipeline.runtime import TASK_ROWS
from storage.files import Folder
from storage.output import ArrayRef, LostBatch, Parsed, ScratchFile, TableRef
from storage.schema import Fragment, is_text
from storage.tables import KeyKind, KeyType, key_kind, read_fragment

SAMPLED_KEYS = 256  # for each shard's worth


@dataclass(frozen=True)
class Keys:
    """A batch's ids or slices, each as its position among the distinct ones.

    Their type is known only once all batches are read. This way few keys need converting.
    """

    distinct: TableRef
    positions: ArrayRef  # a column for each role
    kind: KeyKind
    sample: pa.Array  # drawn at random, in proportion to the rows
    prefix: str | None = None  # if they are stored as `numbered` says

    @property
    def cells(self) -> int:
        return math.prod(self.positions.shape)

    def load(self, key_type: KeyType) -> pa.Array:
        """The distinct keys, in the type that they are compared in."""
        return self.conformed(whole(self.distinct.load()["id"]), key_type)

    def texts(self) -> pa.Array:
        """Return the key of each row's first role, as text."""
        distinct = self.load(KeyType(pa.large_string(), pa.large_string()))
        return distinct.take(self.positions.load()[:, 0])

    def conformed(self, stored: pa.Array, key_type: KeyType) -> pa.Array:
        return key_type.conform(stored if self.prefix is None else as_text(self.prefix, stored))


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


class Unit(NamedTuple):
    """A fragment to read. If it has a key, its rows are kept, and may have been kept before."""

    fragment: Fragment
    key: str | None = None
    kept: Parsed | None = None


class Read(NamedTuple):
    batches: list[Batch]
    parsed: Parsed
    is_reused: bool


def read_batches(scratch: Folder, kept: Folder, fresh: Folder, units: Sequence[Unit]) -> list[Read]:
    """Read some fragments: from the folder `kept` if they are there, and else into `fresh` too."""
    with ScratchFile(scratch) as file:
        return [_read(file, kept, fresh, unit) for unit in units]


def _read(file: ScratchFile, kept: Folder, fresh: Folder, unit: Unit) -> Read:
    store = partial(store_batch, file, unit.fragment.file.name, unit.fragment.unit)
    if unit.kept is not None:
        with suppress(LostBatch):
            return Read(list(map(store, unit.kept.load(kept))), unit.kept, True)
    read = Read([], Parsed(), False)
    for rows in read_fragment(unit.fragment, read.parsed.faults):
        read.batches.append(store(rows))
        if unit.key is not None:
            read.parsed.add(fresh, rows)
    return read


def store_batch(file: ScratchFile, name: str, unit: str, rows: pa.Table) -> Batch:
    """Store checked rows. Messages name their file `name`, and call one of them a `unit`."""
    keys = [field.name for field in rows.schema if field.metadata]
    slices = [role for role in keys if role in ("slice", "since")]
    ids = [role for role in keys if role not in slices]
    others = rows.drop_columns(ids + slices)
    return Batch(
        name,
        unit,
        tuple(rows.column_names),
        _keys(file, rows, ids),
        _keys(file, rows, slices) if slices else None,
        file.add_table(others) if others.num_columns else None,
    )


def _keys(file: ScratchFile, rows: pa.Table, roles: list[str]) -> Keys:
    columns = [whole(rows[role]) for role in roles]
    if len({column.type for column in columns}) > 1:  # text can stand for any id
        columns = [column.cast(pa.large_string()) for column in columns]
    keys, prefix = pa.concat_arrays(columns), None
    if is_text(keys.type) and (numbered := as_numbers(keys)):
        prefix, keys = numbered
    distinct, positions = factorize(keys)
    drawn = np.random.default_rng(0).integers(
        len(keys), size=SAMPLED_KEYS * len(keys) // TASK_ROWS + 1
    )
    return Keys(
        file.add_table(pa.table({"id": distinct})),
        file.add_array(positions.reshape(len(roles), -1).T),
        key_kind(rows, *roles),
        keys.take(drawn),
        prefix,
    )
