"""What a cost must offer, and the checks on what it returns."""

import math
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from graphmp.inputs import numbers
from graphmp.pursuit.box import Box, keeps_falling, minimize_smooth
from graphmp.pursuit.loop import length
from numba_kernels.jit import Floats, Ints

STATIONARY = 1e-3  # a slope that has shrunk to this share counts as none


class Cost(Protocol):
    """What `graph_mp` needs of a cost: a differentiable function with one variable per node.

    Any object with these two methods is a cost. It need not inherit from this class.

    Notes
    -----
    A cost may also have any of these:

    - `size`, the length of x.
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
