"""Assemble each slice's rows of the nodes table, in the order of their ids."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeline.detect.ingest.encode import RowBlock
from pipeline.reading import Vocabulary, digest, whole
from storage.errors import SHOWN_ROWS, InputError, quote
from storage.files import Folder
from storage.output import ArrayRef, ScratchFile, TableRef

LARGEST_TOTAL = 1e150  # scores square such a total


@dataclass(frozen=True)
class SliceBlocks:
    name: object  # None if the nodes table has no slices
    blocks: tuple[RowBlock, ...]

    def __len__(self) -> int:
        return sum(len(block.table) for block in self.blocks)

    @property
    def where(self) -> str:
        return "" if self.name is None else f" in slice {quote(self.name)}"


@dataclass(frozen=True)
class StoredRows:
    codes: ArrayRef
    numbers: ArrayRef  # observed, expected and perhaps value, one after the other
    labels: TableRef | None
    digest: str


def assemble_rows(
    scratch: Folder, vocabulary: Vocabulary, slices: Sequence[SliceBlocks]
) -> list[StoredRows]:
    ids = vocabulary.load()
    with ScratchFile(scratch) as file:
        return [_store(file, ids, _sorted_rows(vocabulary, blocks)) for blocks in slices]


def _sorted_rows(vocabulary: Vocabulary, blocks: SliceBlocks) -> pa.Table:
    table = pa.concat_tables(block.table.load() for block in blocks.blocks)
    _check_totals(blocks, table)
    codes = table["_code"].to_numpy()
    if (codes[1:] > codes[:-1]).all():
        return table
    order = np.argsort(codes)
    ascending = codes[order]
    repeated = np.unique(ascending[1:][ascending[1:] == ascending[:-1]])
    if len(repeated):
        raise _repeats_error(vocabulary, blocks, table, repeated)
    return table.take(order)


def _check_totals(blocks: SliceBlocks, table: pa.Table) -> None:
    for role in ("observed", "expected", "population", "value"):
        if role in table.column_names and pc.sum(pc.abs(table[role])).as_py() > LARGEST_TOTAL:
            raise InputError(
                f"{blocks.blocks[0].files[0][0]}: column '{role}' is too large to add up"
                f"{blocks.where}. Scale it so that its total is below {LARGEST_TOTAL:g}."
            )


def _store(file: ScratchFile, ids: pa.Array, table: pa.Table) -> StoredRows:
    from graphmp.scores import proportional_expected  # bad input need not wait for numba

    def column(role: str) -> NDArray | None:
        return table[role].to_numpy() if role in table.column_names else None

    codes = table["_code"].to_numpy()
    observed, expected, value = column("observed"), column("expected"), column("value")
    observed = np.zeros(len(codes)) if observed is None else observed
    if expected is None:
        expected = proportional_expected(observed, column("population"))
    numbers = np.stack([observed, expected] if value is None else [observed, expected, value])
    labels = [whole(table["label"])] if "label" in table.column_names else []
    return StoredRows(
        file.add_array(codes),
        file.add_array(numbers),
        file.add_table(pa.table(labels, ["label"])) if labels else None,
        digest(ids.take(codes), numbers, *labels),
    )


def _repeats_error(
    vocabulary: Vocabulary, blocks: SliceBlocks, table: pa.Table, repeated: NDArray
) -> InputError:
    codes = table["_code"].to_numpy()
    ends = np.cumsum([len(block.table) for block in blocks.blocks])

    def place(row: int) -> str:
        files = blocks.blocks[np.searchsorted(ends, row, "right")].files
        name, unit = files[table["_file"][row].as_py()]
        return f"{name}, {unit} {table['_row'][row].as_py()}"

    shown = repeated[:SHOWN_ROWS]
    examples = "".join(
        f"\n{quote(node)}: {' and '.join(map(place, np.flatnonzero(codes == code)[:2].tolist()))}"
        for code, node in zip(shown, vocabulary.show(shown), strict=True)
    )
    advice = "" if blocks.where else " If a column holds slices, name it with --column slice=NAME."
    nodes = "1 node" if len(repeated) == 1 else f"{len(repeated):,} nodes"
    return InputError(
        f"Column 'node' has {nodes} twice or more{blocks.where}:{examples}\n"
        f"Keep one row for each node, or add duplicate rows up.{advice}"
    )
