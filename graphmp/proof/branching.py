"""Branch and bound for the heaviest set of at most k nodes in at most g pieces."""

import heapq
from itertools import count as counter
from typing import NamedTuple

import numpy as np

from graphmp.scores import renamed
from numba_kernels.adjacency import Graph, induced
from numba_kernels.cut import cut_to_size
from numba_kernels.forest import Forest, span
from numba_kernels.jit import NONE, Floats, Ints, Mask
from numba_kernels.relaxation import Problem, Relaxed, relax, within_reach

CALL_WORK = 6_000  # the steps that a call of the kernels is worth, however small the graph
CUT_WORK = 20_000
PASSES = 400
FIRST_FAILURES, FAILURES = 5, 1  # steps of the prices that gain little: on the whole, in a branch
STRIDE = 1.5
PROGRESS = 0.1  # of the way from a bound down to the cutoff


class Prices(NamedTuple):
    price: float  # of a node
    component_cost: float = 0.0  # for a piece


class Branch(NamedTuple):
    """The sets among `nodes` that hold the `forced` ones. None weighs more than `bound`."""

    bound: float
    nodes: Ints
    forced: Mask
    prices: Prices

    def among(self, kept: Mask) -> "Branch":
        return self._replace(nodes=self.nodes[kept], forced=self.forced[kept])


class Branching:
    """Find the heaviest set, or one within `slack` of it."""

    def __init__(
        self, graph: Graph, weights: Floats, k: int, g: int, known: Forest, slack: float
    ) -> None:
        self.graph, self.weights, self.k, self.g, self.slack = graph, weights, k, g, slack
        self.best, self.weight = known, float(weights[known.nodes].sum())
        self.work, self.most_work = 0.0, 0.0
        self.prices = Prices(0.0)  # the best for the whole problem
        self.closed = 0.0  # the greatest bound of all that has been set aside

    @property
    def cutoff(self) -> float:
        return self.weight + self.slack

    def bound(self, prices: Prices, most_work: float) -> float:
        """A weight that no set exceeds. The branch of greatest bound is always split next."""
        n, order, self.most_work = len(self.weights), counter(), most_work
        whole = Branch(np.inf, np.arange(n, dtype=np.int32), np.zeros(n, np.bool_), prices)
        waiting = [(-np.inf, 0, whole)]
        while waiting and -waiting[0][0] > self.cutoff and self.work < most_work:
            for child in self._split(heapq.heappop(waiting)[2]):
                heapq.heappush(waiting, (-child.bound, -next(order), child))
        return max(self.closed, self.weight, -waiting[0][0] if waiting else 0.0)

    def _split(self, branch: Branch) -> list[Branch]:
        """Without one node, and with it."""
        if self.g == 1 and branch.forced.any():
            branch = branch.among(within_reach(self._problem(branch)))
        shares = np.zeros(len(branch.nodes))
        if not self._is_settled(branch):
            branch, shares = self._tightened(branch)
        if branch.bound <= self.cutoff:
            self.closed = max(self.closed, branch.bound)
            return []
        if self._is_settled(branch):
            self._offer(span(self.graph, branch.nodes[branch.forced]))
            return []
        # A node settles much if its weight is far from the price, and the prices were in doubt.
        net = self.weights[branch.nodes] - branch.prices.price
        merit = (shares * (1.2 - shares) + 1e-3) * (np.abs(net) if branch.forced.any() else net)
        pick = np.arange(len(merit)) == np.argmax(np.where(branch.forced, -np.inf, merit))
        return [branch.among(~pick), branch._replace(forced=branch.forced | pick)]

    def _is_settled(self, branch: Branch) -> bool:
        return int(branch.forced.sum()) >= min(self.k, len(branch.nodes))

    def _tightened(self, branch: Branch) -> tuple[Branch, Floats]:
        """Adjust the prices and discard nodes. Also gives how often each node left was chosen."""
        is_whole = branch.bound == np.inf
        failures = FIRST_FAILURES if is_whole else FAILURES
        chosen, rounds, stride = np.zeros(len(branch.nodes)), 0, STRIDE
        prices, problem, lowest = branch.prices, self._problem(branch), None
        while True:
            relaxed = relax(
                problem, prices.price, prices.component_cost if self.g > 1 else np.inf, PASSES
            )
            self.work += relaxed.work + CALL_WORK
            chosen[relaxed.chosen] += 1
            rounds += 1
            gain = np.inf if lowest is None else lowest.bound - relaxed.bound
            if lowest is None or gain > 0:
                lowest, prices = relaxed, Prices(prices.price, relaxed.component_cost)
                branch = branch._replace(bound=min(branch.bound, relaxed.bound), prices=prices)
                if is_whole or (rounds == 1 and branch.bound > self.cutoff):
                    self._offer_cut(branch, problem, relaxed.forest)
            else:
                stride /= 2
            # A lower bound on the whole is worth having even when it is within the slack.
            if branch.bound <= (self.weight if is_whole else self.cutoff):
                break
            kept = relaxed.bounds > self.cutoff
            if is_reduced := branch.bound > self.cutoff and not kept.all():
                self.closed = max(self.closed, float(relaxed.bounds[~kept].max()))
                branch, chosen = branch.among(kept), chosen[kept]
                problem = self._problem(branch)
            excess = branch.bound - self.cutoff
            failures -= gain <= PROGRESS * excess or excess <= 0 or self.work > self.most_work
            prices = self._stepped(branch.prices, lowest, problem.k, stride)
            is_stuck = prices == branch.prices and not is_reduced
            if failures < 0 or is_stuck or self._is_settled(branch):
                break
        if is_whole:
            self.prices = branch.prices
        return branch, chosen / rounds

    def _stepped(self, prices: Prices, relaxed: Relaxed, k: int, stride: float) -> Prices:
        """Polyak's step: each price moves with its budget's overrun, by the bound's excess."""
        price, component_cost = prices
        overrun = np.array([len(relaxed.chosen) / max(k, 1), relaxed.pieces / self.g]) - 1
        overrun[(np.array(prices) == 0) & (overrun < 0)] = 0.0
        overrun[1] *= self.g > 1
        if not overrun.any():
            return prices
        step = stride * (relaxed.bound - self.weight) * overrun / np.square(overrun).sum()
        if step[0] < 0:  # the bound climbs steeply below the best price
            step *= min(1.0, stride * price * k / (-4 * step[0]))
        return Prices(
            max(price + step[0] / max(k, 1), 0.0), max(component_cost + step[1] / self.g, 0.0)
        )

    def _problem(self, branch: Branch) -> Problem:
        graph, k = induced(self.graph, branch.nodes), min(self.k, len(branch.nodes))
        return Problem(graph, self.weights[branch.nodes], branch.forced, k, self.g)

    def _offer_cut(self, branch: Branch, problem: Problem, forest: Forest) -> None:
        cut = cut_to_size(forest, problem.weight[forest.nodes], problem.k, self.g, CUT_WORK)[0]
        self._offer(renamed(cut, branch.nodes))

    def _offer(self, forest: Forest) -> None:
        weight = float(self.weights[forest.nodes].sum())
        if weight > self.weight * (1 + 1e-14) and np.count_nonzero(forest.parent == NONE) <= self.g:
            self.best, self.weight = forest, weight
