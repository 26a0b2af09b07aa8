"""A batch of checked rows, with its ids and slices dictionary-encoded within the batch.

Their type is known only once all batches are read. This way, only the distinct ones are converted.
"""

import math
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from pipeline.reading.arrays import factorize, narrowed, whole
from pipeline.reading.numbered import as_numbers, as_text
from pipeline.runtime import TASK_ROWS
from storage.output import ArrayRef, ScratchFile, TableRef
from storage.schema import is_text
from storage.tables import KeyKind, KeyType, key_kind

SAMPLED_KEYS = 256  # for each partition's worth of rows, which makes partitions even to about 6%
BYTES_PER_ID = 32  # so many bytes of other columns take as much of a task's memory as one id
_IDS, _SLICES = "_ids", "_slices"


@dataclass(frozen=True)
class Keys:
    """A batch's ids, or its slices."""

    distinct: TableRef
    positions: ArrayRef  # among the distinct ones, with a column for each role
    kind: KeyKind
    sample: pa.Array  # drawn at random, in proportion to the rows
    prefix: str | None  # given if they are stored as numbers, as `numbered` describes

    @property
    def cells(self) -> int:
        return math.prod(self.positions.shape)

    def stored(self) -> pa.Array:
        """Return the distinct keys as they are stored."""
        return whole(self.distinct.load()["id"])

    def conformed(self, stored: pa.Array, key_type: KeyType) -> pa.Array:
        """Convert stored keys to the type that they are compared in."""
        return key_type.conform(stored if self.prefix is None else as_text(self.prefix, stored))

    def load(self, key_type: KeyType) -> pa.Array:
        """Return the distinct keys, in the type that they are compared in."""
        return self.conformed(self.stored(), key_type)

    def texts(self) -> pa.Array:
        """Return the key of each row's first role, as text."""
        distinct = self.load(KeyType(pa.large_string(), pa.large_string()))
        return distinct.take(self.positions.load()[:, 0])


@dataclass(frozen=True)
class Batch:
    """A stored batch. Messages name its `file`, and call one of its rows a `unit`."""

    file: str
    unit: str
    columns: tuple[str, ...]
    ids: Keys
    slices: Keys | None
    others: TableRef | None

    def __len__(self) -> int:
        return len(self.ids.positions)

    @property
    def weight(self) -> int:
        """Return its size in ids. Its other columns, such as titles, count by their bytes."""
        return self.ids.cells + (self.others.nbytes // BYTES_PER_ID if self.others else 0)


def encode_batch(rows: pa.Table) -> pa.Table:
    """Replace the columns of ids, and those of slices, with one dictionary-encoded column each.

    This is the form that is kept between runs, so the table also carries all that `Keys` needs.
    """
    keys = [field.name for field in rows.schema if field.metadata]
    slices = [role for role in keys if role in ("slice", "since")]
    ids = [role for role in keys if role not in slices]
    table = rows.drop_columns(keys)
    if (at := table.schema.get_field_index("_row")) >= 0:
        table = table.set_column(at, "_row", [narrowed(table["_row"].to_numpy())])
    for name, roles in ((_IDS, ids), (_SLICES, slices)):
        if roles:
            table = table.append_column(*_encoded(name, rows, roles))
    return table.replace_schema_metadata({"roles": " ".join(keys)})


def _encoded(name: str, rows: pa.Table, roles: list[str]) -> tuple[pa.Field, pa.Array]:
    columns = [whole(rows[role]) for role in roles]
    if len({column.type for column in columns}) > 1:  # text can stand for any id
        columns = [column.cast(pa.large_string()) for column in columns]
    keys, prefix = pa.concat_arrays(columns) if columns[1:] else columns[0], ""
    if is_text(keys.type) and (numbered := as_numbers(keys)):
        prefix, keys = numbered
    distinct, positions = factorize(keys)
    narrow = np.int8 if len(distinct) < 2**7 else np.int32  # most batches have few slices
    by_row = np.stack(np.split(positions.astype(narrow, copy=False), len(roles)), axis=1)
    cells = pa.DictionaryArray.from_arrays(by_row.ravel(), distinct, safe=False)
    column = pa.FixedSizeListArray.from_arrays(cells, len(roles))
    metadata = {"kind": key_kind(rows, *roles).to_json(), "prefix": prefix}
    return pa.field(name, column.type, metadata=metadata), column


def store_batch(file: ScratchFile, name: str, unit: str, encoded: pa.Table) -> Batch:
    """Store what `encode_batch` returned, so that its columns can be loaded separately."""
    keys = {n: _store_keys(file, encoded, n) for n in (_IDS, _SLICES) if n in encoded.column_names}
    others = encoded.replace_schema_metadata().drop_columns(list(keys))
    columns = (*encoded.schema.metadata[b"roles"].decode().split(), *others.column_names)
    stored = file.add_table(others) if others.num_columns else None
    return Batch(name, unit, columns, keys[_IDS], keys.get(_SLICES), stored)


def _store_keys(file: ScratchFile, encoded: pa.Table, name: str) -> Keys:
    cells, metadata = whole(encoded[name]).flatten(), encoded.field(name).metadata
    size = SAMPLED_KEYS * len(cells) // TASK_ROWS + 1
    sample = cells.indices.take(np.random.default_rng(0).integers(len(cells), size=size))
    return Keys(
        file.add_table(pa.table({"id": cells.dictionary})),
        file.add_array(cells.indices.to_numpy().reshape(len(encoded), -1)),
        KeyKind.from_json(metadata[b"kind"]),
        cells.dictionary.take(sample),
        metadata[b"prefix"].decode() or None,
    )
