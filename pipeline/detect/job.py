"""`detect` from end to end: read, encode, cut into components, solve, publish."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

import pyarrow as pa

from graphmp.settings import SOLVER_VERSION
from pipeline.detect.ingest import Name, ingest
from pipeline.detect.publish import Outcome, Tables, combine, kept_tables, tabulate
from pipeline.options import Options
from pipeline.progress import Progress
from pipeline.reading import digest
from pipeline.runtime import Executor, open_executor
from storage.errors import InputError, quote
from storage.files import Folder, open_folder
from storage.output import Checkpoints, claim
from storage.results import FORMAT_VERSION, Results, publish
from storage.schema import EDGES, NODES, check_roles
from storage.tables import InputTable, open_table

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
    inputs = _open_inputs(options)
    out = open_folder(options.out)
    with claim(out) as held:
        with open_executor(out, inputs, options.resources, progress, client) as (pool, work):
            tables, outcomes = _compute(pool, out, work, inputs, options)
            record = _record(options, inputs, pool, tables, outcomes)
        _warn_of_edge_only_nodes(outcomes, options, progress)
        timings = {**progress.timings, "total": time.perf_counter() - clock}
        record["started"] = started.isoformat(timespec="seconds")
        record["timings"] = {name: round(seconds, 3) for name, seconds in timings.items()}
        record["warnings"] = progress.warnings
        with progress.stage("publish"):
            held.confirm()
            publish(out, Results(tables.findings, tables.members, record))
            current = {outcome.fingerprint for outcome in outcomes.values()}
            # After `--slice`, an interrupted run may yet resume from the other slices' checkpoints.
            Checkpoints(out).remove_stale(current, other_slices_too=not options.slices)
    computed, reused = record["slices"]["computed"], record["slices"]["reused"]
    return Run(str(out), computed, reused, progress.warnings, tables.findings, tables.members)


def _open_inputs(options: Options) -> tuple[InputTable, InputTable]:
    check_roles(options.columns, EDGES, NODES)
    statistics = [search.statistic for search in options.searches]
    unused = () if "ems" in statistics else ("value",)
    edges = open_table(options.edges, EDGES, options.columns)
    nodes = open_table(options.nodes, NODES, options.columns, ignore=unused)
    if "observed" not in nodes.roles and statistics != ["ems"]:
        raise InputError(
            f"{nodes.path}: the nodes table has no column 'observed', which "
            f"{statistics[0]} needs. Name it with --column observed=NAME, or use ems alone."
        )
    return edges, nodes


def _compute(
    executor: Executor, out: Folder, work: Folder, inputs: Sequence[InputTable], options: Options
) -> tuple[Tables, dict[Name, Outcome]]:
    ingested = ingest(executor, work, inputs, options.slices)
    slices, id_type = ingested.slices, ingested.vocabulary.id_type
    kept = kept_tables(out, slices, id_type) if options.slices else None

    from pipeline.detect.solve import solve  # loads numba, which bad input need not wait for

    outcomes = solve(executor, work, Checkpoints(out), ingested, options)
    tables = combine(tabulate(slices, outcomes), kept, slices.slice_type, id_type)
    return tables, dict(zip(slices.names, outcomes, strict=True))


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
    inputs: Sequence[InputTable],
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
            table.spec.name: {
                "path": table.path,
                "file_count": len(table.files),
                "files": table.files[:LISTED_FILES],
                "roles": table.roles,
            }
            for table in inputs
        },
        "executor": {"kind": type(executor).__name__.lower(), "threads": executor.threads},
        "slices": {
            "computed": [name for name, outcome in outcomes.items() if not outcome.reused],
            "reused": [name for name, outcome in outcomes.items() if outcome.reused],
        },
        "kept_slices": [e["slice"] for e in tables.details if e["slice"] not in outcomes],
        "slice_details": tables.details,
    }
