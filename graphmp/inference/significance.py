"""Monte Carlo p-values, with Besag and Clifford's early stop.

Every finding is compared with the best set of each replicate, by its evidence.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from graphmp.findings import Finding
from graphmp.inference.families import Family, best_of_each, evidence
from graphmp.inference.nulls import REPLICATES, Null
from graphmp.inference.ranking import Scan
from graphmp.scores import CountsSource, PartSource
from graphmp.search import Query, Search, complete, each
from graphmp.settings import Settings

TIE = 1e-9  # a replicate this close to the observed score has matched it


def with_p_values(
    parts: Sequence[PartSource], counts: CountsSource, settings: Settings, scanned: Scan
) -> Search[list[Finding]]:
    findings, families, observed = scanned
    if not settings.replicates:
        return findings
    if not observed:
        return [replace(findings[0], p_value=1.0)]
    null = Null(counts, settings, REPLICATES)
    replicate = partial(_replicate, parts, null, settings, families, _tie(min(observed)))
    p_values = yield from monte_carlo(observed, replicate, settings.replicates)
    return [replace(found, p_value=p) for found, p in zip(findings, p_values, strict=True)]


def _replicate(
    parts: Sequence[PartSource],
    null: Null,
    settings: Settings,
    families: tuple[Family, ...],
    least: float,
    number: int,
) -> float:
    """The evidence in one replicate. Below `least` it may be too low."""
    query = Query.of(partial(null.draw, number), settings)
    return evidence(families, complete(best_of_each(parts, query, families, least)))


def monte_carlo(
    observed: Sequence[float], replicate: Callable[[int], float], most: int
) -> Search[list[float]]:
    """The p-value of each observed score. Replicates go out in waves until all are settled."""
    enough = max(10, (most + 1) // 10)  # matches, after which p would be about 0.1 or more
    scores: list[float] = []
    while (done := len(scores)) < most and (seen := len(_matches(max(observed), scores))) < enough:
        # As many as the rate of matches so far suggests, but not many more than have run already.
        wave = min((enough - seen) * (done + 1) // (seen + 1), max(3 * done, enough))
        numbers = range(done, min(done + max(wave, 2), most))
        scores += yield from each(partial(replicate, number) for number in numbers)
    return [_p_value(_matches(score, scores), enough, len(scores)) for score in observed]


def _tie(score: float) -> float:
    return score - TIE * abs(score)


def _matches(score: float, scores: Sequence[float]) -> np.ndarray:
    return np.flatnonzero(np.asarray(scores) >= _tie(score))


def _p_value(matches: np.ndarray, enough: int, done: int) -> float:
    """It does not depend on how far past the stop the last wave went."""
    if len(matches) >= enough:
        return enough / (int(matches[enough - 1]) + 1)
    return (len(matches) + 1) / (done + 1)
