from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from benchmarks import planted
from graphmp import LeastSquares, Logistic, RelaxedEMS, graph_mp
from tests.graphmp.pursuit.oracles import (
    energy,
    forest_weight,
    model_sets,
    path,
    pieces,
    random_graph,
    random_vector,
)


def bare(cost):
    """A cost with nothing but the two required methods."""
    return SimpleNamespace(value=cost.value, gradient=cost.gradient)


def distance_to(x):
    return LeastSquares(np.eye(len(x)), x)


def error(estimate, x):
    return np.linalg.norm(estimate.x - x)


@pytest.mark.parametrize("shape", ["blob", "walk"])
@pytest.mark.parametrize("measurements", [160, 240])
def test_exact_recovery(shape, measurements):
    problems = [planted.sensing(seed, measurements, shape=shape) for seed in range(10)]
    errors = [error(graph_mp(LeastSquares(A, y), edges, k=40), x) for edges, x, A, y in problems]
    assert sum(e < 1e-4 for e in errors) >= 9


def test_plain_cosamp_needs_more_measurements():
    def recovered(measurements):
        problems = [planted.sensing(seed, measurements) for seed in range(5)]
        return sum(np.linalg.norm(planted.cosamp(A, y, 40) - x) < 1e-4 for _, x, A, y in problems)

    assert recovered(160) <= 1
    assert recovered(300) == 5


@pytest.mark.parametrize("form", [sparse.csr_array, aslinearoperator])
def test_recovery_with_other_matrices_and_graphs(form):
    edges, x, A, y = planted.sensing(0, 240)
    adjacency = sparse.coo_array((np.ones(len(edges)), edges.T), shape=(1024, 1024))
    assert error(graph_mp(LeastSquares(form(A), y), adjacency, k=40), x) < 1e-8


@pytest.mark.parametrize(("gain", "scale"), [(1, 1), (1, 1e-9), (1, 1e9), (1e6, 1e-6)])
def test_the_default_minimiser_recovers_at_any_scale(gain, scale):
    edges, x, A, y = planted.sensing(1, 240)
    estimate = graph_mp(bare(LeastSquares(gain * A, gain * scale * y)), edges, k=40)
    assert estimate.converged
    assert error(estimate, scale * x) < 1e-6 * scale


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("noise", [1e-4, 1e-2, 1e-1])
def test_error_falls_geometrically_to_a_floor_proportional_to_the_noise(seed, noise):
    edges, x, A, y = planted.sensing(seed, 200, noise)
    for iterations in range(1, 8):
        estimate = graph_mp(LeastSquares(A, y), edges, k=40, max_iter=iterations)
        assert error(estimate, x) <= 0.7**iterations * np.linalg.norm(x) + noise
    assert 0.2 * noise < error(estimate, x) < noise


@pytest.mark.slow
def test_logistic_finds_more_of_the_support_than_the_l1_penalty():
    ours, theirs = [], []
    for seed in range(4):
        edges, x, X, labels = planted.classification(seed, 400)
        ours.append(planted.share_found(graph_mp(Logistic(X, labels), edges, k=40).support, x))
        theirs.append(planted.share_found(planted.l1_support(X, labels, 40), x))
    assert np.mean(ours) > np.mean(theirs) + 0.15


def test_relaxed_ems_finds_an_elevated_set():
    rng = np.random.default_rng(0)
    edges, x = planted.signal(rng)
    estimate = graph_mp(RelaxedEMS(rng.normal(size=1024) + 5 * np.abs(x)), edges, k=40)
    assert estimate.converged
    assert planted.share_found(estimate.support, x) >= 0.9
    assert (estimate.x.min(), estimate.x.max()) == (0, 1)


@pytest.mark.parametrize("weighted", [False, True])
def test_the_support_is_in_the_model_and_near_the_best(weighted):
    rng, ratios = np.random.default_rng(3), []
    for _ in range(150):
        graph = random_graph(rng, 11)
        k, g, x = int(rng.integers(1, 6)), int(rng.integers(1, 4)), random_vector(rng, len(graph))
        budget = float(rng.choice([0, 0.5, 1, 3, 8])) if weighted else None
        weights = "weight" if weighted else None
        estimate = graph_mp(distance_to(x), graph, k=k, g=g, weights=weights, budget=budget)
        assert set(np.flatnonzero(estimate.x)) <= set(estimate.support)
        assert len(estimate.support) <= k
        assert pieces(graph, estimate.support) <= g
        assert not weighted or forest_weight(graph, estimate.support, g) <= budget
        if x.any():
            best = max(energy(x, nodes) for nodes in model_sets(graph, k, g, budget))
            ratios.append(energy(x, estimate.support) / best)
    assert np.mean(ratios) > 0.97


def test_recovery_within_a_weight_budget():
    edges, x, A, y = planted.sensing(2, 240)
    graph = nx.empty_graph(1024)
    weights = np.random.default_rng(0).uniform(0.5, 5, len(edges))
    graph.add_weighted_edges_from(zip(*edges.T, weights, strict=True))
    needed = forest_weight(graph, np.flatnonzero(x), 1)
    ample = graph_mp(LeastSquares(A, y), edges, k=40, weights=weights, budget=needed)
    tight = graph_mp(LeastSquares(A, y), edges, k=40, weights=weights, budget=needed / 2)
    assert error(ample, x) < 1e-8
    assert needed / 3 < forest_weight(graph, tight.support, 1) <= needed / 2


def test_loose_sizes():
    edges, x, A, y = planted.sensing(0, 400, noise=0.01)
    estimate = graph_mp(LeastSquares(A, y), edges, k=40, loose=True)
    assert 40 < len(estimate.support) <= 5 * 40 + 1
    assert pieces(nx.Graph(edges.tolist()), estimate.support) == 1
    assert error(estimate, x) < 0.05


def test_head_boosting_offers_more_nodes_to_the_minimiser():
    cost, offered = distance_to(np.linspace(1, 2, 60)), []

    def minimize(support, start, bounds):
        offered.append(len(support))
        return cost.minimize(support, start, bounds)

    spy = SimpleNamespace(value=cost.value, gradient=cost.gradient, minimize=minimize)
    assert len(graph_mp(spy, path(60), k=5, head_rounds=3).support) == 5
    assert offered[0] == 15


@pytest.mark.parametrize("wrap", [bare, lambda cost: cost])
def test_bounds(wrap):
    cost = wrap(distance_to([-9, -9, 0, 2, 3, 0]))
    for bounds, expected in [
        ((0, None), [0, 0, 0, 2, 3, 0]),
        ((0, [0, 0, 0, 1, 5, 0]), [0, 0, 0, 1, 3, 0]),
        ((-4, 4), [-4, -4, 0, 0, 0, 0]),
        ((0, 0), [0, 0, 0, 0, 0, 0]),
    ]:
        estimate = graph_mp(cost, path(6), k=2, bounds=bounds)
        assert estimate.converged
        np.testing.assert_allclose(estimate.x, expected, atol=1e-7)


def test_a_signal_on_its_bounds_converges():
    edges, x, A, y = planted.sensing(0, 240)
    estimate = graph_mp(LeastSquares(A, y), edges, k=40, bounds=(-1, 1))
    assert estimate.converged
    assert error(estimate, x) < 1e-6


def test_halting_rules_and_history():
    edges, _, A, y = planted.sensing(0, 200, noise=0.1)
    cost = LeastSquares(A, y)
    assert graph_mp(cost, edges, k=40, value_tol=None).reason == "step"
    assert graph_mp(cost, edges, k=40, step_tol=None).reason == "value"
    capped = graph_mp(cost, edges, k=40, value_tol=None, step_tol=None, max_iter=12)
    assert (capped.reason, capped.converged, len(capped.history)) == ("max_iter", False, 12)
    assert capped.value == cost.value(capped.x) == min(entry.value for entry in capped.history)
    first = graph_mp(cost, edges, k=40, max_iter=1)
    assert capped.history[0] == pytest.approx((first.value, 40, np.linalg.norm(first.x)))
    assert capped.history[-1].step == 0


def test_a_cycle_halts_with_its_best_member():
    costs = [RelaxedEMS(np.random.default_rng(seed).random(100) * 3) for seed in range(30)]
    estimates = [graph_mp(cost, planted.grid(10), k=6, loose=True) for cost in costs]
    cycles = [estimate for estimate in estimates if estimate.reason == "cycle"]
    assert cycles
    for estimate in cycles:
        *earlier, before_last, last = (entry.value for entry in estimate.history)
        assert any(last == pytest.approx(value) for value in earlier)
        assert estimate.value == min(*earlier, before_last, last)


def test_a_start_outside_the_model_is_never_returned():
    target = np.array([1.0, 0, 0, 0, 2])
    estimate = graph_mp(bare(distance_to(target)), path(5), k=2, x0=target)
    assert estimate.converged
    np.testing.assert_allclose(estimate.x, [0, 0, 0, 0, 2], atol=1e-8)


def test_a_start_at_the_solution_halts_at_once():
    edges, x, A, y = planted.sensing(0, 60)
    estimate = graph_mp(bare(LeastSquares(A, y)), edges, k=40, x0=x)
    assert (estimate.converged, len(estimate.history)) == (True, 1)


def test_labels_and_nodes_without_edges():
    estimate = graph_mp(distance_to([0, 2, 3]), nx.path_graph("cba"), k=2)
    assert estimate.support.tolist() == ["b", "a"]
    assert graph_mp(distance_to([1, 1, 0, 5]), [[0, 1]], k=2).support.tolist() == [3]


def test_a_cost_may_overwrite_its_argument():
    def gradient(x):
        x -= [1, 2, 0]
        return 2 * x

    cost = SimpleNamespace(value=distance_to([1, 2, 0]).value, gradient=gradient)
    np.testing.assert_allclose(graph_mp(cost, path(3), k=2).x, [1, 2, 0], atol=1e-8)


def test_the_default_minimiser_backs_away_from_where_the_cost_is_undefined():
    cost = SimpleNamespace(
        value=lambda x: -np.log(0.1 - x).sum() - 100 * x.sum(),
        gradient=lambda x: 1 / (0.1 - x) - 100,
    )
    np.testing.assert_allclose(graph_mp(cost, path(3), k=3).x, 0.09)


@pytest.mark.slow
def test_costs_without_a_minimum_are_not_converged():
    edges, _, X, labels = planted.classification(0, 60)
    separable = Logistic(X, labels, ridge=0)
    bowl = distance_to(np.arange(1024.0))
    wrong_sign = SimpleNamespace(value=bowl.value, gradient=lambda x: -bowl.gradient(x))
    slow = SimpleNamespace(value=lambda x: -np.log1p(x).sum(), gradient=lambda x: -1 / (1 + x))
    for cost in (separable, bare(separable), wrong_sign, slow):
        estimate = graph_mp(cost, edges, k=40)
        assert (estimate.reason, estimate.converged) == ("no_minimum", False)


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ({"gradient": lambda x: x[:-1]}, r"gradient must be a vector of 4 .* shape \(3,\)"),
        ({"gradient": lambda x: x[:, None]}, r"gradient must be a vector of 4 .* shape \(4, 1\)"),
        ({"gradient": lambda x: x + np.nan}, "gradient must be finite"),
        ({"gradient": lambda x: np.where(x == 0, -1, np.nan)}, "gradient must be finite"),
        ({"value": lambda x: x}, "value must be one real number"),
        ({"value": lambda x: None}, "value must be one real number"),
        ({"value": lambda x: np.nan}, "value is nan"),
        ({"value": lambda x: -x.sum(), "gradient": lambda x: -np.ones(4)}, "diverges"),
        ({"value": lambda x: -np.exp(x).sum(), "gradient": lambda x: -np.exp(x)}, "diverges"),
        ({"minimize": lambda *_: np.ones(4)}, "minimize must be a vector of 2"),
        ({"minimize": lambda *_: [1, np.inf]}, "minimize must be finite"),
        ({"minimize": lambda *_: [1, 2], "bounds": (0, 1)}, "outside the bounds"),
        ({"size": 5}, "5 variables, but the graph has 4 nodes"),
    ],
)
def test_a_faulty_cost(methods, message):
    cost = SimpleNamespace(**vars(bare(distance_to([1, 2, 3, 4]))) | methods)
    with pytest.raises(ValueError, match=message):
        graph_mp(cost, nx.path_graph(4), k=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": (1, 2)}, "must allow 0"),
        ({"bounds": (np.nan, 2)}, "must allow 0"),
        ({"bounds": 1}, "must be a pair"),
        ({"bounds": (0, [1, 1])}, "vector of 3"),
        ({"x0": [0, 0]}, "x0 must be a vector of 3"),
        ({"x0": [0, 2, 0], "bounds": (0, 1)}, "outside the bounds at entry 1"),
        ({"max_iter": 0}, "max_iter must be"),
        ({"step_tol": -1}, "step_tol must be"),
        ({"head_rounds": 0}, "head_rounds must be"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        graph_mp(distance_to([1, 2, 3]), path(3), k=2, **options)


def test_something_that_is_no_cost():
    with pytest.raises(TypeError, match=r"needs a method value\(x\)"):
        graph_mp(lambda x: 0, path(3), k=2)
