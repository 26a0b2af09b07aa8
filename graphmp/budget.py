"""The best set over all parts of a graph: solve each part, merge, and ask again.

Every step is a plain function run through `call`, so that the same plan can run at once or
become a graph of tasks. Steps exchange only small things: sets and forests of about k nodes.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from graphmp import refined
from graphmp.bound import best_unconnected, component_bound
from graphmp.climbing import best_cut
from graphmp.merge import merge, side_by_side
from graphmp.paper import paper_search
from graphmp.parts import BATCH_NODES, PartSource
from graphmp.problem import NO_FOREST, Candidate, Goal, best_of
from graphmp.settings import Settings
from graphmp.starts import reserve
from graphmp.statistics import Beside
from graphmp.study import LoadedPart, Study
from numba_kernels.forest import Forest

Call = Callable[..., Any]


def direct(function: Callable[..., Any], *arguments: Any) -> Any:
    return function(*arguments)


class Brief(NamedTuple):
    """All that a step needs besides its part."""

    study: Study
    settings: Settings
    charge: float = 0.0

    def goal(self, g: int) -> Goal:
        k = min(self.settings.k, 2**31 - 2)
        return Goal(self.study.statistic, k, g, self.charge)


class Offer(NamedTuple):
    """A part's best set on its own, and a forest of what it could add to other parts' pieces."""

    best: Candidate
    forest: Forest


def best_set(parts: Sequence[PartSource], brief: Brief, settings: Settings, call: Call) -> Any:
    """The best candidate within k and g, as `call` returns it. `brief` may be such a value too."""
    if not parts:
        return call(Candidate)
    # The first part is the largest, and its score lets most others stop at their upper bound.
    first = call(solve, parts[0], brief, 1, Candidate())
    best = call(best_of, first, *(call(solve, part, brief, 1, first) for part in parts[1:]))
    for g in _piece_counts(min(settings.g, settings.k)):
        if len(parts) == 1:
            best = call(solve, parts[0], brief, g, best)
            continue
        for ask in (offer, offer_again):
            offers = [call(ask, part, brief, g, best) for part in parts]
            best = call(merge_offers, brief, g, best, *offers)
    return best


def _piece_counts(most: int) -> Iterator[int]:
    """Each count starts from the answer to the one before, so more pieces never score less."""
    g = 1
    while g < most:
        g = min(g + 1 if g < 4 else 2 * g, most)
        yield g


def solve(source: PartSource, brief: Brief, g: int, incumbent: Candidate) -> Candidate:
    """The better of the incumbent and the best set found within one part."""
    if brief.study.is_flat:
        return incumbent
    part = brief.study.load(source())
    return best_of(incumbent, _exported(part, _search(part, brief, g, incumbent)))


def offer(source: PartSource, brief: Brief, g: int, incumbent: Candidate) -> Offer:
    if not incumbent.size:
        return Offer(incumbent, NO_FOREST)
    part, goal = brief.study.load(source()), brief.goal(g)
    if brief.settings.method == "paper":
        best = _search(part, brief, g, Candidate())
        return Offer(_exported(part, best), part.export(best.forest))
    best = _search(part, brief, g, incumbent)
    forest = reserve(part.field, goal, best, goal.tangent(incumbent))
    return Offer(_exported(part, best), part.export(forest))


def offer_again(source: PartSource, brief: Brief, g: int, incumbent: Candidate) -> Offer:
    """Improve a part's share of the incumbent, with the other parts' shares held fixed."""
    part, goal = brief.study.load(source()), brief.goal(g)
    _, count, baseline = part.field
    share = goal.candidate(part.share(incumbent.forest), count, baseline)
    if 0 < share.size < incumbent.size and brief.settings.method == "refined":
        whole = goal.statistic
        others = (
            incumbent.total_count - share.total_count,
            incumbent.total_baseline - share.total_baseline,
        )
        goal = replace(
            goal,
            statistic=Beside(whole.total_count, whole.total_baseline, whole, *others),
            k=goal.k - (incumbent.size - share.size),
            g=g - (incumbent.pieces - share.pieces),
        )
        start = goal.candidate(share.forest, count, baseline)
        share = refined.improve(part.field, goal, start, brief.settings)
    return Offer(Candidate(), part.export(share.forest))


def merge_offers(brief: Brief, g: int, incumbent: Candidate, *offers: Offer) -> Candidate:
    incumbent = best_of(incumbent, *(offer.best for offer in offers))
    forests = [offer.forest for offer in offers if len(offer.forest.nodes)]
    if len(forests) < 2:
        return incumbent
    forest = side_by_side(forests)
    return merge(forest, *brief.study.values(forest.nodes), brief.goal(g), incumbent)


def _search(part: LoadedPart, brief: Brief, g: int, incumbent: Candidate) -> Candidate:
    """Search one part, unless an upper bound shows that it cannot beat the incumbent."""
    goal, (graph, count, baseline) = brief.goal(g), part.field
    share = goal.candidate(part.share(incumbent.forest), count, baseline)
    relaxed = best_unconnected(count, baseline, goal.statistic, goal.k)
    if relaxed.merit <= incumbent.merit:
        return share
    may_be_scraps = incumbent.size > share.size == 0 and len(count) <= 2 * BATCH_NODES
    if may_be_scraps and component_bound(part.field, goal.statistic, g) <= incumbent.merit:
        return share
    if brief.settings.method == "refined":
        return refined.search(part.field, goal, relaxed, share, brief.settings)
    forest = paper_search(graph, count, baseline, goal.statistic, goal.k, g)[0]
    found = goal.candidate(forest, count, baseline)
    if goal.charge and found.size:
        found = best_cut(part.field, goal, found.forest, found).candidate
    return found


def _exported(part: LoadedPart, candidate: Candidate) -> Candidate:
    return candidate._replace(forest=part.export(candidate.forest))
