"""What a cost must offer, the checks on what it returns, and its minimisation within bounds."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from graphmp.inputs import numbers
from graphmp.matching_pursuit import length
from numba_kernels.jit import Floats, Ints

# The minimiser tries to shrink the gradient to this share of its first norm.
GRADIENT_SHRINK = 1e-10
# Iterations of L-BFGS-B. A cost that is still falling after them is checked for divergence.
MOST_STEPS = 2000
# This is above SciPy's default of 20, which leaves room to back away from an infinite value.
MOST_LINE_SEARCH_STEPS = 50
# A cost that falls by more than this share when x doubles is taken to diverge.
CLEAR_FALL = 1e-3
STATIONARY = 1e-3  # a slope that has shrunk to this share counts as none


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


class Cost(Protocol):
    """What `graph_mp` needs of a cost: a differentiable function with one variable per node.

    Any object with these two methods is a cost. It need not inherit from this class.

    Notes
    -----
    A cost may also have any of these:

    - `size`, the length of x. It is needed if an array of edges leaves out the last nodes.
    - `bounds`, a pair (lower, upper) outside which it is not defined.
    - ``minimize(support, start, bounds)``, which returns the entries at the nodes `support` of the
      best x that is 0 elsewhere. `start` and both sides of `bounds` are vectors over `support`.
      Without this method, SciPy's L-BFGS-B is used.

    The guarantee of [1]_ is for costs with restricted strong convexity and smoothness.

    References
    ----------
    .. [1] F. Chen and B. Zhou, "A generalized matching pursuit approach for graph-structured
       sparsity", IJCAI 2016.

    Examples
    --------
    >>> import numpy as np
    >>> import graphmp
    >>> class Distance:
    ...     target = np.array([1.0, 0.0, 3.0, 2.0])
    ...
    ...     def value(self, x):
    ...         return np.sum((x - self.target) ** 2)
    ...
    ...     def gradient(self, x):
    ...         return 2 * (x - self.target)
    >>> graphmp.graph_mp(Distance(), [[0, 1], [1, 2], [2, 3]], k=2).support
    array([2, 3])
    """

    def value(self, x: Floats, /) -> float:
        """Return the cost of a vector.

        Parameters
        ----------
        x : array of shape (n,)
            A number for each node.

        Returns
        -------
        float
            The cost.
        """

    def gradient(self, x: Floats, /) -> ArrayLike:
        """Return the gradient of the cost at a vector.

        Parameters
        ----------
        x : array of shape (n,)
            A number for each node.

        Returns
        -------
        ndarray of shape (n,)
            The gradient.
        """


def check_methods(cost: Any) -> None:
    for method in ("value", "gradient"):
        if not callable(getattr(cost, method, None)):
            raise TypeError(
                f"a cost needs a method {method}(x), and {type(cost).__name__} has none"
            )


class CheckedCost:
    """A user's cost as the loop needs it. The cost only ever gets copies of the loop's arrays."""

    def __init__(self, cost: Cost, box: Box) -> None:
        self.cost, self.box = cost, box
        self.own_minimizer = getattr(cost, "minimize", None)

    def value(self, x: Floats) -> float:
        value = self._any_value(x)
        if not math.isfinite(value):
            raise ValueError(f"the cost's value is {value} at an x of norm {length(x):.3g}")
        return value

    def gradient(self, x: Floats) -> Floats:
        return self.box.inward(x, self._whole_gradient(x))

    def minimize(self, support: Ints, x: Floats) -> Floats:
        best = np.zeros(len(x))
        if len(support):
            bounds = self.box.at(support)
            minimizer = self.own_minimizer or self._default_minimizer
            found = minimizer(support.astype(np.int64), x[support], self.box.at(support))
            found = numbers("the result of the cost's minimize", found, len(support), signed=True)
            best[support] = np.clip(found, *bounds)
            if length(best[support] - found) > 1e-9 * length(found):
                raise ValueError("the result of the cost's minimize is outside the bounds")
        return best

    def has_minimum(self, support: Ints, x: Floats) -> bool:
        """Return whether minimising from x comes to rest, and does not run off or stall."""
        rest = self.minimize(support, x)
        with np.errstate(all="ignore"):
            if keeps_falling(self._any_value, rest, self.box):
                return False
            # The start cannot give the scale of the slope, as it may be a minimum itself.
            halfway = np.asarray(self.cost.gradient(rest / 2), np.float64)
        return not length(self.gradient(rest)[support]) > STATIONARY * length(halfway)

    def _any_value(self, x: Floats) -> float:
        given = self.cost.value(x.copy())
        value = np.asarray(given)
        if value.size != 1 or value.dtype.kind not in "fiu":
            raise ValueError(
                f"the cost's value must be one real number, not {type(given).__name__} "
                f"of shape {value.shape}"
            )
        if value.item() == -math.inf:
            raise ValueError(
                f"the cost diverges: its value is -inf at an x of norm {length(x):.3g}; "
                "give it bounds or a penalty"
            )
        return float(value.item())

    def _whole_gradient(self, x: Floats) -> Floats:
        return numbers("the cost's gradient", self.cost.gradient(x.copy()), len(x), signed=True)

    def _default_minimizer(self, support: Ints, start: Floats, bounds: Box) -> Floats:
        def evaluate(entries: Floats) -> tuple[float, Floats]:
            x = np.zeros(len(self.box.lower))
            x[support] = entries
            value = self._any_value(x)
            if not math.isfinite(value):
                return value, np.zeros(len(support))
            return value, self._whole_gradient(x)[support]

        return minimize_smooth(evaluate, start, bounds)
