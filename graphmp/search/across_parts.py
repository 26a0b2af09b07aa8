"""Find the best set over all parts of a graph: solve each part, merge, and refine the shares."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from graphmp.scores import (
    BATCH_NODES,
    NO_FOREST,
    AnyPart,
    Candidate,
    LargePart,
    Part,
    PartSource,
    Statistic,
    best_of,
    best_unconnected,
    component_bound,
    renamed,
)
from graphmp.search import refined
from graphmp.search.large_graph import core_of
from graphmp.search.local_search import improve
from graphmp.search.merge import merge, proposed_forest, side_by_side
from graphmp.search.paper import paper_search
from graphmp.search.query import LoadedPart, Query
from graphmp.search.runner import HERE, Runner
from graphmp.search.windows import search_shape
from numba_kernels.forest import Forest

# Another core is searched only after the score grew by this ratio, and while it still could.
WORTH_A_CORE = 1.002
# This caps the cores of one search, as each reads the large graph again.
CORES_PER_EFFORT = 2
# Up to this g, each smaller g is searched first, so that more components never score less. Beyond
# it that would take too long, as each step costs a search.
STEPWISE_UP_TO = 4


class Proposal(NamedTuple):
    """A part's best set on its own, and a forest of what it could add to other parts' sets."""

    best: Candidate
    forest: Forest


def best_set(parts: Sequence[PartSource], query: Query, run: Runner = HERE) -> Candidate:
    """Return the best candidate within k and g, over all views of the slice."""
    views = query.in_each_view()
    if len(views) == 1:
        return _best_in_view(parts, query, run)
    best, bounds = Candidate(), run.one(query.upper_bounds)
    for view in sorted(views, key=lambda each: -bounds[each.view]):
        cutoff = max(query.cutoff, best.net_score)
        if bounds[view.view] > cutoff:
            found = _best_in_view(parts, view._replace(cutoff=cutoff), run)
            best = best_of(best, run.one(partial(query.restated, found)))
    return best


def _best_in_view(parts: Sequence[PartSource], query: Query, run: Runner) -> Candidate:
    """Return the best candidate in one view: first with one component, and then with more."""
    best, most = Candidate(), min(query.settings.g, query.settings.k)
    # The first part is the largest, and its score lets most others stop at their upper bound.
    for some in (parts[:1], parts[1:]):
        best = best_of(best, *run.in_each(some, partial(_solve, query, 1, best)))
    for g in range(2, most + 1) if most <= STEPWISE_UP_TO else [most]:
        if len(parts) == 1:
            (best,) = run.in_each(parts, partial(_solve, query, g, best))
            continue
        for ask in (_propose, _propose_again):
            proposals = run.in_each(parts, partial(ask, query, g, best))
            best = run.one(partial(_merge_proposals, query, g, best, proposals))
    return best


def _is_refined(query: Query) -> bool:
    return query.settings.method == "refined" and query.shape is None


def _solve(query: Query, g: int, incumbent: Candidate, given: AnyPart) -> Candidate:
    """Return the better of the incumbent and the best set found within one part."""
    if query.scored().is_flat:
        return incumbent
    if isinstance(given, LargePart):
        return _solve_in_cores(query, g, incumbent, given)
    part = query.load(given)
    return best_of(incumbent, part.export(_search(part, query, g, incumbent)))


def _solve_in_cores(query: Query, g: int, best: Candidate, given: LargePart) -> Candidate:
    """Search a core of a large graph, then one round the answer, and so on while that gains."""
    for _ in range(CORES_PER_EFFORT * query.settings.effort):
        core = core_of(given, query, best)
        before, best = best, best if core is None else _solve(query, g, best, core)
        could_gain = WORTH_A_CORE * best.net_score < query.upper_bound()
        if not could_gain or best.net_score <= WORTH_A_CORE * before.net_score:
            break
    return best


def _propose(query: Query, g: int, incumbent: Candidate, given: AnyPart) -> Proposal:
    """Search one part, and return what it proposes to the merge of all parts."""
    assert isinstance(given, Part)  # a large part stands alone
    if not incumbent.size:
        return Proposal(incumbent, NO_FOREST)
    part, goal = query.load(given), query.goal(g)
    if not _is_refined(query):
        best = part.export(_search(part, query, g, Candidate()))
        return Proposal(best, best.forest)
    best = _search(part, query, g, incumbent)
    forest = proposed_forest(part.counted, goal, best, goal.tangent(incumbent))
    return Proposal(part.export(best), renamed(forest, part.codes))


def _propose_again(query: Query, g: int, incumbent: Candidate, given: AnyPart) -> Proposal:
    """Improve a part's share of the incumbent, with the other parts' shares held fixed."""
    assert isinstance(given, Part)
    part, goal = query.load(given), query.goal(g)
    share = part.share(goal, incumbent)
    if 0 < share.size < incumbent.size and _is_refined(query):
        others = (
            incumbent.total_count - share.total_count,
            incumbent.total_baseline - share.total_baseline,
        )
        goal = replace(
            goal,
            statistic=Statistic(goal.statistic.formula, *others),
            k=goal.k - (incumbent.size - share.size),
            g=g - (incumbent.components - share.components),
        )
        share = improve(part.counted, goal, part.share(goal, incumbent), query.effort)
    return Proposal(Candidate(), renamed(share.forest, part.codes))


def _merge_proposals(
    query: Query, g: int, incumbent: Candidate, proposals: list[Proposal]
) -> Candidate:
    """Return the best of the incumbent, each part's own set and the merge of their forests."""
    incumbent = best_of(incumbent, *(proposal.best for proposal in proposals))
    forests = [proposal.forest for proposal in proposals if len(proposal.forest.nodes)]
    if len(forests) < 2:
        return incumbent
    forest = side_by_side(forests)
    return merge(forest, *query.scored().values(forest.nodes), query.goal(g), incumbent)


def _search(part: LoadedPart, query: Query, g: int, incumbent: Candidate) -> Candidate:
    """Search one part, unless an upper bound shows that it cannot beat the incumbent."""
    goal, (_, count, baseline) = query.goal(g), part.counted
    if query.shape is not None:
        assert part.windows is not None
        to_beat = max(incumbent.net_score, query.cutoff if query.settings.g == 1 else 0.0)
        return search_shape(part.counted, part.windows, goal, query.shape, query.settings, to_beat)
    share = part.share(goal, incumbent)
    relaxed = best_unconnected(count, baseline, goal.statistic, goal.k)
    if relaxed.net_score <= incumbent.net_score:
        return share
    may_be_a_batch = incumbent.size > share.size == 0 and len(count) <= 2 * BATCH_NODES
    if may_be_a_batch and component_bound(part.counted, goal.statistic, g) <= incumbent.net_score:
        return share
    if _is_refined(query):
        return refined.search(part.counted, goal, relaxed, share, query.effort)
    return paper_search(part.counted, goal)
