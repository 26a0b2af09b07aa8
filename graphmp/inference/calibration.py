"""The penalty per node that stops a finding from growing on noise.

Noise alone gains score with every node that the search may add, at a rate that depends on the graph
and on the counts. A node belongs in a finding only if it adds more than that. The rate is measured
on draws from the null, as the best score of s = 2 ln n nodes, divided by s. The free choice of a
place is worth about ln n, so at that size it adds a margin of about half a unit of log-likelihood.
Neither k nor the finding enters, so replicates can use the same penalty.
"""

import math
from collections.abc import Sequence
from functools import partial
from statistics import fmean

from graphmp.inference.nulls import CALIBRATION, Null
from graphmp.scores import CountsSource, PartSource
from graphmp.search import Query, Search, best_set, complete, each
from graphmp.settings import Settings

DRAWS = 6


def calibrate(
    parts: Sequence[PartSource], counts: CountsSource, settings: Settings
) -> Search[float]:
    null = Null(counts, settings, CALIBRATION)
    steps = (partial(_null_rate, parts, null, settings, number) for number in range(DRAWS))
    return fmean((yield from each(steps)))


def _null_rate(parts: Sequence[PartSource], null: Null, settings: Settings, number: int) -> float:
    draw = null.draw(number)
    size = math.ceil(2 * math.log(max(len(draw.codes), 2)))
    search = Settings(k=size, statistic=settings.statistic, effort=2, seed=settings.seed)
    return complete(best_set(parts, Query.of(lambda: draw, search))).net_score / size
