"""The library's entry points: `head`, `tail` and `graph_mp`."""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from graphmp.graph import node_count
from graphmp.inputs import UserGraph, brief, graph_for, user_graph
from graphmp.pursuit import (
    Box,
    CheckedCost,
    Cost,
    Halting,
    Model,
    Projections,
    check_methods,
    loose_head,
    loose_tail,
    project,
    pursue,
    real_number,
    strict,
    user_box,
    user_model,
)
from graphmp.settings import whole_number
from numba_kernels.jit import Floats


class Iteration(NamedTuple):
    """The cost after an iteration, the size of its support, and how far x moved."""

    value: float
    size: int
    step: float


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """The iterate of lowest cost, and how the loop went. `x` is zero outside `support`.

    `reason` is "step", "value" or "cycle" if the loop converged, and otherwise "max_iter" or
    "no_minimum".
    """

    x: Floats
    support: NDArray[Any]
    value: float
    history: list[Iteration]
    reason: str

    def __repr__(self) -> str:
        ending = f"reason={self.reason!r} after {len(self.history)} iterations"
        return f"Estimate(support={brief(self.support)}, value={self.value:.6g}, {ending})"

    @property
    def converged(self) -> bool:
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
    """Nodes that hold much of x: at most 2k + g of them, in at most g pieces.

    The norm of x on them is at least √(1/14) of that on any k nodes in g pieces. With a `budget`,
    the comparison is with sets whose spanning forest's `weights` add up to at most that, and the
    result's add up to at most twice that. Each further round adds the head of what is left out.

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
    """Nodes that leave out little of x: at most 5k + g of them, in at most g pieces.

    The norm of x outside them is at most √7 times that outside any k nodes in g pieces. With a
    `budget`, the comparison is with sets whose spanning forest's `weights` add up to at most that,
    and the result's add up to at most five times that.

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
    """Minimise a cost over the vectors whose support is at most k nodes in at most g pieces.

    With a `budget`, the `weights` of the support's spanning forest add up to at most that.
    `bounds` is (lower, upper) for x, and `x0` is the start, by default 0. `loose` runs the
    published algorithm, whose support may have up to 5k + g nodes. The loop halts when the cost
    changes by at most the share `value_tol`, when x moves by at most the share `step_tol` of its
    norm, or after `max_iter` iterations. A tolerance of None turns its rule off.

    >>> from graphmp import LeastSquares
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
    projections = _projections(model, loose, whole_number("head_rounds", head_rounds, 1))
    objective = CheckedCost(cost, user_box(model.n, getattr(cost, "bounds", None), bounds))
    _check_start(start, objective.box)
    objective.value(start)

    history, best = [], None
    for iterate in pursue(objective, projections, start, halting):
        history.append(Iteration(iterate.value, len(iterate.support), iterate.step))
        if best is None or iterate.value <= best.value:
            best = iterate
    assert best is not None
    reason = str(iterate.reason) if objective.has_minimum(best.support, best.x) else "no_minimum"
    return Estimate(best.x, user.named(best.support), best.value, history, reason)


def _projections(model: Model, loose: bool, head_rounds: int) -> Projections:
    return Projections(
        partial(project, loose_head if loose else strict, model, rounds=head_rounds),
        partial(project, loose_tail if loose else strict, model),
        refit=not loose,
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
