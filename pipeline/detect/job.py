"""Run `detect`: read and encode the input, find its connected components, search and publish."""

import pyarrow as pa

from graphmp.results import SUMMARY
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
    record = {**ids, "edges_by_period": edges}
    drawing = ingested.points and ingested.points.drawing
    return Computed(
        tables, by_name, record | ({"map": drawing} if drawing else {}), ingested.graphs
    )


def _columns(options: Options) -> pa.Schema:
    names = [*["duration"] * bool(options.searches[0].span), ID_COLUMN]
    return pa.schema([*SUMMARY, *((name, pa.int64()) for name in names)])


JOB: Job[Options] = Job("detect", ID_COLUMN, False, open_inputs, _compute)
detect = JOB.run
