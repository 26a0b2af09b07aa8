"""Give each finding an id that it keeps from slice to slice, and from night to night."""

from dataclasses import replace

import pyarrow as pa

from graphmp.ids import KnownFinding, give_ids
from pipeline.publishing.tables import Tables
from storage.results import Results


def numbered(tables: Tables, earlier: Results | None, column: str) -> tuple[Tables, int]:
    """Return the tables with the ids in a column of the findings, and the highest id ever given.

    The findings of different statistics never share an id.
    """
    now = known_findings(tables, column)
    before = known_findings(Tables.of(earlier), column) if earlier else []
    last_id = earlier.run[f"last_{column}"] if earlier else 0
    for statistic in dict.fromkeys(each.statistic for each in now):
        own = ([each for each in known if each.statistic == statistic] for known in (now, before))
        last_id = give_ids(next(own), next(own), last_id)
    ids = pa.array([each.id for each in now], pa.int64())
    findings = tables.findings.set_column(tables.findings.column_names.index(column), column, ids)
    return replace(tables, named={**tables.named, "findings": findings}), last_id


def known_findings(tables: Tables, column: str) -> list[KnownFinding]:
    """Return an entry for each row of the findings. An area is also known by its topic."""
    known = []
    for row, entry, nodes in tables.rows():
        members = frozenset(map(str, nodes))
        topic = entry["areas"][row["rank"] - 1] if members and "areas" in entry else {}
        leading = members.union(topic.get("followers", ()))
        related = leading.union(topic.get("core", ()))
        place = str(entry["slice"]), row["statistic"]
        known.append(KnownFinding(*place, members, leading, related, row[column]))
    return known
