"""The edges and nodes tables that `citations` writes, in order of period and then of paper.

The workers make and compress the row groups. The client only joins them into the two files.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import BinaryIO

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from graphmp.cohorts import Cohorts
from pipeline.literature.papers import Papers
from pipeline.literature.periods import UNDATED
from pipeline.literature.plan import StoredLiterature
from pipeline.reading import Partition, columns_of, rechunk
from pipeline.runtime import Session, pack, task
from storage.files import Folder
from storage.formats import join_parquet, parquet_bytes
from storage.output import ArrayRef, ScratchFile, TableRef, Writer

GROUP_ROWS = 2**20  # Arrow's own default size of a row group
PeriodRows = tuple[int, TableRef]  # a period's index, and one partition's rows of it


def write_tables(
    session: Session, literature: StoredLiterature, baseline: str, metadata: Mapping[bytes, str]
) -> list[Writer]:
    """Prepare the edges and the nodes on the workers, and return a writer for each file."""
    executor, scratch, papers = session.executor, session.work, literature.papers
    ids = replace(papers.dictionary, ids=rechunk(executor, scratch, papers.dictionary.ids))
    papers, partitions = replace(papers, dictionary=ids), literature.partitions()
    shares = executor.compute([task(cohort_totals, papers, baseline, *p) for p in partitions])
    totals = [np.sum(own, axis=0) for own in zip(*shares, strict=True)]
    counts = executor.compute(
        [task(count_nodes, scratch, papers, baseline, totals, *p) for p in partitions]
    )
    files = executor.compute_groups(
        [
            [task(write, scratch, papers, metadata, chunks) for chunks in _row_groups(tables)]
            for write, tables in ((write_edges, literature.citations), (write_nodes, counts))
        ]
    )
    return [partial(_join, row_groups) for row_groups in files]


def _row_groups(tables: Sequence[TableRef]) -> list[list[PeriodRows]]:
    """Return the stored rows that make up each row group. An empty table gets one group."""
    chunks = [
        (period, table.groups(period, period + 1))
        for period in range(len(tables[0].sizes))
        for table in tables
    ]
    filled = [chunk for chunk in chunks if len(chunk[1])] or chunks[:1]
    return pack(filled, lambda chunk: len(chunk[1]), GROUP_ROWS)


def _join(row_groups: Sequence[ArrayRef], file: BinaryIO) -> None:
    join_parquet((stored.load().data for stored in row_groups), file)


def write_edges(
    scratch: Folder, papers: Papers, metadata: Mapping[bytes, str], chunks: Sequence[PeriodRows]
) -> ArrayRef:
    """Store one row group of the edges as Parquet."""
    rows, since = _load(papers, chunks)
    src, dst = map(papers.dictionary.written, columns_of(rows, "citing", "cited"))
    return _stored(scratch, pa.table({"src": src, "dst": dst, "since": since}, metadata=metadata))


def write_nodes(
    scratch: Folder, papers: Papers, metadata: Mapping[bytes, str], chunks: Sequence[PeriodRows]
) -> ArrayRef:
    """Store one row group of the nodes as Parquet."""
    rows, slices = _load(papers, chunks)
    codes = rows["code"].to_numpy()
    columns = {"slice": slices, "node": papers.dictionary.written(codes)}
    columns |= {name: rows[name] for name in ("observed", "expected")}
    if papers.labels is not None:
        columns["label"] = papers.labels.take(codes)
    return _stored(scratch, pa.table(columns, metadata=metadata))


def _load(papers: Papers, chunks: Sequence[PeriodRows]) -> tuple[pa.Table, pa.Array]:
    """Load some stored rows, and return them with the name of each row's period."""
    periods, tables = zip(*chunks, strict=True)
    names = papers.calendar.names(papers.periods).take(np.repeat(periods, list(map(len, tables))))
    return Partition(tables).load(), names


def _stored(scratch: Folder, table: pa.Table) -> ArrayRef:
    content = parquet_bytes(table, ["since", "slice", "observed", "expected"])
    with ScratchFile(scratch) as file:
        return file.add_array(np.frombuffer(content, np.uint8))


def _slices(papers: Papers, baseline: str, codes: range, citations: TableRef) -> Iterator[Cohorts]:
    """Yield one partition's papers so far, for each period."""
    published, before = papers.published.load(codes), None
    first = np.searchsorted(papers.periods, published)
    first[published <= UNDATED] = len(papers.periods)
    for number, own in enumerate(citations.load_groups()):
        counts = np.bincount(own["cited"].to_numpy() - codes.start, minlength=len(published))
        follows = papers.periods[number - 1] == papers.periods[number] - 1
        yield Cohorts.at(number, first, counts, before if follows else None, baseline)
        before = counts


def cohort_totals(
    papers: Papers, baseline: str, codes: range, citations: TableRef
) -> list[NDArray]:
    return [cohorts.totals() for cohorts in _slices(papers, baseline, codes, citations)]


def count_nodes(
    scratch: Folder,
    papers: Papers,
    baseline: str,
    totals: list[NDArray],
    codes: range,
    citations: TableRef,
) -> TableRef:
    """Store one partition's observed and expected counts, in a group for each period."""
    slices = zip(totals, _slices(papers, baseline, codes, citations), strict=True)
    with ScratchFile(scratch) as file:
        return file.add_groups(
            pa.table(
                {
                    "code": (cohorts.places + codes.start).astype(np.int32),
                    "observed": cohorts.observed,
                    "expected": cohorts.expected(own),
                }
            )
            for own, cohorts in slices
        )
