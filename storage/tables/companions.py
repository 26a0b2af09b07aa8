"""Open the tables of `detect` together, since each helps to interpret the others."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from storage.errors import InputError
from storage.files import Located
from storage.schema import BASELINES, EDGES, NODES, POINTS, SATSCAN, STRATA, TableSpec, matches
from storage.tables.opening import InputTable, open_table
from storage.tables.pairs import first_values, open_pair

BASELINE_ROLES = ("expected", "population")


def open_graph_tables(
    given: Mapping[str, Located],
    columns: Mapping[str, str],
    needed: Collection[str],
    has_withheld: bool,
    has_baseline: bool = True,
) -> dict[str, InputTable]:
    """Open those of edges, nodes, baselines and points that are given, and return them by name.

    `needed` has the roles that the statistics read. If population is one, it is kept beside
    expected. Without `has_baseline`, neither of those two is read from the nodes.
    """
    nodes, baselines = (replace(spec, has_withheld=has_withheld) for spec in (NODES, BASELINES))
    if "population" in needed:
        nodes, baselines = (replace(spec, with_both="both") for spec in (nodes, baselines))
    ignore = {"value", "p_value"}.difference(needed)
    ignore.update(BASELINE_ROLES if "baselines" in given or not has_baseline else ())
    tables = {}
    if "edges" in given:
        tables = open_edges_and_nodes(given, (EDGES, nodes), columns, ignore)
    else:
        tables["nodes"] = open_table(given["nodes"], nodes, columns, ignore=ignore)
    for spec in (baselines, POINTS):
        if spec.name in given:
            tables[spec.name] = open_table(given[spec.name], spec, columns)
    if _has_covariate_for_a_date(tables["nodes"], tables.get("baselines")):
        placed = {
            f"nodes.{role}": str(at) for at, role in enumerate(strata(tables["baselines"]), 3)
        }
        tables["nodes"] = open_table(given["nodes"], nodes, {**columns, **placed}, ignore=ignore)
    tables["nodes"] = _with_note_on_times(tables["nodes"])
    if "points" in tables and not any(
        set(pair) <= set(tables["points"].roles) for pair in (("x", "y"), ("latitude", "longitude"))
    ):
        raise InputError(f"{tables['points'].path}: give x and y, or latitude and longitude.")
    return tables


def open_edges_and_nodes(
    given: Mapping[str, Located],
    specs: tuple[TableSpec, TableSpec],
    columns: Mapping[str, str],
    ignore: Collection[str] = (),
) -> dict[str, InputTable]:
    """Open the edges and the nodes as these kinds of table, and return them by name."""
    edges, nodes = open_pair([given["edges"], given["nodes"]], specs, columns, ignore)
    return {"edges": edges, "nodes": nodes}


def strata(table: InputTable) -> list[str]:
    """Return the roles of a table's columns that define strata, such as age groups."""
    return [role for role in table.roles if role in STRATA]


def _has_covariate_for_a_date(cases: InputTable, people: InputTable | None) -> bool:
    """Return whether the third column of a SaTScan case file is a covariate, and not a date.

    The date is optional. The sign is that the population file has one covariate more.
    """
    if cases.source != SATSCAN or people is None or "slice" not in cases.roles:
        return False
    if len(strata(people)) != len(strata(cases)) + 1:
        return False
    return not matches(first_values(cases, "slice"), r"\d{4}|.*\d{4}[/-].*|.*/.*").true_count


def _with_note_on_times(cases: InputTable) -> InputTable:
    """Return the table, with a note if most times of a SaTScan case file are single digits.

    SaTScan's other models keep a category or a measurement in that column.
    """
    if cases.source != SATSCAN or "slice" not in cases.roles:
        return cases
    times = first_values(cases, "slice")
    if matches(times, r"-?\d").true_count * 2 <= len(times):
        return cases
    note = (
        f"{cases.path}: the small numbers in the third column were taken for times. If they are "
        "categories or measurements, as in SaTScan's ordinal and normal models, these results do "
        "not answer that question."
    )
    return replace(cases, notes=(*cases.notes, note))
