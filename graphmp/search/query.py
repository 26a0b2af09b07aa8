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
    best_of,
    best_of_slice,
    locate,
    renamed,
    unlinked,
    view_count,
    views_of,
)
from graphmp.search.effort import REPLICATE, Effort
from graphmp.search.runner import Lazy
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
        """Return a candidate of this part with its nodes named by their codes."""
        return candidate._replace(forest=renamed(candidate.forest, self.codes))

    def share(self, goal: Goal, candidate: Candidate) -> Candidate:
        """Return the connected components of a candidate that lie in this part."""
        places, inside = locate(self.codes, candidate.forest.nodes)
        forest = restrict(Forest(places.astype(np.int32), candidate.forest.parent), inside)
        share = goal.candidate(forest, self.counted.counts, self.counted.baselines)
        return share._replace(history=candidate.history) if inside.all() else share


class Query(NamedTuple):
    """Everything that a step of a search needs, besides its part of the graph.

    Without a `shape`, any connected set will do. `taken` are the nodes of earlier findings, and
    a set whose net score is below `cutoff` is of no interest. With `is_replicate`, the search is
    the quick one by which a test compares the data with its replicates.
    """

    views: Lazy[list[ScoredSlice]]
    settings: Settings
    penalty: float = 0.0
    shape: Shape | None = None
    taken: Ints = NO_FOREST.nodes
    cutoff: float = 0.0
    view: int = 0
    is_replicate: bool = False

    @classmethod
    def of(cls, counts: CountsSource, settings: Settings) -> "Query":
        return cls(Lazy(partial(_views, counts, settings.statistic)), settings)

    @property
    def effort(self) -> Effort:
        return REPLICATE if self.is_replicate else Effort(self.settings.effort, self.settings.seed)

    def scored(self) -> ScoredSlice:
        return self.views()[self.view]

    def in_each_view(self) -> list["Query"]:
        """Return a copy of this query for each view of the slice."""
        count = view_count(self.settings.statistic, self.settings.span)
        return [self._replace(view=view) for view in range(count)]

    def restated(self, found: Candidate) -> Candidate:
        """Return a set with its totals and score in the view in which it scores highest."""
        places, stated = unlinked(np.arange(found.size)), []
        for each in self.in_each_view():
            totals = each.goal(1).candidate(places, *each.scored().values(found.forest.nodes))
            stated.append(
                totals._replace(forest=found.forest, view=each.view, history=found.history)
            )
        return best_of(*stated)

    def without(self, found: Candidate) -> "Query":
        """Return the query with a finding's nodes ruled out. The slice's totals do not change."""
        return self._replace(taken=np.union1d(self.taken, found.forest.nodes))

    def goal(self, g: int) -> Goal:
        return Goal(self.scored().statistic, min(self.settings.k, 2**31 - 2), g, self.penalty)

    def upper_bounds(self) -> list[float]:
        return [each.upper_bound() for each in self.in_each_view()]

    def upper_bound(self) -> float:
        """Return a score that no k nodes outside `taken` exceed in this view, even by rounding."""
        return self.relaxed().net_score * (1 + ROUNDING)

    def relaxed(self) -> Candidate:
        """Return the best set that need not be connected. It is cached, for large slices' sake."""
        scored, key = self.scored(), (self.settings.k, self.taken.tobytes())
        if key not in scored.relaxed:
            scored.relaxed[key] = best_of_slice(scored, self.settings.k, self.taken)
        return scored.relaxed[key]

    def load(self, part: Part) -> LoadedPart:
        """Return a part with this view's counts on it, less the nodes that may not be used."""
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


def _views(counts: CountsSource, statistic: str) -> list[ScoredSlice]:
    return views_of(counts(), statistic)
