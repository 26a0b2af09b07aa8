"""Families of sets that compete for a finding, each judged against what it finds in noise.

A plain search has one family, whose evidence is its net score. `within="auto"` has many: a family
that holds more sets scores higher on noise, so each score is first standardised under the null.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from graphmp.scores import Candidate, PartSource, best_of
from graphmp.search import Query, Search, Shape, best_set
from graphmp.settings import AUTO_WIDTH

BALLS = (Shape(4, ball_from=1), Shape(16, ball_from=5), Shape(AUTO_WIDTH, ball_from=17))
SUBSETS = tuple(map(Shape, (6, 8, 12, 16, 32, AUTO_WIDTH)))
ANYWHERE = Shape(0)
# Beyond this many spreads a set is no noise. From there on, a unit of score counts alike in all.
CERTAIN = 8.0
CLEAR_GAIN = 3.0  # spreads, by which a set from anywhere must outdo the best one from a window


class Family(NamedTuple):
    """`mean` and `spread` are of its best net score under the null. See CERTAIN for `unit`."""

    shape: Shape | None
    penalty: float = 0.0
    mean: float = 0.0
    spread: float = 1.0
    unit: float = 1.0

    def evidence(self, net_score: float) -> float:
        if self.unit == self.spread or net_score <= self.mean + CERTAIN * self.spread:
            return (net_score - self.mean) / self.spread
        return CERTAIN + (net_score - self.mean - CERTAIN * self.spread) / self.unit

    def net_score_for(self, evidence: float) -> float:
        beyond = max(evidence - CERTAIN, 0.0)
        return self.mean + evidence * self.spread + beyond * (self.unit - self.spread)

    def asked(self, query: Query) -> Query:
        return query._replace(shape=self.shape, penalty=self.penalty)


def best_of_each(
    parts: Sequence[PartSource], query: Query, families: Sequence[Family], least: float = -math.inf
) -> Search[list[Candidate]]:
    """Each family's best set, or nothing where its evidence cannot reach `least`."""
    if len(families) > 1:  # they all get a quick search, and only the winner a full one
        query = query._replace(settings=replace(query.settings, effort=1))
    floors = [max(family.net_score_for(least), 0.0) for family in families]
    bound = max(query.upper_bounds()) if any(floors) else math.inf
    found = []
    for family, floor in zip(families, floors, strict=True):
        asked = family.asked(query)._replace(floor=floor)
        found.append((yield from best_set(parts, asked)) if bound >= floor else Candidate())
    return found


def evidence(families: Sequence[Family], found: Sequence[Candidate]) -> float:
    return max(
        family.evidence(best.net_score) for family, best in zip(families, found, strict=True)
    )


def choose(
    parts: Sequence[PartSource], query: Query, families: Sequence[Family], found: list[Candidate]
) -> Search[Candidate]:
    """The finding, given each family's best set."""
    if len(families) == 1 or not any(best.size for best in found):
        return found[0]
    winner = _most_agreed(families, found)
    anywhere, wide, near = families[-1], found[-1], found[winner]
    # The wide set pays its penalty only for the nodes that it adds.
    shared = len(np.intersect1d(wide.forest.nodes, near.forest.nodes))
    gain = wide.net_score + anywhere.penalty * shared - near.net_score
    if wide.size and anywhere.evidence(gain) > CLEAR_GAIN:
        winner = len(families) - 1
    asked = families[winner].asked(query)
    full = yield from best_set(
        parts, asked._replace(shape=None) if asked.shape == ANYWHERE else asked
    )
    return best_of(found[winner], full)


def _most_agreed(families: Sequence[Family], found: Sequence[Candidate]) -> int:
    """The set that overlaps the others most, weighted by evidence: a surer outline than the top."""
    rivals = [number for number, best in enumerate(found) if best.size]
    levels = np.array([families[number].evidence(found[number].net_score) for number in rivals])
    sets = [set(found[number].forest.nodes.tolist()) for number in rivals]
    overlaps = np.array([[len(a & b) / (len(a) + len(b)) for b in sets] for a in sets])
    return rivals[int(np.argmax((overlaps * np.exp(levels - levels.max())).sum(axis=1)))]
