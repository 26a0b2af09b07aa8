"""The scan statistics, as convex functions of a set's totals.

Each node brings a `count` and a `baseline`: observed and expected, or for `ems` its value and 1.
A set's totals are C and B, and a statistic's tangent plane weighs a node as count - t·baseline.
"""

from dataclasses import dataclass
from typing import Self

from numba_kernels import formulas
from numba_kernels.formulas import Formula

# Each statistic's formula, and the least threshold that any set has under it.
BY_NAME = {
    "kulldorff": (formulas.KULLDORFF, 0.0),
    "ebp": (formulas.EBP, 1.0),
    "ems": (formulas.EMS, 0.0),
}


@dataclass(frozen=True)
class Statistic:
    """A statistic in one slice. It scores each set together with any `fixed` nodes."""

    formula: Formula
    fixed_count: float = 0.0
    fixed_baseline: float = 0.0

    @classmethod
    def named(cls, name: str, total_count: float, total_baseline: float) -> Self:
        kind, least_threshold = BY_NAME[name]
        return cls(Formula(kind, float(total_count), float(total_baseline), least_threshold))

    @property
    def least_threshold(self) -> float:
        return self.formula.least_threshold

    def score(self, count: float, baseline: float) -> float:
        totals = count + self.fixed_count, baseline + self.fixed_baseline
        return formulas.score(*self.formula[:3], *totals)

    def slopes(self, count: float, baseline: float) -> tuple[float, float]:
        totals = count + self.fixed_count, baseline + self.fixed_baseline
        return formulas.slopes(*self.formula[:3], *totals)
