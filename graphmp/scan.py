"""From one slice's parts and counts to its findings, in rank order."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from graphmp.bound import upper_bound
from graphmp.budget import Brief, Call, best_set, direct
from graphmp.calibration import calibrate, recalibrate
from graphmp.counts import Counts
from graphmp.findings import Finding
from graphmp.merge import side_by_side
from graphmp.parts import PartSource
from graphmp.problem import NO_FOREST, Candidate
from graphmp.settings import Settings
from graphmp.study import Study, locate
from numba_kernels.forest import Forest, span
from numba_kernels.jit import NONE


class _Tested(NamedTuple):
    """The result and the charge of the first search, which is the one that replicates repeat."""

    best: Candidate
    charge: float


def scan(
    parts: Sequence[PartSource], counts: Counts | Any, settings: Settings, call: Call = direct
) -> Any:
    """The list of findings, as `call` returns it. With nothing to find it holds one empty finding.

    One part is loaded at a time. `call(function, *arguments)` runs each step. It may return
    placeholders such as `dask.delayed` values, and then `counts` may be one too.
    """
    is_calibrated = settings.size == "calibrated"
    charge = calibrate(parts, counts, settings, call) if is_calibrated else 0.0
    briefs = [call(_first_brief, counts, settings, charge)]
    found = [best_set(parts, briefs[0], settings, call)]
    tested = call(_Tested, found[0], charge)
    if is_calibrated and settings.null == "permutation":
        charge = recalibrate(parts, counts, settings, found[0], call)
        briefs = [call(_first_brief, counts, settings, charge)]
        found = [best_set(parts, briefs[0], settings, call)]
    while len(found) < settings.top and not (call is direct and found[-1].size == 0):
        briefs.append(call(_next_brief, briefs[-1], found[-1]))
        found.append(best_set(parts, briefs[-1], settings, call))
    trees = [call(_spanning_trees, part, briefs[0], *found) for part in parts]
    return call(_ranked, counts, briefs[0], tested, call(_gathered, *found), *trees)


def _first_brief(counts: Counts, settings: Settings, charge: float) -> Brief:
    return Brief(Study.of(counts, settings.statistic), settings, charge)


def _next_brief(brief: Brief, found: Candidate) -> Brief:
    return brief._replace(study=brief.study.without(found))


def _gathered(*found: Candidate) -> list[Candidate]:
    """The sets up to the first search that found nothing."""
    sizes = [candidate.size for candidate in found]
    return list(found[: sizes.index(0) if 0 in sizes else len(found)])


def _spanning_trees(source: PartSource, brief: Brief, *found: Candidate) -> list[Forest]:
    """For each set, a tree of each of its pieces in this part, rooted at its greatest excess."""
    keys, graph = source()
    trees = []
    for candidate in found:
        places, inside = locate(keys, np.sort(candidate.forest.nodes))
        members = places[inside].astype(np.int32)
        count, baseline = brief.study.values(keys[members])
        forest = span(graph, members[np.argsort(baseline - count, kind="stable")])
        trees.append(Forest(keys[forest.nodes], forest.parent))
    return trees


def _ranked(
    counts: Counts, brief: Brief, tested: _Tested, found: list[Candidate], *trees: list[Forest]
) -> list[Finding]:
    """Sort by score: a later search can outdo an earlier one, which was not exact."""
    study, k, findings = brief.study, brief.settings.k, []
    if not found:
        return [_finding(counts, NO_FOREST, 0.0, upper_bound(study, k))]
    scores = [study.statistic.score(each.total_count, each.total_baseline) for each in found]
    for i in sorted(range(len(found)), key=lambda i: -scores[i]):
        forest = side_by_side([in_part[i] for in_part in trees])
        finding = _finding(counts, forest, scores[i], max(upper_bound(study, k), scores[i]))
        merit = tested.best.merit
        if i > 0:  # a later search, which replicates do not repeat
            merit = min(scores[i] - tested.charge * finding.size, merit)
        findings.append(replace(finding, charge=tested.charge, tested_merit=merit))
        study = study.without(found[i])
    return findings


def _finding(counts: Counts, forest: Forest, score: float, bound: float) -> Finding:
    is_root = forest.parent == NONE
    places, known = locate(counts.keys, forest.nodes)
    return Finding(
        nodes=forest.nodes,
        parents=np.where(is_root, forest.nodes, forest.nodes[forest.parent]),
        piece=np.cumsum(is_root, dtype=np.int32),
        score=score,
        upper_bound=bound,
        observed=float(counts.observed[places[known]].sum()),
        expected=float(counts.expected[places[known]].sum()),
    )
