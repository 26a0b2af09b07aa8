"""Reduce the rows of any bibliographic table to one record for each paper.

A record has `code`, `published`, `updated`, `written` and perhaps some of `TEXTS`. Those that a
table lists also have a `_batch` and a `_row`, for messages.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pipeline.literature.arxiv import arxiv_dates
from pipeline.reading import (
    ChunkedArray,
    Dictionary,
    EncodedRows,
    Partition,
    columns_of,
    comparable,
    partitioned,
    whole,
)
from storage.errors import quote
from storage.faults import EXAMPLES, Faults
from storage.files import Folder
from storage.output import ArrayRef, ScratchFile, TableRef
from storage.schema import DESCRIPTIVE, MATCHED_BY
from storage.tables import ONLY_CITED, WITHDRAWN

REPEATED = "rows that repeat a paper, and were left out"
CONFLICTING = "rows that give a paper another year than its first, and were left out"
DELETED = (
    "works that are excluded, or that the source has deleted or marks as paratext, which were left "
    "out"
)
SEVERAL_YEARS = (
    "papers to which the citations give several different years, as happens if a column holds the "
    "date of the cited paper and is taken for that of the citing one"
)
TEXTS = ("label", *DESCRIPTIVE)


@dataclass(frozen=True)
class Catalogue:
    """The id dictionary and the origin of each batch, with which messages quote a record."""

    keys: Dictionary
    places: Sequence[tuple[str, str]]  # of each batch: its file, and the word for a row of it
    by_first_appearance: bool  # whether a paper dates from the first citation by it or of it
    needs_months: bool

    def examples(self, records: pa.Table, rows: NDArray) -> Iterator[str]:
        for record in records.take(rows[:EXAMPLES]).to_pylist():
            paper = record["written"] or self.keys.written(np.array([record["code"]]))[0].as_py()
            place = ""
            if record.get("_row") is not None:
                place = " in {}, {} {}".format(*self.places[record["_batch"]], record["_row"])
            yield f"{quote(paper)} ({max(record['published'], 0) // 10_000 or 'no year'}){place}"


class Listed(NamedTuple):
    """The records of one partition, sorted by code, with a summary of them."""

    records: TableRef
    dates: Counter[int]  # the number of papers with each date
    has_other_forms: bool  # some id is not written in its canonical form
    texts: frozenset[str]  # those of TEXTS that some record has
    faults: Faults
    # If months are needed: the papers of each venue on each 1 January, and under 0 on other days.
    venues: Sequence[tuple[str, int, int]] = ()


def join_aliases(scratch: Folder, size: int, table: Sequence[EncodedRows]) -> ArrayRef:
    """Return each id's paper. Records that share an id are one paper, under their least code."""
    from numba_kernels.union_find import component_labels

    labels = np.arange(size, dtype=np.int32)
    for rows in table:
        if (cells := rows.cell_numbers()) is not None:
            codes = labels[rows.codes()]
            labels = component_labels(size, codes[np.searchsorted(cells, cells)], codes)[labels]
    with ScratchFile(scratch) as file:
        return file.add_array(labels)


def partition_records(
    scratch: Folder, keys: Dictionary, paper_of: ChunkedArray | None, rows: EncodedRows
) -> TableRef:
    """Partition some records by the code of their paper."""
    cells, positions = rows.cell_numbers(), rows.positions()[:, 0]
    codes = rows.codes()[positions if cells is None else np.searchsorted(cells, positions)]
    codes = codes if paper_of is None else paper_of.take(codes)
    records = rows.others().append_column("code", [codes])
    records = records.drop_columns([name for name in MATCHED_BY if name in records.column_names])
    return partitioned(scratch, records, keys.partition_of(codes), keys.partition_count)


def list_arxiv_ids(scratch: Folder, keys: Dictionary, own: range) -> Listed:
    """Return a record for each id, dated by the id itself."""
    dates = arxiv_dates(keys.ids.load(own))
    codes = np.arange(own.start, own.stop, dtype=np.int32)
    columns = {"code": codes, "published": dates, "updated": np.zeros(len(codes), np.int64)}
    records = pa.table(columns | {"written": pa.nulls(len(codes), pa.large_string())})
    return _stored(scratch, records, Faults())


def list_best_records(scratch: Folder, catalogue: Catalogue, shuffled: Partition) -> Listed:
    """Keep one record for each paper: the latest update, or on a tie the earliest date."""
    records = shuffled.load()
    dates, faults = records["published"].to_numpy(), Faults()
    vague = np.where(dates % 10_000 == 0, 9999, np.where(dates % 100 == 0, 99, 0))
    records = records.append_column("order", [np.where(dates > 0, dates + vague, 2**62)])
    texts = [
        (name, "ascending")
        for name in ("label", "written", *DESCRIPTIVE)
        if name in records.column_names
    ]
    latest = [] if catalogue.by_first_appearance else [("updated", "descending")]
    records = records.sort_by([("code", "ascending"), *latest, ("order", "ascending"), *texts])
    is_first = np.diff(records["code"].to_numpy(), prepend=-1) > 0
    if "_row" in records.column_names:
        first = np.flatnonzero(is_first)[np.cumsum(is_first) - 1]
        years, updated = records["published"].to_numpy() // 10_000, records["updated"].to_numpy()
        is_row = comparable(whole(records["_row"]).is_valid())
        is_withdrawn = records["published"].to_numpy()[first] == WITHDRAWN
        rows = np.flatnonzero(is_row & is_withdrawn)
        rows = rows[np.diff(first[rows], prepend=-1) > 0]
        faults.add(DELETED, len(rows), catalogue.examples(records, rows))
        is_repeat = ~is_first & is_row & ~is_withdrawn
        differs = (years != years[first]) & (years > 0) & (updated == updated[first])
        for reason, which in ((CONFLICTING, differs), (REPEATED, ~differs)):
            rows = np.flatnonzero(is_repeat & which)
            faults.add(reason, len(rows), catalogue.examples(records, rows))
    else:
        _count_several_years(catalogue, records, faults)
    records = records if is_first.all() else records.filter(is_first)
    listed = _stored(scratch, records, faults)
    if catalogue.needs_months and "venue" in records.column_names:
        listed = listed._replace(venues=_by_venue(records))
    if catalogue.by_first_appearance:  # a period counts even if no paper first appears in it
        listed.dates.update(dict.fromkeys(np.unique(dates).tolist(), 0))
    return listed


def _by_venue(records: pa.Table) -> list[tuple[str, int, int]]:
    dates = records["published"].to_numpy()
    table = pa.table({"venue": records["venue"], "date": dates * (dates % 10_000 == 101)})
    table = table.filter((dates > 0) & (dates % 10_000 > 0)).drop_null()
    counted = table.group_by(["venue", "date"], use_threads=False).aggregate([([], "count_all")])
    return list(zip(*counted.to_pydict().values(), strict=True))


def _count_several_years(catalogue: Catalogue, records: pa.Table, faults: Faults) -> None:
    """Count the papers whose sorted records, which are from citations, state different years."""
    codes, dates, updated = columns_of(records, "code", "published", "updated")
    stated = np.flatnonzero(updated == 0)
    rows = stated[1:][(np.diff(codes[stated]) == 0) & (np.diff(dates[stated] // 10_000) != 0)]
    rows = rows[np.diff(codes[rows], prepend=-1) > 0]
    faults.add(SEVERAL_YEARS, len(rows), catalogue.examples(records, rows))


def _stored(scratch: Folder, records: pa.Table, faults: Faults) -> Listed:
    published = records["published"].to_numpy()
    is_listed = (published != WITHDRAWN) & (records["updated"].to_numpy() != ONLY_CITED)
    dates, counts = np.unique(published[is_listed], return_counts=True)
    present = (name for name in TEXTS if name in records.column_names)
    with ScratchFile(scratch) as file:
        return Listed(
            file.add_table(records),
            Counter(dict(zip(dates.tolist(), counts.tolist(), strict=True))),
            records["written"].null_count < len(records),
            frozenset(name for name in present if records[name].null_count < len(records)),
            faults,
        )
