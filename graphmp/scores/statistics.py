"""The scan statistics, as convex functions of a set's totals.

Each node brings a `count` and a `baseline`, such as observed and expected: see `models`.
A set's totals are C and B, and a statistic's tangent plane weighs a node as count - t·baseline.
"""

from dataclasses import dataclass

from numba_kernels import formulas
from numba_kernels.formulas import Formula


@dataclass(frozen=True)
class Statistic:
    """A statistic in one slice. It scores each set together with any `fixed` nodes."""

    formula: Formula
    fixed_count: float = 0.0
    fixed_baseline: float = 0.0

    @property
    def least_threshold(self) -> float:
        return self.formula.least_threshold

    def score(self, count: float, baseline: float) -> float:
        totals = count + self.fixed_count, baseline + self.fixed_baseline
        return formulas.score(*self.formula[:3], *totals)

    def slopes(self, count: float, baseline: float) -> tuple[float, float]:
        """Return ∂F/∂C and -∂F/∂B at a set whose score F is positive."""
        totals = count + self.fixed_count, baseline + self.fixed_baseline
        return formulas.slopes(*self.formula[:3], *totals)
