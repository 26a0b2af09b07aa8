"""What surrounds a job that finds things: the claim, run.json, and publishing."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any, NamedTuple

import pyarrow as pa

from graphmp.settings import SOLVER_VERSION
from pipeline.options import JobOptions
from pipeline.progress import Progress
from pipeline.publishing.slices import Name
from pipeline.publishing.tables import Outcome, Tables
from pipeline.reading import digest
from pipeline.runtime import Executor, open_executor
from storage.files import Folder, open_folder
from storage.output import Checkpoints, claim
from storage.results import FORMAT_VERSION, Results, publish
from storage.tables import InputTable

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
    details: list[dict[str, Any]] = field(repr=False)


class Computed(NamedTuple):
    tables: Tables
    outcomes: dict[Name, Outcome]  # of this run's slices
    record: Mapping[str, Any] = {}  # what else run.json says


def run_job(
    command: str,
    options: JobOptions,
    inputs: Sequence[InputTable],
    compute: Callable[[Executor, Folder, Folder], Computed],
    progress: Progress,
    client: Any,
    render: Callable[[Results], bytes] | None = None,
) -> Run:
    """`compute` gets the output folder and a scratch folder. `render` makes the report, if any."""
    started, clock, out = datetime.now(UTC), time.perf_counter(), open_folder(options.out)
    with claim(out) as held:
        with open_executor(out, inputs, options.resources, progress, client) as (executor, work):
            tables, outcomes, _ = computed = compute(executor, out, work)
            record = _record(command, options, inputs, executor, computed)
        timings = {**progress.timings, "total": time.perf_counter() - clock}
        record["started"] = started.isoformat(timespec="seconds")
        record["timings"] = {name: round(seconds, 3) for name, seconds in timings.items()}
        record["warnings"] = progress.warnings
        with progress.stage("publish"):
            results = Results(tables.findings, tables.members, record)
            report = render(results) if render else None
            held.confirm()
            publish(out, results, report)
            current = {outcome.fingerprint for outcome in outcomes.values()}
            # After `--slice`, an interrupted run may yet resume from the other slices' checkpoints.
            Checkpoints(out).remove_stale(current, other_slices_too=not options.slices)
    fresh, reused = record["slices"]["computed"], record["slices"]["reused"]
    return Run(
        str(out), fresh, reused, progress.warnings, tables.findings, tables.members, tables.details
    )


def _record(
    command: str,
    options: JobOptions,
    inputs: Sequence[InputTable],
    executor: Executor,
    computed: Computed,
) -> dict[str, Any]:
    """What run.json says. The id follows from the content, so equal results are equal files."""
    tables, outcomes, own = computed
    fingerprints = [entry["fingerprint"] for entry in tables.details]
    areas = [str(tables.findings["area"].to_pylist())] if command == "areas" else []
    given = {"slice": list(options.slices), "column": dict(options.columns), "force": options.force}
    return {
        "format_version": FORMAT_VERSION,
        "command": command,
        "version": version("graphmp"),
        "solver_version": SOLVER_VERSION,
        "results_id": digest(*fingerprints, *map(str, tables.members.schema.types), *areas)[:32],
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
        **own,
    }
