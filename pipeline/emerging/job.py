"""`areas` from end to end: read, search each period that has no checkpoint, number, publish."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import pyarrow as pa

from graphmp.results import AREA_COLUMNS, SUMMARY, with_area_ids
from pipeline.emerging.timeline import timeline
from pipeline.literature import Papers, no_citations, open_literature, read_literature
from pipeline.options import AreaOptions
from pipeline.progress import Progress
from pipeline.publishing import (
    Computed,
    Job,
    Name,
    Slices,
    Tables,
    earlier_edges,
    kept_results,
    numbered,
    result_tables,
)
from pipeline.runtime import Session
from storage.results import Results
from storage.schema import is_text
from storage.tables import KeyType

ID_COLUMN = "area"
REMEMBERED_AREAS = 100  # that have dropped out: those of months of nights, at 3 kB each
AREA_SUMMARY = pa.schema([*SUMMARY, *AREA_COLUMNS])


def _compute(options: AreaOptions, session: Session, earlier: Results | None) -> Computed:
    """Take the steps from the opened tables to the results."""
    progress = session.progress
    literature = read_literature(session, options, earlier_edges(JOB.own(earlier), options))
    if not len(literature):
        raise no_citations(session.inputs[0].path)
    for line in literature.summary():
        progress.note(line.strip())
    slices = _slices(literature.papers).only(options.slices, options.last)
    kept = kept_results(earlier, JOB.command, slices, options)

    from pipeline.emerging.plan import search_periods  # loads numba

    outcomes, inputs = search_periods(session, literature, slices, options)
    id_type = literature.papers.dictionary.id_type
    tables, by_name = result_tables(JOB.command, slices, id_type, outcomes, kept, AREA_SUMMARY)
    tables, ids = numbered(tables, JOB.own(earlier), ID_COLUMN, REMEMBERED_AREAS)
    record = {
        **ids,
        "literature": literature.summary(),
        "edges_by_period": literature.by_period(),
        "timeline": timeline(session.executor, literature, tables),
        **_flag_incomplete(tables, by_name, literature.papers, progress),
    }
    return Computed(replace(tables, named=with_area_ids(tables.named)), by_name, record, inputs)


def _slices(papers: Papers) -> Slices:
    names = papers.calendar.names(papers.periods)
    slice_type = KeyType(pa.large_string() if is_text(names.type) else names.type, names.type)
    return Slices(slice_type.conform(names), slice_type)


def _flag_incomplete(
    tables: Tables, ours: Collection[Name], papers: Papers, progress: Progress
) -> dict[str, Any]:
    """Mark a slice that is computed before its period is over. Return the mark for run.json."""
    newest, why = papers.calendar.name(papers.periods[-1]), papers.incompleteness
    for entry in tables.details:
        if entry["slice"] not in ours and "incomplete" in entry:
            progress.warn(
                f"the areas of {entry['slice']} are kept from a run in which that period seemed "
                f"incomplete ({entry['incomplete']}). To renew them, add --slice {entry['slice']} "
                "or raise --last."
            )
        elif why and entry["slice"] == newest and newest in ours:
            entry["incomplete"] = why
    return {"incomplete": {"slice": newest, "why": why}} if why else {}


JOB: Job[AreaOptions] = Job("areas", ID_COLUMN, True, open_literature, _compute)
find_emerging = JOB.run
