"""From a user's graph, sizes, edge weights and budget to a checked sparsity model."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from graphmp.graph import edge_list, node_count
from graphmp.inputs import UserGraph, edge_ends, numbers
from graphmp.pursuit.model import Model, WeightedEdges, sparsity_model
from graphmp.settings import whole_number
from numba_kernels.jit import Floats, Ints


def real_number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise ValueError(f"{name} must be a finite number of at least 0, not {value!r}")
    return float(value)


def user_model(given: Any, user: UserGraph, k: int, g: int, weights: Any, budget: Any) -> Model:
    """Return the sparsity model over `user`, which was read from the graph `given`."""
    k, g = whole_number("k", k, 1), whole_number("g", g, 1)
    if weights is None and budget is None:
        return sparsity_model(user.graph, k, g)
    if budget is None:
        raise ValueError("edge weights need a budget: the most that a set's edges may weigh")
    budget = real_number("budget", budget)
    edges = _lightest_of_repeats(*_listed_edges(given, user, weights))
    return sparsity_model(user.graph, k, g, WeightedEdges(*edges, budget))


def _listed_edges(given: Any, user: UserGraph, weights: Any) -> tuple[Ints, Ints, Floats]:
    """Return the edges in the user's order, with their weights."""
    if weights is None:
        src, dst = edge_list(user.graph)
        return src, dst, np.ones(len(src))
    if isinstance(weights, str):
        weights = _edge_attribute(user, weights)
    if user.ends is not None:
        src, dst = user.ends
    else:  # the graph is a sparse matrix
        if not hasattr(weights, "tocsr") or weights.shape != given.shape:
            raise ValueError(f"weights must be a sparse matrix of the graph's shape {given.shape}")
        src, dst = edge_ends(np.column_stack(given.nonzero()), node_count(user.graph))
        weights = np.asarray(weights.tocsr()[src, dst]).ravel() if len(src) else []
    return src, dst, numbers("weights", weights, len(src))


def _edge_attribute(user: UserGraph, name: str) -> Sequence[Any]:
    if user.edge_attribute is None or user.ends is None:
        raise ValueError(
            "weights names an attribute, which needs a NetworkX graph, igraph or a table"
        )
    weights = user.edge_attribute(name)
    if rows := [row for row, weight in enumerate(weights) if weight is None][:5]:
        missing = list(zip(*(user.named(end[rows]).tolist() for end in user.ends), strict=True))
        raise ValueError(f"weights ({name!r}) has no value for the edges {missing}")
    return weights


def _lightest_of_repeats(src: Ints, dst: Ints, weights: Floats) -> tuple[Ints, Ints, Floats]:
    low, high = np.minimum(src, dst), np.maximum(src, dst)
    order = np.lexsort((weights, high, low))
    low, high, weights = low[order], high[order], weights[order]
    keep = low != high
    keep[1:] &= (low[1:] != low[:-1]) | (high[1:] != high[:-1])
    return low[keep], high[keep], weights[keep]
