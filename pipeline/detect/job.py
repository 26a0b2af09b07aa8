"""Run `detect`: read and encode the input, find its connected components, search and publish."""

from typing import Any

import pyarrow as pa

from pipeline.detect.ingest import fills_absent, ingest
from pipeline.detect.inputs import open_inputs
from pipeline.detect.warnings import (
    warn_of_edge_only_nodes,
    warn_of_full_findings,
    warn_of_large_graphs,
    warn_of_open_gaps,
    warn_of_oversized_nodes,
)
from pipeline.options import Options
from pipeline.progress import Progress
from pipeline.publishing import SUMMARY, Computed, Run, kept_results, result_tables, run_job
from pipeline.reading import OFFSET
from pipeline.runtime import Session
from storage.output import Checkpoints
from storage.results import RESULT_FILES, file_of


def detect(options: Options, progress: Progress, client: Any = None) -> Run:
    """Run the job, on the Dask `client` if one is given, and return what it has published."""
    outputs = (*RESULT_FILES, file_of("iterations"))
    return run_job("detect", options, open_inputs, _compute, progress, client, outputs)


def _compute(options: Options, session: Session) -> Computed:
    """Search the slices, warn of what may be amiss, and return the results to publish."""
    executor, out, work = session.executor, session.out, session.work
    inputs = {table.spec.name: table for table in session.inputs}
    ingested = ingest(session, inputs, options)
    session.confirm_inputs()
    slices, id_type = ingested.slices, ingested.dictionary.id_type
    kept = kept_results(out, "detect", slices, options.period) if options.keeps_others else None

    from pipeline.detect.solve import solve  # loads numba, which bad input need not wait for

    outcomes = solve(executor, work, Checkpoints(out), ingested, options)
    schema = SUMMARY
    if options.searches[0].span:
        schema = schema.append(pa.field("duration", pa.int64()))
    tables, by_name = result_tables(slices, id_type, outcomes, kept, schema)
    mismatch = ingested.mismatch
    advice = [str(mismatch)] if mismatch else []
    if "observed" in inputs["nodes"].roles and not fills_absent(inputs, options):
        advice.append("If no row means no cases, use --absent-rows zero.")
    if mismatch and mismatch.cause == OFFSET:
        executor.progress.warn(str(mismatch))
    else:
        warn_of_edge_only_nodes(by_name, advice, options, executor.progress)
    warn_of_large_graphs(outcomes, executor.progress)
    warn_of_oversized_nodes(outcomes, executor.progress)
    warn_of_full_findings(outcomes, options.searches[0], executor.progress)
    warn_of_open_gaps(outcomes, options.searches[0], executor.progress)
    drawing = ingested.points and ingested.points.drawing
    return Computed(tables, by_name, {"map": drawing} if drawing else {})
