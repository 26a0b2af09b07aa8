"""Open the tables of `detect`, check that they suit the options, and report the baseline."""

from collections.abc import Mapping

from graphmp.settings import SPACE_TIME, is_for_counts, missing_column
from pipeline.options import Options
from pipeline.progress import Progress
from pipeline.runtime import Session
from storage.errors import InputError, StoreError
from storage.files import File, Listing, open_folder
from storage.output import committed_files
from storage.schema import (
    BASELINES,
    EDGES,
    NODES,
    POINTS,
    SATSCAN,
    SATSCAN_CONTROLS,
    check_roles,
    dated_edges,
)
from storage.tables import BASELINE_ROLES, InputTable, open_graph_tables, open_table, strata

_BASELINES = {
    "expected": "the column of expected counts",
    "population": "each slice's total, shared in proportion to population",
    None: "each slice's mean, as there is no column of expected counts or of population",
}
_COUNTS: dict[str | None, str] = {
    "incoming": "the edges to each node",
    "outgoing": "the edges from each node",
    "both": "the edges to and from each node",
}
_NO_NULL = (
    "and no null of `detect` fits citations: ordinary years get small p-values. `graphmp areas` "
    "has a test that does fit."
)


def open_inputs(options: Options, session: Session) -> Options:
    """Open and check the input tables. Return the options, with the null that suits the input."""
    check_roles(options.columns, EDGES, NODES, BASELINES, POINTS)
    given = {name: session.locate(name, table) for name, table in options.inputs.items()}
    if options.count:
        _open_dated_edges(given, options, session)
        return options
    if options.is_space_time and given.pop("baselines", None) is not None:
        session.progress.warn("--baselines is not read, as the space-time null uses only the cases")
    has_withheld = "suppressed" in options.row_rules
    tables = open_graph_tables(
        given, options.columns, options.columns_read, has_withheld, not options.is_space_time
    )
    nodes = tables["nodes"]
    people = tables.get("baselines", nodes)
    for name in options.statistics:
        if role := missing_column(name, {*nodes.roles, *people.roles}):
            table = people if role == "population" else nodes
            raise InputError(
                f"{table.path}: the {table.spec.name} table has no column '{role}', which {name} "
                f"needs. Name it with --column {role}=NAME, or use another --statistic."
            )
    _check_dates(options, nodes)
    session.admit(list(tables.values()))
    if "observed" in nodes.roles:
        options = _with_baseline(options, nodes, people, session.progress)
    _check_tables_of_citations(options, tables, session.progress)
    return options


def _open_dated_edges(given: Mapping[str, Listing], options: Options, session: Session) -> None:
    """Open edges that are to be counted, and any points."""
    if unfit := [name for name in options.statistics if not is_for_counts(name)]:
        raise InputError(f"--count gives only counts, and {unfit[0]} needs more. Use ebp.")
    if options.is_space_time:
        raise InputError("--count and --null space-time each make a baseline. Give one of them.")
    specs = {"edges": dated_edges(options.period), "points": POINTS}
    session.admit([open_table(given[name], specs[name], options.columns) for name in given])
    session.progress.note(f"counts: {_COUNTS[options.count]}; baseline: {options.baseline}")
    if options.searches[0].replicates:
        session.progress.warn(f"with --count the edges may be citations, {_NO_NULL}")


def _check_dates(options: Options, nodes: InputTable) -> None:
    """Raise InputError if --period or the space-time null does not fit the nodes table."""
    if "slice" not in nodes.roles and (options.period or options.is_space_time):
        raise InputError(
            f"{'--period' if options.period else '--null space-time'} needs dates, and "
            f"{nodes.path} has none. Name their column with --column slice=NAME."
        )
    if options.is_space_time and "value" in nodes.roles:
        raise InputError(
            f"--null space-time shuffles the dates of cases, but ems would score the values in "
            f"{nodes.path}. Use kulldorff, or another null."
        )


def _with_baseline(
    options: Options, nodes: InputTable, people: InputTable, progress: Progress
) -> Options:
    """Report where the expected counts come from, and return the options to run with.

    If no null was named, a dated SaTScan case file with no baseline gets the space-time null.
    """
    baseline = next((role for role in BASELINE_ROLES if role in people.roles), None)
    is_cases_only = baseline is None and nodes.source == SATSCAN
    suits_space_time = "slice" in nodes.roles and "value" not in nodes.roles
    suits_space_time = suits_space_time and all(map(is_for_counts, options.statistics))
    if is_cases_only and suits_space_time and not options.names_null:
        progress.note("the case file has dates and no population, so the null is space-time")
        options = options.with_null(SPACE_TIME)
    if options.is_space_time:
        progress.note(
            "baseline: each slice's total, shared in proportion to each area's cases so far"
        )
    elif people.source == SATSCAN_CONTROLS:
        progress.note(f"baseline: {_BASELINES[baseline]}, which is the cases plus the controls")
    else:
        is_adjusted = baseline == "population" and strata(nodes) and strata(people)
        progress.note(f"baseline: {_BASELINES[baseline]}{', by stratum' if is_adjusted else ''}")
        if is_cases_only:
            progress.warn(
                "with no population, every area expects the same, so the most populous will stand "
                "out. Give the population file as --baselines."
            )
    return options


def _check_tables_of_citations(
    options: Options, tables: Mapping[str, InputTable], progress: Progress
) -> None:
    """Check tables that `graphmp citations` wrote, and warn that p-values do not suit them."""
    from_citations = [table for table in tables.values() if table.first.writer == "citations"]
    for table in from_citations:
        _check_in_place(table.first.file)
    if options.searches[0].replicates and from_citations:
        progress.warn(f"these tables are from `graphmp citations`, {_NO_NULL}")


def _check_in_place(file: File) -> None:
    """Raise StoreError if `citations` has moved only one of its two tables into place."""
    folder = file.path.rpartition("/")[0]
    if committed_files(open_folder(folder if file.is_local else file.fs.unstrip_protocol(folder))):
        raise StoreError(
            f"{file.name}: `graphmp citations` has replaced only one of its tables. If it was "
            "stopped, run it again."
        )
