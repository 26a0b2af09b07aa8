"""Box bounds, and smooth minimisation within them."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from graphmp.pursuit.loop import length
from numba_kernels.jit import Floats, Ints

# The minimiser tries to shrink the gradient to this share of its first norm.
GRADIENT_SHRINK = 1e-10
# Iterations of L-BFGS-B. A cost that is still falling after them is checked for divergence.
MOST_STEPS = 2000
# This is above SciPy's default of 20, which leaves room to back away from an infinite value.
MOST_LINE_SEARCH_STEPS = 50
# A cost that falls by more than this share when x doubles is taken to diverge.
CLEAR_FALL = 1e-3


class Box(NamedTuple):
    """A lower and an upper bound for each entry. They may be infinite."""

    lower: Floats
    upper: Floats

    def at(self, nodes: Ints) -> "Box":
        return Box(self.lower[nodes], self.upper[nodes])

    def inward(self, x: Floats, gradient: Floats) -> Floats:
        """Return the gradient, with zeros where a step against it would leave the box."""
        return np.where(np.where(gradient > 0, x <= self.lower, x >= self.upper), 0.0, gradient)


def user_box(n: int, *given: Any) -> Box:
    """Return the intersection of pairs (lower, upper), which must allow 0 in each entry.

    Each side is a number, a vector of length n or None.
    """
    lower, upper = np.full(n, -np.inf), np.full(n, np.inf)
    for bounds in given:
        if bounds is None:
            continue
        try:
            least, most = bounds
            np.maximum(lower, -np.inf if least is None else least, out=lower)
            np.minimum(upper, np.inf if most is None else most, out=upper)
        except (TypeError, ValueError):
            raise ValueError(
                f"bounds must be a pair (lower, upper), each a number, a vector of {n} or None"
            ) from None
    if not (holds_zero := (lower <= 0) & (upper >= 0)).all():
        first = int(np.argmin(holds_zero))
        raise ValueError(
            f"bounds must allow 0, which x is outside its support, but entry {first} has "
            f"({lower[first]}, {upper[first]})"
        )
    return Box(lower, upper)


def keeps_falling(value_at: Callable[[Floats], float], x: Floats, box: Box) -> bool:
    """Return whether the value is clearly lower twice as far out in unbounded directions."""
    unbounded = np.isinf(np.where(x > 0, box.upper, box.lower))
    if length(x[unbounded]) <= length(x) / 2:
        return False
    value = value_at(x)
    return value_at(np.where(unbounded, 2 * x, x)) < value - CLEAR_FALL * abs(value)


def minimize_smooth(
    evaluate: Callable[[Floats], tuple[float, Floats]], start: Floats, bounds: tuple[Floats, Floats]
) -> Floats:
    """Return the point within the bounds that L-BFGS-B reaches from `start`.

    `evaluate` gives the value and the gradient, and may be infinite or NaN far out.
    """
    from scipy.optimize import Bounds, minimize

    value, gradient = evaluate(start)
    slope = length(Box(*bounds).inward(start, gradient))
    if slope == 0:
        return start
    wall = value + abs(value) + slope

    def scaled(point: Floats) -> tuple[float, Floats]:
        value, gradient = evaluate(point)
        if not math.isfinite(value):
            # The line search gives up at infinity, but backs away from a finite wall.
            value, gradient = wall, np.zeros(len(point))
        return value / slope, gradient / slope

    options = {
        "ftol": 0.0,
        "gtol": GRADIENT_SHRINK,
        "maxiter": MOST_STEPS,
        "maxls": MOST_LINE_SEARCH_STEPS,
    }
    with np.errstate(all="ignore"):
        found = minimize(
            scaled, start, jac=True, method="L-BFGS-B", bounds=Bounds(*bounds), options=options
        )
        out_of_steps = found.status == 1
        if out_of_steps and keeps_falling(lambda x: evaluate(x)[0], found.x, Box(*bounds)):
            raise ValueError(
                f"the cost diverges: it is still falling at an x of norm {length(found.x):.3g}; "
                "give it bounds or a penalty"
            )
    return found.x
