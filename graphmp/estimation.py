"""The library's entry points: `head`, `tail` and `graph_mp`."""

import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from graphmp.cost_protocol import Box, CheckedCost, Cost, check_methods, user_box
from graphmp.display import data_frame, html_table
from graphmp.graph import node_count
from graphmp.inputs import UserGraph, brief, graph_for, user_graph
from graphmp.matching_pursuit import Halting, pursue
from graphmp.projections import (
    loose_head,
    loose_tail,
    project,
    published_projections,
    strict_projections,
)
from graphmp.settings import real_number, whole_number
from graphmp.sparsity_model import user_model
from numba_kernels.jit import Floats


class Iteration(NamedTuple):
    """The cost after an iteration, the size of its support, and how far x moved."""

    value: float
    size: int
    step: float


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """The vector that `graph_mp` or `sparse_pca` returns, and how the iteration went.

    Attributes
    ----------
    x : ndarray of shape (n,)
        The iterate of lowest cost. It is 0 outside `support`.
    support : ndarray
        Its nodes. x may be 0 at a node that only links others.
    value : float
        The cost of x.
    history : list of tuple
        For each iteration, the cost's `value`, the support's `size`, and the `step` that x moved.
    reason : str
        Why the iteration ended. It has converged with "step" or "value", when `step_tol` or
        `value_tol` was met, and with "cycle", when an earlier cost came back. It has not with
        "max_iter", or with "no_minimum", when the cost may have none or its gradient is wrong.

    Examples
    --------
    >>> import numpy as np
    >>> import graphmp
    >>> cost = graphmp.LeastSquares(np.eye(3), [0, 2, 3])
    >>> graphmp.graph_mp(cost, [[0, 1], [1, 2]], k=2).to_pandas()
       node    x
    0     1  2.0
    1     2  3.0
    """

    x: Floats
    support: NDArray[Any]
    value: float
    history: list[Iteration]
    reason: str
    _entries: Floats | None = None  # of x, at the support

    def to_pandas(self) -> Any:
        """Return the support as a pandas DataFrame.

        Returns
        -------
        pandas.DataFrame
            The columns are each `node` of the support, and its entry of `x`.

        Raises
        ------
        ImportError
            If pandas is not installed.
        """
        entries = self.x[self.support] if self._entries is None else self._entries
        return data_frame({"node": self.support, "x": entries})

    def _repr_html_(self) -> str | None:
        return html_table(self.to_pandas)

    def __repr__(self) -> str:
        ending = f"reason={self.reason!r} after {len(self.history)} iterations"
        return f"Estimate(support={brief(self.support)}, value={self.value:.6g}, {ending})"

    @property
    def converged(self) -> bool:
        """Whether the iteration has settled. That need not be at the global minimum."""
        return self.reason in ("step", "value", "cycle")


def head(
    graph: Any,
    x: Any,
    k: int,
    g: int = 1,
    *,
    weights: Any = None,
    budget: float | None = None,
    rounds: int = 1,
) -> NDArray[Any]:
    """Find connected nodes that hold much of a vector: its head approximation.

    The result has at most 2k + g nodes, in at most g connected components. The norm of x on it is
    at least √(1/14) of that on any k nodes in g components [1]_. With a budget, its own edges weigh
    at most twice the budget.

    Parameters
    ----------
    graph : array of shape (m, 2), table, sparse matrix, networkx.Graph or igraph.Graph
        The graph, in any form that `graphmp.detect` takes.
    x : array, mapping, pandas.Series or str
        A number of any sign for each node.
    k : int
        The largest number of nodes in the sets that the result is compared with.
    g : int, default 1
        The largest number of connected components.
    weights : array, sparse matrix or str, optional
        A weight of 0 or more for each edge, in the order of the edges, or the name of an edge
        attribute or column. For a sparse matrix, a matrix of the same shape. The default is 1.
    budget : float, optional
        The most that the edges of a spanning forest of the nodes may weigh.
    rounds : int, default 1
        Each further round adds the head of what is left out, and raises the limits by as much.
        With r rounds, the guaranteed share of the squared norm is 1 − (13/14)ʳ.

    Returns
    -------
    ndarray
        The nodes, as ascending numbers or as the graph's own labels.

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
    >>> from graphmp import head
    >>> path = [[0, 1], [1, 2], [2, 3], [3, 4], [4, 5], [5, 6], [6, 7]]
    >>> head(path, [3, 0, -4, 0, 0, 0, 0, 1], k=2)
    array([0, 1, 2])
    """
    user, values = _graph_with_values(graph, "x", x)
    model = user_model(graph, user, k, g, weights, budget)
    return user.named(project(loose_head, model, values, whole_number("rounds", rounds, 1)))


def tail(
    graph: Any, x: Any, k: int, g: int = 1, *, weights: Any = None, budget: float | None = None
) -> NDArray[Any]:
    """Find connected nodes that leave out little of a vector: its tail approximation.

    The result has at most 5k + g nodes, in at most g connected components. The norm of x outside it
    is at most √7 times that outside any k nodes in g components [1]_. With a budget, its own edges
    weigh at most five times the budget.

    Parameters
    ----------
    graph : array of shape (m, 2), table, sparse matrix, networkx.Graph or igraph.Graph
        The graph, in any form that `graphmp.detect` takes.
    x : array, mapping, pandas.Series or str
        A number of any sign for each node.
    k : int
        The largest number of nodes in the sets that the result is compared with.
    g : int, default 1
        The largest number of connected components.
    weights : array, sparse matrix or str, optional
        A weight of 0 or more for each edge, in the order of the edges, or the name of an edge
        attribute or column. For a sparse matrix, a matrix of the same shape. The default is 1.
    budget : float, optional
        The most that the edges of a spanning forest of the nodes may weigh.

    Returns
    -------
    ndarray
        The nodes, as ascending numbers or as the graph's own labels.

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
    >>> from graphmp import tail
    >>> path = [[0, 1], [1, 2], [2, 3], [3, 4], [4, 5], [5, 6], [6, 7]]
    >>> tail(path, [3, 0, -4, 0, 0, 0, 0, 1], k=2)
    array([0, 1, 2])
    """
    user, values = _graph_with_values(graph, "x", x)
    return user.named(project(loose_tail, user_model(graph, user, k, g, weights, budget), values))


def graph_mp(
    cost: Cost,
    graph: Any,
    *,
    k: int,
    g: int = 1,
    weights: Any = None,
    budget: float | None = None,
    bounds: tuple[Any, Any] | None = None,
    x0: Any = None,
    loose: bool = False,
    head_rounds: int = 1,
    value_tol: float | None = 1e-9,
    step_tol: float | None = 1e-6,
    max_iter: int = 50,
) -> Estimate:
    """Minimise a differentiable cost over the vectors whose support is connected and small.

    This is Graph-MP [1]_. By default both projections are cut to k nodes, which needs fewer
    measurements than the published algorithm but has no proof.

    Parameters
    ----------
    cost : Cost
        Any object with the methods ``value(x)`` and ``gradient(x)``.
    graph : array of shape (m, 2), table, sparse matrix, networkx.Graph or igraph.Graph
        The graph, in any form that `graphmp.detect` takes.
    k : int
        The largest number of nodes in the support.
    g : int, default 1
        The largest number of connected components.
    weights : array, sparse matrix or str, optional
        A weight of 0 or more for each edge, in the order of the edges, or the name of an edge
        attribute or column. For a sparse matrix, a matrix of the same shape. The default is 1.
    budget : float, optional
        The most that the edges of a spanning forest of the nodes may weigh.
    bounds : tuple, optional
        The lower and the upper bound of x, each a number, a vector or None. They must allow 0.
    x0 : array, mapping, pandas.Series or str, optional
        The start, which need not be sparse. The default is 0.
    loose : bool, default False
        Run the algorithm as published, whose support may have up to 5k + g nodes.
    head_rounds : int, default 1
        The number of head approximations of the gradient in each iteration.
    value_tol : float or None, default 1e-9
        Stop when the cost changes by at most this share. None turns the rule off.
    step_tol : float or None, default 1e-6
        Stop when x moves by at most this share of its norm. None turns the rule off.
    max_iter : int, default 50
        The largest number of iterations.

    Returns
    -------
    Estimate
        The iterate of lowest cost, and how the iteration went.

    Raises
    ------
    ValueError
        If an argument cannot be used, or the cost or its gradient is not finite at an iterate.
    TypeError
        If the cost lacks one of its two methods.

    Warns
    -----
    UserWarning
        If there is no `x0`, and the gradient at 0 is 0.

    References
    ----------
    .. [1] F. Chen and B. Zhou, "A generalized matching pursuit approach for graph-structured
       sparsity", IJCAI 2016.

    Examples
    --------
    >>> import numpy as np
    >>> from graphmp import LeastSquares, graph_mp
    >>> cost = LeastSquares(np.eye(5), [3, 0, 0, 2, -2.5])
    >>> estimate = graph_mp(cost, [[0, 1], [1, 2], [2, 3], [3, 4]], k=2)
    >>> estimate.support, estimate.value, estimate.converged
    (array([3, 4]), 9.0, True)
    """
    check_methods(cost)
    halting = Halting(
        None if value_tol is None else real_number("value_tol", value_tol),
        None if step_tol is None else real_number("step_tol", step_tol),
        whole_number("max_iter", max_iter, 1),
    )
    user, start = _graph_with_start(graph, getattr(cost, "size", None), x0)
    model = user_model(graph, user, k, g, weights, budget)
    rounds = whole_number("head_rounds", head_rounds, 1)
    objective = CheckedCost(cost, user_box(model.n, getattr(cost, "bounds", None), bounds))
    _check_start(start, objective.box)
    objective.value(start)
    if x0 is None and model.n and not objective.gradient(start).any():
        warnings.warn(
            "the cost's gradient is 0 at x = 0, so the iteration cannot leave that point. "
            "Unless 0 is the minimum, give another start as x0.",
            stacklevel=2,
        )
    if loose:
        projections = published_projections(model, rounds)
    else:
        projections = strict_projections(model, objective, rounds)

    history, best = [], None
    for iterate in pursue(objective, projections, start, halting):
        history.append(Iteration(iterate.value, len(iterate.support), iterate.step))
        if best is None or iterate.value <= best.value:
            best = iterate
    assert best is not None
    reason = str(iterate.reason) if objective.has_minimum(best.support, best.x) else "no_minimum"
    return Estimate(
        best.x, user.named(best.support), best.value, history, reason, best.x[best.support]
    )


def _graph_with_values(graph: Any, name: str, given: Any) -> tuple[UserGraph, Floats]:
    user = graph_for(graph, given)
    return user, user.values(name, given, signed=True)


def _graph_with_start(graph: Any, size: int | None, x0: Any) -> tuple[UserGraph, Floats]:
    if size is None and x0 is not None:
        return _graph_with_values(graph, "x0", x0)
    user = user_graph(graph, None if size is None else whole_number("the cost's size", size, 0))
    n = node_count(user.graph)
    if size not in (None, n):
        raise ValueError(f"the cost has {size} variables, but the graph has {n} nodes")
    return user, np.zeros(n) if x0 is None else user.values("x0", x0, signed=True)


def _check_start(start: Floats, box: Box) -> None:
    if (outside := (start < box.lower) | (start > box.upper)).any():
        raise ValueError(f"x0 is outside the bounds at entry {int(np.argmax(outside))}")
