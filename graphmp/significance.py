"""Monte Carlo p-values, with Besag and Clifford's early stop.

Every finding is compared with the best set of each replicate, by score less any charge per node.
A replicate repeats the first search of the data, so no finding is credited with more than that
search reached.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from graphmp.bound import upper_bound
from graphmp.budget import Brief, best_set, direct
from graphmp.counts import Counts
from graphmp.findings import Finding
from graphmp.nulls import REPLICATES, null_draws
from graphmp.parts import PartSource
from graphmp.settings import Settings
from graphmp.study import Study

TIE = 1 - 1e-9  # a replicate this close to the observed score has matched it


def replicate_scores(
    parts: Sequence[PartSource],
    counts: Counts,
    settings: Settings,
    findings: Sequence[Finding],
    numbers: range,
) -> list[float]:
    """The best score of each numbered replicate, or 0 where it cannot match any finding."""
    least = TIE * min(finding.tested_merit for finding in findings)
    scores = []
    for draw in null_draws(counts, settings, REPLICATES, numbers):
        study = Study.of(draw, settings.statistic)
        if upper_bound(study, settings.k) < least:
            scores.append(0.0)
        else:
            best = best_set(parts, Brief(study, settings, findings[0].charge), settings, direct)
            scores.append(best.merit)
    return scores


def next_replicates(
    findings: Sequence[Finding], scores: Sequence[float], settings: Settings
) -> range:
    """The replicates to run next, given the scores so far. Empty when all p-values are settled."""
    done, enough = len(scores), _enough_matches(settings)
    matches = min(len(_matches(finding, scores)) for finding in findings)
    if findings[0].size == 0 or matches >= enough:
        return range(done, done)
    # As many as the rate of matches so far suggests, but not many more than have run already.
    wave = min((enough - matches) * (done + 1) // (matches + 1), max(3 * done, enough))
    return range(done, min(done + max(wave, 2), settings.replicates))


def with_p_values(
    findings: Sequence[Finding], scores: Sequence[float], settings: Settings
) -> list[Finding]:
    """The findings with p-values, which do not depend on how far past the stop `scores` go."""
    if settings.replicates == 0:
        return list(findings)
    return [replace(each, p_value=_p_value(each, scores, settings)) for each in findings]


def _enough_matches(settings: Settings) -> int:
    """After this many matches the full run's p-value would be about 0.1 or more."""
    return max(10, (settings.replicates + 1) // 10)


def _matches(finding: Finding, scores: Sequence[float]) -> np.ndarray:
    return np.flatnonzero(np.asarray(scores) >= TIE * finding.tested_merit)


def _p_value(finding: Finding, scores: Sequence[float], settings: Settings) -> float:
    if finding.size == 0:
        return 1.0
    matches, enough = _matches(finding, scores), _enough_matches(settings)
    if len(matches) >= enough:
        return enough / (int(matches[enough - 1]) + 1)
    return (len(matches) + 1) / (len(scores) + 1)
