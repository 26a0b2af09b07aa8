"""`citations` from end to end: read, date the papers, sift, count, write."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.citations import graphs
from pipeline.citations.counting import REASONS, REPEAT, Counted
from pipeline.citations.reading import Catalogue, CitationBatch, read_citations, read_papers
from pipeline.executor import Executor, open_executor
from pipeline.graphs import read_tasks
from pipeline.options import Resources
from pipeline.progress import Progress
from storage.claim import claim
from storage.errors import SHOWN_ROWS, InputError, quote_all
from storage.folder import Folder, open_folder
from storage.keys import settle
from storage.listing import printable
from storage.results import recover
from storage.scratch import TableRef, workspace
from storage.source import Source, open_table
from storage.tables import CITATIONS, PAPERS, check_roles

EDGES_FILE, NODES_FILE = "edges.parquet", "nodes.parquet"


@dataclass(frozen=True)
class Request:
    citations: str
    papers: str | None  # None takes the years from arXiv ids
    out: str
    baseline: str = "history"
    columns: Mapping[str, str] = field(default_factory=dict)
    resources: Resources = field(default_factory=Resources)


@dataclass(frozen=True)
class Summary:
    """What was written, and what was left out."""

    edges_path: str
    nodes_path: str
    years: list[int]
    papers: int  # those with a year
    undated_papers: int
    kept: int
    dropped: dict[str, int]  # citations, by reason


def make_slices(request: Request, progress: Progress, client: Any = None) -> Summary:
    out = open_folder(request.out)
    sources = _open_sources(request, out, progress)
    with claim(out) as held:
        recover(out)
        with workspace(out) as work, open_executor(request.resources, progress, client) as pool:
            pool.check_paths([piece.origin for source in sources for piece in source.pieces], work)
            citations, catalogue = _read(pool, work, request, sources)
            with progress.stage("count"):
                counted, dropped = _count(pool, work, request, citations, catalogue)
                nodes = pool.compute(graphs.slice_tasks(work, catalogue, request.baseline, counted))
            with progress.stage("write"):
                held.confirm()
                _write(out, [bucket.edges for bucket in counted], nodes)
    kept = sum(len(bucket.edges) for bucket in counted)
    if kept <= dropped.total():
        progress.warn(
            f"only {kept:,} of {kept + dropped.total():,} citations were kept. "
            "Check that citing and cited are the right way round, and that the ids match."
        )
    return Summary(
        printable(out.at(EDGES_FILE)),
        printable(out.at(NODES_FILE)),
        catalogue.years,
        len(catalogue.vocabulary) - catalogue.undated,
        catalogue.undated,
        kept,
        {reason: dropped[reason] for reason in REASONS},
    )


def _open_sources(request: Request, out: Folder, progress: Progress) -> list[Source]:
    check_roles(request.columns, CITATIONS, PAPERS)
    sources = [open_table(request.citations, CITATIONS, request.columns)]
    if request.papers is not None:
        sources.append(open_table(request.papers, PAPERS, request.columns))
    if not sources[-1].pieces:
        path = printable(request.papers or request.citations)
        raise InputError(f"{path}: has no rows, so there are no papers to make slices of.")
    outputs = {os.path.realpath(printable(out.at(name))) for name in (EDGES_FILE, NODES_FILE)}
    for source in sources:
        for file in source.files:
            if os.path.realpath(file) in outputs:
                raise InputError(
                    f"{file}: is an input, and would be replaced. Choose another --out."
                )
        for note in source.notes:
            progress.warn(note)
    return sources


def _read(
    executor: Executor, work: Folder, request: Request, sources: Sequence[Source]
) -> tuple[list[CitationBatch], Catalogue]:
    paper_pieces = sources[1].pieces if request.papers else ()
    with executor.progress.stage("read"):
        tasks = [
            read_tasks(read_citations, work, sources[0].pieces),
            read_tasks(read_papers, work, paper_pieces),
        ]
        citations, papers = (list(chain(*group)) for group in executor.compute_groups(tasks))
        id_type = settle(*(batch.kind for batch in (*citations, *papers)))
        for note in id_type.notes:
            executor.progress.warn(note)
        if request.papers:
            task = graphs.papers_task(work, id_type, printable(request.papers), papers)
        else:
            task = graphs.arxiv_task(work, id_type, printable(request.citations), citations)
        (catalogue,) = executor.compute([task])
    return citations, catalogue


def _count(
    executor: Executor,
    work: Folder,
    request: Request,
    citations: Sequence[CitationBatch],
    catalogue: Catalogue,
) -> tuple[list[Counted], Counter[str]]:
    buckets = graphs.bucket_count(citations)
    sifted = executor.compute(graphs.sift_tasks(work, catalogue, buckets, citations))
    if sifted and not any(some.touches_a_paper for some in sifted):
        raise _no_common_ids(request, citations[0], catalogue)
    counted = executor.compute(graphs.count_tasks(work, catalogue, buckets, sifted))
    repeats = Counter({REPEAT: sum(bucket.repeats for bucket in counted)})
    return counted, sum((some.dropped for some in sifted), repeats)


def _no_common_ids(request: Request, batch: CitationBatch, catalogue: Catalogue) -> InputError:
    ends = quote_all(batch.ids.load()["id"][:SHOWN_ROWS].to_pylist())
    papers = catalogue.vocabulary.id_type.restore(catalogue.vocabulary.load()[:SHOWN_ROWS])
    return InputError(
        f"No citation touches any paper: columns 'citing' and 'cited' of "
        f"{printable(request.citations)} hold ids such as {ends}, and column 'paper' of "
        f"{printable(request.papers or '')} holds ids such as {quote_all(papers.to_pylist())}. "
        "Give both tables the same ids, or name the right columns with --column."
    )


def _write(out: Folder, edges: Sequence[TableRef], nodes: Sequence[TableRef]) -> None:
    """Neither file replaces an earlier one until both have been written in full."""
    with out.replacing(NODES_FILE) as nodes_file, out.replacing(EDGES_FILE) as edges_file:
        _stream(nodes_file, nodes)
        _stream(edges_file, edges)


def _stream(file: BinaryIO, tables: Sequence[TableRef]) -> None:
    schema = tables[0].load().schema
    with pq.ParquetWriter(pa.PythonFile(file, "w"), schema, compression="zstd") as writer:
        for table in tables:
            writer.write_table(table.load())
    file.flush()
