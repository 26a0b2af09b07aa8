"""The emerging areas of a literature's newest period."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from graphmp.emerging.bridges import one_topic
from graphmp.emerging.dealing import p_values
from graphmp.emerging.literature import Literature
from graphmp.emerging.neighbourhoods import citation_walk, neighbours
from graphmp.findings import Finding
from graphmp.inference import ranked, spanning_trees
from graphmp.scores import Candidate, CountedGraph, Counts, Goal, Part, unlinked
from graphmp.search import Query, among, best_in_windows
from graphmp.settings import AreaSettings, Settings
from numba_kernels.jit import Ints
from numba_kernels.nearness import cohesion, nearest
from numba_kernels.windows import Windows

LEAST_WIDTH = 30
STRONGEST_TIES = 10  # of each paper, by which a window's cohesion is judged
EFFORT = 2


def find_areas(literature: Literature, settings: AreaSettings) -> tuple[Counts, list[Finding]]:
    """The period's counts and its areas, by score. With none there is one, which is empty."""
    papers, now = np.arange(len(literature), dtype=np.int32), literature.now
    counts = Counts(papers, literature.observed(now), literature.expected(now))
    query = Query.of(lambda: counts, Settings(k=settings.k, statistic="ebp"))
    part = Part(papers, neighbours(literature, counts.observed > 0))
    counted = CountedGraph(part.graph, counts.observed, counts.expected)
    found = list(islice(_disjoint(literature, counted, query.goal(1), settings), settings.top))
    findings = ranked(lambda: counts, query, found, spanning_trees(query, found, part))[1]
    if not settings.replicates:
        return counts, findings
    tested = p_values(literature, [area.nodes for area in findings], settings) if found else [1.0]
    return counts, [replace(area, p_value=p) for area, p in zip(findings, tested, strict=True)]


def _disjoint(
    literature: Literature, counted: CountedGraph, goal: Goal, settings: AreaSettings
) -> Iterator[Candidate]:
    """The best area, then the best among the other papers, and so on."""

    def candidate(members: Sequence[int] | Ints) -> Candidate:
        return goal.candidate(unlinked(np.asarray(members)), counted.counts, counted.baselines)

    free = counted.counts > 0  # an uncited paper cannot hold an area together
    if not free.any():
        return
    windows = _windows(literature, max(settings.k, LEAST_WIDTH))
    while True:
        windows = windows._replace(rows=among(windows.rows, free))
        best = best_in_windows(counted, goal, windows, EFFORT, settings.seed)
        if not best.size:
            return
        members = one_topic(literature, best.forest.nodes, lambda some: candidate(some).net_score)
        free[members] = False
        yield candidate(members)


def _windows(literature: Literature, width: int) -> Windows:
    """Round each paper that the last two periods cite. A window that is one topic is preferred."""
    walk = citation_walk(*literature.citations(), np.ones(len(literature), np.bool_), width)
    centres = np.unique(literature.citations(literature.now - 1)[1])
    rows = nearest(walk, centres, width, False)
    return Windows(rows, width, cohesion(walk, rows, STRONGEST_TIES))
