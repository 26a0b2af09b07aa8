"""The matrices of the ready-made costs: arrays, sparse matrices and linear operators."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from numba_kernels.jit import Floats, Ints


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
