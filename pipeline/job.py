"""`detect` from end to end: read, encode, cut into components, solve, publish."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

import pyarrow as pa

from graphmp.settings import SOLVER_VERSION
from pipeline.executor import Executor, open_executor
from pipeline.options import Options
from pipeline.progress import Progress
from pipeline.stages.ingest import Ingested, ingest
from pipeline.stages.publish import Outcome, Tables, combine, kept_tables, tabulate
from pipeline.stages.slices import Name
from pipeline.steps.arrays import digest
from storage.checkpoints import Checkpoints
from storage.claim import claim
from storage.errors import InputError, quote
from storage.folder import Folder, open_folder
from storage.listing import printable
from storage.results import FORMAT_VERSION, Results, publish, recover
from storage.scratch import workspace
from storage.source import Source, open_table
from storage.tables import EDGES, NODES, check_roles

LISTED_FILES = 100


@dataclass(frozen=True)
class Run:
    """A finished run. The tables are those in `out`, with the slices that `slice=` kept."""

    out: str
    computed: list[Name]
    reused: list[Name]
    warnings: list[str]
    findings: pa.Table = field(repr=False)
    members: pa.Table = field(repr=False)


def detect(options: Options, progress: Progress, client: Any = None) -> Run:
    started, clock = datetime.now(UTC), time.perf_counter()
    sources = _open_sources(options, progress)
    out = open_folder(options.out)
    with claim(out) as held:
        recover(out)
        with workspace(out) as work, open_executor(options.resources, progress, client) as pool:
            tables, outcomes = _compute(pool, out, work, sources, options)
            record = _record(options, sources, pool, tables, outcomes)
        _warn_of_edge_only_nodes(outcomes, options, progress)
        timings = {**progress.timings, "total": time.perf_counter() - clock}
        record["started"] = started.isoformat(timespec="seconds")
        record["timings"] = {name: round(seconds, 3) for name, seconds in timings.items()}
        record["warnings"] = progress.warnings
        with progress.stage("publish"):
            held.confirm()
            publish(out, Results(tables.findings, tables.members, record))
            _remove_stale_checkpoints(out, outcomes, options)
    computed, reused = record["slices"]["computed"], record["slices"]["reused"]
    return Run(str(out), computed, reused, progress.warnings, tables.findings, tables.members)


def _open_sources(options: Options, progress: Progress) -> tuple[Source, Source]:
    check_roles(options.columns, EDGES, NODES)
    statistics = [search.statistic for search in options.searches]
    unused = () if "ems" in statistics else ("value",)
    edges = open_table(options.edges, EDGES, options.columns)
    nodes = open_table(options.nodes, NODES, options.columns, ignore=unused)
    if "observed" not in nodes.roles and statistics != ["ems"]:
        raise InputError(
            f"{printable(options.nodes)}: the nodes table has no column 'observed', which "
            f"{statistics[0]} needs. Name it with --column observed=NAME, or use ems alone."
        )
    for note in (*edges.notes, *nodes.notes):
        progress.warn(note)
    return edges, nodes


def _compute(
    executor: Executor, out: Folder, work: Folder, sources: tuple[Source, Source], options: Options
) -> tuple[Tables, dict[Name, Outcome]]:
    paths = printable(options.edges), printable(options.nodes)
    executor.check_paths([piece.origin for source in sources for piece in source.pieces], work)
    ingested = ingest(executor, work, sources, paths, options.slices)
    slices, id_type = ingested.slices, ingested.vocabulary.id_type
    kept = kept_tables(out, slices, id_type) if options.slices else None
    outcomes = _search(executor, out, work, ingested, paths, options)
    tables = combine(tabulate(slices, outcomes), kept, slices.slice_type, id_type)
    return tables, dict(zip(slices.names, outcomes, strict=True))


def _search(
    executor: Executor,
    out: Folder,
    work: Folder,
    ingested: Ingested,
    paths: tuple[str, str],
    options: Options,
) -> list[Outcome]:
    from pipeline.stages.search import search  # loads numba, which bad input need not wait for

    executor.prepare_kernels()
    return search(executor, work, Checkpoints(out), ingested, paths, options)


def _warn_of_edge_only_nodes(
    outcomes: dict[Name, Outcome], options: Options, progress: Progress
) -> None:
    counts = {name: o.checkpoint.facts["edge_only_nodes"] for name, o in outcomes.items()}
    affected = [name for name, count in counts.items() if count]
    if not affected:
        return
    worst = max(affected, key=counts.__getitem__)
    nodes = "1 node is" if counts[worst] == 1 else f"{counts[worst]:,} nodes are"
    others = f", and at most as many in {len(affected) - 1:,} more" if len(affected) > 1 else ""
    fate = "are dropped" if options.missing_nodes == "drop" else "may link others, and add nothing"
    progress.warn(
        f"{nodes} known only from an edge in slice {quote(worst)}{others}. Such nodes {fate}."
    )


def _record(
    options: Options,
    sources: Sequence[Source],
    executor: Executor,
    tables: Tables,
    outcomes: dict[Name, Outcome],
) -> dict[str, Any]:
    """What run.json says. The id follows from the content, so equal results are equal files."""
    fingerprints = [entry["fingerprint"] for entry in tables.details]
    given = {"slice": list(options.slices), "column": dict(options.columns), "force": options.force}
    return {
        "format_version": FORMAT_VERSION,
        "version": version("graphmp"),
        "solver_version": SOLVER_VERSION,
        "results_id": digest(*fingerprints, *map(str, tables.members.schema.types))[:32],
        "options": options.decisive() | given,
        "inputs": {
            source.spec.name: {
                "path": printable(path),
                "file_count": len(source.files),
                "files": source.files[:LISTED_FILES],
                "roles": source.roles,
            }
            for source, path in zip(sources, (options.edges, options.nodes), strict=True)
        },
        "executor": {"kind": type(executor).__name__.lower(), "threads": executor.threads},
        "slices": {
            "computed": [name for name, outcome in outcomes.items() if not outcome.reused],
            "reused": [name for name, outcome in outcomes.items() if outcome.reused],
        },
        "kept_slices": [e["slice"] for e in tables.details if e["slice"] not in outcomes],
        "slice_details": tables.details,
    }


def _remove_stale_checkpoints(out: Folder, outcomes: dict[Name, Outcome], options: Options) -> None:
    current = {outcome.fingerprint for outcome in outcomes.values()}
    if options.slices:  # an interrupted run may yet resume from the other slices' checkpoints
        Checkpoints(out).remove_superseded(current)
    else:
        Checkpoints(out).keep_only(current)
