"""The tasks that read tables and gather their ids."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import chain

from dask.delayed import Delayed

from pipeline.progress import Progress
from pipeline.reading.batches import Batch, Keys, read_batches
from pipeline.reading.vocabulary import merge_ids
from pipeline.runtime import TASK_ROWS, Executor, pack, task, tree
from storage.faults import Faults
from storage.files import Folder
from storage.schema import Fragment
from storage.tables import InputTable, KeyType, settle

TASK_BYTES = 2**23  # of input files
FAN_IN = 8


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


def distinct_ids(scratch: Folder, id_type: KeyType, batches: Sequence[Batch]) -> Delayed:
    leaves = pack((batch.ids.distinct for batch in batches), len, 2 * TASK_ROWS)
    return tree(partial(merge_ids, scratch, id_type), leaves or [[]], FAN_IN)
