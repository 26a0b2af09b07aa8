"""Ready-made costs for `graph_mp`."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import brentq
from scipy.sparse.linalg import LinearOperator, lsmr
from scipy.special import expit, logit

from graphmp.inputs import numbers
from graphmp.pursuit import minimize_smooth, real_number
from numba_kernels.jit import Floats, Ints

Bounds = tuple[Floats, Floats]

EMS_STARTS = 32
EMS_STEPS = 200


class LeastSquares:
    """‖y − Ax‖², with which `graph_mp` is Graph-CoSaMP.

    A is an array, a SciPy sparse matrix or a LinearOperator, with one column per node.

    >>> LeastSquares([[1, 0], [0, 2]], [1, 1]).value([1, 1])
    1.0
    """

    def __init__(self, A: Any, y: ArrayLike) -> None:
        self._matrix = _checked_matrix("A", A)
        _check_real("y", y)
        self._target = numbers("y", y, self._matrix.shape[0], signed=True)
        self.size: int = self._matrix.shape[1]

    def value(self, x: ArrayLike) -> float:
        residual = self._matrix @ _point(x, self.size) - self._target
        return float(residual @ residual)

    def gradient(self, x: ArrayLike) -> Floats:
        return 2 * (self._matrix.T @ (self._matrix @ _point(x, self.size) - self._target))

    def minimize(self, support: Ints, start: Floats, bounds: Bounds) -> Floats:
        columns = _columns(self._matrix, support)
        if isinstance(columns, np.ndarray):
            free = np.asarray(np.linalg.lstsq(columns, self._target)[0], np.float64)
        else:
            steps = 10 * len(support) + 100
            free = lsmr(columns, self._target, atol=1e-14, btol=1e-14, conlim=0, maxiter=steps)[0]
        if np.array_equal(free, np.clip(free, *bounds)):
            return free

        def evaluate(entries: Floats) -> tuple[float, Floats]:
            residual = columns @ entries - self._target
            return float(residual @ residual), 2 * (columns.T @ residual)

        return minimize_smooth(evaluate, start, bounds)


class Logistic:
    """The logistic loss of Xx + intercept, summed over the rows, plus ridge/2 · ‖x‖².

    X is as for `LeastSquares`. The labels y are 0 and 1, or -1 and 1. The intercept is no node:
    it has no penalty, and is always the best one for x.

    >>> cost = Logistic([[1.0], [2.0], [3.0], [4.0]], [0, 1, 1, 1])
    >>> round(cost.intercept([0]), 4)  # the log of 3 to 1
    1.0986
    """

    def __init__(
        self, X: Any, y: ArrayLike, *, ridge: float = 1.0, fit_intercept: bool = True
    ) -> None:
        self._matrix = _checked_matrix("X", X)
        labels = numbers("y", y, self._matrix.shape[0], signed=True)
        classes = np.unique(labels).tolist()
        if not (set(classes) <= {0, 1} or set(classes) <= {-1, 1}):
            raise ValueError(f"y must hold the labels 0 and 1, or -1 and 1, not {classes[:5]}")
        if fit_intercept and len(classes) < 2:
            raise ValueError("y has only one class, so the intercept would be infinite")
        self._sign = np.where(labels > 0, 1.0, -1.0)
        self._ridge, self._fit_intercept = real_number("ridge", ridge), fit_intercept
        self.size: int = self._matrix.shape[1]

    def value(self, x: ArrayLike) -> float:
        return self._evaluate(self._matrix, _point(x, self.size))[0]

    def gradient(self, x: ArrayLike) -> Floats:
        return self._evaluate(self._matrix, _point(x, self.size))[1]

    def intercept(self, x: ArrayLike) -> float:
        """The intercept that goes with the coefficients x."""
        return self._best_intercept(self._matrix @ _point(x, self.size))

    def minimize(self, support: Ints, start: Floats, bounds: Bounds) -> Floats:
        columns = _columns(self._matrix, support)
        return minimize_smooth(lambda entries: self._evaluate(columns, entries), start, bounds)

    def _evaluate(self, matrix: Any, x: Floats) -> tuple[float, Floats]:
        scores = matrix @ x
        margins = self._sign * (scores + self._best_intercept(scores))
        value = np.logaddexp(0, -margins).sum() + self._ridge / 2 * (x @ x)
        # The loss is flat in the intercept at its best, so the intercept's change adds nothing.
        return float(value), self._ridge * x - matrix.T @ (self._sign * expit(-margins))

    def _best_intercept(self, scores: Floats) -> float:
        if not self._fit_intercept:
            return 0.0
        share = np.mean(self._sign > 0)
        reach = 1.001 * np.abs(scores).max() + 1
        low, high = logit(share) - reach, logit(share) + reach
        return brentq(lambda b: expit(scores + b).mean() - share, low, high, maxiter=2000)


class RelaxedEMS:
    """The elevated mean scan, relaxed: −(cᵀx)²/(1ᵀx) + ½‖x‖² for x in [0, 1]ⁿ.

    At 0 it has the value 0, and its gradient there is taken to be the slope along each axis.

    >>> RelaxedEMS([3, 1, 0]).value([1, 1, 0])
    -7.0
    """

    bounds = (0.0, 1.0)

    def __init__(self, c: ArrayLike) -> None:
        self._values = numbers("c", c, signed=True)
        self.size = len(self._values)

    def value(self, x: ArrayLike) -> float:
        return _ems_value(self._values, _point(x, self.size))

    def gradient(self, x: ArrayLike) -> Floats:
        x = _point(x, self.size)
        if not x.any():
            return -np.square(self._values)
        return x - _ems_gains(self._values, _mean(self._values, x))

    def minimize(self, support: Ints, start: Floats, bounds: Bounds) -> Floats:
        """Alternate between the mean m of c under x and the best x for m, from several means.

        −(cᵀx)²/(1ᵀx) is the least of −Σ (2m·c − m²)·x over m, so each step lowers the cost.
        """
        values = self._values[support]

        def best_for(mean: float) -> Floats:
            return np.clip(_ems_gains(values, mean), *bounds)

        means = [*_extreme_means(values), _mean(values, start)]
        x = min(map(best_for, means), key=lambda x: _ems_value(values, x))
        for _ in range(EMS_STEPS):
            previous, x = x, best_for(_mean(values, x))
            if np.abs(x - previous).max() <= 1e-12 * x.max():
                break
        return x


def _mean(values: Floats, x: Floats) -> float:
    return float(values @ x / x.sum()) if x.any() else 0.0


def _ems_value(values: Floats, x: Floats) -> float:
    return float(x @ x / 2 - _mean(values, x) * (values @ x))


def _ems_gains(values: Floats, mean: float) -> Floats:
    return mean * (2 * values - mean)


def _extreme_means(values: Floats) -> Floats:
    """The means of the j highest and of the j lowest values, for j from 1 to all."""
    ranked = np.sort(values)
    sizes = np.unique(np.geomspace(1, len(values), EMS_STARTS).round().astype(int))
    return np.concatenate([np.cumsum(side)[sizes - 1] / sizes for side in (ranked[::-1], ranked)])


def _point(x: ArrayLike, size: int) -> Floats:
    return numbers("x", x, size, signed=True)


def _check_real(name: str, given: Any) -> None:
    if np.iscomplexobj(given):
        raise ValueError(f"{name} must hold real numbers: stack its real and imaginary parts")


def _checked_matrix(name: str, given: Any) -> Any:
    _check_real(name, given)
    if isinstance(given, LinearOperator):
        try:
            given.rmatvec(np.zeros(given.shape[0]))
        except NotImplementedError:
            raise ValueError(f"{name} needs an rmatvec, for the gradient") from None
        return given
    try:
        matrix = given if sparse.issparse(given) else np.asarray(given, np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold numbers: {error}") from None
    if matrix.ndim != 2 or matrix.shape[0] == 0:
        raise ValueError(f"{name} must be a matrix with rows, not of shape {matrix.shape}")
    if sparse.issparse(matrix):
        matrix = sparse.csc_array(matrix, dtype=np.float64)
    if not np.isfinite(matrix.data if sparse.issparse(matrix) else matrix).all():
        raise ValueError(f"{name} must be finite, but it holds NaN or infinity")
    return matrix


def _columns(matrix: Any, support: Ints) -> Any:
    if not isinstance(matrix, LinearOperator):
        return matrix[:, support]

    def apply(entries: Floats) -> Floats:
        x = np.zeros(matrix.shape[1])
        x[support] = entries
        return matrix.matvec(x)

    shape = matrix.shape[0], len(support)
    return LinearOperator(shape, apply, lambda rows: matrix.rmatvec(rows)[support], dtype=float)
