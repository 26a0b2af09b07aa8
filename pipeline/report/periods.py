"""What both reports say of each slice: whether it is finished, and what the run has changed."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime
from itertools import islice
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from storage.results import Results

# A finding continues an earlier one if they share this much of the smaller one's members.
LEAST_SHARED = 0.3
EXAMPLES = 2  # of the members by which a finding that has gone is named

Ranked = dict[int, set[str]]  # the members of the findings of one slice and statistic, by rank


def slice_numbers(results: Results, table: pa.Table) -> list[Any]:
    """Return the position of each row's slice among those of the results, or None."""
    keys, own = pc.unique(results.findings["slice"]), table["slice"]
    if own.type != keys.type:  # the changes have text if the type of the slices has changed
        keys, own = keys.cast(pa.large_string()), own.cast(pa.large_string())
    return pc.index_in(own, keys).to_pylist()


def periods_of(results: Results) -> list[dict[str, Any]]:
    """Return each slice's name, why it seems unfinished if it does, and its changes."""
    flag, changes = results.run.get("incomplete", {}), _changes(results)
    return [
        {
            "name": str(entry["slice"]),
            "incomplete": entry.get(
                "incomplete", flag.get("slice") == entry["slice"] and flag["why"]
            ),
            "changes": None if changes is None else changes[number],
        }
        for number, entry in enumerate(results.run["slice_details"])
    ]


def _changes(results: Results) -> Mapping[int, list[dict[str, Any]]] | None:
    """Return how this run changed each slice, or None if it was the folder's first.

    The table compares ranks. Here the earlier findings are rebuilt from it, and matched with
    today's by their members, so that two findings that swap ranks are only said to have moved.
    """
    table, findings = results.tables.get("changes"), results.findings
    if table is None or results.run["is_first_run"]:
        return None
    started = pa.scalar(datetime.fromisoformat(results.run["started"]), table["run"].type)
    ours = table.filter(pc.equal(table["run"], started))
    now: dict[tuple[int, str], Ranked] = defaultdict(dict)
    nodes = map(str, results.members["node"].to_pylist())
    rows = findings.select(["statistic", "rank", "size"]).to_pylist()
    for number, row in zip(slice_numbers(results, findings), rows, strict=True):
        now[number, row["statistic"]][row["rank"]] = set(islice(nodes, row["size"]))
    before: dict[tuple[int, str], Ranked] = defaultdict(dict)
    rows = ours.drop_columns(["run", "slice"]).to_pylist()
    for number, row in zip(slice_numbers(results, ours), rows, strict=True):
        members = now[number, row["statistic"]].get(row["rank"], set())
        joined, left = (set(map(str, row[name])) for name in ("joined", "left"))
        before[number, row["statistic"]][row["rank"]] = (members - joined) | left
    changes: dict[int, list[dict[str, Any]]] = defaultdict(list)
    for (number, statistic), old in before.items():
        new = {rank: now[number, statistic].get(rank, set()) for rank in old}
        changes[number] += (each | {"statistic": statistic} for each in _matched(new, old))
    return changes


def _matched(new: Ranked, old: Ranked) -> list[dict[str, Any]]:
    """Return an entry for each finding, with its `rank` now and the one that it `had`, or None."""
    shared = {(a, b): len(new[a] & old[b]) for a in new for b in old}
    had: dict[int, int] = {}
    for a, b in sorted(filter(shared.get, shared), key=lambda pair: -shared[pair]):
        is_free = a not in had and b not in had.values()
        if is_free and shared[a, b] >= LEAST_SHARED * min(len(new[a]), len(old[b])):
            had[a] = b
    pairs: list[tuple[Any, Any]] = [(a, had.get(a)) for a in sorted(new) if new[a]]
    pairs += [(None, b) for b in sorted(old) if old[b] and b not in had.values()]
    sets = ((new.get(a, set()), old.get(b, set())) for a, b in pairs)
    return [
        {"rank": a, "had": b, "joined": len(ours - theirs), "left": len(theirs - ours)}
        | ({} if a else {"examples": sorted(theirs)[:EXAMPLES]})
        for (a, b), (ours, theirs) in zip(pairs, sets, strict=True)
    ]
