"""One slice as one statistic sees it."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field

import numpy as np

from graphmp.scores.counts import AnyCounts, Counts, locate
from graphmp.scores.problem import Candidate
from graphmp.scores.statistics import Statistic
from numba_kernels.formulas import ROUNDING
from numba_kernels.jit import Floats, Ints

Rows = tuple[np.ndarray, np.ndarray, np.ndarray]  # codes, counts and baselines


@dataclass(frozen=True)
class ScoredSlice:
    """What each node adds to the totals of a set: a count and a baseline."""

    counts: AnyCounts
    statistic: Statistic
    is_mean: bool  # `ems`, which divides by the number of members
    is_flat: bool  # nothing is above its baseline
    relaxed: dict[Hashable, Candidate] = field(default_factory=dict)  # kept for `Query.relaxed`

    @classmethod
    def of(cls, counts: AnyCounts, statistic: str) -> "ScoredSlice":
        # The baseline of `kulldorff` is the slice's own rate, which may be below expected.
        is_mean, is_flat, totals = statistic == "ems", statistic != "kulldorff", np.zeros(2)
        for chunk in counts.chunks():
            totals += [column.sum() for column in _added(chunk, slice(None), is_mean)]
            is_flat = is_flat and not (is_mean and chunk.value is not None)
            is_flat = is_flat and not np.any(chunk.observed > chunk.expected * (1 + ROUNDING))
        return cls(counts, Statistic.named(statistic, *totals.tolist()), is_mean, is_flat)

    def chunks(self) -> Iterator[Rows]:
        """The code, count and baseline of each node with a row."""
        return ((c.codes, *_added(c, slice(None), self.is_mean)) for c in self.counts.chunks())

    def values(self, codes: Ints) -> tuple[Floats, Floats]:
        """The count and baseline of each code."""
        rows = self.counts.holding(codes)
        places, known = locate(rows.codes, codes)
        if known.all():
            return _added(rows, places, self.is_mean)
        count, baseline = np.zeros(len(codes)), np.full(len(codes), float(self.is_mean))
        count[known], baseline[known] = _added(rows, places[known], self.is_mean)
        return count, baseline


def _added(counts: Counts, rows: np.ndarray | slice, is_mean: bool) -> tuple[Floats, Floats]:
    if is_mean and counts.value is not None:
        value = counts.value[rows]
        return value, np.ones(len(value))
    observed, expected = counts.observed[rows], counts.expected[rows]
    if not is_mean:
        return observed, expected
    ratio = np.divide(observed, expected, out=np.zeros(len(observed)), where=expected > 0)
    return ratio, np.ones(len(ratio))
