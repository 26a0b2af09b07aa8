"""How the one `effort` setting is spent."""

from typing import NamedTuple

from graphmp.scores import Goal

CLOSED_GAP, SLIGHT_GAP, NARROW_GAP, WIDE_GAP = 1e-9, 0.0005, 0.002, 0.005
SMALL = 50


class Effort(NamedTuple):
    level: int

    @property
    def sweep_ratio(self) -> float:
        """How closely the thresholds of successive Steiner forests follow one another."""
        return 0.5 ** (1 / max(self.level, 1.5))

    @property
    def trials_kept(self) -> int:
        return 1 + (self.level + 1) // 3

    @property
    def local_searches(self) -> int:
        return 5 * self.level - 1

    def patience(self, goal: Goal, gap: float) -> int:
        """How many climbs in a row may fail, at this relative distance from a ceiling."""
        if gap > WIDE_GAP:
            # A small set's climbs have more rounds, and its gap is mostly the price's doing.
            return 2 * self.level - 1 if goal.k > SMALL else self.level - self.level // 3
        if gap > NARROW_GAP:
            return (self.level + 1) // 2
        return self.level // (3 if gap > SLIGHT_GAP else 6) if gap > CLOSED_GAP else 0

    def region_size(self, goal: Goal, size: int) -> int:
        """Room for a set to move, or for a small one to grow."""
        return (3 + self.level) * max(size, min(goal.k, 100)) + 300

    def rounds(self, goal: Goal) -> int:
        """Small regions are cheap and their best set is easily missed, so they get more rounds."""
        return 4 * max(1, min(self.level, 3) * 667 // Effort(3).region_size(goal, goal.k))

    def subtrees(self, goal: Goal, nodes: int) -> int:
        """As many separate starts as cost a few passes over the graph."""
        return min(4 * self.level, self.level * nodes // (3 * Effort(3).region_size(goal, goal.k)))
