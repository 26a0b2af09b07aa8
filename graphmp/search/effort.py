"""How the one `effort` setting is spent."""

from typing import NamedTuple

from graphmp.scores import Goal

NARROW_GAP = 0.002


class Effort(NamedTuple):
    level: int

    @property
    def sweep_ratio(self) -> float:
        """How closely the thresholds of successive Steiner forests follow one another."""
        return 0.5 ** (1 / max(self.level, 1.5))

    @property
    def markups(self) -> list[float]:
        """Multiples of the true price to grow forests at, spread evenly from 1.1 to 1.6."""
        return [1.1 + 0.5 * (i + 0.4) / self.level for i in range(self.level)]

    @property
    def trials_kept(self) -> int:
        return 1 + (self.level + 1) // 3

    @property
    def climbs(self) -> int:
        return 3 * self.level

    def patience(self, gap: float) -> int:
        """How many climbs in a row may fail, at this relative distance from the upper bound."""
        return self.level + 1 if gap > NARROW_GAP else self.level // 3

    def region_size(self, goal: Goal, size: int) -> int:
        """Room for a set to move, or for a small one to grow."""
        return (3 + self.level) * max(size, min(goal.k, 100)) + 300

    def rounds(self, goal: Goal) -> int:
        """Small regions are cheap and their best set is easily missed, so they get more rounds."""
        return 4 * max(1, min(self.level, 3) * 667 // Effort(3).region_size(goal, goal.k))

    def subtrees(self, goal: Goal, nodes: int) -> int:
        """As many separate starts as cost a few passes over the graph."""
        return min(4 * self.level, self.level * nodes // (3 * Effort(3).region_size(goal, goal.k)))
