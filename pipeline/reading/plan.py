"""The tasks that read tables and gather their ids."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from pipeline.progress import Progress
from pipeline.reading.batches import Batch, Keys, Read, Unit, read_batches
from pipeline.reading.chains import ColumnChain
from pipeline.reading.coding import Bundle, Spelling, code_shard, deal_ids, splitters
from pipeline.reading.mismatches import COMPARED_IDS, Overlap
from pipeline.reading.vocabulary import Vocabulary
from pipeline.runtime import TASK_ROWS, Executor, Session, pack, task
from storage.errors import InputError
from storage.faults import Faults
from storage.files import Folder
from storage.formats import ALIAS
from storage.output import PARSED, read_index
from storage.tables import InputTable, KeyType, settle

TASK_BYTES = 2**23  # of input files
MOST_IDS = 2**31 - 1


def read_tables(
    session: Session, scratch: Folder, tables: Sequence[InputTable], force: bool
) -> tuple[list[list[Batch]], Faults]:
    """Return the batches of each of the session's tables, and what was wrong with single records.

    Unless `force` is set, text that an earlier run has parsed is not parsed again.
    """
    kept, fresh = session.out / PARSED, session.work / PARSED
    index = read_index(kept) if session.fragment_keys and not force else {}
    fresh.make()
    units = [
        [
            Unit(f, key := session.fragment_keys.get(id(f)), index.get(key or ""))
            for f in t.fragments
        ]
        for t in tables
    ]
    groups = session.executor.compute_groups(
        [[task(read_batches, scratch, kept, fresh, some) for some in _packed(own)] for own in units]
    )
    read = [list(chain.from_iterable(group)) for group in groups]
    faults, session.parsed = Faults(), {}
    for unit, each in zip(chain(*units), chain(*read), strict=True):
        faults.absorb(each.parsed.faults)
        if unit.key is not None:
            session.parsed[unit.key] = each.parsed
    if any(each.is_reused for each in chain(*read)):
        _tell_of_reuse(session.progress, list(chain(*units)), list(chain(*read)))
    return [[batch for each in own for batch in each.batches] for own in read], faults


def _packed(units: Sequence[Unit]) -> list[list[Unit]]:
    per_file = Counter(unit.fragment.file.path for unit in units)

    def size(unit: Unit) -> float:
        file = unit.fragment.file
        return TASK_BYTES if per_file[file.path] > 1 else file.size or TASK_BYTES

    return pack(units, size, TASK_BYTES)


def _tell_of_reuse(progress: Progress, units: Sequence[Unit], read: Sequence[Read]) -> None:
    files = {unit.fragment.file.name for unit in units}
    parsed = {u.fragment.file.name for u, r in zip(units, read, strict=True) if not r.is_reused}
    progress.note(f"files: {len(parsed):,} parsed, {len(files - parsed):,} unchanged and reused")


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
