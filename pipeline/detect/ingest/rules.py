"""How the rows are completed, by the options and by what the files are."""

from collections.abc import Mapping

from graphmp.settings import STATISTICS, is_for_counts
from pipeline.detect.ingest.baselines import Timeline
from pipeline.detect.ingest.filling import SO_FAR, WITH_CONTROLS, Filling
from pipeline.detect.ingest.records import Reading
from pipeline.detect.ingest.slices import ReadTable, TableSlices, to_read
from pipeline.options import Options
from pipeline.progress import Progress
from pipeline.reading import Dictionary
from pipeline.runtime import Executor
from storage.errors import InputError
from storage.schema import SATSCAN, SATSCAN_CONTROLS, SATSCAN_FILES
from storage.tables import BASELINE_ROLES, InputTable, strata


def fills_absent(tables: Mapping[str, InputTable], options: Options) -> bool:
    """Return whether a node that has no row in a slice has no cases in it."""
    is_asked = "absent_rows" in options.row_rules or options.period or options.is_space_time
    return bool(is_asked) or tables["nodes"].source == SATSCAN


def filling_of(
    read: Mapping[str, ReadTable],
    options: Options,
    slices: TableSlices,
    census: TableSlices | None,
    executor: Executor,
    ids: Dictionary,
) -> Filling:
    """`census` are the slices of the baselines table."""
    progress = executor.progress
    tables = {name: each.table for name, each in read.items()}
    nodes, people = tables["nodes"], tables.get("baselines", tables["nodes"])
    counts_people = "population" in options.columns_read
    groups = _common_strata(nodes, people, options, progress)
    if groups and (counts_people or "p_value" in nodes.roles or "observed" not in nodes.roles):
        served = filter(is_for_counts, STATISTICS)
        raise InputError(
            f"Strata standardise counts, for {', '.join(served)}. For another statistic, "
            "give each node one row."
        )

    def reading(table: InputTable, own: TableSlices) -> Reading:
        adds_up = "repeated_rows" in options.row_rules or table.source in SATSCAN_FILES
        names = own.names if own.node_role else [None]
        adds_up = adds_up or len(strata(table)) > len(groups)
        places = [(batch.file, batch.unit) for batch in read[table.spec.name].batches]
        if not (options.period and own.periods) or adds_up or table is not nodes:
            adds_up = adds_up or bool(options.period and own.periods)
            return Reading(table.path, ids, names, groups, adds_up, places)
        if counts_people and "population" in table.roles and own.dates_in_each().max() > 1:
            progress.warn(
                "a period's population is the mean of its rows. If each row counts other people, "
                "such as those who were tested that day, add --repeated-rows sum."
            )
        return Reading(table.path, ids, names, groups, True, places, own.dates_in_each())

    cases, baselines = reading(nodes, slices), reading(people, census) if census else None
    has_withheld, fills = "suppressed" in options.row_rules, fills_absent(tables, options)
    timeline = Timeline.own(cases.slices) if fills and not baselines else None
    has_controls = people.source == SATSCAN_CONTROLS
    if baselines and has_controls and baselines.slices[0] is not None:
        timeline = Timeline.matching(len(cases.slices))
    elif baselines:
        has_short_years = SATSCAN in (nodes.source, people.source)
        timeline = Timeline.of(baselines.slices, cases.slices, people.path, has_short_years)
        if cases.slices[0] is None and len(baselines.slices) > 1:
            progress.warn("the nodes have no slices, so baselines are those of their middle time")
    standardises = bool(groups) and "expected" not in people.roles
    population = SO_FAR if options.is_space_time else WITH_CONTROLS if has_controls else None
    searched = to_read(slices, slices.wanted(options), options.searches[0].span or 1)
    kept = frozenset(slices.numbers_of(searched) if slices.node_role else [0])
    rules = fills, has_withheld, standardises, counts_people, population
    return Filling(cases, baselines, timeline, *rules, kept, executor.memory)


def _common_strata(
    nodes: InputTable, people: InputTable, options: Options, progress: Progress
) -> list[str]:
    ours = strata(nodes)
    has_baseline = not set(BASELINE_ROLES).isdisjoint(people.roles)
    theirs = strata(people) if has_baseline else []
    if ours == theirs:
        return ours
    if not has_baseline and nodes.source != SATSCAN and not options.is_space_time:
        raise InputError(f"{nodes.path}: strata need a column of population, or --baselines.")
    if ours and theirs:
        raise InputError(
            f"{nodes.path} has {len(ours)} column(s) of strata, and {people.path} has "
            f"{len(theirs)}. Give both the same."
        )
    progress.warn(f"only {(nodes if ours else people).path} has strata, so they are only added up")
    return []
