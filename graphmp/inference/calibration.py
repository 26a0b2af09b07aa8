"""What the null says about each family of sets, before the data is searched.

Noise alone gains score with every node that the search may add, at a rate that depends on the graph
and on the counts. A node belongs in a finding only if it adds more than that penalty, which is
measured on draws from the null, as the best score of s = 2 ln n nodes, divided by s. The free
choice of a place is worth about ln n, so at that size it adds a margin of about half a unit of
log-likelihood. The finding does not enter, so replicates can use the same families.
"""

import math
from collections.abc import Sequence
from functools import partial
from statistics import fmean

import numpy as np

from graphmp.inference.families import ANYWHERE, BALLS, SUBSETS, Family, best_of_each
from graphmp.inference.nulls import CALIBRATION, Null
from graphmp.scores import CountsSource, PartSource
from graphmp.search import Query, Search, Shape, best_set, complete, each
from graphmp.settings import AUTO, WIDEST, Settings

PENALTY_DRAWS = 6
SPREAD_DRAWS = 32
LEAST_SPREAD = 0.7  # of the families' median: with few distinct counts, some hardly vary at all


def calibrate(
    parts: Sequence[PartSource], counts: CountsSource, settings: Settings
) -> Search[tuple[Family, ...]]:
    null = Null(counts, settings, CALIBRATION)
    shape = Shape(settings.within) if isinstance(settings.within, int) else None
    if not is_calibrated(settings):
        return (Family(shape),)
    steps = (partial(_null_rate, parts, null, settings, shape, n) for n in range(PENALTY_DRAWS))
    penalty = fmean((yield from each(steps)))
    if settings.within != AUTO:
        return (Family(shape, penalty),)
    families = [*map(Family, BALLS + SUBSETS), Family(ANYWHERE, penalty)]
    numbers = range(PENALTY_DRAWS, PENALTY_DRAWS + SPREAD_DRAWS)
    scores = yield from each(
        partial(_null_scores, parts, null, settings, families, n) for n in numbers
    )
    means, spreads = np.mean(scores, axis=0), np.std(scores, axis=0, ddof=1)
    typical = float(np.median(spreads[spreads > 0])) if spreads.any() else 1.0
    return tuple(
        family._replace(mean=mean, spread=max(spread, LEAST_SPREAD * typical), unit=typical)
        for family, mean, spread in zip(families, means.tolist(), spreads.tolist(), strict=True)
    )


def is_calibrated(settings: Settings) -> bool:
    return settings.size == "calibrated" or settings.within == AUTO


def _null_rate(
    parts: Sequence[PartSource], null: Null, settings: Settings, shape: Shape | None, number: int
) -> float:
    draw = null.draw(number)
    size = min(math.ceil(2 * math.log(max(len(draw.codes), 2))), shape.width if shape else WIDEST)
    search = Settings(
        k=size, statistic=settings.statistic, effort=2, seed=settings.seed, span=settings.span
    )
    query = Query.of(lambda: draw, search)._replace(shape=shape)
    return complete(best_set(parts, query)).net_score / size


def _null_scores(
    parts: Sequence[PartSource], null: Null, settings: Settings, families: list[Family], number: int
) -> list[float]:
    query = Query.of(partial(null.draw, number), settings)
    return [best.net_score for best in complete(best_of_each(parts, query, families))]
