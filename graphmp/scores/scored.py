"""One slice as one statistic sees it."""

from dataclasses import dataclass

import numpy as np

from graphmp.scores.counts import Counts, locate
from graphmp.scores.statistics import Statistic
from numba_kernels.formulas import ROUNDING
from numba_kernels.jit import Floats, Ints


@dataclass(frozen=True)
class ScoredSlice:
    """What each node with a row adds to the totals of a set."""

    codes: Ints
    count: Floats
    baseline: Floats
    statistic: Statistic
    connectors: bool
    connector_baseline: float  # 1 for `ems`, which divides by the number of members
    is_flat: bool  # nothing is above its baseline

    @classmethod
    def of(cls, counts: Counts, statistic: str) -> "ScoredSlice":
        count, baseline = counts.observed, counts.expected
        is_flat = not np.any(count > baseline * (1 + ROUNDING))
        if statistic == "ems":
            if counts.value is None:
                count = np.divide(count, baseline, out=np.zeros(len(count)), where=baseline > 0)
            else:
                count, is_flat = counts.value, False
            baseline = np.ones(len(count))
        elif statistic == "kulldorff":
            is_flat = False  # its baseline is the slice's own rate, which may be below expected
        totals = float(count.sum()), float(baseline.sum())
        return cls(
            codes=counts.codes,
            count=count,
            baseline=baseline,
            statistic=Statistic.named(statistic, *totals),
            connectors=counts.connectors,
            connector_baseline=float(statistic == "ems"),
            is_flat=is_flat,
        )

    def values(self, codes: Ints) -> tuple[Floats, Floats]:
        """The count and baseline of each code."""
        places, known = locate(self.codes, codes)
        if known.all():
            return self.count.take(places), self.baseline.take(places)
        count, baseline = np.zeros(len(codes)), np.full(len(codes), self.connector_baseline)
        count[known], baseline[known] = self.count[places[known]], self.baseline[places[known]]
        return count, baseline
