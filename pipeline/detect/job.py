"""Run `detect`: read and encode the input, find its connected components, search and publish."""

from dataclasses import replace
from datetime import date

import pyarrow as pa

from graphmp.results import SUMMARY, with_relative_risk
from pipeline.detect.ingest import ingest
from pipeline.detect.inputs import open_inputs
from pipeline.detect.warnings import warn_of_findings, warn_of_ids
from pipeline.options import Options
from pipeline.publishing import Computed, Job, earlier_edges, kept_results, numbered, result_tables
from pipeline.reading import check_losses
from pipeline.runtime import Session
from storage.results import Results

ID_COLUMN = "cluster"


def _compute(options: Options, session: Session, earlier: Results | None) -> Computed:
    """Take the steps from the opened tables to the results."""
    ingested, progress = ingest(session, options), session.progress
    session.confirm_inputs()
    slices, edges = ingested.slices, ingested.edges_by_period
    kept = kept_results(earlier, JOB.command, slices, options)
    before = earlier_edges(JOB.own(earlier), options)
    if not options.count:  # a nodes table may hold only the slices that are to be run
        before = [period for period in before if period[0] in ingested.graphs]
    check_losses(edges, before, options.force or not options.count, progress)

    from pipeline.detect.solve import solve  # loads numba, which bad input need not wait for

    outcomes = solve(session, ingested, options)
    id_type = ingested.dictionary.id_type
    tables, by_name = result_tables(JOB.command, slices, id_type, outcomes, kept, _columns(options))
    tables, ids = numbered(tables, JOB.own(earlier), ID_COLUMN)
    warn_of_ids(by_name, ingested.mismatch, session, options)
    warn_of_findings(outcomes, options.searches[0], progress)
    findings = with_relative_risk(tables.findings, tables.details)
    tables = replace(tables, named={**tables.named, "findings": findings})
    record = {**ids, "edges_by_period": edges}
    if why := slices.incompleteness(date.today()):
        record["incomplete"] = {"slice": slices.names[-1], "why": why}
    drawing = ingested.points and ingested.points.drawing
    return Computed(
        tables, by_name, record | ({"map": drawing} if drawing else {}), ingested.graphs
    )


def _columns(options: Options) -> pa.Schema:
    names = [*["duration"] * bool(options.searches[0].span), ID_COLUMN]
    numbers = ((name, pa.int64()) for name in names)
    return pa.schema([*SUMMARY, *numbers, ("relative_risk", pa.float64())])


JOB: Job[Options] = Job("detect", ID_COLUMN, False, open_inputs, _compute)
detect = JOB.run
