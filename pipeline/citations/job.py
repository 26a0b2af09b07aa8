"""`citations` from end to end: read, date the papers, filter, count, write."""

import os
from collections.abc import Sequence
from typing import Any, BinaryIO, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.citations.plan import open_literature, read_literature
from pipeline.citations.slices import edge_rows, node_rows
from pipeline.options import CitationOptions
from pipeline.progress import Progress
from pipeline.runtime import open_executor, task
from storage.errors import InputError, redacted
from storage.files import Folder, open_folder
from storage.formats import WRITER
from storage.output import TableRef, claim

EDGES_FILE, NODES_FILE = "edges.parquet", "nodes.parquet"


class Written(NamedTuple):
    edges_path: str
    nodes_path: str
    summary: list[str]


def make_slices(options: CitationOptions, progress: Progress, client: Any = None) -> Written:
    out, tables = open_folder(options.out), open_literature(options.reading, options.columns)
    paths = [redacted(out.at(name)) for name in (EDGES_FILE, NODES_FILE)]
    for file in (file for table in tables for file in table.files):
        if os.path.realpath(file) in map(os.path.realpath, paths):
            raise InputError(f"{file}: is an input, and would be replaced. Choose another --out.")
    opening = open_executor(out, tables, options.resources, progress, client)
    with claim(out) as held, opening as (executor, work):
        literature = read_literature(executor, work, tables)
        papers, layers = literature.papers, literature.layers()
        with progress.stage("write"):
            edges, nodes = executor.compute_groups(
                [
                    [task(edge_rows, work, papers, bucket.rows) for bucket in literature.buckets],
                    [
                        task(
                            node_rows, work, papers, options.baseline, y, now, layers.get(y - 1, [])
                        )
                        for y, now in layers.items()
                    ],
                ]
            )
            held.confirm()
            _write(out, edges, nodes)
    return Written(paths[0], paths[1], literature.summary())


def _write(out: Folder, edges: Sequence[TableRef], nodes: Sequence[TableRef]) -> None:
    """Neither file replaces an earlier one until both have been written in full."""
    with out.replacing(NODES_FILE) as nodes_file, out.replacing(EDGES_FILE) as edges_file:
        _stream(nodes_file, nodes)
        _stream(edges_file, edges)


def _stream(file: BinaryIO, tables: Sequence[TableRef]) -> None:
    schema = tables[0].load().schema.with_metadata({WRITER: "citations"})
    with pq.ParquetWriter(pa.PythonFile(file, "w"), schema, compression="zstd") as writer:
        for table in tables:
            writer.write_table(table.load())
    file.flush()
