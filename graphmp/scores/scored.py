"""One slice as one statistic sees it."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from graphmp.scores.counts import AnyCounts, Counts, locate
from graphmp.scores.models import MODELS, Model, Terms
from graphmp.scores.problem import Candidate
from graphmp.scores.statistics import Statistic
from numba_kernels.formulas import EMS, ROUNDING
from numba_kernels.jit import Ints

Rows = tuple[np.ndarray, np.ndarray, np.ndarray]  # codes, counts and baselines
NO_CODE = np.array([-1], np.int32)


@dataclass(frozen=True)
class ScoredSlice:
    """What each node adds to the totals of a set: a count and a baseline.

    It is one *view* of a slice. There is one for each duration, and for each level of the model.
    """

    counts: AnyCounts
    model: Model
    parameters: Sequence[float]  # of the terms, for each slice of the duration
    statistic: Statistic
    is_flat: bool  # nothing is above its baseline
    relaxed: dict[Hashable, Candidate] = field(default_factory=dict)  # kept for `Query.relaxed`

    @property
    def duration(self) -> int:
        return len(self.parameters)

    @property
    def link_baseline(self) -> float:
        """Return the baseline of a node that has no row."""
        return float(self.values(NO_CODE)[1][0])

    def chunks(self) -> Iterator[Rows]:
        """Yield the code, count and baseline of each node with a row, a chunk at a time."""
        return ((c.codes, *_terms(self.model, self.parameters, c)) for c in self.counts.chunks())

    def values(self, codes: Ints) -> Terms:
        """Return the count and the baseline of each of these codes."""
        rows = self.counts.holding(codes)
        places, known = locate(rows.codes, codes)
        if not known.all():
            return _terms(self.model, self.parameters, rows.at(codes))
        if 2 * len(codes) < len(rows.codes):
            return _terms(self.model, self.parameters, rows.take(places))
        count, baseline = _terms(self.model, self.parameters, rows)
        return count.take(places), baseline.take(places)


def view_count(statistic: str, span: int | None) -> int:
    """Return how many views a slice has: one for each duration and level."""
    return len(MODELS[statistic].levels) * (span or 1)


def views_of(counts: AnyCounts, statistic: str) -> list[ScoredSlice]:
    """Return a slice's view for each duration and level, the shortest duration first."""
    model = MODELS[statistic]
    first = counts.whole() if model.fit else next(counts.chunks())  # a fit needs every row
    slices = first, *first.earlier
    fitted = [model.fit(each) for each in slices] if model.fit else []
    return [
        _view(counts, model, fitted[:duration] or [level] * duration, level)
        for duration in range(1, len(slices) + 1)
        for level in model.levels
    ]


def _view(counts: AnyCounts, model: Model, parameters: list[float], level: float) -> ScoredSlice:
    """Return one view, with a statistic that is built from the totals of the whole slice."""
    totals, is_flat = np.zeros(2), model.formula == EMS  # EMS would score ratios of 1 too
    for chunk in counts.chunks():
        totals += [column.sum() for column in _terms(model, parameters, chunk)]
        is_flat = is_flat and not _has_excess(chunk.summed(len(parameters)))
    statistic = model.statistic(totals[0], totals[1], level)
    return ScoredSlice(counts, model, parameters, statistic, is_flat)


def _has_excess(rows: Counts) -> bool:
    return rows.value is not None or bool(np.any(rows.observed > rows.expected * (1 + ROUNDING)))


def _terms(model: Model, parameters: Sequence[float], rows: Counts) -> Terms:
    """Return each row's count and baseline, summed over one slice for each parameter."""
    if model.pools and model.pools(rows):
        rows = rows.summed(len(parameters))
    count, baseline = model.terms(rows, parameters[0])
    for earlier, parameter in zip(rows.earlier, parameters[1:], strict=False):
        more = model.terms(earlier, parameter)
        count, baseline = count + more[0], baseline + more[1]
    return count, baseline
