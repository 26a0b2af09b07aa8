"""`citations` from end to end: read, date the papers, filter, count, write."""

import os
from collections.abc import Sequence
from typing import Any, BinaryIO, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq
from dask.delayed import Delayed

from pipeline.citations.plan import StoredLiterature, open_literature, read_literature
from pipeline.citations.slices import edge_rows, node_rows
from pipeline.options import CitationOptions
from pipeline.progress import Progress
from pipeline.runtime import open_session, task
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
    out = open_folder(options.out)
    paths = [redacted(out.at(name)) for name in (EDGES_FILE, NODES_FILE)]
    with claim(out) as held, open_session(out, options.resources, progress, client) as session:
        tables = open_literature(options.reading, options.columns, session)
        for file in (file for table in tables for file in table.files):
            if os.path.realpath(file) in map(os.path.realpath, paths):
                raise InputError(
                    f"{file}: is an input, and would be replaced. Choose another --out."
                )
        literature = read_literature(session, tables, options.reading)
        progress.note(f"baseline: {options.baseline}")
        with progress.stage("write"):
            edges, nodes = session.executor.compute_groups(
                _tasks(session.work, literature, options.baseline)
            )
            held.confirm()
            _write(out, edges, nodes)
    return Written(paths[0], paths[1], literature.summary())


def _tasks(work: Folder, literature: StoredLiterature, baseline: str) -> list[list[Delayed]]:
    papers, layers = literature.papers, literature.layers()
    return [
        [task(edge_rows, work, papers, bucket.rows) for bucket in literature.buckets],
        [
            task(node_rows, work, papers, baseline, period, layer, layers.get(period - 1, []))
            for period, layer in layers.items()
        ],
    ]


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
