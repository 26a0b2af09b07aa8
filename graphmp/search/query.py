"""What a search of one slice looks for, and a part as that search sees it."""

from functools import partial
from typing import NamedTuple

import numpy as np

from graphmp.scores import (
    NO_FOREST,
    Candidate,
    CountedGraph,
    CountsSource,
    Goal,
    Part,
    ScoredSlice,
    best_of_slice,
    locate,
    renamed,
)
from graphmp.search.rounds import Lazy
from graphmp.search.windows import Shape, among
from graphmp.settings import Settings
from numba_kernels.adjacency import induced
from numba_kernels.forest import Forest, restrict
from numba_kernels.formulas import ROUNDING
from numba_kernels.jit import Ints


class LoadedPart(NamedTuple):
    """A part with the slice's data on it. Outside a part, candidates name their nodes by code."""

    codes: Ints
    counted: CountedGraph
    windows: Ints | None

    def export(self, candidate: Candidate) -> Candidate:
        return candidate._replace(forest=renamed(candidate.forest, self.codes))

    def share(self, goal: Goal, candidate: Candidate) -> Candidate:
        """The pieces of a candidate that lie in this part."""
        places, inside = locate(self.codes, candidate.forest.nodes)
        forest = restrict(Forest(places.astype(np.int32), candidate.forest.parent), inside)
        return goal.candidate(forest, self.counted.counts, self.counted.baselines)


class Query(NamedTuple):
    """All that a step needs besides its part.

    Without a `shape`, any connected set will do. `taken` are the nodes of earlier findings, and
    a set whose net score is below `floor` is of no interest.
    """

    scored: Lazy[ScoredSlice]
    settings: Settings
    penalty: float = 0.0
    shape: Shape | None = None
    taken: Ints = NO_FOREST.nodes
    floor: float = 0.0

    @classmethod
    def of(cls, counts: CountsSource, settings: Settings) -> "Query":
        return cls(Lazy(partial(_scored, counts, settings.statistic)), settings)

    def without(self, found: Candidate) -> "Query":
        """The slice's totals stay as they are."""
        return self._replace(taken=np.union1d(self.taken, found.forest.nodes))

    def goal(self, g: int) -> Goal:
        return Goal(self.scored().statistic, min(self.settings.k, 2**31 - 2), g, self.penalty)

    def upper_bound(self) -> float:
        """A score that no set of at most k nodes outside `taken` exceeds, rounding included."""
        return self.relaxed().net_score * (1 + ROUNDING)

    def relaxed(self) -> Candidate:
        """The best set that need not be connected. On a large slice it is worth remembering."""
        scored, key = self.scored(), (self.settings.k, self.taken.tobytes())
        if key not in scored.relaxed:
            scored.relaxed[key] = best_of_slice(scored, self.settings.k, self.taken)
        return scored.relaxed[key]

    def load(self, part: Part) -> LoadedPart:
        (codes, graph, windows), scored = part, self.scored()
        if len(self.taken) or not scored.counts.connectors:
            usable = ~locate(self.taken, codes)[1]
            if not scored.counts.connectors:
                usable &= locate(scored.counts.holding(codes).codes, codes)[1]
            if not usable.all():
                nodes = np.flatnonzero(usable).astype(np.int32)
                codes, graph = codes[nodes], induced(graph, nodes)
                windows = None if windows is None else among(windows, usable, renumber=True)
        return LoadedPart(codes, CountedGraph(graph, *scored.values(codes)), windows)


def _scored(counts: CountsSource, statistic: str) -> ScoredSlice:
    return ScoredSlice.of(counts(), statistic)
