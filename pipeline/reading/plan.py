"""The tasks that read tables and gather their ids."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from dask.delayed import Delayed

from pipeline.progress import Progress
from pipeline.reading.batches import Batch, Keys, read_batches
from pipeline.reading.chains import ColumnChain
from pipeline.reading.coding import Bundle, Spelling, code_shard, deal_ids, splitters
from pipeline.reading.mismatches import COMPARED_IDS, Overlap
from pipeline.reading.vocabulary import Vocabulary
from pipeline.runtime import TASK_ROWS, Executor, pack, task
from storage.errors import InputError
from storage.faults import Faults
from storage.files import Folder
from storage.formats import ALIAS
from storage.schema import Fragment
from storage.tables import InputTable, KeyType, settle

TASK_BYTES = 2**23  # of input files
MOST_IDS = 2**31 - 1


def read_tables(
    executor: Executor, scratch: Folder, tables: Sequence[InputTable]
) -> tuple[list[list[Batch]], Faults]:
    """The batches of each table, and what was wrong with single records."""
    groups = executor.compute_groups([_read_tasks(scratch, table.fragments) for table in tables])
    faults = Faults()
    for _, some in chain.from_iterable(groups):
        faults.absorb(some)
    return [[batch for batches, _ in group for batch in batches] for group in groups], faults


def _read_tasks(scratch: Folder, fragments: Sequence[Fragment]) -> list[Delayed]:
    per_file = Counter(fragment.file.path for fragment in fragments)

    def size(fragment: Fragment) -> float:
        return TASK_BYTES if per_file[fragment.file.path] > 1 else fragment.file.size or TASK_BYTES

    return [task(read_batches, scratch, some) for some in pack(fragments, size, TASK_BYTES)]


def common_type(keys: Iterable[Keys | None], progress: Progress) -> KeyType:
    key_type = settle(*(some.kind for some in keys if some is not None))
    for note in key_type.notes:
        progress.warn(note)
    return key_type


class Coded(NamedTuple):
    vocabulary: Vocabulary
    bundles: list[list[Bundle]]  # of each table
    overlap: Overlap  # of the first table's ids with the others'


def code_ids(
    executor: Executor,
    scratch: Folder,
    tables: Sequence[Sequence[Batch]],
    has_aliases: bool = False,
) -> Coded:
    batches = list(chain.from_iterable(tables))
    id_type = common_type((batch.ids for batch in batches), executor.progress)
    prefixes = {batch.ids.prefix for batch in batches}
    is_numbered = len(prefixes) == 1 and pa.types.is_large_string(id_type.compared)
    prefix = prefixes.pop() if is_numbered else None
    spelling = Spelling(id_type, None if prefix and ALIAS in prefix else prefix, has_aliases)
    bounds = splitters(spelling, batches, TASK_ROWS)
    packed = [pack(some, lambda batch: batch.ids.cells, TASK_ROWS) for some in tables]
    groups = list(chain.from_iterable(packed))
    dealt = executor.compute([task(deal_ids, scratch, spelling, bounds, some) for some in groups])
    shown = COMPARED_IDS // (len(bounds) + 1) + 1
    shards = executor.compute(
        [
            task(code_shard, scratch, spelling, pieces, len(packed[0]), shown)
            for pieces in zip(*(some.by_shard for some in dealt), strict=True)
        ]
    )
    vocabulary = Vocabulary(ColumnChain([shard.ids for shard in shards]), id_type)
    if len(vocabulary) > MOST_IDS:
        raise InputError(
            f"The tables hold {len(vocabulary):,} distinct ids, and one run takes {MOST_IDS:,}. "
            "Split the input into several runs."
        )
    starts = vocabulary.starts.astype(np.int32)
    bundles = (
        Bundle(some, own.order, own.owners, [shard.answers[number] for shard in shards], starts)
        for number, (some, own) in enumerate(zip(groups, dealt, strict=True))
    )
    overlap = Overlap(sum(s.shared for s in shards), *zip(*(s.apart for s in shards), strict=True))
    return Coded(vocabulary, [list(islice(bundles, len(some))) for some in packed], overlap)
