"""Estimation problems with a planted connected support, and the methods to compare on them."""

import numpy as np

SIDE = 32
SUPPORT = 40


def grid(side):
    node = np.arange(side * side).reshape(side, side)
    across = np.column_stack([node[:, :-1].ravel(), node[:, 1:].ravel()])
    down = np.column_stack([node[:-1].ravel(), node[1:].ravel()])
    return np.concatenate([across, down])


def connected_set(edges, size, rng, shape="blob"):
    """A "blob" grows by any edge that leaves it. A "walk" holds what a random walk has visited."""
    arcs = np.concatenate([edges, edges[:, ::-1]])
    inside = np.zeros(edges.max() + 1, bool)
    last = rng.integers(len(inside))
    inside[last] = True
    while inside.sum() < size:
        usable = inside[arcs[:, 0]] & ~inside[arcs[:, 1]] if shape == "blob" else arcs[:, 0] == last
        last = rng.choice(arcs[usable, 1])
        inside[last] = True
    return np.flatnonzero(inside)


def signal(rng, shape="blob"):
    """The grid's edges, and a vector that is ±1 on a connected set."""
    edges, x = grid(SIDE), np.zeros(SIDE * SIDE)
    x[connected_set(edges, SUPPORT, rng, shape)] = rng.choice([-1.0, 1.0], SUPPORT)
    return edges, x


def sensing(seed, measurements, noise=0.0, shape="blob"):
    """The edges, the signal x, a Gaussian A, and y = Ax plus noise of norm `noise`."""
    rng = np.random.default_rng(seed)
    edges, x = signal(rng, shape)
    A = rng.normal(size=(measurements, len(x))) / np.sqrt(measurements)
    error = rng.normal(size=measurements)
    return edges, x, A, A @ x + noise * error / np.linalg.norm(error)


def classification(seed, samples):
    """The edges, the coefficients x, Gaussian features, and labels drawn with an intercept of 1."""
    rng = np.random.default_rng(seed)
    edges, x = signal(rng)
    X = rng.normal(size=(samples, len(x)))
    return edges, x, X, rng.logistic(size=samples) < X @ x + 1


def cosamp(A, y, k, iterations=50):
    """CoSaMP (Needell and Tropp 2009), which knows nothing of the graph."""
    x = np.zeros(A.shape[1])
    for _ in range(iterations):
        merged = np.union1d(np.argsort(-np.abs(A.T @ (y - A @ x)))[: 2 * k], np.flatnonzero(x))
        fit = np.linalg.lstsq(A[:, merged], y)[0]
        kept = np.argsort(-np.abs(fit))[:k]
        previous, x = x, np.zeros(len(x))
        x[merged[kept]] = fit[kept]
        if np.linalg.norm(x - previous) < 1e-9:
            break
    return x


def l1_support(X, labels, size):
    """The support of scikit-learn's L1 logistic regression, with its penalty set to give `size`."""
    from sklearn.linear_model import LogisticRegression

    low, high = 1e-4, 10.0
    for _ in range(30):
        middle = np.sqrt(low * high)
        model = LogisticRegression(l1_ratio=1, C=middle, solver="liblinear", random_state=0)
        weights = np.abs(model.fit(X, labels).coef_[0])
        if np.count_nonzero(weights) == size:
            break
        low, high = (middle, high) if np.count_nonzero(weights) < size else (low, middle)
    return np.argsort(-weights)[:size]


def share_found(support, x):
    return np.count_nonzero(x[support]) / np.count_nonzero(x)


def spiked(seed, samples=150, strength=3.0):
    """Samples of unit noise, with `strength` more variance along a planted unit vector."""
    edges, x, *_ = sensing(seed, 1, shape=("blob", "walk")[seed % 2])
    rng, x = np.random.default_rng([seed, 1]), x / np.linalg.norm(x)
    signal = np.sqrt(strength) * np.outer(rng.normal(size=samples), x)
    return edges, x, signal + rng.normal(size=signal.shape)


def truncated_power(X, k, steps=50):
    """Sparse PCA with no graph (Yuan and Zhang 2013), from the leading vector. Its support."""
    X = X - X.mean(axis=0)
    x = np.linalg.svd(X, full_matrices=False)[2][0]
    for _ in range(steps):
        x = X.T @ (X @ x)
        x[np.argsort(-abs(x))[k:]] = 0
        x /= np.linalg.norm(x)
    return np.flatnonzero(x)
