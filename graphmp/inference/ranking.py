"""From one slice's parts and counts to its findings, in rank order."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from graphmp.findings import Finding
from graphmp.inference.calibration import calibrate
from graphmp.inference.nulls import background
from graphmp.scores import (
    NO_FOREST,
    Candidate,
    Counts,
    CountsSource,
    Part,
    PartSource,
    locate,
    renamed,
)
from graphmp.search import Lazy, Query, Search, best_set, in_each, one, side_by_side
from graphmp.settings import Settings
from numba_kernels.forest import Forest, span
from numba_kernels.jit import NONE


def scan(
    parts: Sequence[PartSource], counts: CountsSource, settings: Settings
) -> Search[list[Finding]]:
    """The findings, without p-values. With nothing to find there is one, which is empty."""
    is_calibrated = settings.size == "calibrated"
    penalty = (yield from calibrate(parts, counts, settings)) if is_calibrated else 0.0
    query = tested = Query.of(counts, settings, penalty)
    first = best = yield from best_set(parts, query)
    if is_calibrated and settings.null == "permutation":
        # In a shuffle, the high counts of the finding itself would pass for noise.
        rest = Lazy(partial(background, counts, first.forest.nodes, settings.seed))
        query = query._replace(penalty=(yield from calibrate(parts, rest, settings)))
        best = yield from best_set(parts, query)
    found = []
    while best.size:
        found.append(best)
        query = query.without(best)
        best = (yield from best_set(parts, query)) if len(found) < settings.top else Candidate()
    trees = yield from in_each(parts, partial(_spanning_trees, query, found))
    return (yield from one(partial(_ranked, counts, tested, first, found, trees)))


def _spanning_trees(query: Query, found: list[Candidate], part: Part) -> list[Forest]:
    """For each set, a tree of each of its pieces in this part, rooted at its greatest excess."""
    trees = []
    for candidate in found:
        places, inside = locate(part.codes, np.sort(candidate.forest.nodes))
        members = places[inside].astype(np.int32)
        count, baseline = query.scored().values(part.codes[members])
        forest = span(part.graph, members[np.argsort(baseline - count, kind="stable")])
        trees.append(renamed(forest, part.codes))
    return trees


def _ranked(
    counts: CountsSource,
    query: Query,
    first: Candidate,
    found: list[Candidate],
    trees: list[list[Forest]],
) -> list[Finding]:
    """Sort by score: a later search can outdo an earlier one, which was not exact.

    `query` and `first` are those of the first search, which is the one that replicates repeat.
    """
    if not found:
        return [_finding(counts(), NO_FOREST, 0.0, query.upper_bound())]
    statistic, findings = query.scored().statistic, []
    scores = [statistic.score(each.total_count, each.total_baseline) for each in found]
    for i in sorted(range(len(found)), key=lambda i: -scores[i]):
        forest = side_by_side([in_part[i] for in_part in trees])
        finding = _finding(counts(), forest, scores[i], max(query.upper_bound(), scores[i]))
        tested = first.net_score
        if i > 0:
            tested = min(scores[i] - query.penalty * finding.size, tested)
        findings.append(replace(finding, penalty=query.penalty, tested_score=tested))
        query = query.without(found[i])
    return findings


def _finding(counts: Counts, forest: Forest, score: float, bound: float) -> Finding:
    is_root = forest.parent == NONE
    places, known = locate(counts.codes, forest.nodes)
    return Finding(
        nodes=forest.nodes,
        parents=np.where(is_root, forest.nodes, forest.nodes[forest.parent]),
        piece=np.cumsum(is_root, dtype=np.int32),
        score=score,
        upper_bound=bound,
        observed=float(counts.observed[places[known]].sum()),
        expected=float(counts.expected[places[known]].sum()),
    )
