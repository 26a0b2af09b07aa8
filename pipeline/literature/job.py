"""The `citations` job from end to end: read, date the papers, filter, count and write."""

import json
from dataclasses import dataclass
from functools import partial
from typing import Any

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


@dataclass(frozen=True)
class CitationTables:
    """The tables that `pipeline.citations` has written.

    Attributes
    ----------
    edges, nodes : str
        The paths or URLs of the two Parquet files, as `pipeline.run` takes them.
    summary : list of str
        Lines that say how many papers and citations were read, and why any were left out.
    warnings : list of str
        Every warning of the run.

    Examples
    --------
    >>> import pandas as pd
    >>> import pipeline
    >>> lake = pd.DataFrame({"src": ["b", "c"], "dst": ["a", "a"], "year": [2020, 2021]})
    >>> pipeline.citations(lake, out="tables").summary
    ['Papers: 3 in 2 slices, 2020 to 2021', 'Citations: 2 read, 2 kept, 0 dropped']
    """

    edges: str
    nodes: str
    summary: list[str]
    warnings: list[str]


def make_slices(options: CitationOptions, progress: Progress, client: Any = None) -> CitationTables:
    """Run the `citations` job, and return the paths of its two tables with a summary."""
    return run_session(partial(_make, options), (EDGES_FILE, NODES_FILE), options, progress, client)


def _make(options: CitationOptions, session: Session) -> CitationTables:
    open_literature(options, session, ignore=DESCRIPTIVE)
    progress, paths = session.progress, [redacted(session.out.at(n)) for n in session.outputs]
    progress.note(f"baseline: {options.baseline}")
    identity = input_digest(session, options)
    stamp = _stamp_of_both(session.out)
    if not options.force and stamp.get("input_digest") == identity:
        progress.unchanged(stamp["warnings"])
        return CitationTables(paths[0], paths[1], stamp["summary"], progress.warnings)
    before = stamp["edges_by_period"] if stamp.get("period") == options.period else []
    literature = read_literature(session, options, before)
    stamp = {
        "input_digest": identity,
        "period": options.period,
        "edges_by_period": literature.by_period(),
        "summary": literature.summary(),
        "warnings": progress.warnings,
    }
    with progress.stage("write"):
        metadata = {WRITER: "citations", STAMP: json.dumps(stamp)}
        edges, nodes = write_tables(session, literature, options.baseline, metadata)
        session.keep_parsed()
        session.publish({EDGES_FILE: edges, NODES_FILE: nodes})
    return CitationTables(paths[0], paths[1], literature.summary(), progress.warnings)


def _stamp_of_both(out: Folder) -> dict[str, Any]:
    """Return what the earlier tables were made from, if both are there and agree."""
    stamps = set()
    for name in (EDGES_FILE, NODES_FILE):
        try:
            with out.open(name) as file:
                stamps.add((pq.read_metadata(file).metadata or {})[STAMP])
        except (OSError, KeyError, pa.ArrowException):
            return {}
    return json.loads(stamps.pop()) if len(stamps) == 1 else {}
