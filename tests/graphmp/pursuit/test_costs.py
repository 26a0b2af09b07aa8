import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import lsq_linear, minimize
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from sklearn.linear_model import LogisticRegression

from graphmp import LeastSquares, Logistic, RelaxedEMS
from tests.graphmp.pursuit.oracles import finite_differences

each_form = pytest.mark.parametrize(
    "form", [np.asarray, sparse.csr_matrix, sparse.coo_array, aslinearoperator]
)
SUPPORT = np.array([0, 2, 3, 7])


def box(lower, upper, size=4):
    return np.full(size, lower, float), np.full(size, upper, float)


def regression(seed):
    rng = np.random.default_rng(seed)
    A, x = rng.normal(size=(40, 9)), rng.normal(size=9)
    return A, A @ x + rng.normal(size=40) + 1, x


@each_form
@pytest.mark.parametrize("seed", range(5))
def test_gradients_match_finite_differences(form, seed):
    A, y, x = regression(seed)
    costs = [
        LeastSquares(form(A), y),
        Logistic(form(A), y > 0),
        Logistic(form(A), y > 0, ridge=0),
        Logistic(form(A), y > 0, ridge=3, fit_intercept=False),
    ]
    for cost in costs:
        np.testing.assert_allclose(cost.gradient(x), finite_differences(cost.value, x), atol=1e-6)


@each_form
@pytest.mark.parametrize("limits", [(-np.inf, np.inf), (0, np.inf), (-0.2, 0.1)])
def test_least_squares_minimum_on_a_support(form, limits):
    A, y, _ = regression(0)
    found = LeastSquares(form(A), y).minimize(SUPPORT, np.zeros(4), box(*limits))
    np.testing.assert_allclose(found, lsq_linear(A[:, SUPPORT], y, limits, "bvls").x, atol=1e-6)


@each_form
@pytest.mark.parametrize("fit_intercept", [True, False])
def test_logistic_minimum_is_scikit_learns(form, fit_intercept):
    A, y, _ = regression(1)
    cost, x = Logistic(form(A), np.sign(y), ridge=0.5, fit_intercept=fit_intercept), np.zeros(9)
    x[SUPPORT] = cost.minimize(SUPPORT, np.zeros(4), box(-np.inf, np.inf))
    peer = LogisticRegression(C=2, fit_intercept=fit_intercept, tol=1e-10).fit(A[:, SUPPORT], y > 0)
    np.testing.assert_allclose(x[SUPPORT], peer.coef_[0], atol=1e-5)
    assert cost.intercept(x) == pytest.approx(peer.intercept_[0], abs=1e-5)


def test_logistic_is_finite_at_huge_margins():
    cost = Logistic([[1.0], [-1.0], [2.0]], [1, 0, 0], ridge=0)
    for x in ([1e6], [-1e30]):
        assert np.isfinite([cost.value(x), *cost.gradient(x)]).all()


@pytest.mark.parametrize("seed", range(10))
def test_ems_gradient_and_minimum(seed):
    rng = np.random.default_rng(seed)
    c, x = rng.normal(size=8) * rng.choice([0.3, 1, 5]), rng.uniform(0.1, 0.9, 8)
    cost = RelaxedEMS(c)
    assert cost.value(x) == pytest.approx(-((c @ x) ** 2) / x.sum() + x @ x / 2)
    np.testing.assert_allclose(cost.gradient(x), finite_differences(cost.value, x), atol=1e-6)
    slopes = [cost.value(1e-8 * axis) / 1e-8 for axis in np.eye(8)]
    np.testing.assert_allclose(cost.gradient(np.zeros(8)), slopes, atol=1e-6)

    found = cost.minimize(np.arange(8), np.zeros(8), box(0, 1, 8))
    rivals = [minimize(cost.value, x, bounds=[(0, 1)] * 8).fun for x in np.eye(8)]
    assert cost.value(found) <= min(rivals) + 1e-6


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: LeastSquares(np.eye(3), [1, 2]), "y must be a vector of 3"),
        (lambda: LeastSquares([1, 2], [1, 2]), "A must be a matrix"),
        (lambda: LeastSquares([["a"]], [1]), "A must hold numbers"),
        (lambda: LeastSquares([[np.nan]], [1]), "A must be finite"),
        (lambda: LeastSquares(sparse.csr_array([[np.inf]]), [1]), "A must be finite"),
        (lambda: LeastSquares([[1j]], [1]), "real numbers"),
        (lambda: LeastSquares([[1]], np.array([1j])), "real numbers"),
        (lambda: LeastSquares(LinearOperator((1, 1), lambda x: x), [1]), "needs an rmatvec"),
        (lambda: LeastSquares(np.eye(2), [1, 2]).value([1]), "x must be a vector of 2"),
        (lambda: Logistic(np.eye(2), [1, 2]), "labels 0 and 1"),
        (lambda: Logistic(np.eye(2), [1, 1]), "only one class"),
        (lambda: Logistic(np.eye(2), [0, 1], ridge=-1), "ridge must be"),
        (lambda: RelaxedEMS([1, np.nan]), "c must be finite"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(ValueError, match=message):
        make()
