"""The charge per node that stops a finding from growing on noise.

Noise alone gains score with every node that the search may add, at a rate that depends on the graph
and on the counts. A node belongs in a finding only if it adds more than that. The rate is measured
on draws from the null, as the best score of s = 2 ln n nodes, divided by s. The free choice of a
place is worth about ln n, so at that size it adds a margin of about half a unit of log-likelihood.
Neither k nor the finding enters, so replicates can use the same charge.
"""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import Any

from graphmp.budget import Brief, Call, best_set, direct
from graphmp.counts import Counts
from graphmp.nulls import CALIBRATION, background, null_draws
from graphmp.parts import PartSource
from graphmp.problem import Candidate
from graphmp.settings import Settings
from graphmp.study import Study

DRAWS = 6


def calibrate(parts: Sequence[PartSource], counts: Counts, settings: Settings, call: Call) -> Any:
    """The charge, as `call` returns it."""
    rates = [call(_null_rate, list(parts), counts, settings, draw) for draw in range(DRAWS)]
    return call(_mean, *rates)


def recalibrate(
    parts: Sequence[PartSource], counts: Counts, settings: Settings, found: Candidate, call: Call
) -> Any:
    """The charge without a first finding, whose high counts would pass for noise in a shuffle."""
    return calibrate(parts, call(_without, counts, found, settings), settings, call)


def _without(counts: Counts, found: Candidate, settings: Settings) -> Counts:
    return background(counts, found.forest.nodes, settings.seed)


def _null_rate(parts: list[PartSource], counts: Counts, settings: Settings, draw: int) -> float:
    size = math.ceil(2 * math.log(max(len(counts.keys), 2)))
    search = Settings(k=size, statistic=settings.statistic, effort=2, seed=settings.seed)
    null = next(null_draws(counts, settings, CALIBRATION, [draw]))
    brief = Brief(Study.of(null, settings.statistic), search)
    return best_set(parts, brief, search, direct).merit / size


def _mean(*rates: float) -> float:
    return fmean(rates)
