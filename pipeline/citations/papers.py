"""List the papers with their years."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeline.citations.arxiv import UNDATED, arxiv_years
from pipeline.reading import Batch, Vocabulary, load_keys, sorted_distinct, whole
from storage.errors import SHOWN_ROWS, InputError, quote, quote_all
from storage.files import Folder
from storage.output import ArrayRef, ScratchFile, TableRef
from storage.tables import KeyType


@dataclass(frozen=True)
class Papers:
    """The papers in the order of their ids. A paper's code is its position here."""

    vocabulary: Vocabulary
    published: ArrayRef  # a year, or UNDATED
    labels: TableRef | None
    years: list[int]  # those in which a paper was published
    undated: int


def papers_of_table(
    scratch: Folder, id_type: KeyType, path: str, batches: Sequence[Batch]
) -> Papers:
    papers = pa.concat_tables(
        _conformed(batch, number, id_type) for number, batch in enumerate(batches)
    ).sort_by("id")
    _refuse_repeats(papers, batches, id_type)
    if papers["year"].null_count == len(papers):
        raise InputError(f"{path}: no paper has a year. Name its column with --column year=NAME.")
    published = papers["year"].fill_null(UNDATED).to_numpy().astype(np.int16)
    labels = papers.select(["label"]) if "label" in papers.column_names else None
    return _store(scratch, id_type, whole(papers["id"]), published, labels)


def papers_of_arxiv_ids(scratch: Folder, id_type: KeyType, path: str, distinct: TableRef) -> Papers:
    ids = sorted_distinct(load_keys(distinct, id_type))
    published = arxiv_years(ids)
    strangers = ids.filter(published == UNDATED)
    # Row numbers from 1001 up would pass for papers of 2000, but most of them have no valid month.
    if 2 * len(strangers) >= len(ids) or _counts_from_one(strangers):
        examples = quote_all(id_type.restore(strangers[:SHOWN_ROWS]).to_pylist())
        raise InputError(
            f"{path}: {len(strangers):,} of {len(ids):,} ids are not arXiv ids, such as "
            f"{examples}. Give the papers' years with --papers instead of --arxiv-ids."
        )
    return _store(scratch, id_type, ids, published, None)


def _counts_from_one(strangers: pa.Array) -> bool:
    """No arXiv id is below 1001, so many such ids mean that the papers were simply numbered."""
    return pa.types.is_integer(strangers.type) and pc.less(strangers, 1001).true_count > 100


def _conformed(batch: Batch, batch_number: int, id_type: KeyType) -> pa.Table:
    assert batch.others is not None
    rows = batch.others.load()
    columns = {
        "id": load_keys(batch.ids.distinct, id_type).take(batch.ids.positions.load()[:, 0]),
        "year": rows["year" if "year" in rows.column_names else "date"],
        "row": rows["_row"],
        "batch": np.full(len(rows), batch_number, np.int32),
    }
    return pa.table(columns | ({"label": rows["label"]} if "label" in rows.column_names else {}))


def _refuse_repeats(papers: pa.Table, batches: Sequence[Batch], id_type: KeyType) -> None:
    ids = whole(papers["id"])
    repeats = pc.indices_nonzero(pc.equal(ids[1:], ids[:-1]))
    if not len(repeats):
        return

    def place(index: int) -> str:
        batch = batches[papers["batch"][index].as_py()]
        return f"{batch.file}, {batch.unit} {papers['row'][index].as_py()}"

    examples = "".join(
        f"\n{quote(id_type.restore(ids[i : i + 1])[0].as_py())}: {place(i)} and {place(i + 1)}"
        for i in repeats[:SHOWN_ROWS].to_pylist()
    )
    column = quote(batches[0].names["paper"])
    raise InputError(
        f"Column {column} lists a paper twice or more:{examples}\nKeep one row for each paper."
    )


def _store(
    scratch: Folder, id_type: KeyType, ids: pa.Array, published: NDArray, labels: pa.Table | None
) -> Papers:
    dated = published[published != UNDATED]
    with ScratchFile(scratch) as file:
        return Papers(
            Vocabulary(file.add_table(pa.table({"id": ids})), id_type),
            file.add_array(published),
            None if labels is None else file.add_table(labels),
            np.unique(dated).tolist(),
            len(published) - len(dated),
        )
