"""`areas` from end to end: read, search each period that has no checkpoint, number, publish."""

from collections.abc import Collection, Mapping
from typing import Any

import pyarrow as pa

from pipeline.emerging.numbering import numbered
from pipeline.emerging.timeline import timeline
from pipeline.literature import no_citations, open_literature, read_literature
from pipeline.options import AreaOptions
from pipeline.progress import Progress
from pipeline.publishing import (
    SUMMARY,
    Computed,
    Name,
    Run,
    Slices,
    Tables,
    kept_results,
    result_tables,
    run_job,
)
from pipeline.runtime import Session
from storage.files import Folder
from storage.results import (
    REPORT,
    RESULT_FILES,
    Results,
    UnreadableResults,
    file_of,
    has_results,
    read_results,
)
from storage.schema import is_text
from storage.tables import KeyType

COMMAND = "areas"
AREA_SUMMARY = pa.schema(
    [
        *SUMMARY,
        ("area", pa.int64()),
        ("name", pa.string()),
        ("citers", pa.int64()),
        ("topic_papers", pa.int64()),
        ("topic_expected", pa.float64()),
    ]
)


def find_emerging(options: AreaOptions, progress: Progress, client: Any = None) -> Run:
    outputs = (*RESULT_FILES, file_of("citers"), REPORT)
    return run_job(COMMAND, options, open_literature, _compute, progress, client, outputs)


def _compute(options: AreaOptions, session: Session) -> Computed:
    literature = read_literature(session, options)
    if not len(literature):
        raise no_citations(session.inputs[0].path)
    executor, out = session.executor, session.out
    for line in literature.summary():
        executor.progress.note(line.strip())
    papers = literature.papers
    names = papers.calendar.names(papers.periods)
    slice_type = KeyType(pa.large_string() if is_text(names.type) else names.type, names.type)
    slices = Slices(slice_type.conform(names), slice_type).only(options.slices, options.last)
    id_type = papers.dictionary.id_type
    kept = kept_results(out, COMMAND, slices, options.period) if options.keeps_others else None

    from pipeline.emerging.plan import search_periods  # loads numba

    outcomes = search_periods(session, literature, slices, options)
    tables, by_name = result_tables(slices, id_type, outcomes, kept, AREA_SUMMARY)
    tables, last_id = numbered(tables, _earlier_areas(out, executor.progress))
    record = {"last_area": last_id, "literature": literature.summary()}
    record["timeline"] = timeline(executor, literature, tables)
    if papers.incompleteness:
        record["incomplete"] = {"slice": names[-1].as_py(), "why": papers.incompleteness}
    _flag_incomplete(tables, by_name, record, kept.run if kept else {}, executor.progress)
    return Computed(tables, by_name, record)


def _flag_incomplete(
    tables: Tables, ours: Collection[Name], record: Mapping, earlier: Mapping, progress: Progress
) -> None:
    """Mark the slices that were computed before their period was over, for as long as they stay.

    `record` is this run's run.json and `earlier` the last one's. Version 0.2.0 kept the flag there
    and not with the slice.
    """
    for entry in tables.details:
        is_kept = entry["slice"] not in ours
        flag = (earlier if is_kept else record).get("incomplete", {})
        was_kept = is_kept and entry["slice"] in earlier.get("kept_slices", ())
        if flag.get("slice") == entry["slice"] and not was_kept:
            entry["incomplete"] = flag["why"]
        if is_kept and "incomplete" in entry:
            progress.warn(
                f"the areas of {entry['slice']} are kept from a run in which that period seemed "
                f"incomplete ({entry['incomplete']}). To renew them, add --slice {entry['slice']} "
                "or raise --last."
            )


def _earlier_areas(out: Folder, progress: Progress) -> Results | None:
    if not has_results(out):
        return None
    try:
        earlier = read_results(out)
    except UnreadableResults:
        progress.warn("the earlier results cannot be read, so areas are numbered afresh")
        return None
    return earlier if earlier.command == COMMAND else None
