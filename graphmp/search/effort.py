"""How the one `effort` setting is spent.

These rules trade time against score. The defaults were chosen on the graphs of docs/benchmarks.md.
"""

from typing import NamedTuple

from graphmp.projections import region_size
from graphmp.scores import Goal

# Relative gaps between a score and its ceiling. The less there is left to gain, the fewer local
# searches may fail.
CLOSED_GAP, SLIGHT_GAP, NARROW_GAP, WIDE_GAP = 1e-9, 0.0005, 0.002, 0.005
# Up to this k, a set counts as small in `Effort.patience`.
SMALL = 50
# There are so many starts for each halving of the threshold, times the square root of the effort.
# That is about one at the default. Twice as many took longer, and scored no more.
STARTS_PER_HALVING = 0.6
# A local search has these rounds, times the number of its regions that fit into so many nodes for
# each unit of effort.
BASE_ROUNDS, REGION_NODES_PER_EFFORT = 4, 667
# This caps the starts from subtrees elsewhere, as each costs a run of Graph-MP.
SUBTREES_PER_EFFORT = 4


class Effort(NamedTuple):
    """The limits of the default method at one level of effort, and the seed of its local search."""

    level: int
    seed: int = 0
    has_local_search: bool = True
    has_subtrees: bool = True
    iterations: int = 20  # of one run of Graph-MP. The default is only a safeguard.

    @property
    def threshold_ratio(self) -> float:
        """Return the factor by which the threshold falls from one start to the next."""
        return 0.5 ** (1 / (STARTS_PER_HALVING * self.level**0.5))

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
        """Return the number of nodes that a local search sees round a set of this size."""
        return region_size(3 + self.level, goal.k, size)

    def rounds(self, goal: Goal) -> int:
        """Return the number of rounds in one local search.

        Small regions are cheap and their best set is easily missed, so they get more rounds.
        """
        return BASE_ROUNDS * max(
            1, min(self.level, 3) * REGION_NODES_PER_EFFORT // Effort(3).region_size(goal, goal.k)
        )

    def subtrees(self, goal: Goal, nodes: int) -> int:
        """Return how many separate starts cost no more than a few passes over the graph."""
        return self.has_subtrees * min(
            SUBTREES_PER_EFFORT * self.level,
            self.level * nodes // (3 * Effort(3).region_size(goal, goal.k)),
        )


# A replicate need only be told apart from the data, for which a rough score will do.
REPLICATE = Effort(1, has_local_search=False, has_subtrees=False, iterations=2)
