"""How the one `effort` setting is spent.

These rules trade time against score. The defaults were chosen on the graphs of docs/benchmarks.md.
"""

from typing import NamedTuple

from graphmp.scores import Goal

# Relative gaps between a score and its ceiling. The less there is left to gain, the fewer local
# searches may fail.
CLOSED_GAP, SLIGHT_GAP, NARROW_GAP, WIDE_GAP = 1e-9, 0.0005, 0.002, 0.005
# Up to this k, a set counts as small in `Effort.patience`.
SMALL = 50
# The sweep grows at least this many forests for each halving of the threshold, at any effort.
LEAST_SWEEP_STEPS = 1.5
# A region is sized for a set of at least this many nodes, if k allows, and has this many more.
GROWTH_ROOM, REGION_MARGIN = 100, 300
# A local search has these rounds, times the number of its regions that fit into so many nodes for
# each unit of effort.
BASE_ROUNDS, REGION_NODES_PER_EFFORT = 4, 667
# This caps the starts from separate subtrees, as each costs a local search.
SUBTREES_PER_EFFORT = 4


class Effort(NamedTuple):
    """The limits of the refined search at one level of effort."""

    level: int

    @property
    def sweep_ratio(self) -> float:
        """Return the factor by which the threshold falls from one Steiner forest to the next."""
        return 0.5 ** (1 / max(self.level, LEAST_SWEEP_STEPS))

    @property
    def trials_kept(self) -> int:
        """Return how many of the best Steiner forests' cuts become starts."""
        return 1 + (self.level + 1) // 3

    @property
    def local_searches(self) -> int:
        """Return the most local searches that the leading set gets at the end."""
        return 5 * self.level - 1

    def patience(self, goal: Goal, gap: float) -> int:
        """Return how many local searches in a row may fail, at this relative gap to a ceiling."""
        if gap > WIDE_GAP:
            # A small set's searches have more rounds, and its gap is mostly due to relaxing k.
            return 2 * self.level - 1 if goal.k > SMALL else self.level - self.level // 3
        if gap > NARROW_GAP:
            return (self.level + 1) // 2
        return self.level // (3 if gap > SLIGHT_GAP else 6) if gap > CLOSED_GAP else 0

    def region_size(self, goal: Goal, size: int) -> int:
        """Return a region's number of nodes: room for a set to move, or a small one to grow."""
        return (3 + self.level) * max(size, min(goal.k, GROWTH_ROOM)) + REGION_MARGIN

    def rounds(self, goal: Goal) -> int:
        """Return the number of rounds in one local search.

        Small regions are cheap and their best set is easily missed, so they get more rounds.
        """
        return BASE_ROUNDS * max(
            1, min(self.level, 3) * REGION_NODES_PER_EFFORT // Effort(3).region_size(goal, goal.k)
        )

    def subtrees(self, goal: Goal, nodes: int) -> int:
        """Return how many separate starts cost no more than a few passes over the graph."""
        return min(
            SUBTREES_PER_EFFORT * self.level,
            self.level * nodes // (3 * Effort(3).region_size(goal, goal.k)),
        )
