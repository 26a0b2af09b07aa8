"""Each shard's rows of the nodes table, by slice and in the order of their ids."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pipeline.detect.ingest.encode import DealtRows
from pipeline.reading import Chain, ColumnChain, Vocabulary, row_hashes, sums_by, total, whole
from storage.errors import SHOWN_ROWS, InputError, quote
from storage.files import Folder
from storage.output import ArrayRef, ScratchFile, TableRef

LARGEST_TOTAL = 1e150  # scores square such a total
NUMBERS = ("observed", "expected", "population", "value")


@dataclass(frozen=True)
class ShardRows:
    starts: NDArray  # of each slice
    ends: tuple[int, int]
    codes: ArrayRef
    numbers: Mapping[str, ArrayRef]
    labels: Mapping[int, TableRef]  # by slice, if the table has any
    hashes: NDArray[np.uint64]
    magnitudes: Mapping[str, NDArray]  # for each slice, the sum of a column's absolute values


@dataclass(frozen=True)
class StoredRows:
    """One slice's."""

    codes: Chain
    ends: Sequence[Sequence[int]]  # the least and the greatest code that each link may hold
    numbers: Mapping[str, Chain]
    labels: ColumnChain | None
    hash: int

    @property
    def content(self) -> object:
        """What tells these rows from others."""
        return len(self.codes), list(self.numbers), self.labels is None, self.hash


def assemble_rows(
    scratch: Folder,
    vocabulary: Vocabulary,
    ids: Chain,
    slices: Sequence[object],
    dealt: Sequence[DealtRows],
) -> ShardRows:
    """`ids` are the hashes of the ids. `slices` are names, or one None if the table has none."""
    table = pa.concat_tables(some.table.load() for some in dealt).combine_chunks()
    codes, layers = table["_code"].to_numpy(), table["_layer"].to_numpy()
    keys = (layers.astype(np.int64) << 32) | codes
    if not (keys[1:] > keys[:-1]).all():
        order = np.argsort(keys)
        if len(repeated := np.unique(keys[order[1:]][np.diff(keys[order]) == 0])):
            raise _repeats_error(vocabulary, slices, dealt, table, keys, repeated)
        table, codes, layers = table.take(order), codes[order], layers[order]
    starts = np.searchsorted(layers, np.arange(len(slices) + 1))
    numbers = {role: table[role].to_numpy() for role in NUMBERS if role in table.column_names}
    labels = [whole(table["label"])] if "label" in table.column_names else []
    hashes = row_hashes(ids.take(codes), *numbers.values(), *labels)
    with ScratchFile(scratch) as file, np.errstate(over="ignore"):
        spans = {n: slice(a, b) for n, (a, b) in enumerate(pairwise(starts)) if a < b and labels}
        return ShardRows(
            starts,
            (codes.min(initial=2**31 - 1), codes.max(initial=0)),
            file.add_array(codes),
            {role: file.add_array(column) for role, column in numbers.items()},
            {n: file.add_table(table.select(["label"])[span]) for n, span in spans.items()},
            sums_by(layers, hashes, len(slices)),
            {role: np.bincount(layers, abs(c), len(slices)) for role, c in numbers.items()},
        )


def rows_by_slice(
    shards: Sequence[ShardRows], slices: Sequence[object], path: str
) -> list[StoredRows]:
    for role in shards[0].numbers:
        sums = np.sum([shard.magnitudes[role].clip(max=1e200) for shard in shards], axis=0)
        if sums.max() > LARGEST_TOTAL:
            raise InputError(
                f"{path}: column '{role}' is too large to add up{_where(slices[sums.argmax()])}. "
                f"Scale it so that its total is below {LARGEST_TOTAL:g}."
            )
    hashes = total([shard.hashes for shard in shards]).tolist()
    return [_rows_of(shards, number, hashes[number]) for number in range(len(slices))]


def _rows_of(shards: Sequence[ShardRows], number: int, row_hash: int) -> StoredRows:
    spans = [(shard, shard.starts[number], shard.starts[number + 1]) for shard in shards]
    spans = [(shard, start, stop) for shard, start, stop in spans if start < stop]
    labels = [shard.labels[number] for shard, *_ in spans if shard.labels]
    return StoredRows(
        Chain([shard.codes.rows(a, b) for shard, a, b in spans]),
        [shard.ends for shard, *_ in spans],
        {r: Chain([s.numbers[r].rows(a, b) for s, a, b in spans]) for r in shards[0].numbers},
        ColumnChain(labels) if labels else None,
        row_hash,
    )


def _where(name: object) -> str:
    return "" if name is None else f" in slice {quote(name)}"


def _repeats_error(
    vocabulary: Vocabulary,
    slices: Sequence[object],
    dealt: Sequence[DealtRows],
    table: pa.Table,
    keys: NDArray,
    repeated: NDArray,
) -> InputError:
    ends = np.cumsum([len(some.table) for some in dealt])

    def place(row: int) -> str:
        files = dealt[int(np.searchsorted(ends, row, "right"))].files
        name, unit = files[table["_batch"][row].as_py()]
        return f"{name}, {unit} {table['_row'][row].as_py()}"

    layer = repeated[0] >> 32
    repeated, where = repeated[repeated >> 32 == layer], _where(slices[layer])
    shown = repeated[:SHOWN_ROWS]
    examples = "".join(
        f"\n{quote(node)}: {' and '.join(map(place, np.flatnonzero(keys == key)[:2].tolist()))}"
        for key, node in zip(
            shown, vocabulary.written(shown.astype(np.int32)).to_pylist(), strict=True
        )
    )
    advice = "" if where else " If a column holds slices, name it with --column slice=NAME."
    nodes = "1 node" if len(repeated) == 1 else f"{len(repeated):,} nodes"
    return InputError(
        f"Column 'node' has {'at least ' * (vocabulary.shard_count > 1)}{nodes} twice or more"
        f"{where}:{examples}\nKeep one row for each node, or add duplicate rows up.{advice}"
    )
