"""Give each finding an id that it keeps from slice to slice, and from night to night."""

from dataclasses import replace
from typing import Any

import pyarrow as pa

from graphmp.ids import KnownFinding, give_ids
from pipeline.publishing.tables import Tables
from storage.results import Results


def numbered(
    tables: Tables, earlier: Results | None, column: str, remembered: int = 0
) -> tuple[Tables, dict[str, Any]]:
    """Return the tables with the ids in a column of the findings, and what run.json keeps of them.

    That is the highest id ever given, and the last few findings that have dropped out of a slice,
    so that one which comes back gets its old id. Different statistics never share an id.
    """
    now = known_findings(tables, column)
    before = known_findings(Tables.of(earlier), column) if earlier else []
    before += [_recalled(**entry) for entry in earlier.run["dropped_out"]] if earlier else []
    last_id = earlier.run[f"last_{column}"] if earlier else 0
    for statistic in dict.fromkeys(each.statistic for each in now):
        own = ([each for each in known if each.statistic == statistic] for known in (now, before))
        last_id = give_ids(next(own), next(own), last_id)
    ids = pa.array([each.id for each in now], pa.int64())
    findings = tables.findings.set_column(tables.findings.column_names.index(column), column, ids)
    slices, present = {each.slice for each in now}, {(each.slice, each.id) for each in now}
    gone = [
        {"slice": each.slice, "statistic": each.statistic, "id": each.id}
        | {"nodes": sorted(each.related)}
        for each in before
        if each.id and each.slice in slices and (each.slice, each.id) not in present
    ]
    record = {f"last_{column}": last_id, "dropped_out": gone[:remembered]}
    return replace(tables, named={**tables.named, "findings": findings}), record


def _recalled(slice: str, statistic: str, id: int, nodes: list[str]) -> KnownFinding:
    return KnownFinding(slice, statistic, frozenset(), frozenset(), frozenset(nodes), id)


def known_findings(tables: Tables, column: str) -> list[KnownFinding]:
    """Return an entry for each row of the findings. An area is also known by its topic."""
    known = []
    for row, entry, nodes in tables.rows():
        area = entry["areas"][row["rank"] - 1] if nodes and "areas" in entry else {}
        known.append(
            KnownFinding.of(str(entry["slice"]), row["statistic"], nodes, area, row[column])
        )
    return known
