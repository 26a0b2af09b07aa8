"""Two simple rivals, run live. Each returns the score of a connected set of at most k nodes."""

import numpy as np
from pcst_fast import pcst_fast

from graphmp.graph import from_edges
from graphmp.scores.bound import best_unconnected
from numba_kernels.forest import root_places, span

SWEEP = np.geomspace(0.05, 20, 20)  # edge costs, in mean positive prizes


def ltss(edges, scored, k):
    """The best k nodes whatever the graph, cut to their best connected component."""
    ((codes, count, baseline),) = scored.chunks()
    nodes = best_unconnected(count, baseline, scored.statistic, k).forest.nodes
    forest = span(from_edges(len(codes), *edges.T), nodes)
    component = root_places(forest.parent)
    totals = (np.bincount(component, each[forest.nodes]) for each in (count, baseline))
    return max(map(scored.statistic.score, *totals), default=0.0)


def event_tree(edges, scored, k):
    """A sweep of the edge cost over a Steiner tree whose prizes are the nodes' excess counts."""
    ((_, count, baseline),) = scored.chunks()
    excess = count - baseline * (count.sum() / baseline.sum())
    prizes, best = np.maximum(excess, 0), 0.0
    for cost in SWEEP * prizes[prizes > 0].mean():
        nodes = pcst_fast(edges, prizes, np.full(len(edges), cost), -1, 1, "strong", 0)[0]
        if len(nodes) <= k:
            totals = count[nodes].sum(), baseline[nodes].sum()
            best = max(best, scored.statistic.score(*totals))
    return best
