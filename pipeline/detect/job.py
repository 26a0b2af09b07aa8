"""`detect` from end to end: read, encode, cut into components, solve, publish."""

from functools import partial
from typing import Any

import pyarrow as pa

from graphmp.settings import missing_column
from pipeline.detect.ingest import fills_absent, ingest
from pipeline.detect.warnings import (
    warn_of_edge_only_nodes,
    warn_of_full_findings,
    warn_of_open_gaps,
)
from pipeline.options import Options
from pipeline.progress import Progress
from pipeline.publishing import SUMMARY, Computed, Run, kept_results, result_tables, run_job
from pipeline.runtime import Session
from storage.errors import InputError, StoreError
from storage.files import File, open_folder
from storage.output import Checkpoints, committed_files
from storage.schema import BASELINES, EDGES, NODES, POINTS, SATSCAN, check_roles
from storage.tables import open_graph_tables, strata

_BASELINES = {
    "expected": "the column of expected counts",
    "population": "each slice's total, shared in proportion to population",
    None: "each slice's mean, as there is no column of expected counts or of population",
}


def detect(options: Options, progress: Progress, client: Any = None) -> Run:
    steps = partial(_open_inputs, options), partial(_compute, options)
    return run_job("detect", options, *steps, progress, client)


def _open_inputs(options: Options, session: Session) -> None:
    check_roles(options.columns, EDGES, NODES, BASELINES, POINTS)
    given = {name: session.locate(name, table) for name, table in options.inputs.items()}
    has_withheld = "suppressed" in options.row_rules
    tables = open_graph_tables(given, options.columns, options.columns_read, has_withheld)
    inputs, nodes = list(tables.values()), tables["nodes"]
    people = tables.get("baselines", nodes)
    for name in options.statistics:
        if role := missing_column(name, {*nodes.roles, *people.roles}):
            table = people if role == "population" else nodes
            raise InputError(
                f"{table.path}: the {table.spec.name} table has no column '{role}', which {name} "
                f"needs. Name it with --column {role}=NAME, or use another --statistic."
            )
    session.admit(inputs)
    if "observed" in nodes.roles:
        baseline = next((role for role in _BASELINES if role in people.roles), None)
        is_adjusted = baseline == "population" and strata(nodes) and strata(people)
        session.progress.note(
            f"baseline: {_BASELINES[baseline]}{', by stratum' if is_adjusted else ''}"
        )
        if baseline is None and nodes.source == SATSCAN:
            session.progress.warn(
                "with no population, every area expects the same, so the most populous will stand "
                "out. Give the population file as --baselines."
            )
    from_citations = [table for table in inputs if table.first.writer == "citations"]
    for table in from_citations:
        _check_in_place(table.first.file)
    if options.searches[0].replicates and from_citations:
        session.progress.warn(
            "these tables are from `graphmp citations`, and neither null fits citations: ordinary "
            "years get small p-values. `graphmp areas` has a test that does fit."
        )


def _check_in_place(file: File) -> None:
    """`citations` moves its two files one after the other."""
    folder = file.path.rpartition("/")[0]
    if committed_files(open_folder(folder if file.is_local else file.fs.unstrip_protocol(folder))):
        raise StoreError(
            f"{file.name}: `graphmp citations` has replaced only one of its tables. If it was "
            "stopped, run it again."
        )


def _compute(options: Options, session: Session) -> Computed:
    executor, out, work = session.executor, session.out, session.work
    inputs = {table.spec.name: table for table in session.inputs}
    ingested = ingest(session, inputs, options)
    session.confirm_inputs()
    slices, id_type = ingested.slices, ingested.dictionary.id_type
    kept = kept_results(out, "detect", slices) if options.keeps_others else None

    from pipeline.detect.solve import solve  # loads numba, which bad input need not wait for

    outcomes = solve(executor, work, Checkpoints(out), ingested, options)
    schema = SUMMARY
    if options.searches[0].span:
        schema = schema.append(pa.field("duration", pa.int64()))
    tables, by_name = result_tables(slices, id_type, outcomes, kept, schema)
    advice = [str(ingested.mismatch)] if ingested.mismatch else []
    if "observed" in inputs["nodes"].roles and not fills_absent(inputs, options):
        advice.append("If no row means no cases, use --absent-rows zero.")
    warn_of_edge_only_nodes(by_name, advice, options, executor.progress)
    warn_of_full_findings(outcomes, options.searches[0], executor.progress)
    warn_of_open_gaps(outcomes, options.searches[0], executor.progress)
    drawing = ingested.points and ingested.points.drawing
    return Computed(tables, by_name, {"map": drawing} if drawing else {})
