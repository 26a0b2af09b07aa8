"""Records of papers from any table, in one form: `id`, `published`, `updated`, `written`, `label`.

Those that a table lists also have a `batch` and a `_row`, for messages.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeline.citations.arxiv import arxiv_dates
from pipeline.reading import Batch, load_keys, sorted_distinct
from storage.errors import SHOWN_ROWS, InputError, quote_all
from storage.formats import ALIAS
from storage.output import TableRef
from storage.tables import INFERRED, KeyType

OUTSIDE = -2  # `updated` of a paper that is only known as cited


def listed_records(id_type: KeyType, batches: Sequence[Batch]) -> list[pa.Table]:
    records = []
    for number, batch in enumerate(batches):
        assert batch.others is not None
        ids = load_keys(batch.ids.distinct, id_type).take(batch.ids.positions.load()[:, 0])
        rows = batch.others.load().append_column("id", ids)
        records.append(rows.append_column("batch", [np.full(len(rows), number, np.int32)]))
    return records


def arxiv_records(id_type: KeyType, path: str, distinct: TableRef) -> pa.Table:
    ids = sorted_distinct(load_keys(distinct, id_type))
    dates = arxiv_dates(ids)
    strangers = ids.filter(dates == 0)
    # Row numbers from 1001 up would pass for papers of 2000, but most of them have no valid month.
    if 2 * len(strangers) >= len(ids) or _counts_from_one(strangers):
        examples = quote_all(id_type.restore(strangers[:SHOWN_ROWS]).to_pylist())
        raise InputError(
            f"{path}: {len(strangers):,} of {len(ids):,} ids are not arXiv ids, such as "
            f"{examples}. Give the papers' years with --papers instead of --arxiv-ids."
        )
    return bare_records(ids, dates, INFERRED)


def _counts_from_one(strangers: pa.Array) -> bool:
    """No arXiv id is below 1001, so many such ids mean that the papers were simply numbered."""
    return pa.types.is_integer(strangers.type) and pc.less(strangers, 1001).true_count > 100


def bare_records(ids: pa.Array, dates: NDArray, updated: int) -> pa.Table:
    written = pa.nulls(len(ids), pa.large_string())
    columns = {"published": dates, "updated": np.full(len(ids), updated), "written": written}
    return pa.table({"id": ids, **columns})


def each_alias(ids: pa.Array) -> tuple[pa.Array, NDArray] | None:
    """All the ids in these cells, each with the number of its cell. None if no cell has several."""
    if pa.types.is_integer(ids.type) or not pc.match_substring(ids, ALIAS).true_count:
        return None
    lists = pc.split_pattern(ids, ALIAS)
    return lists.flatten(), pc.list_parent_indices(lists).to_numpy()


def one_id_for_each_paper(ids: pa.Array) -> tuple[pa.Array, pa.Table | None]:
    """Records that share any id are one paper, which goes by its least. Also each alias's paper."""
    if (exploded := each_alias(ids)) is None:
        return ids, None
    from scipy.sparse import coo_array, csgraph

    aliases, owners = exploded
    distinct = sorted_distinct(aliases)
    number = pc.index_in(aliases, distinct).to_numpy()
    first = number[np.searchsorted(owners, np.arange(len(ids)))]
    links = coo_array((np.ones(len(number)), (first[owners], number)), (len(distinct),) * 2)
    paper = csgraph.connected_components(links, directed=False)[1]
    least = np.unique(paper, return_index=True)[1][paper]
    return distinct.take(least[first]), pa.table({"id": distinct, "paper": distinct.take(least)})
