"""Read papers and citations: date the papers, and sort the usable citations by period."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import chain

import numpy as np

from pipeline.literature.checks import (
    check_arxiv_ids,
    check_citations,
    check_complete,
    check_papers,
    check_references,
    warn_of_silent_periods,
)
from pipeline.literature.dating import DateCounts, date_papers, papers_of
from pipeline.literature.filtering import (
    REASONS,
    REPEAT,
    UNLISTED,
    add_outside,
    cited_outside,
    distinct_by_period,
    filter_citations,
)
from pipeline.literature.linking import BY_ID, LINK_METHODS, OUTSIDE, link_references
from pipeline.literature.papers import Papers
from pipeline.literature.periods import Calendar
from pipeline.literature.records import (
    Catalogue,
    join_aliases,
    list_arxiv_ids,
    list_best_records,
    partition_records,
)
from pipeline.options import LiteratureOptions
from pipeline.reading import (
    ChunkedArray,
    EdgeCounts,
    EncodedRows,
    EncodedTables,
    check_losses,
    encode_ids,
    read_tables,
    rechunk,
    shuffle,
    warn_of_gaps,
)
from pipeline.runtime import Session, task
from storage.errors import InputError
from storage.faults import Faults
from storage.output import TableRef
from storage.schema import CITATIONS, DATED_CITATIONS, DELETED, PAPERS, WORKS, check_roles
from storage.tables import (
    NULL_END,
    UNIDENTIFIED,
    InputTable,
    dates_by_first_appearance,
    open_pair,
    open_table,
    open_works,
    split_deletions,
)


@dataclass(frozen=True)
class StoredLiterature:
    """The papers and the usable citations of a run."""

    papers: Papers
    # One table for each range of cited papers, with the codes `citing` and `cited` grouped by
    # period.
    citations: list[TableRef]
    dropped: Faults  # the citations that were dropped, by reason
    links: Mapping[str, int]  # of a download, how many references were linked in each way

    def __len__(self) -> int:
        """Return the number of citations that were kept."""
        return sum(map(len, self.citations))

    def partitions(self) -> list[tuple[range, TableRef]]:
        """Return each range of codes with the citations of its papers."""
        return list(zip(self.papers.dictionary.ranges(), self.citations, strict=True))

    def by_period(self) -> EdgeCounts:
        """Return each period's name and its number of citations."""
        counts = np.sum([own.sizes for own in self.citations], axis=0).tolist()
        names = map(self.papers.calendar.name, self.papers.periods)
        return list(map(list, zip(names, counts, strict=True)))

    def summary(self) -> list[str]:
        """Return lines that say what was read, and what was left out."""
        papers, names = self.papers, self.papers.calendar.names(self.papers.periods).to_pylist()
        span = (
            f"{len(names)} slices, {names[0]} to {names[-1]}" if names[1:] else f"slice {names[0]}"
        )
        more = f"; {papers.outside:,} of them are only cited" if papers.outside else ""
        more += (
            f"; {papers.undated:,} more have no {papers.calendar.unit}" if papers.undated else ""
        )
        counts, examples = self.dropped.counts, self.dropped.examples
        kept, dropped = len(self), counts.total()
        reasons = [reason for reason in REASONS if counts[reason]]
        ways = "; ".join(f"{count:,} {way}" for way, count in self.links.items() if count)
        linked = sum(self.links.values()) - self.links.get(OUTSIDE, 0)
        unparsed = counts[UNIDENTIFIED] + counts[NULL_END]
        totals = f"{kept + dropped:,} read, {linked:,} linked, {unparsed:,} could not be parsed"
        return [
            f"Papers: {papers.dated + papers.outside:,} in {span}{more}",
            f"Citations: {kept + dropped:,} read, {kept:,} kept, {dropped:,} dropped",
            *(f"{counts[reason]:>12,} {reason}" for reason in reasons),
            *([f"References: {ways}", f"References in all: {totals}"] if self.links else []),
            *(
                f"Examples of dropped citations ({r}): {'; '.join(examples[r])}"
                for r in reasons
                if examples[r]
            ),
        ]


def open_literature(
    options: LiteratureOptions, session: Session, ignore: Collection[str] = ()
) -> None:
    """Open the input tables, without the roles in `ignore`. The papers table comes last."""
    tables = _open(options, session, ignore)
    if not tables[-1].fragments:
        raise InputError(f"{tables[-1].path}: has no rows, so there are no papers to slice.")
    session.admit(tables)


def _open(
    options: LiteratureOptions, session: Session, ignore: Collection[str]
) -> list[InputTable]:
    columns = options.columns
    check_roles(columns, DATED_CITATIONS, PAPERS, WORKS)
    given = {name: session.locate(name, table) for name, table in options.inputs.items()}
    if "works" in given:
        works, deleted = split_deletions(given["works"])
        return deleted + open_works(works, columns, ignore)
    citations = given["citations"]
    if "papers" in given:
        papers, deleted = split_deletions(given["papers"])
        return deleted + open_pair([citations, papers], (CITATIONS, PAPERS), columns, ignore)
    return [open_table(citations, CITATIONS if options.arxiv_ids else DATED_CITATIONS, columns)]


def read_literature(
    session: Session, options: LiteratureOptions, before: EdgeCounts
) -> StoredLiterature:
    """Read the tables that `open_literature` opened. Raise InputError if they are unusable.

    `before` are the citations of each period in the last run.
    """
    executor, scratch, progress = session.executor, session.work, session.progress
    tables = [table for table in session.inputs if table.spec != DELETED]
    path, is_download = tables[-1].path, tables[0].spec == WORKS
    with progress.stage("read"):
        read, faults = read_tables(session, scratch, session.inputs, options.force)
        session.confirm_inputs()
    batches = list(chain(*read))
    if not any(("cited" if options.arxiv_ids else "paper") in batch.columns for batch in batches):
        check_papers(path, None, 0, faults)
    check_complete(tables[-1], batches, faults)
    if is_download:
        check_references(tables[0], batches, faults, progress)
    counted = "cited" if tables[-1].spec.is_edge_list else "_row"
    rows = sum(len(batch) for batch in batches if counted in batch.columns)
    given_ids = sum(len(batch) for batch in batches if "cited" in batch.columns)
    batches, links = link_references(
        session, tables[-1], batches, options.outside == "keep", faults
    )
    written_outside = links[OUTSIDE]
    citations, listed = (
        [batch for batch in batches if role in batch.columns] for role in ("cited", "paper")
    )
    with progress.stage("encode"):
        encoded = encode_ids(executor, scratch, [citations, listed], not options.arxiv_ids)
        papers, citing = _list_papers(session, encoded, options, faults), encoded.rows[0]
    check_papers(path, papers, rows, faults)
    with progress.stage("count"):
        outside, count = 0, papers.dictionary.partition_count
        if options.outside == "keep":
            papers, outside = _with_outside(session, papers, citing)
        filtered = executor.compute([task(filter_citations, scratch, papers, c) for c in citing])
        usable = shuffle(executor, scratch, [some.kept for some in filtered], count)
        distinct = executor.compute([task(distinct_by_period, scratch, papers, u) for u in usable])
    dropped = Faults()
    for reason, number in faults.counts.items():
        if reason in REASONS:
            dropped.add(reason, number, faults.examples[reason])
        else:
            progress.warn(faults.line(reason))
    for some in filtered:
        dropped.absorb(some.dropped)
    links[OUTSIDE] = outside or dropped.counts[UNLISTED]
    links[BY_ID] += given_ids - (links[OUTSIDE] - written_outside)
    kept = sum(map(len, distinct))
    dropped.add(REPEAT, sum(map(len, usable)) - kept, ())
    check_citations(tables, encoded, filtered, dropped, kept, progress)
    if papers.incompleteness:
        newest = papers.calendar.name(papers.periods[-1])
        progress.warn(f"the newest period, {newest}, seems incomplete: {papers.incompleteness}")
    ways = {way: links[way] for way in LINK_METHODS if is_download}
    literature = StoredLiterature(papers, distinct, dropped, ways)
    check_losses(literature.by_period(), before, options.force, progress)
    if dates_by_first_appearance(tables[-1].roles):
        gaps = sorted(set(range(papers.periods[0], papers.periods[-1])).difference(papers.periods))
        warn_of_gaps(path, "citations", list(map(papers.calendar.name, gaps)), progress)
    warn_of_silent_periods(literature.by_period(), papers.sizes, progress)
    return literature


def _list_papers(
    session: Session, encoded: EncodedTables, options: LiteratureOptions, faults: Faults
) -> Papers:
    executor, scratch, compute = session.executor, session.work, session.executor.compute
    keys, table, paper_of = encoded.dictionary, encoded.rows[1], None
    places = [(batch.file, batch.unit) for rows in table for batch in rows.batches]
    is_by_first = dates_by_first_appearance(session.inputs[-1].roles)
    catalogue = Catalogue(keys, places, is_by_first, options.period != "year")
    if options.arxiv_ids:
        listed = compute([task(list_arxiv_ids, scratch, keys, own) for own in keys.ranges()])
        check_arxiv_ids(session.inputs[-1].path, keys, listed)
    else:
        if any(rows.has_aliases for rows in table):
            paper_of = ChunkedArray(compute([task(join_aliases, scratch, len(keys), table)]))
        records = compute([task(partition_records, scratch, keys, paper_of, r) for r in table])
        shuffled = shuffle(executor, scratch, records, keys.partition_count)
        listed = compute([task(list_best_records, scratch, catalogue, s) for s in shuffled])
    date_counts = DateCounts.of(listed, catalogue, Calendar(options.period), date.today())
    pairs = zip(keys.ranges(), (each.records for each in listed), strict=True)
    dated = compute([task(date_papers, scratch, catalogue, date_counts, *pair) for pair in pairs])
    for each in (*listed, *dated):
        faults.absorb(each.faults)
    papers = papers_of(keys, paper_of, date_counts, dated)
    published, updated = (rechunk(executor, scratch, c) for c in (papers.published, papers.updated))
    return replace(papers, published=published, updated=updated)


def _with_outside(
    session: Session, papers: Papers, citations: Sequence[EncodedRows]
) -> tuple[Papers, int]:
    """Return the papers with the works that are only cited, and the number of those citations."""
    executor, scratch, keys = session.executor, session.work, papers.dictionary
    cited = executor.compute([task(cited_outside, scratch, papers, rows) for rows in citations])
    pairs = zip(keys.ranges(), shuffle(executor, scratch, cited, keys.partition_count), strict=True)
    added = executor.compute([task(add_outside, scratch, papers, *pair) for pair in pairs])
    published = rechunk(executor, scratch, ChunkedArray([periods for periods, _ in added]))
    outside = sum(count for _, count in added)
    return replace(papers, published=published, outside=outside), sum(map(len, cited))
