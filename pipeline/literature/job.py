"""The `citations` job from end to end: read, date the papers, filter, count and write."""

import json
from functools import partial
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.literature.plan import open_literature, read_literature
from pipeline.literature.slices import write_tables
from pipeline.options import CitationOptions
from pipeline.progress import Progress
from pipeline.runtime import Session, input_digest, run_session
from storage.errors import redacted
from storage.files import Folder
from storage.formats import WRITER
from storage.schema import DESCRIPTIVE

EDGES_FILE, NODES_FILE = "edges.parquet", "nodes.parquet"
STAMP = b"graphmp.made_from"


class Written(NamedTuple):
    edges_path: str
    nodes_path: str
    summary: list[str]


def make_slices(options: CitationOptions, progress: Progress, client: Any = None) -> Written:
    """Run the `citations` job, and return the paths of its two tables with a summary."""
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
        metadata = {WRITER: "citations", STAMP: json.dumps(stamp)}
        edges, nodes = write_tables(session, literature, options.baseline, metadata)
        session.keep_parsed()
        session.publish({EDGES_FILE: edges, NODES_FILE: nodes})
    return Written(paths[0], paths[1], literature.summary())


def _stamp_of_both(out: Folder) -> dict[str, Any] | None:
    """Return what the earlier tables were made from, if both are there and agree."""
    stamps = set()
    for name in (EDGES_FILE, NODES_FILE):
        try:
            with out.open(name) as file:
                stamps.add((pq.read_metadata(file).metadata or {})[STAMP])
        except (OSError, KeyError, pa.ArrowException):
            return None
    return json.loads(stamps.pop()) if len(stamps) == 1 else None
