"""Give each area an id that it keeps from period to period, and from night to night."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import islice, product

import pyarrow as pa

from pipeline.publishing import Tables
from storage.results import Results

# The cosine of two areas' sets of papers, from which they are one area: in the same period or the
# next, and after a pause. At 0.15, a fifth of the public literatures' topics lost their id.
LEAST_OVERLAP, OVERLAP_AFTER_PAUSE = 0.1, 0.2
LONGEST_PAUSE = 3  # periods in which an area may be out of the findings and still go on


@dataclass
class KnownArea:
    """A row of the findings, with the papers by which its area is known again."""

    slice: str
    members: frozenset[str]
    leading: frozenset[str]  # its members and its leading citers
    papers: frozenset[str]  # those, and its topic's most cited papers
    id: int | None

    def overlap(self, other: "KnownArea") -> float:
        """Return the number of papers that both have, over the geometric mean of their sizes."""
        ours, theirs = (_plain(area.papers) for area in (self, other))
        return len(ours & theirs) / max(len(ours) * len(theirs), 1) ** 0.5


def numbered(tables: Tables, earlier: Results | None) -> tuple[Tables, int]:
    """Return the tables with each area's id and first period, and the highest id ever given."""
    rows = known_areas(tables)
    periods = _by_slice(rows)
    before, last_id = {}, 0
    if earlier is not None:
        before, last_id = _by_slice(known_areas(Tables.of(earlier))), earlier.run["last_area"]
    for name, areas in periods.items():
        _inherit(areas, before.get(name, []), LEAST_OVERLAP)
    in_order = list(periods.values())
    for at, areas in enumerate(in_order):
        for distance, sign in product(range(1, LONGEST_PAUSE + 2), (-1, 1)):
            if 0 <= at + sign * distance < len(in_order):
                least = LEAST_OVERLAP if distance == 1 else OVERLAP_AFTER_PAUSE
                _inherit(areas, in_order[at + sign * distance], least)
        for area in areas:
            if area.id is None and area.members:
                area.id = last_id = last_id + 1
    first_rows = {area.id: row for row, area in reversed(list(enumerate(rows))) if area.members}
    findings = tables.findings.select([n for n in tables.findings.column_names if n != "since"])
    since = findings["slice"].take(pa.array([first_rows.get(a.id) for a in rows], pa.int64()))
    ids = pa.array([area.id for area in rows], pa.int64())
    findings = findings.set_column(findings.column_names.index("area"), "area", ids)
    return replace(tables, findings=findings.append_column("since", since)), last_id


def known_areas(tables: Tables) -> list[KnownArea]:
    """Return an entry for each row of the findings."""
    nodes = map(str, tables.members["node"].to_pylist())
    details = iter(tables.details)
    areas = []
    for row in tables.findings.select(["slice", "rank", "size", "area"]).to_pylist():
        if row["rank"] == 1:
            entry = next(details)
        members = frozenset(islice(nodes, row["size"]))
        facts = entry["areas"][row["rank"] - 1] if members else {}
        leading = members.union(facts.get("followers", ()))
        papers = leading.union(facts.get("core", ()))  # version 0.2.0 kept no core
        areas.append(KnownArea(str(entry["slice"]), members, leading, papers, row["area"]))
    return areas


def _plain(papers: Iterable[str]) -> set[str]:
    """Return ids without leading zeros, because their type may change between nights."""
    return {paper.lstrip("0") for paper in papers}


def _by_slice(areas: list[KnownArea]) -> dict[str, list[KnownArea]]:
    periods = defaultdict(list)
    for area in areas:
        periods[area.slice].append(area)
    return periods


def _inherit(areas: list[KnownArea], others: list[KnownArea], least: float) -> None:
    """Give areas without an id those of the others that they overlap most, and none twice."""
    pairs = [(a, b, a.overlap(b)) for a in areas if a.id is None for b in others if b.id]
    pairs.sort(key=lambda pair: (pair[0].members != pair[1].members, -pair[2]))
    for area, other, overlap in pairs:
        is_free = all(each.id != other.id for each in areas)
        if area.id is None and is_free and overlap >= least:
            area.id = other.id
