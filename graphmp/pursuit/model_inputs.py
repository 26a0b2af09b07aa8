"""From a user's graph, sizes, edge weights and budget to a checked sparsity model."""

import math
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
    """The model over `user`, which was read from the graph `given`."""
    k, g = whole_number("k", k, 1), whole_number("g", g, 1)
    if weights is None and budget is None:
        return sparsity_model(user.graph, k, g)
    if budget is None:
        raise ValueError("edge weights need a budget: the most that a set's edges may weigh")
    budget = real_number("budget", budget)
    edges = _lightest_of_repeats(*_listed_edges(given, user, weights))
    return sparsity_model(user.graph, k, g, WeightedEdges(*edges, budget))


def _listed_edges(given: Any, user: UserGraph, weights: Any) -> tuple[Ints, Ints, Floats]:
    """The edges in the user's order, with their weights."""
    if weights is None:
        src, dst = edge_list(user.graph)
        return src, dst, np.ones(len(src))
    if user.labels is not None:
        number = {label: i for i, label in enumerate(user.labels)}
        src, dst = edge_ends([(number[u], number[v]) for u, v in given.edges()], len(number))
        if isinstance(weights, str):
            weights = _edge_attribute(given, weights)
    elif isinstance(weights, str):
        raise ValueError("weights names an attribute, which needs a NetworkX graph")
    elif hasattr(given, "tocsr"):
        if not hasattr(weights, "tocsr") or weights.shape != given.shape:
            raise ValueError(f"weights must be a sparse matrix of the graph's shape {given.shape}")
        src, dst = edge_ends(np.column_stack(given.nonzero()), node_count(user.graph))
        weights = np.asarray(weights.tocsr()[src, dst]).ravel() if len(src) else []
    else:
        src, dst = edge_ends(given, node_count(user.graph))
    return src, dst, numbers("weights", weights, len(src))


def _edge_attribute(graph: Any, name: str) -> list[Any]:
    if missing := [(u, v) for u, v, data in graph.edges(data=True) if name not in data]:
        raise ValueError(f"weights ({name!r}) has no value for the edges {missing[:5]}")
    return [weight for _, _, weight in graph.edges(data=name)]


def _lightest_of_repeats(src: Ints, dst: Ints, weights: Floats) -> tuple[Ints, Ints, Floats]:
    low, high = np.minimum(src, dst), np.maximum(src, dst)
    order = np.lexsort((weights, high, low))
    low, high, weights = low[order], high[order], weights[order]
    keep = low != high
    keep[1:] &= (low[1:] != low[:-1]) | (high[1:] != high[:-1])
    return low[keep], high[keep], weights[keep]
