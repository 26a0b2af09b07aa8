"""Run a job that works slice by slice: lock its folder, compute, and publish with run.json."""

import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import partial
from importlib.metadata import version
from typing import Any, Generic, NamedTuple, TypeVar

import pyarrow as pa

from graphmp.results import FindingTables
from graphmp.settings import SOLVER_VERSION
from pipeline.options import JobOptions
from pipeline.progress import Progress
from pipeline.publishing.changes import changes_of
from pipeline.publishing.kept import warn_of_kept
from pipeline.publishing.slices import Name
from pipeline.publishing.tables import Outcome, Tables
from pipeline.reading import EdgeCounts, digest
from pipeline.runtime import Session, input_digest, run_session
from storage.errors import InputError, redacted
from storage.output import Checkpoints, is_ours, is_replaceable
from storage.results import (
    FORMAT_VERSION,
    OTHER_TABLES,
    REPORT,
    Results,
    UnreadableResults,
    file_of,
    has_results,
    main_tables,
    read_results,
    result_files,
    result_writers,
    results_of,
    written_tables,
)

LISTED_FILES = 100  # of each input in run.json, which would otherwise grow with a snapshot
OwnOptions = TypeVar("OwnOptions", bound=JobOptions)


@dataclass(frozen=True, repr=False)
class Run(FindingTables):
    """A finished run, as `pipeline.run`, `pipeline.areas` and `pipeline.fit` return it.

    Attributes
    ----------
    out : str
        The output folder.
    computed, reused : list
        The slices that this run searched, and those whose results were up to date.
    warnings : list of str
        Every warning of the run.
    findings, members : pyarrow.Table
        The tables as they were written to `out`, with any slices kept from earlier runs. In a run
        of `fit`, they are the tables "fits" and "estimates".
    record : dict
        The content of run.json.
    citers : pyarrow.Table or None
        For emerging areas, the leading citing papers of each.
    tables : dict of pyarrow.Table
        Every table by its name. They include "links" and "changes", and of `detect` "iterations".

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
        return dict(self._others or super().tables)

    def _history(self, finding: Mapping[str, Any]) -> tuple[list[Any], list[int], list[int]]:
        entry = next(e for e in self.record["slice_details"] if e["slice"] == finding["slice"])
        area = entry["areas"][finding["rank"] - 1]
        if area["topic_papers"] is None:
            raise ValueError(f"{finding['slice']} was kept from a release that recorded no topics")
        return entry["history"], area["topic_papers"], entry["citing_papers"]

    def __repr__(self) -> str:
        return (
            f"Run({len(self.findings):,} {next(iter(self.tables))} in {self.out!r}; "
            f"{len(self.computed):,} slices computed, {len(self.reused):,} reused, "
            f"{len(self.warnings):,} warnings)"
        )


class Computed(NamedTuple):
    """What a job has found."""

    tables: Tables
    outcomes: dict[Name, Outcome]  # of this run's slices
    record: Mapping[str, Any]  # what else run.json says
    inputs: Mapping[Name, str]  # a digest of the edges on which each slice of the input depends


@dataclass(frozen=True)
class Job(Generic[OwnOptions]):
    """A command that has results for each slice."""

    command: str
    id_column: str | None  # for the ids that last, if it has findings. They also get their changes.
    has_report: bool
    open_inputs: Callable[[OwnOptions, Session], OwnOptions | None]  # may suit the options to them
    compute: Callable[[OwnOptions, Session, Results | None], Computed]  # given the earlier results

    def run(self, options: OwnOptions, progress: Progress, client: Any = None) -> Run:
        """Run the job, on the Dask `client` if one is given, and return what it has published."""
        outputs = (*result_files(self.command), *[REPORT] * self.has_report)
        steps = partial(self._steps, options, datetime.now(UTC), time.perf_counter())
        return run_session(steps, outputs, options, progress, client)

    def _steps(self, given: OwnOptions, started: datetime, clock: float, session: Session) -> Run:
        options = self.open_inputs(given, session) or given
        earlier = _earlier_results(session, self.command, options)
        identity = input_digest(session, options)
        computed = None if options.force else _unchanged(session, earlier, identity)
        if computed is None:
            computed = self.compute(options, session, earlier)
            computed = _with_inputs(computed, options, session.progress)
            if self.id_column:
                computed = _with_changes(computed, self.own(earlier), started)
        computed = _without_taken_names(session, computed)
        record = _record(self, options, session, computed) | {"input_digest": identity}
        record["is_first_run"] = self.own(earlier) is None
        session.keep_parsed()
        session.close()
        record |= _times(session.progress, started, clock)
        return _publish(session, computed, record, options)

    def own(self, earlier: Results | None) -> Results | None:
        """Return earlier results if they are from this command."""
        return earlier if earlier and earlier.command == self.command else None


def earlier_edges(earlier: Results | None, options: JobOptions) -> EdgeCounts:
    """Return the edges of each period in the last run, if its periods were of the same length."""
    is_alike = earlier and earlier.run["options"].get("period") == options.period
    return earlier.run["edges_by_period"] if earlier and is_alike else []


def _earlier_results(session: Session, command: str, options: JobOptions) -> Results | None:
    try:
        earlier = read_results(session.out) if has_results(session.out) else None
    except UnreadableResults:
        if options.keeps_others:
            raise
        session.progress.warn("the earlier results cannot be read, so findings are numbered afresh")
        return None
    if earlier and main_tables(earlier.command) != main_tables(command):
        raise InputError(
            f"{redacted(options.out)} holds the results of `graphmp {earlier.command}`, which "
            f"`graphmp {command}` would leave unreadable. Choose another --out."
        )
    return earlier


def _unchanged(session: Session, earlier: Results | None, identity: str) -> Computed | None:
    """Return the earlier results, if they are of this very input and have their checkpoints."""
    if earlier is None or earlier.run.get("input_digest") != identity:
        return None
    if set(written_tables(earlier.run)).difference(earlier.tables) or earlier.run.get("left_out"):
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
    return Computed(Tables.of(earlier), outcomes, earlier.run, {})


def _with_inputs(computed: Computed, options: JobOptions, progress: Progress) -> Computed:
    """Warn of kept slices that are out of date, and record what a later run needs to do so."""
    tables, ours, _, inputs = computed
    warn_of_kept([e for e in tables.details if e["slice"] not in ours], inputs, options, progress)
    details = [
        entry | {"input": inputs.get(entry["slice"])} if entry["slice"] in ours else entry
        for entry in tables.details
    ]
    return computed._replace(tables=replace(tables, details=details))


def _with_changes(computed: Computed, earlier: Results | None, started: datetime) -> Computed:
    tables = computed.tables
    named = {**tables.named, "changes": changes_of(tables, earlier, started)}
    return computed._replace(tables=replace(tables, named=named))


def _without_taken_names(session: Session, computed: Computed) -> Computed:
    """Leave out each lesser table whose file name is taken by an input or by a user's own file.

    A job that ran before that table existed must still run.
    """
    out, named = session.out, computed.tables.named
    inputs = {fragment.file for table in session.inputs for fragment in table.fragments}
    present, ours = set(out.names()), session.outputs
    taken = [
        name
        for name in OTHER_TABLES
        if name in named
        and (file := file_of(name)) in present
        and (not is_replaceable(out, file, ours) or any(out.holds(file, i) for i in inputs))
    ]
    for file in map(file_of, taken):
        session.progress.warn(
            f"{redacted(out.at(file))} is not written, because a file of yours has that name. "
            "Move it, or choose another --out."
        )
    tables = replace(computed.tables, named={n: t for n, t in named.items() if n not in taken})
    record = {**computed.record, "left_out": taken} if taken else computed.record
    return computed._replace(tables=tables, record=record)


def _times(progress: Progress, started: datetime, clock: float) -> dict[str, Any]:
    timings = {**progress.timings, "total": time.perf_counter() - clock}
    return {
        "started": started.isoformat(timespec="milliseconds"),
        "timings": {name: round(seconds, 3) for name, seconds in timings.items()},
        "warnings": progress.warnings,
    }


def _publish(
    session: Session, computed: Computed, record: dict[str, Any], options: JobOptions
) -> Run:
    """Replace the result files, and remove what only the earlier results needed."""
    out, tables = session.out, computed.tables
    with session.progress.stage("publish"):
        results = results_of(tables.named, record)
        session.publish(result_writers(results, _report(session, results)))
        current = {outcome.fingerprint for outcome in computed.outcomes.values()}
        unwritten = set(OTHER_TABLES).difference(tables.named, record.get("left_out", ()))
        # After `--slice`, an interrupted run may yet resume from the other slices' checkpoints.
        with suppress(OSError):  # the run is done, and the next one tries again
            Checkpoints(out).remove_stale(current, other_slices_too=not options.keeps_others)
            for file in set(map(file_of, unwritten)).intersection(out.names()):
                if is_ours(out, file):
                    out.remove(file)
    slices, warnings = record["slices"], session.progress.warnings
    written = tables.findings, tables.members, record, results.citers, tables.named
    return Run(str(out), slices["computed"], slices["reused"], warnings, *written)


def _report(session: Session, results: Results) -> bytes | None:
    """Return the report if the job writes one, or if an old one would show the earlier results."""
    out = session.out
    is_stale = "findings" in results.tables and REPORT in out.names() and is_ours(out, REPORT)
    if REPORT not in session.outputs and not is_stale:
        return None
    from pipeline.report import render

    return render(results)


def _record(
    job: Job,
    options: JobOptions,
    session: Session,
    computed: Computed,
) -> dict[str, Any]:
    """Return the content of run.json. Equal results get the same id, and so are equal files."""
    (tables, outcomes, own, _), executor = computed, session.executor
    fingerprints = [entry["fingerprint"] for entry in tables.details]
    ids = tables.findings[job.id_column].to_pylist() if job.id_column else []
    given: dict[str, Any] = {
        "slice": list(options.slices),
        "column": dict(options.columns),
        "force": options.force,
    }
    given |= {"last": options.last} if options.last else {}
    record = {
        "format_version": FORMAT_VERSION,
        "command": job.command,
        "version": version("graphmp"),
        "solver_version": SOLVER_VERSION,
        "results_id": digest(fingerprints, list(map(str, tables.members.schema.types)), ids)[:32],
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
