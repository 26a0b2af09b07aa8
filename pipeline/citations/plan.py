"""Read a literature: date the papers, and sort the usable citations by period."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from pipeline.citations.filtering import (
    REASONS,
    REPEAT,
    Filtered,
    distinct_by_period,
    filter_citations,
)
from pipeline.citations.papers import Papers, papers_of_arxiv_ids, papers_of_table
from pipeline.options import Reading
from pipeline.reading import Batch, common_type, distinct_ids, read_tables
from pipeline.runtime import TASK_ROWS, Executor, pack, task
from storage.errors import SHOWN_ROWS, InputError, quote_all
from storage.files import Folder
from storage.output import ArrayRef, Grouped
from storage.schema import CITATIONS, PAPERS, check_roles
from storage.tables import InputTable, open_table


@dataclass(frozen=True)
class StoredLiterature:
    papers: Papers
    buckets: list[Grouped]  # of citations, each by period
    dropped: dict[str, int]  # citations, by reason

    @property
    def kept(self) -> int:
        return sum(len(bucket.rows) for bucket in self.buckets)

    def summary(self) -> list[str]:
        """What was read, and what was left out."""
        papers, years, dropped = self.papers, self.papers.years, sum(self.dropped.values())
        span = (
            f"{len(years)} slices, {years[0]} to {years[-1]}" if years[1:] else f"slice {years[0]}"
        )
        undated = f"; {papers.undated:,} more have no year" if papers.undated else ""
        return [
            f"Papers: {len(papers.vocabulary) - papers.undated:,} in {span}{undated}",
            f"Citations: {self.kept + dropped:,} read, {self.kept:,} kept, {dropped:,} dropped",
            *(f"{count:>12,} {reason}" for reason, count in self.dropped.items() if count),
        ]

    def layers(self) -> dict[int, list[ArrayRef]]:
        """The citations that each period's papers make."""
        years = enumerate(self.papers.years)
        return {year: [bucket[number] for bucket in self.buckets] for number, year in years}


def open_literature(reading: Reading, columns: Mapping[str, str]) -> list[InputTable]:
    """The citations and, unless ids give the years, the papers."""
    check_roles(columns, CITATIONS, PAPERS)
    tables = [open_table(reading.citations, CITATIONS, columns)]
    if reading.papers is not None:
        tables.append(open_table(reading.papers, PAPERS, columns))
    if not tables[-1].fragments:
        raise InputError(f"{tables[-1].path}: has no rows, so there are no papers to slice.")
    return tables


def read_literature(
    executor: Executor, scratch: Folder, tables: Sequence[InputTable]
) -> StoredLiterature:
    with executor.progress.stage("read"):
        citations, papers = _read(executor, scratch, tables)
    with executor.progress.stage("count"):
        count = max(1, math.ceil(sum(map(len, citations)) / TASK_ROWS))
        groups = pack(citations, len, TASK_ROWS)
        filtered: list[Filtered] = executor.compute(
            [task(filter_citations, scratch, papers, count, some) for some in groups]
        )
        if filtered and not any(some.touches_a_paper for some in filtered):
            raise _no_common_ids(tables, citations[0], papers)
        dealt = ([some.by_bucket[bucket] for some in filtered] for bucket in range(count))
        buckets = executor.compute([task(distinct_by_period, scratch, papers, b) for b in dealt])
    dropped = sum((some.dropped for some in filtered), Counter[str]())
    read, kept = sum(map(len, citations)), sum(len(bucket.rows) for bucket in buckets)
    dropped[REPEAT] = read - kept - dropped.total()
    if kept <= read - kept:
        executor.progress.warn(
            f"only {kept:,} of {read:,} citations were kept. "
            "Check that citing and cited are the right way round, and that the ids match."
        )
    return StoredLiterature(papers, buckets, {reason: dropped[reason] for reason in REASONS})


def _read(
    executor: Executor, scratch: Folder, tables: Sequence[InputTable]
) -> tuple[list[Batch], Papers]:
    citations, *listed = read_tables(executor, scratch, tables)
    id_type = common_type((batch.ids for batch in chain(citations, *listed)), executor.progress)
    if listed:
        papers = task(papers_of_table, scratch, id_type, tables[1].path, listed[0])
    else:
        ids = distinct_ids(scratch, id_type, citations)
        papers = task(papers_of_arxiv_ids, scratch, id_type, tables[0].path, after=[ids])
    return citations, executor.compute([papers])[0]


def _no_common_ids(tables: Sequence[InputTable], batch: Batch, papers: Papers) -> InputError:
    ends = quote_all(batch.ids.distinct.load()["id"][:SHOWN_ROWS].to_pylist())
    listed = quote_all(papers.vocabulary.show(np.arange(len(papers.vocabulary))[:SHOWN_ROWS]))
    return InputError(
        f"No citation touches any paper: columns 'citing' and 'cited' of {tables[0].path} hold ids "
        f"such as {ends}, and column 'paper' of {tables[-1].path} holds ids such as {listed}. "
        "Give both tables the same ids, or name the right columns with --column."
    )
