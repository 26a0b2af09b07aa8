"""The emerging areas of a literature's newest period."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from graphmp.emerging.dealing import p_values
from graphmp.emerging.literature import Literature
from graphmp.emerging.neighbourhoods import STRONGEST_TIES, citation_walk, neighbours, promising
from graphmp.emerging.topics import are_cited_together, one_topic
from graphmp.findings import Finding
from graphmp.inference import ranked, spanning_trees
from graphmp.scores import Candidate, CountedGraph, Counts, Goal, Part, unlinked
from graphmp.search import Query, among, best_in_windows
from graphmp.settings import AreaSettings, Settings
from numba_kernels.jit import Ints
from numba_kernels.nearness import cohesion, nearest
from numba_kernels.windows import Windows

LEAST_WIDTH = 30
EFFORT = 2


def find_areas(literature: Literature, settings: AreaSettings) -> tuple[Counts, list[Finding]]:
    """The period's counts and its areas, by score. With none there is one, which is empty."""
    papers, now = np.arange(len(literature), dtype=np.int32), literature.now
    counts = Counts(papers, literature.observed(now), literature.expected(now))
    query = Query.of(lambda: counts, Settings(k=settings.k, statistic="ebp"))
    part = Part(papers, neighbours(literature, counts.observed > 0))
    counted = CountedGraph(part.graph, counts.observed, counts.expected)
    found = _best_areas(literature, counted, query.goal(1), settings)
    findings = ranked(query, found, spanning_trees(query, found, part))[1]
    if not settings.replicates:
        return counts, findings
    tested = p_values(literature, [area.nodes for area in findings], settings) if found else [1.0]
    return counts, [replace(area, p_value=p) for area, p in zip(findings, tested, strict=True)]


def _best_areas(
    literature: Literature, counted: CountedGraph, goal: Goal, settings: AreaSettings
) -> list[Candidate]:
    """The best area, then the best among the other papers, and so on."""

    def candidate(members: Sequence[int] | Ints) -> Candidate:
        return goal.candidate(unlinked(np.asarray(members)), counted.counts, counted.baselines)

    def score(members: Sequence[int] | Ints) -> float:
        return candidate(members).net_score

    free = counted.counts > 0  # an uncited paper cannot hold an area together
    windows = _windows(literature, counted, max(settings.k, LEAST_WIDTH))
    areas: list[Ints] = []
    while True:
        windows = windows._replace(rows=among(windows.rows, free))
        best = best_in_windows(counted, goal, windows, EFFORT, settings.seed)
        if not best.size:
            break
        members = one_topic(literature, best.forest.nodes, score)
        free[members] = False
        for number, area in enumerate(areas):  # a topic may be wider than a window
            both = np.union1d(area, members)
            if (
                len(both) <= settings.k
                and score(both) > score(area)
                and are_cited_together(literature, area, members)
                and len(one_topic(literature, both, score)) == len(both)
            ):
                areas[number] = both
                break
        else:
            if len(areas) == settings.top:
                break
            areas.append(members)
    return list(map(candidate, areas))


def _windows(literature: Literature, counted: CountedGraph, width: int) -> Windows:
    """Round each paper that the last two periods cite. A window that is one topic is preferred."""
    walk = citation_walk(*literature.citations(), np.ones(len(literature), np.bool_), width)
    cited = np.unique(literature.citations(literature.now - 1)[1])
    centres = promising(walk, cited, counted.counts, counted.baselines)
    rows = nearest(walk, centres, width, False)
    return Windows(rows, width, cohesion(walk, rows, STRONGEST_TIES))
