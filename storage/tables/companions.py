"""Open the tables of `detect` together, since each helps to interpret the others."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from operator import add

import pyarrow as pa
import pyarrow.compute as pc

from storage.errors import InputError
from storage.files import Located
from storage.formats import GraphRows, NeighbourRows
from storage.schema import (
    BASELINES,
    EDGES,
    NODES,
    POINTS,
    SATSCAN,
    STRATA,
    TableSpec,
    fold,
    matches,
)
from storage.tables.hints import as_text, sample
from storage.tables.opening import InputTable, open_table
from storage.tables.pairs import open_pair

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
    if ends := _ends_named_as_nodes(edges, nodes):
        edges = open_table(given["edges"], specs[0], ends | dict(columns), ignore=ignore)
    return {"edges": _numbered_as_nodes(edges, nodes), "nodes": nodes}


def strata(table: InputTable) -> list[str]:
    """Return the roles of a table's columns that define strata, such as age groups."""
    return [role for role in table.roles if role in STRATA]


def _first_values(table: InputTable, role: str) -> pa.Array:
    """Return a sample of a column from the table's first file, as text. It may be empty."""
    positions = [f.positions[role] for f in table.fragments[:1] if role in f.positions]
    return as_text(sample(table.first, positions)[0]) if positions else pa.array([], pa.string())


def _has_covariate_for_a_date(cases: InputTable, people: InputTable | None) -> bool:
    """Return whether the third column of a SaTScan case file is a covariate, and not a date.

    The date is optional. The sign is that the population file has one covariate more.
    """
    if cases.source != SATSCAN or people is None or "slice" not in cases.roles:
        return False
    if len(strata(people)) != len(strata(cases)) + 1:
        return False
    return not matches(_first_values(cases, "slice"), r"\d{4}|.*\d{4}[/-].*|.*/.*").true_count


def _with_note_on_times(cases: InputTable) -> InputTable:
    """Return the table, with a note if most times of a SaTScan case file are single digits.

    SaTScan's other models keep a category or a measurement in that column.
    """
    if cases.source != SATSCAN or "slice" not in cases.roles:
        return cases
    times = _first_values(cases, "slice")
    if matches(times, r"-?\d").true_count * 2 <= len(times):
        return cases
    note = (
        f"{cases.path}: the small numbers in the third column were taken for times. If they are "
        "categories or measurements, as in SaTScan's ordinal and normal models, these results do "
        "not answer that question."
    )
    return replace(cases, notes=(*cases.notes, note))


def _ends_named_as_nodes(edges: InputTable, nodes: InputTable) -> dict[str, str]:
    """Return other columns for the ends, if a source has several and those hold the nodes' ids."""
    kinds = edges.source.columns if edges.source else {}
    places = {fold(name): at for at, name in enumerate(edges.first.names)}
    pairs = zip(kinds.get("src", ()), kinds.get("dst", ()), strict=True)
    present = [pair for pair in pairs if places.keys() >= set(map(fold, pair))]
    if len(present) < 2:
        return {}
    ids = _first_values(nodes, "node")
    columns = sample(edges.first, [places[fold(name)] for pair in present for name in pair])
    hits = [pc.is_in(pc.unique(as_text(column)), ids).true_count for column in columns]
    shared = list(map(add, hits[::2], hits[1::2]))
    best = shared.index(max(shared))
    # Numbers that serve as labels overlap with those that serve as ids, so the lead must be clear.
    return (
        dict(zip(("src", "dst"), present[best], strict=True))
        if shared[best] > 2 * shared[0]
        else {}
    )


def _numbered_as_nodes(edges: InputTable, nodes: InputTable) -> InputTable:
    """Return the edges, with an unnamed matrix numbered from 0 if the nodes are, or else from 1."""
    readers = [fragment.reader for fragment in edges.fragments]
    matrices = (reader for reader in readers if isinstance(reader, NeighbourRows | GraphRows))
    bare = [reader for reader in matrices if reader.first_id and not reader.has_header]
    if not bare:
        return edges
    first = int(not matches(_first_values(nodes, "node"), "0").true_count)
    fragments = tuple(
        replace(fragment, reader=replace(bare[bare.index(reader)], first_id=first))
        if reader in bare
        else fragment
        for fragment, reader in zip(edges.fragments, readers, strict=True)
    )
    note = (
        f"{edges.path}: the matrix has no names, so its rows are the nodes {first}, {first + 1}, …"
    )
    return replace(edges, fragments=fragments, notes=(*edges.notes, note))
