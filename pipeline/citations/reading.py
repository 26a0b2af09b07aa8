"""Worker steps that read the input, and list the papers with their years."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeline.citations.arxiv import UNDATED, arxiv_years
from pipeline.steps.arrays import factorize, sorted_distinct, whole
from pipeline.steps.vocabulary import Vocabulary, load_ids
from storage.errors import SHOWN_ROWS, InputError, quote, quote_all
from storage.folder import Folder
from storage.keys import KeyKind, KeyType, key_kind
from storage.piece import Piece
from storage.reading import read_piece
from storage.scratch import ArrayRef, ScratchFile, TableRef


@dataclass(frozen=True)
class CitationBatch:
    """Citations as pairs of positions in the batch's own list of distinct ids."""

    ids: TableRef
    ends: ArrayRef  # citing, then cited
    kind: KeyKind

    def __len__(self) -> int:
        return self.ends.shape[1]


@dataclass(frozen=True)
class PaperBatch:
    piece: Piece
    rows: TableRef
    kind: KeyKind


@dataclass(frozen=True)
class Catalogue:
    """The papers in the order of their ids. A paper's code is its position here."""

    vocabulary: Vocabulary
    published: ArrayRef  # a year, or UNDATED
    labels: TableRef | None
    years: list[int]  # those in which a paper was published
    undated: int


def read_citations(scratch: Folder, pieces: Sequence[Piece]) -> list[CitationBatch]:
    with ScratchFile(scratch) as file:
        return [_spool(file, batch) for piece in pieces for batch in read_piece(piece)]


def _spool(file: ScratchFile, batch: pa.Table) -> CitationBatch:
    ends = [whole(batch["citing"]), whole(batch["cited"])]
    if ends[0].type != ends[1].type:
        ends = [end.cast(pa.large_string()) for end in ends]
    ids, positions = factorize(pa.concat_arrays(ends))
    return CitationBatch(
        file.add_table(pa.table({"id": ids})),
        file.add_array(positions.reshape(2, -1)),
        key_kind(batch, "citing", "cited"),
    )


def read_papers(scratch: Folder, pieces: Sequence[Piece]) -> list[PaperBatch]:
    with ScratchFile(scratch) as file:
        return [
            PaperBatch(piece, file.add_table(batch), key_kind(batch, "paper"))
            for piece in pieces
            for batch in read_piece(piece)
        ]


def catalogue_of_papers(
    scratch: Folder, id_type: KeyType, path: str, batches: Sequence[PaperBatch]
) -> Catalogue:
    papers = pa.concat_tables(
        _conformed(batch.rows.load(), number, id_type) for number, batch in enumerate(batches)
    ).sort_by("id")
    _refuse_repeats(papers, batches, id_type)
    if papers["year"].null_count == len(papers):
        raise InputError(f"{path}: no paper has a year. Name its column with --column year=NAME.")
    published = papers["year"].fill_null(UNDATED).to_numpy().astype(np.int16)
    labels = papers.select(["label"]) if "label" in papers.column_names else None
    return _store(scratch, id_type, whole(papers["id"]), published, labels)


def catalogue_of_arxiv_ids(
    scratch: Folder, id_type: KeyType, path: str, distinct: TableRef
) -> Catalogue:
    ids = sorted_distinct(load_ids(distinct, id_type))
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


def _conformed(rows: pa.Table, batch_number: int, id_type: KeyType) -> pa.Table:
    columns = {
        "id": id_type.conform(rows["paper"]),
        "year": rows["year" if "year" in rows.column_names else "date"],
        "row": rows["_row"],
        "batch": np.full(len(rows), batch_number, np.int32),
    }
    return pa.table(columns | ({"label": rows["label"]} if "label" in rows.column_names else {}))


def _refuse_repeats(papers: pa.Table, batches: Sequence[PaperBatch], id_type: KeyType) -> None:
    ids = whole(papers["id"])
    repeats = pc.indices_nonzero(pc.equal(ids[1:], ids[:-1]))
    if not len(repeats):
        return

    def place(index: int) -> str:
        piece = batches[papers["batch"][index].as_py()].piece
        return f"{piece.file}, {piece.unit} {papers['row'][index].as_py()}"

    examples = "".join(
        f"\n{quote(id_type.restore(ids[i : i + 1])[0].as_py())}: {place(i)} and {place(i + 1)}"
        for i in repeats[:SHOWN_ROWS].to_pylist()
    )
    column = quote(batches[0].piece.names["paper"])
    raise InputError(
        f"Column {column} lists a paper twice or more:{examples}\nKeep one row for each paper."
    )


def _store(
    scratch: Folder, id_type: KeyType, ids: pa.Array, published: NDArray, labels: pa.Table | None
) -> Catalogue:
    dated = published[published != UNDATED]
    with ScratchFile(scratch) as file:
        return Catalogue(
            Vocabulary(file.add_table(pa.table({"id": ids})), id_type),
            file.add_array(published),
            None if labels is None else file.add_table(labels),
            np.unique(dated).tolist(),
            len(published) - len(dated),
        )
