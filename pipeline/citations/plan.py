"""Read a literature: date the papers, and sort the usable citations by period."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import chain

from pipeline.citations.checks import check_citations, check_papers
from pipeline.citations.filtering import (
    REASONS,
    REPEAT,
    Filtered,
    distinct_by_period,
    filter_citations,
    outside_papers,
)
from pipeline.citations.papers import Catalogue, Papers, list_papers
from pipeline.citations.periods import Calendar
from pipeline.options import Reading
from pipeline.reading import Batch, common_type, distinct_ids, read_tables
from pipeline.runtime import TASK_ROWS, Executor, Session, pack, task
from storage.errors import InputError
from storage.faults import Faults
from storage.files import Folder
from storage.output import ArrayRef, Grouped
from storage.schema import CITATIONS, DATED_CITATIONS, PAPERS, WORKS, check_roles
from storage.tables import InputTable, open_pair, open_table, open_works


@dataclass(frozen=True)
class StoredLiterature:
    papers: Papers
    buckets: list[Grouped]  # of citations, each by period
    dropped: Faults  # citations

    def layers(self) -> dict[int, list[ArrayRef]]:
        """The citations that each period's papers make."""
        periods = enumerate(self.papers.periods)
        return {period: [bucket[number] for bucket in self.buckets] for number, period in periods}

    def summary(self) -> list[str]:
        """What was read, and what was left out."""
        papers, names = self.papers, self.papers.calendar.names(self.papers.periods).to_pylist()
        span = (
            f"{len(names)} slices, {names[0]} to {names[-1]}" if names[1:] else f"slice {names[0]}"
        )
        more = f"; {papers.outside:,} of them are only cited" if papers.outside else ""
        more += (
            f"; {papers.undated:,} more have no {papers.calendar.unit}" if papers.undated else ""
        )
        counts, examples = self.dropped.counts, self.dropped.examples
        kept, dropped = sum(len(bucket.rows) for bucket in self.buckets), counts.total()
        reasons = [reason for reason in REASONS if counts[reason]]
        return [
            f"Papers: {len(papers.vocabulary) - papers.undated:,} in {span}{more}",
            f"Citations: {kept + dropped:,} read, {kept:,} kept, {dropped:,} dropped",
            *(f"{counts[reason]:>12,} {reason}" for reason in reasons),
            *(f"Dropped, {r}: {'; '.join(examples[r])}" for r in reasons if examples[r]),
        ]


def open_literature(
    reading: Reading, columns: Mapping[str, str], session: Session
) -> list[InputTable]:
    check_roles(columns, DATED_CITATIONS, PAPERS, WORKS)
    if reading.works is not None:
        return open_works(session.locate("works", reading.works), columns)
    citations = session.locate("citations", reading.citations)
    if reading.papers is not None:
        given = [citations, session.locate("papers", reading.papers)]
        return open_pair(given, (CITATIONS, PAPERS), columns)
    return [open_table(citations, CITATIONS if reading.arxiv_ids else DATED_CITATIONS, columns)]


def read_literature(
    session: Session, tables: Sequence[InputTable], reading: Reading
) -> StoredLiterature:
    if not tables[-1].fragments:
        raise InputError(f"{tables[-1].path}: has no rows, so there are no papers to slice.")
    session.admit(tables)
    executor, scratch, progress = session.executor, session.work, session.progress
    with progress.stage("read"):
        citations, papers, faults = _read(executor, scratch, tables, reading)
        session.confirm_inputs()
    with progress.stage("count"):
        count = max(1, math.ceil(sum(map(len, citations)) / TASK_ROWS))
        groups = pack(citations, len, TASK_ROWS)
        filtered: list[Filtered] = executor.compute(
            [task(filter_citations, scratch, papers, count, some) for some in groups]
        )
        dealt = ([some.by_bucket[bucket] for some in filtered] for bucket in range(count))
        buckets = executor.compute([task(distinct_by_period, scratch, papers, b) for b in dealt])
    dropped = Faults()
    for reason, number in faults.counts.items():
        if reason in REASONS:
            dropped.add(reason, number, faults.examples[reason])
        else:
            progress.warn(faults.line(reason))
    for some in filtered:
        dropped.absorb(some.dropped)
    kept = sum(len(bucket.rows) for bucket in buckets)
    dropped.add(REPEAT, sum(len(some.by_bucket.rows) for some in filtered) - kept, ())
    check_citations(tables, papers, filtered, dropped, kept, progress)
    if papers.incompleteness:
        newest = papers.calendar.name(papers.periods[-1])
        progress.warn(f"the newest period, {newest}, seems incomplete: {papers.incompleteness}")
    return StoredLiterature(papers, buckets, dropped)


def _read(
    executor: Executor, scratch: Folder, tables: Sequence[InputTable], reading: Reading
) -> tuple[list[Batch], Papers, Faults]:
    read, faults = read_tables(executor, scratch, tables)
    batches = list(chain.from_iterable(read))
    citations = [batch for batch in batches if "cited" in batch.columns]
    listed = [batch for batch in batches if "paper" in batch.columns]
    if not (citations if reading.arxiv_ids else listed):
        check_papers(tables[-1].path, None, 0, faults)
    id_type = common_type((batch.ids for batch in batches), executor.progress)
    catalogue = Catalogue(tables[-1].path, id_type, Calendar(reading.period), date.today(), listed)
    if reading.arxiv_ids:
        (ids,) = executor.compute([distinct_ids(scratch, id_type, citations)])
        catalogue = replace(catalogue, arxiv_ids=ids)
    ((papers, more),) = executor.compute([task(list_papers, scratch, catalogue)])
    faults.absorb(more)
    rows = sum(map(len, citations if tables[-1].spec.is_edge_list else listed))
    check_papers(tables[-1].path, papers, rows, faults)
    if reading.outside == "keep":
        groups = pack(citations, len, TASK_ROWS)
        outside = executor.compute([task(outside_papers, scratch, papers, some) for some in groups])
        catalogue = replace(catalogue, outside=outside)
        ((papers, _),) = executor.compute([task(list_papers, scratch, catalogue)])
    return citations, papers, faults
