"""Record how the findings of a run differ from those that the folder held before it."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from pipeline.publishing.tables import Tables
from storage.results import Results

# The table holds the rows of this many runs that changed something. A season of nights is enough to
# look back, and each run reads and writes them all.
KEPT_RUNS = 100
# A finding with the same members has changed if one of these has. An id or a name may not.
COMPARED = ("score", "observed", "expected", "p_value", "duration")
NEW, CHANGED, GONE = "new", "changed", "gone"


class _Finding(NamedTuple):
    row: int
    members: dict[str, Any]  # each id by its text, as their type may change between nights
    figures: list[Any]


def changes_of(tables: Tables, earlier: Results | None, started: datetime) -> pa.Table:
    """Return the rows of the earlier runs, and then one for each finding that now differs."""
    old = Tables.of(earlier) if earlier else tables
    now, before = _findings(tables), _findings(old) if earlier else {}
    differing = [k for k in now if k not in before or _differs(now[k], before[k])]
    gone = [key for key in before if key not in now]

    def lacking(key: Any, own: dict[Any, _Finding], other: dict[Any, _Finding]) -> list[Any]:
        ours, theirs = (each[key].members if key in each else {} for each in (own, other))
        return [node for text, node in ours.items() if text not in theirs]

    def rows(keys: list[Any], source: Tables, found: dict[Any, _Finding]) -> pa.Table:
        numbers = pa.array([found[key].row for key in keys], pa.int64())
        own = source.findings.select(["slice", "statistic", "rank"]).take(numbers)
        kinds = [GONE if key not in now else CHANGED if key in before else NEW for key in keys]
        joined, left = (pa.list_(each.members["node"].type) for each in (tables, old))
        return pa.table(
            {
                "run": pa.repeat(pa.scalar(started, pa.timestamp("ms", "UTC")), len(keys)),
                **{name: own[name] for name in own.column_names},
                "change": pa.array(kinds, pa.string()),
                "joined": pa.array([lacking(key, now, before) for key in keys], joined),
                "left": pa.array([lacking(key, before, now) for key in keys], left),
            }
        )

    ours = rows(differing, tables, now)
    parts = [old.named.get("changes", ours[:0]), ours, rows(gone, old, before)]
    every = _concatenated([part for part in parts if len(part)] or [ours])
    runs = pc.unique(every["run"])
    return every.filter(pc.is_in(every["run"], runs[max(len(runs) - KEPT_RUNS, 0) :]))


def _findings(tables: Tables) -> dict[tuple[str, str, int], _Finding]:
    """Return the findings that have members, by slice, statistic and rank."""
    return {
        (str(entry["slice"]), row["statistic"], row["rank"]): _Finding(
            number, {str(node): node for node in nodes}, [row.get(name) for name in COMPARED]
        )
        for number, (row, entry, nodes) in enumerate(tables.rows())
        if nodes
    }


def _differs(one: _Finding, other: _Finding) -> bool:
    return one.members.keys() != other.members.keys() or one.figures != other.figures


def _concatenated(parts: Sequence[pa.Table]) -> pa.Table:
    """Join tables of changes. Slices or ids whose type is not the same in all become text."""
    schema = parts[-1].schema
    for names, text in ((["slice"], pa.string()), (["joined", "left"], pa.list_(pa.string()))):
        if any(part[name].type != schema.field(names[0]).type for part in parts for name in names):
            for name in names:
                schema = schema.set(schema.get_field_index(name), pa.field(name, text))
    return pa.concat_tables(part.cast(schema) for part in parts)
