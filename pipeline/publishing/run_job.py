"""Run a job that writes findings: lock its folder, compute, and publish with run.json."""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any, NamedTuple, TypeVar

import pyarrow as pa

from graphmp.results import FindingTables
from graphmp.settings import SOLVER_VERSION
from pipeline.options import JobOptions
from pipeline.progress import Progress
from pipeline.publishing.slices import Name
from pipeline.publishing.tables import Outcome, Tables
from pipeline.reading import digest
from pipeline.runtime import Session, input_digest, run_session
from storage.errors import InputError
from storage.output import Checkpoints, is_ours
from storage.results import (
    FORMAT_VERSION,
    OTHER_TABLES,
    REPORT,
    Results,
    file_of,
    read_results,
    result_writers,
    results_of,
    written_tables,
)

LISTED_FILES = 100  # of each input in run.json, which would otherwise grow with a snapshot
OwnOptions = TypeVar("OwnOptions", bound=JobOptions)


@dataclass(frozen=True, repr=False)
class Run(FindingTables):
    """A finished run, as `pipeline.run` and `pipeline.areas` return it.

    Attributes
    ----------
    out : str
        The output folder.
    computed, reused : list
        The slices that this run searched, and those whose results were up to date.
    warnings : list of str
        Every warning of the run.
    findings, members : pyarrow.Table
        The tables as they were written to `out`, with any slices kept from earlier runs.
    record : dict
        The content of run.json.
    citers : pyarrow.Table or None
        For emerging areas, the leading citing papers of each.
    tables : dict of pyarrow.Table
        Every table by its name. Those of `detect` include "iterations".

    Examples
    --------
    >>> import pandas as pd
    >>> import pipeline
    >>> edges = pd.DataFrame({"src": ["a", "b"], "dst": ["b", "c"]})
    >>> nodes = pd.DataFrame({"node": ["a", "b", "c"], "observed": [0, 9, 0]})
    >>> run = pipeline.run(edges, nodes, "results")
    >>> run.to_pandas("members")[["node", "observed", "expected"]]
      node  observed  expected
    0    b       9.0       3.0
    """

    out: str
    computed: list[Name]
    reused: list[Name]
    warnings: list[str]
    findings: pa.Table
    members: pa.Table
    record: dict[str, Any]  # run.json
    citers: pa.Table | None = None
    _others: Mapping[str, pa.Table] | None = None  # pickles of earlier releases lack it

    @property
    def tables(self) -> dict[str, pa.Table]:
        """Every table, by its name."""
        return {**(self._others or {}), **super().tables}

    def _history(self, finding: Mapping[str, Any]) -> tuple[list[Any], list[int], list[int]]:
        entry = next(e for e in self.record["slice_details"] if e["slice"] == finding["slice"])
        area = entry["areas"][finding["rank"] - 1]
        if "topic_papers" not in area:
            raise ValueError(f"{finding['slice']} was kept from version 0.2.0, which had no topics")
        return entry["history"], area["topic_papers"], entry["citing_papers"]

    def __repr__(self) -> str:
        return (
            f"Run({len(self.findings):,} findings in {self.out!r}; {len(self.computed):,} slices "
            f"computed, {len(self.reused):,} reused, {len(self.warnings):,} warnings)"
        )


class Computed(NamedTuple):
    tables: Tables
    outcomes: dict[Name, Outcome]  # of this run's slices
    record: Mapping[str, Any] = {}  # what else run.json says


def run_job(
    command: str,
    given: OwnOptions,
    open_inputs: Callable[[OwnOptions, Session], OwnOptions | None],
    compute: Callable[[OwnOptions, Session], Computed],
    progress: Progress,
    client: Any,
    outputs: Sequence[str],
) -> Run:
    """Run a job and publish its results. `open_inputs` may return options that suit the input."""
    started, clock = datetime.now(UTC), time.perf_counter()

    def job(session: Session) -> Run:
        options = open_inputs(given, session) or given
        identity = input_digest(session, options)
        reused = None if options.force else _unchanged(session, identity)
        tables, outcomes, _ = computed = reused or compute(options, session)
        record, out = _record(command, options, session, computed), session.out
        session.keep_parsed()
        session.close()
        timings = {**progress.timings, "total": time.perf_counter() - clock}
        record["input_digest"] = identity
        record["started"] = started.isoformat(timespec="seconds")
        record["timings"] = {name: round(seconds, 3) for name, seconds in timings.items()}
        record["warnings"] = progress.warnings
        with progress.stage("publish"):
            results = results_of(tables.named, record)
            session.publish(result_writers(results, _report(session, results)))
            current = {outcome.fingerprint for outcome in outcomes.values()}
            # After `--slice`, an interrupted run may yet resume from the other slices' checkpoints.
            with suppress(OSError):  # the run is done, and the next one tries again
                Checkpoints(out).remove_stale(current, other_slices_too=not options.keeps_others)
                for file in map(file_of, set(OTHER_TABLES).difference(tables.named)):
                    if file in out.names() and is_ours(out, file):
                        out.remove(file)  # it belongs to the results that were replaced
        fresh, reused = record["slices"]["computed"], record["slices"]["reused"]
        written = tables.findings, tables.members, record, results.citers, tables.named
        return Run(str(out), fresh, reused, progress.warnings, *written)

    return run_session(job, outputs, given, progress, client)


def _unchanged(session: Session, identity: str) -> Computed | None:
    """Return the earlier results, if they are of this very input and have their checkpoints."""
    try:
        earlier = read_results(session.out)
    except InputError:
        return None
    lacks_a_table = set(written_tables(earlier.run)).difference(earlier.tables)
    if earlier.run.get("input_digest") != identity or lacks_a_table:
        return None
    details, kept = earlier.run["slice_details"], set(earlier.run["kept_slices"])
    names = {
        entry["fingerprint"]: entry["slice"] for entry in details if entry["slice"] not in kept
    }
    found = Checkpoints(session.out).load_all(names)
    if len(found) < len(names):
        return None
    session.progress.unchanged(earlier.run["warnings"])
    outcomes = {name: Outcome(each, found[each], True) for each, name in names.items()}
    return Computed(Tables.of(earlier), outcomes, earlier.run)


def _report(session: Session, results: Results) -> bytes | None:
    """Return the report if the job writes one, or if an old one would show the earlier results."""
    out = session.out
    if REPORT not in session.outputs and not (REPORT in out.names() and is_ours(out, REPORT)):
        return None
    from pipeline.report import render

    return render(results)


def _record(
    command: str,
    options: JobOptions,
    session: Session,
    computed: Computed,
) -> dict[str, Any]:
    """Return the content of run.json. Equal results get the same id, and so are equal files."""
    (tables, outcomes, own), executor = computed, session.executor
    fingerprints = [entry["fingerprint"] for entry in tables.details]
    areas = [str(tables.findings["area"].to_pylist())] if command == "areas" else []
    given: dict[str, Any] = {
        "slice": list(options.slices),
        "column": dict(options.columns),
        "force": options.force,
    }
    given |= {"last": options.last} if options.last else {}
    record = {
        "format_version": FORMAT_VERSION,
        "command": command,
        "version": version("graphmp"),
        "solver_version": SOLVER_VERSION,
        "results_id": digest(fingerprints, list(map(str, tables.members.schema.types)), areas)[:32],
        "options": options.decisive() | given,
        "inputs": {
            table.spec.name: {
                "path": table.path,
                "file_count": len(table.files),
                "files": table.files[:LISTED_FILES],
                "roles": table.roles,
                "columns": dict(table.columns),
                "source": " and ".join(table.source_names) or None,
            }
            for table in session.inputs
        },
        "executor": {"kind": type(executor).__name__.lower(), "threads": executor.threads},
        "slices": {
            "computed": [name for name, outcome in outcomes.items() if not outcome.reused],
            "reused": [name for name, outcome in outcomes.items() if outcome.reused],
        },
        "kept_slices": [e["slice"] for e in tables.details if e["slice"] not in outcomes],
        "slice_details": tables.details,
    }
    record |= {f"has_{name}": True for name in OTHER_TABLES if name in tables.named}
    return record | {key: value for key, value in own.items() if key not in record}
