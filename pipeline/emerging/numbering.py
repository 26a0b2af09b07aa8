"""Give each area an id that it keeps from period to period, and from night to night."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import islice, product

import pyarrow as pa

from pipeline.publishing import Tables
from storage.results import Results

LEAST_OVERLAP = 0.3  # of the smaller area's papers
LONGEST_PAUSE = 2  # periods in which an area may be out of the findings and still go on


@dataclass
class _Area:
    slice: str
    papers: frozenset[str]
    followers: frozenset[str]  # the papers of its period that cite it most
    id: int | None

    def shared(self, other: "_Area") -> int:
        """Papers that are in both, or that followed one and are in the other."""
        return len((self.papers | self.followers) & other.papers | self.papers & other.followers)


def numbered(tables: Tables, earlier: Results | None) -> tuple[Tables, int]:
    """The tables with every area's id, and the highest id that this folder has ever had."""
    rows = _areas(tables)
    periods = _by_slice(rows)
    before, last_id = {}, 0
    if earlier is not None:
        stored = Tables(earlier.findings, earlier.members, earlier.run["slice_details"])
        before, last_id = _by_slice(_areas(stored)), earlier.run["last_area"]
    for name, areas in periods.items():
        _inherit(areas, before.get(name, []))
    in_order = list(periods.values())
    for at, areas in enumerate(in_order):
        for distance, sign in product(range(1, LONGEST_PAUSE + 2), (-1, 1)):
            if 0 <= at + sign * distance < len(in_order):
                _inherit(areas, in_order[at + sign * distance])
        for area in areas:
            if area.id is None and area.papers:
                area.id = last_id = last_id + 1
    ids = pa.array([area.id for area in rows], pa.int64())
    findings = tables.findings.set_column(tables.findings.column_names.index("area"), "area", ids)
    return replace(tables, findings=findings), last_id


def _areas(tables: Tables) -> list[_Area]:
    nodes = iter(tables.members["node"].to_pylist())
    facts = (area for entry in tables.details for area in entry["areas"])
    rows = tables.findings.select(["slice", "size", "area"]).to_pylist()
    return [
        _Area(
            str(row["slice"]), _ids(islice(nodes, row["size"])), _ids(own["followers"]), row["area"]
        )
        for row, own in zip(rows, facts, strict=True)
    ]


def _ids(papers: Iterable[object]) -> frozenset[str]:
    """As text without leading zeros, because their type may change between nights."""
    return frozenset(str(paper).lstrip("0") for paper in papers)


def _by_slice(areas: list[_Area]) -> dict[str, list[_Area]]:
    periods = defaultdict(list)
    for area in areas:
        periods[area.slice].append(area)
    return periods


def _inherit(areas: list[_Area], others: list[_Area]) -> None:
    """Areas without an id take those of the others that they overlap most. None is given twice."""
    pairs = [(area, other) for area in areas for other in others if area.shared(other)]
    pairs.sort(key=lambda pair: (pair[0].papers != pair[1].papers, -pair[0].shared(pair[1])))
    for area, other in pairs:
        overlap = area.shared(other) / min(len(area.papers), len(other.papers))
        is_free = all(each.id != other.id for each in areas)
        if area.id is None and is_free and overlap >= LEAST_OVERLAP:
            area.id = other.id
