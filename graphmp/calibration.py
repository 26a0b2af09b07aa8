"""The charge per node that stops a finding from growing on noise."""

from collections.abc import Sequence
from typing import Any

from graphmp.budget import Brief, Call, best_set, direct
from graphmp.counts import Counts
from graphmp.nulls import CALIBRATION, null_draws
from graphmp.parts import PartSource
from graphmp.settings import Settings
from graphmp.study import Study

DRAWS = 3


def calibrate(parts: Sequence[PartSource], counts: Counts, settings: Settings, call: Call) -> Any:
    rates = [call(_null_rate, list(parts), counts, settings, draw) for draw in range(DRAWS)]
    return call(_mean, *rates)


def _null_rate(parts: list[PartSource], counts: Counts, settings: Settings, draw: int) -> float:
    null = next(null_draws(counts, settings, CALIBRATION, [draw]))
    best = best_set(parts, Brief(Study.of(null, settings.statistic), settings), settings, direct)
    return best.merit / max(best.size, 1)


def _mean(*rates: float) -> float:
    return sum(rates) / len(rates)
