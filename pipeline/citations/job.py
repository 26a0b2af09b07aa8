"""`citations` from end to end: read, date the papers, filter, count, write."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.citations.counting import REASONS
from pipeline.citations.plan import count_citations, read_literature, year_slices
from pipeline.options import Resources
from pipeline.progress import Progress
from pipeline.runtime import open_executor
from storage.errors import InputError, redacted
from storage.files import Folder, open_folder
from storage.output import TableRef, claim
from storage.schema import CITATIONS, PAPERS, check_roles
from storage.tables import InputTable, open_table

EDGES_FILE, NODES_FILE = "edges.parquet", "nodes.parquet"


@dataclass(frozen=True)
class CitationOptions:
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


def make_slices(options: CitationOptions, progress: Progress, client: Any = None) -> Summary:
    out = open_folder(options.out)
    tables = _open_tables(options, out)
    opening = open_executor(out, tables, options.resources, progress, client)
    with claim(out) as held, opening as (pool, work):
        with progress.stage("read"):
            citations, papers = read_literature(pool, work, tables)
        with progress.stage("count"):
            counted, dropped = count_citations(pool, work, tables, citations, papers)
            nodes = year_slices(pool, work, papers, options.baseline, counted)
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
        redacted(out.at(EDGES_FILE)),
        redacted(out.at(NODES_FILE)),
        papers.years,
        len(papers.vocabulary) - papers.undated,
        papers.undated,
        kept,
        {reason: dropped[reason] for reason in REASONS},
    )


def _open_tables(options: CitationOptions, out: Folder) -> list[InputTable]:
    check_roles(options.columns, CITATIONS, PAPERS)
    tables = [open_table(options.citations, CITATIONS, options.columns)]
    if options.papers is not None:
        tables.append(open_table(options.papers, PAPERS, options.columns))
    if not tables[-1].fragments:
        raise InputError(f"{tables[-1].path}: has no rows, so there are no papers to slice.")
    outputs = {os.path.realpath(redacted(out.at(name))) for name in (EDGES_FILE, NODES_FILE)}
    for file in (file for table in tables for file in table.files):
        if os.path.realpath(file) in outputs:
            raise InputError(f"{file}: is an input, and would be replaced. Choose another --out.")
    return tables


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
