"""Ready-made costs for `graph_mp`."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import brentq
from scipy.sparse.linalg import LinearOperator, lsmr
from scipy.special import expit, logit

from graphmp.cost_protocol import minimize_smooth
from graphmp.inputs import numbers
from graphmp.settings import real_number
from numba_kernels.jit import Floats, Ints

Bounds = tuple[Floats, Floats]

EMS_STARTS = 32  # sizes of sets whose means are tried, since the cost has local minima
EMS_STEPS = 200  # only a safeguard: the alternation ends as soon as x stands still


class LeastSquares:
    """The cost ‖y − Ax‖², with which `graph_mp` is Graph-CoSaMP [1]_.

    Parameters
    ----------
    A : array, sparse matrix or LinearOperator of shape (rows, n)
        The measurement matrix, with a column for each node.
    y : array of shape (rows,)
        The measurements.

    Raises
    ------
    ValueError
        If an argument cannot be used. The message names the cause.

    References
    ----------
    .. [1] C. Hegde, P. Indyk and L. Schmidt, "A nearly-linear time framework for
       graph-structured sparsity", ICML 2015.

    Examples
    --------
    >>> from graphmp import LeastSquares
    >>> LeastSquares([[1, 0], [0, 2]], [1, 1]).value([1, 1])
    1.0
    """

    def __init__(self, A: Any, y: ArrayLike) -> None:
        self._matrix = checked_matrix("A", A)
        check_real("y", y)
        self._target = numbers("y", y, self._matrix.shape[0], signed=True)
        self.size: int = self._matrix.shape[1]

    def value(self, x: ArrayLike) -> float:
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
        residual = self._matrix @ _point(x, self.size) - self._target
        return float(residual @ residual)

    def gradient(self, x: ArrayLike) -> Floats:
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
        return 2 * (self._matrix.T @ (self._matrix @ _point(x, self.size) - self._target))

    def minimize(self, support: Ints, start: Floats, bounds: Bounds) -> Floats:
        """Return the best entries for some nodes, with all others at 0.

        Parameters
        ----------
        support : ndarray of int
            The nodes, as positions in x.
        start : ndarray
            Their entries so far.
        bounds : tuple of ndarray
            Their lower and upper bounds, which may be infinite.

        Returns
        -------
        ndarray
            An entry for each of these nodes.
        """
        columns = columns_at(self._matrix, support)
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
    """The logistic loss of Xx + intercept, summed over the rows, plus ridge / 2 · ‖x‖².

    With it, Graph-MP [1]_ fits a logistic regression. The intercept is not a node. It has no
    penalty, and is always the best one for x.

    Parameters
    ----------
    X : array, sparse matrix or LinearOperator of shape (rows, n)
        The features, with a column for each node.
    y : array of shape (rows,)
        The labels, which are 0 and 1, or -1 and 1.
    ridge : float, default 1.0
        The weight of the penalty. Without one, separable classes have no minimum.
    fit_intercept : bool, default True
        Whether there is an intercept.

    Raises
    ------
    ValueError
        If an argument cannot be used. The message names the cause.

    References
    ----------
    .. [1] F. Chen and B. Zhou, "A generalized matching pursuit approach for graph-structured
       sparsity", IJCAI 2016.

    Examples
    --------
    >>> from graphmp import Logistic
    >>> cost = Logistic([[1.0], [2.0], [3.0], [4.0]], [0, 1, 1, 1])
    >>> round(cost.intercept([0]), 4)  # the log of 3 to 1
    1.0986
    """

    def __init__(
        self, X: Any, y: ArrayLike, *, ridge: float = 1.0, fit_intercept: bool = True
    ) -> None:
        self._matrix = checked_matrix("X", X)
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
        return self._evaluate(self._matrix, _point(x, self.size))[0]

    def gradient(self, x: ArrayLike) -> Floats:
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
        return self._evaluate(self._matrix, _point(x, self.size))[1]

    def intercept(self, x: ArrayLike) -> float:
        """Return the intercept that goes with some coefficients.

        Parameters
        ----------
        x : array of shape (n,)
            A number for each node.

        Returns
        -------
        float
            The intercept of least cost, or 0 if none is fitted.
        """
        return self._best_intercept(self._matrix @ _point(x, self.size))

    def minimize(self, support: Ints, start: Floats, bounds: Bounds) -> Floats:
        """Return the best entries for some nodes, with all others at 0.

        Parameters
        ----------
        support : ndarray of int
            The nodes, as positions in x.
        start : ndarray
            Their entries so far.
        bounds : tuple of ndarray
            Their lower and upper bounds, which may be infinite.

        Returns
        -------
        ndarray
            An entry for each of these nodes.
        """
        columns = columns_at(self._matrix, support)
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
    """The relaxed elevated mean scan of [1]_: −(cᵀx)² / (1ᵀx) + ½‖x‖², for x in [0, 1]ⁿ.

    At 0 it has the value 0, and its gradient there is taken to be the slope along each axis.
    A mean far below 0 scores as well as one far above. To find the best set, use `graphmp.detect`.

    Parameters
    ----------
    c : array of shape (n,)
        A number of any sign for each node.

    Raises
    ------
    ValueError
        If an argument cannot be used. The message names the cause.

    References
    ----------
    .. [1] F. Chen and B. Zhou, "A generalized matching pursuit approach for graph-structured
       sparsity", IJCAI 2016.

    Examples
    --------
    >>> from graphmp import RelaxedEMS
    >>> RelaxedEMS([3, 1, 0]).value([1, 1, 0])
    -7.0
    """

    bounds = (0.0, 1.0)

    def __init__(self, c: ArrayLike) -> None:
        self._values = numbers("c", c, signed=True)
        self.size = len(self._values)

    def value(self, x: ArrayLike) -> float:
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
        return _ems_value(self._values, _point(x, self.size))

    def gradient(self, x: ArrayLike) -> Floats:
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
        x = _point(x, self.size)
        if not x.any():
            return -np.square(self._values)
        return x - _ems_gains(self._values, _mean(self._values, x))

    def minimize(self, support: Ints, start: Floats, bounds: Bounds) -> Floats:
        """Return the best entries for some nodes, with all others at 0.

        Parameters
        ----------
        support : ndarray of int
            The nodes, as positions in x.
        start : ndarray
            Their entries so far.
        bounds : tuple of ndarray
            Their lower and upper bounds, which may be infinite.

        Returns
        -------
        ndarray
            An entry for each of these nodes.
        """
        # Alternate between the mean m of c under x and the best x for m, from several means. As
        # −(cᵀx)²/(1ᵀx) is the least of −Σ (2m·c − m²)·x over m, each step lowers the cost.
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
    """Return the means of the j highest and of the j lowest values, for j from 1 to all."""
    ranked = np.sort(values)
    sizes = np.unique(np.geomspace(1, len(values), EMS_STARTS).round().astype(int))
    return np.concatenate([np.cumsum(side)[sizes - 1] / sizes for side in (ranked[::-1], ranked)])


def _point(x: ArrayLike, size: int) -> Floats:
    return numbers("x", x, size, signed=True)


def check_real(name: str, given: Any) -> None:
    """Raise ValueError if an argument holds complex numbers."""
    if np.iscomplexobj(given):
        raise ValueError(f"{name} must hold real numbers: stack its real and imaginary parts")


def checked_matrix(name: str, given: Any) -> Any:
    """Return a finite, real matrix whose columns can be selected, or raise ValueError."""
    check_real(name, given)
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


def columns_at(matrix: Any, support: Ints) -> Any:
    """Return some columns of a matrix, in the same kind of matrix."""
    if not isinstance(matrix, LinearOperator):
        return matrix[:, support]

    def apply(entries: Floats) -> Floats:
        x = np.zeros(matrix.shape[1])
        x[support] = entries
        return matrix.matvec(x)

    shape = matrix.shape[0], len(support)
    return LinearOperator(shape, apply, lambda rows: matrix.rmatvec(rows)[support], dtype=float)
