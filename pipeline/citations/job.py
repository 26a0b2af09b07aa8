"""`citations` from end to end: read, date the papers, filter, count, write."""

import json
from collections.abc import Sequence
from functools import partial
from itertools import chain
from typing import Any, BinaryIO, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.citations.plan import StoredLiterature, open_literature, read_literature
from pipeline.citations.slices import cohort_totals, edge_rows, node_rows
from pipeline.options import CitationOptions
from pipeline.progress import Progress
from pipeline.runtime import Session, input_digest, pack, run_session, task
from storage.errors import redacted
from storage.files import Folder
from storage.formats import WRITER
from storage.output import TableRef
from storage.schema import DESCRIPTIVE

EDGES_FILE, NODES_FILE = "edges.parquet", "nodes.parquet"
STAMP = b"graphmp.made_from"
GROUP_ROWS = 2**20


class Written(NamedTuple):
    edges_path: str
    nodes_path: str
    summary: list[str]


def make_slices(options: CitationOptions, progress: Progress, client: Any = None) -> Written:
    return run_session(partial(_make, options), (EDGES_FILE, NODES_FILE), options, progress, client)


def _make(options: CitationOptions, session: Session) -> Written:
    open_literature(options, session, ignore=DESCRIPTIVE)
    progress, paths = session.progress, [redacted(session.out.at(n)) for n in session.outputs]
    progress.note(f"baseline: {options.baseline}")
    identity = input_digest(session, options)
    stamp = None if options.force else _stamp_of_both(session.out)
    if stamp is not None and stamp["input_digest"] == identity:
        progress.unchanged(stamp["warnings"])
        return Written(paths[0], paths[1], stamp["summary"])
    literature = read_literature(session, options)
    stamp = {
        "input_digest": identity,
        "summary": literature.summary(),
        "warnings": progress.warnings,
    }
    with progress.stage("write"):
        edges, nodes = (
            partial(_stream, stamp, rows) for rows in _rows(session, literature, options)
        )
        session.keep_parsed()
        session.publish({EDGES_FILE: edges, NODES_FILE: nodes})
    return Written(paths[0], paths[1], literature.summary())


def _rows(
    session: Session, literature: StoredLiterature, options: CitationOptions
) -> list[list[TableRef]]:
    """Of the edges and of the nodes, by period and then by shard."""
    work, papers, baseline = session.work, literature.papers, options.baseline
    shards = list(enumerate(literature.shards))
    totals = sum(
        session.executor.compute([task(cohort_totals, papers, baseline, *s) for s in shards])
    )
    tables = session.executor.compute_groups(
        [
            [task(edge_rows, work, papers, citations) for _, citations in shards],
            [task(node_rows, work, papers, baseline, totals, *shard) for shard in shards],
        ]
    )
    return [list(chain.from_iterable(zip(*table, strict=True))) for table in tables]


def _stream(stamp: dict[str, Any], tables: Sequence[TableRef], file: BinaryIO) -> None:
    schema = tables[0].load().schema.with_metadata({WRITER: "citations", STAMP: json.dumps(stamp)})
    with pq.ParquetWriter(pa.PythonFile(file, "w"), schema, compression="zstd") as writer:
        for group in pack(filter(len, tables), len, GROUP_ROWS):
            writer.write_table(pa.concat_tables(table.load() for table in group))


def _stamp_of_both(out: Folder) -> dict[str, Any] | None:
    """What the earlier tables were made from, if both are there and agree."""
    stamps = set()
    for name in (EDGES_FILE, NODES_FILE):
        try:
            with out.open(name) as file:
                stamps.add((pq.read_metadata(file).metadata or {})[STAMP])
        except (OSError, KeyError, pa.ArrowException):
            return None
    return json.loads(stamps.pop()) if len(stamps) == 1 else None
