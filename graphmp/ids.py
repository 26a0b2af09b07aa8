"""Give each finding an id that it keeps from slice to slice, by the nodes that it shares."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, Self

# The cosine of two findings' sets of nodes, from which they have one id: in the same slice or the
# next, and after a pause. Lower values pass more ids on to another subject. At 0.3, a seventh of
# the public literatures' topics lost their id.
LEAST_OVERLAP, OVERLAP_AFTER_PAUSE = 0.2, 0.3
LONGEST_PAUSE = 3  # slices in which a finding may be absent and still go on


@dataclass
class KnownFinding:
    """A row of the findings, with the nodes by which it is known again."""

    slice: str
    statistic: str
    members: frozenset[str]
    leading: frozenset[str]  # its members, and an area's leading citers
    related: frozenset[str]  # those, and the most cited papers of an area's topic
    id: int | None

    @classmethod
    def of(
        cls,
        name: str,
        statistic: str,
        nodes: Iterable[Any],
        area: Mapping[str, Any],
        id: int | None,
    ) -> Self:
        """Return a finding of the slice `name`. `area` is what run.json says of it, if anything."""
        members = frozenset(map(str, nodes))
        leading = members.union(area.get("followers", ()))
        return cls(name, statistic, members, leading, leading.union(area.get("core", ())), id)

    @cached_property
    def _plain(self) -> set[str]:
        """Ids lose their leading zeros, because their type may change between nights."""
        return {node.lstrip("0") for node in self.related}

    def overlap(self, other: "KnownFinding") -> float:
        """Return the number of nodes that both have, over the geometric mean of their sizes."""
        ours, theirs = self._plain, other._plain
        return len(ours & theirs) / max(len(ours) * len(theirs), 1) ** 0.5


def give_ids(
    findings: Sequence[KnownFinding], earlier: Sequence[KnownFinding], last_id: int
) -> int:
    """Give an id to each finding that has members and no id yet.

    Parameters
    ----------
    findings : sequence of KnownFinding
        The findings of all slices, in order of time.
    earlier : sequence of KnownFinding
        Those of an earlier run. A finding first takes the id of the one that it replaces. Those
        that are gone count for the slices nearby too.
    last_id : int
        The highest id that was ever given.

    Returns
    -------
    int
        The highest id now.
    """
    periods, before = _by_slice(findings), _by_slice(earlier)
    for name, own in periods.items():
        _inherit(own, before.get(name, []), LEAST_OVERLAP)
    in_order = [own + before.get(name, []) for name, own in periods.items()]
    for at, own in enumerate(periods.values()):
        for distance, sign in product(range(1, LONGEST_PAUSE + 2), (-1, 1)):
            if 0 <= at + sign * distance < len(in_order):
                least = LEAST_OVERLAP if distance == 1 else OVERLAP_AFTER_PAUSE
                _inherit(own, in_order[at + sign * distance], least)
        for finding in own:
            if finding.id is None and finding.members:
                finding.id = last_id = last_id + 1
    return last_id


def _by_slice(findings: Sequence[KnownFinding]) -> dict[str, list[KnownFinding]]:
    periods = defaultdict(list)
    for finding in findings:
        periods[finding.slice].append(finding)
    return periods


def _inherit(own: list[KnownFinding], others: list[KnownFinding], least: float) -> None:
    """Give findings without an id those of the others that they overlap most, and none twice."""
    pairs = [(a, b, a.overlap(b)) for a in own if a.id is None for b in others if b.id]
    pairs.sort(key=lambda pair: (pair[0].members != pair[1].members, -pair[2]))
    for finding, other, overlap in pairs:
        if overlap >= least and finding.id is None and all(each.id != other.id for each in own):
            finding.id = other.id
