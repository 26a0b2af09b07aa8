"""From one slice's parts and counts to its findings, in rank order."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from graphmp.findings import Finding
from graphmp.inference.calibration import calibrate, is_calibrated
from graphmp.inference.families import Family, best_of_each, choose, evidence
from graphmp.inference.nulls import background
from graphmp.proof import proven
from graphmp.scores import (
    NO_FOREST,
    AnyPart,
    Candidate,
    CountsSource,
    PartSource,
    ScoredSlice,
    locate,
    renamed,
)
from graphmp.search import Lazy, Query, Search, in_each, one, side_by_side
from graphmp.settings import Settings
from numba_kernels.forest import Forest, span
from numba_kernels.jit import NONE


class Scan(NamedTuple):
    """A slice's findings, and what replicates need in order to repeat the search and match them."""

    findings: list[Finding]
    families: tuple[Family, ...]
    evidence: list[float]


def scan(parts: Sequence[PartSource], counts: CountsSource, settings: Settings) -> Search[Scan]:
    """With nothing to find there is one finding, which is empty."""
    tested = families = yield from calibrate(parts, counts, settings)
    whole = query = Query.of(counts, settings)
    first = rivals = yield from best_of_each(parts, query, families)
    best = yield from choose(parts, query, families, rivals)
    if is_calibrated(settings) and settings.null == "permutation":
        # In a shuffle, the high counts of the finding itself would pass for noise.
        rest = Lazy(partial(background, counts, best.forest.nodes, settings.seed))
        families = yield from calibrate(parts, rest, settings)
        rivals = yield from best_of_each(parts, query, families)
        best = yield from choose(parts, query, families, rivals)
    # Replicates repeat the first search, so no later one is credited with more than that reached.
    found, bounds, levels = [], [], [evidence(tested, first)]
    while best.size:
        if settings.gap is not None:
            best, bound = yield from one(partial(proven, parts, query, best))
            bounds.append(bound)
        found.append(best)
        if len(found) == settings.top:
            break
        query = query.without(best)
        rivals = yield from best_of_each(parts, query, families)
        best = yield from choose(parts, query, families, rivals)
        levels.append(
            min(evidence(tested, list(map(_repriced, rivals, families, tested))), levels[0])
        )
    trees = yield from in_each(parts, partial(spanning_trees, whole, found))
    forests = [side_by_side(in_parts) for in_parts in zip(*trees, strict=True)]
    order, findings = yield from one(partial(ranked, whole, found, forests, bounds))
    return Scan(findings, tested, [levels[number] for number in order])


def _repriced(best: Candidate, now: Family, then: Family) -> Candidate:
    return best._replace(net_score=best.net_score + (now.penalty - then.penalty) * best.size)


def spanning_trees(query: Query, found: list[Candidate], given: AnyPart) -> list[Forest]:
    """For each set, a tree of each of its pieces in this part, rooted at its greatest excess."""
    trees = []
    for candidate in found:
        part = given.holding(candidate.forest.nodes)
        places, inside = locate(part.codes, np.sort(candidate.forest.nodes))
        members = places[inside].astype(np.int32)
        count, baseline = query.views()[candidate.view].values(part.codes[members])
        forest = span(part.graph, members[np.argsort(baseline - count, kind="stable")])
        trees.append(renamed(forest, part.codes))
    return trees


def ranked(
    query: Query,
    found: list[Candidate],
    forests: list[Forest],
    bounds: Sequence[float] = (),
) -> tuple[list[int], list[Finding]]:
    """The sets' numbers and their findings, by score: a later search can outdo an earlier one.

    A set's proven bound, if there are any, holds for the nodes that the sets before it leave.
    """
    if not found:
        return [], [_finding(query.scored(), NO_FOREST, 0.0, max(query.upper_bounds()))]
    views, findings = [query.views()[each.view] for each in found], []
    scores = [
        view.statistic.score(each.total_count, each.total_baseline)
        for view, each in zip(views, found, strict=True)
    ]
    order = sorted(range(len(found)), key=lambda i: -scores[i])
    for rank, i in enumerate(order):
        bound = max(min([max(query.upper_bounds()), *bounds[: min(order[rank:]) + 1]]), scores[i])
        findings.append(_finding(views[i], forests[i], scores[i], bound))
        query = query.without(found[i])
    return order, findings


def _finding(view: ScoredSlice, forest: Forest, score: float, bound: float) -> Finding:
    is_root = forest.parent == NONE
    members = view.counts.holding(forest.nodes).at(forest.nodes).summed(view.duration)
    return Finding(
        nodes=forest.nodes,
        parents=np.where(is_root, forest.nodes, forest.nodes[forest.parent]),
        piece=np.cumsum(is_root, dtype=np.int32),
        score=score,
        upper_bound=bound,
        observed=float(members.observed.sum()),
        expected=float(members.expected.sum()),
        duration=view.duration,
    )
