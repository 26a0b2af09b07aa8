"""`citations` from end to end: read, date the papers, filter, count, write."""

from collections.abc import Sequence
from functools import partial
from typing import Any, BinaryIO, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq
from dask.delayed import Delayed

from pipeline.citations.plan import StoredLiterature, open_literature, read_literature
from pipeline.citations.slices import edge_rows, node_rows
from pipeline.options import CitationOptions
from pipeline.progress import Progress
from pipeline.runtime import Session, run_session, task
from storage.errors import redacted
from storage.files import Folder
from storage.formats import WRITER
from storage.output import TableRef

EDGES_FILE, NODES_FILE = "edges.parquet", "nodes.parquet"


class Written(NamedTuple):
    edges_path: str
    nodes_path: str
    summary: list[str]


def make_slices(options: CitationOptions, progress: Progress, client: Any = None) -> Written:
    return run_session(partial(_make, options), (EDGES_FILE, NODES_FILE), options, progress, client)


def _make(options: CitationOptions, session: Session) -> Written:
    tables = open_literature(options.reading, options.columns, session)
    literature = read_literature(session, tables, options.reading)
    session.progress.note(f"baseline: {options.baseline}")
    with session.progress.stage("write"):
        tasks = _tasks(session.work, literature, options.baseline)
        edges, nodes = session.executor.compute_groups(tasks)
        session.publish({EDGES_FILE: partial(_stream, edges), NODES_FILE: partial(_stream, nodes)})
    edges_path, nodes_path = (redacted(session.out.at(name)) for name in session.outputs)
    return Written(edges_path, nodes_path, literature.summary())


def _tasks(work: Folder, literature: StoredLiterature, baseline: str) -> list[list[Delayed]]:
    papers, layers = literature.papers, literature.layers()
    return [
        [task(edge_rows, work, papers, bucket.rows) for bucket in literature.buckets],
        [
            task(node_rows, work, papers, baseline, period, layer, layers.get(period - 1, []))
            for period, layer in layers.items()
        ],
    ]


def _stream(tables: Sequence[TableRef], file: BinaryIO) -> None:
    schema = tables[0].load().schema.with_metadata({WRITER: "citations"})
    with pq.ParquetWriter(pa.PythonFile(file, "w"), schema, compression="zstd") as writer:
        for table in tables:
            writer.write_table(table.load())
