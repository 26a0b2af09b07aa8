"""The `paper` method: Algorithm 1 of Chen and Zhou, with each iteration's nodes cut to k and g."""

import numpy as np

from graphmp.findings import GRAPH_MP
from graphmp.matching_pursuit import Halting, pursue
from graphmp.projections import published_projections
from graphmp.scores import Candidate, CountedGraph, Goal, Tangent, best_single
from graphmp.search.merge import merge
from graphmp.search.scan_cost import RelaxedScanCost
from graphmp.sparsity_model import max_prize_span, rooted, sparsity_model
from numba_kernels.formulas import EMS

# The paper leaves the halting condition open. It reports fewer than ten iterations.
HALTING = Halting(value_tol=1e-3, step_tol=0.0, max_iter=20)


def paper_search(counted: CountedGraph, goal: Goal) -> Candidate:
    """Run Graph-MP from x = 0. Return the best set within k and g among an iteration's nodes."""
    model, best = sparsity_model(counted.graph, goal.k, goal.g), best_single(counted, goal)
    # F has no gradient at 0, so each node's excess over the rate of the null stands in for it.
    formula = goal.statistic.formula
    rate = formula.least_threshold or formula.total_count / formula.total_baseline
    cost = RelaxedScanCost(counted, goal, Tangent(0.0 if formula.kind == EMS else rate))
    weights = cost.start.weights(counted.counts, counted.baselines)
    for iterate in pursue(cost, published_projections(model), np.zeros(model.n), HALTING):
        support = np.union1d(iterate.visited, best.forest.nodes)
        forest = rooted(model, max_prize_span(model, support, weights))[0]
        values = counted.counts[forest.nodes], counted.baselines[forest.nodes]
        best = goal.recorded(merge(forest, *values, goal, best), GRAPH_MP, best.history)
    return best
