"""How the rows are completed, by the options and by what the files are."""

from collections.abc import Mapping, Sequence

from graphmp.settings import STATISTICS
from pipeline.detect.ingest.filling import Filling
from pipeline.detect.ingest.records import Reading
from pipeline.detect.ingest.slices import TableSlices
from pipeline.detect.ingest.timeline import Timeline
from pipeline.options import Options
from pipeline.progress import Progress
from pipeline.reading import Batch, Dictionary
from storage.errors import InputError
from storage.schema import SATSCAN
from storage.tables import BASELINE_ROLES, InputTable, strata


def fills_absent(tables: Mapping[str, InputTable], options: Options) -> bool:
    return "absent_rows" in options.row_rules or tables["nodes"].source == SATSCAN


def filling_of(
    tables: Mapping[str, InputTable],
    options: Options,
    slices: TableSlices,
    census: TableSlices | None,
    progress: Progress,
    ids: Dictionary,
    batches: Mapping[str, Sequence[Batch]],
) -> Filling:
    """`census` are the slices of the baselines table."""
    nodes, people = tables["nodes"], tables.get("baselines", tables["nodes"])
    counts_people = "population" in options.columns_read
    groups = _common_strata(nodes, people, progress)
    if groups and (counts_people or "p_value" in nodes.roles or "observed" not in nodes.roles):
        served = (name for name, each in STATISTICS.items() if ("observed",) in each.reads)
        raise InputError(
            f"Strata standardise counts, for {', '.join(served)}. For another statistic, "
            "give each node one row."
        )

    def reading(table: InputTable, own: TableSlices) -> Reading:
        adds_up = "repeated_rows" in options.row_rules or table.source == SATSCAN
        names = own.names if own.node_role else [None]
        adds_up = adds_up or len(strata(table)) > len(groups)
        places = [(batch.file, batch.unit) for batch in batches[table.spec.name]]
        return Reading(table.path, ids, names, groups, adds_up, places)

    cases, baselines = reading(nodes, slices), reading(people, census) if census else None
    has_withheld, fills = "suppressed" in options.row_rules, fills_absent(tables, options)
    timeline = Timeline.own(cases.slices) if fills and not baselines else None
    if baselines:
        has_short_years = SATSCAN in (nodes.source, people.source)
        timeline = Timeline.of(baselines.slices, cases.slices, people.path, has_short_years)
        if cases.slices[0] is None and len(baselines.slices) > 1:
            progress.warn("the nodes have no slices, so baselines are those of their middle time")
    standardises = bool(groups) and "expected" not in people.roles
    return Filling(cases, baselines, timeline, fills, has_withheld, standardises, counts_people)


def _common_strata(nodes: InputTable, people: InputTable, progress: Progress) -> list[str]:
    ours = strata(nodes)
    has_baseline = not set(BASELINE_ROLES).isdisjoint(people.roles)
    theirs = strata(people) if has_baseline else []
    if ours == theirs:
        return ours
    if not has_baseline and nodes.source != SATSCAN:
        raise InputError(f"{nodes.path}: strata need a column of population, or --baselines.")
    if ours and theirs:
        raise InputError(
            f"{nodes.path} has {len(ours)} column(s) of strata, and {people.path} has "
            f"{len(theirs)}. Give both the same."
        )
    progress.warn(f"only {(nodes if ours else people).path} has strata, so they are only added up")
    return []
