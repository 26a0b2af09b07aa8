"""The scikit-learn estimators, by that library's own checks and against its linear models."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import parametrize_with_checks

from benchmarks.planted import grid
from graphmp.estimators import GraphMPClassifier, GraphMPRegressor

EDGES, SUPPORT = grid(6), [7, 8, 14, 15]
X = np.random.default_rng(0).normal(2, 1, (300, 36))
SCORES = X[:, SUPPORT] @ [2, -2, 2, 2]


@parametrize_with_checks([GraphMPRegressor(), GraphMPClassifier()])
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_the_regressor_is_least_squares_with_an_intercept_on_its_support(form):
    y = 50 + SCORES + np.random.default_rng(1).normal(size=300)
    model, plain = (
        GraphMPRegressor(EDGES, k=4).fit(form(X), y),
        LinearRegression().fit(X[:, SUPPORT], y),
    )
    assert model.support_.tolist() == SUPPORT
    assert model.coef_[SUPPORT] == pytest.approx(plain.coef_)
    assert model.intercept_ == pytest.approx(plain.intercept_)
    assert GraphMPRegressor(EDGES, k=4, fit_intercept=False).fit(form(X), y).intercept_ == 0


def test_the_classifier_is_logistic_regression_on_its_support():
    labels = np.random.default_rng(1).logistic(size=300) < SCORES - 9
    model = GraphMPClassifier(EDGES, k=4).fit(X, labels)
    plain = LogisticRegression(tol=1e-10, max_iter=1000).fit(X[:, SUPPORT], labels)
    assert model.support_.tolist() == SUPPORT
    assert model.predict_proba(X) == pytest.approx(plain.predict_proba(X[:, SUPPORT]), abs=1e-3)


@pytest.mark.parametrize(
    ("kind", "y"), [(GraphMPRegressor, SCORES), (GraphMPClassifier, SCORES > 8)]
)
def test_a_grid_search_finds_the_size(kind, y):
    search = GridSearchCV(kind(EDGES), {"k": [1, 2, 4]}, cv=3).fit(X, y)
    assert search.best_params_ == {"k": 4}


def test_the_graph_constrains_the_features_and_is_matched_by_name():
    frame = pd.DataFrame(X[:, :4], columns=list("dbca"))
    y, links = 2 * frame["d"] + frame["a"], pd.DataFrame({"src": ["a", "b"], "dst": ["d", "c"]})
    for graph in (links, nx.Graph(links.to_numpy().tolist())):
        assert GraphMPRegressor(graph, k=2).fit(frame, y).support_.tolist() == [0, 3]
    assert GraphMPRegressor(k=2).fit(frame, y).support_.tolist() == [0, 3]
    assert 3 not in GraphMPRegressor([[0, 1], [1, 2], [2, 3]], k=2).fit(frame, y).support_
    with pytest.raises(ValueError, match="4 features, but the graph has 9 nodes"):
        GraphMPRegressor(nx.path_graph(9)).fit(frame, y)


def test_integer_nodes_are_column_numbers_in_any_order():
    graph = nx.Graph(np.random.default_rng(0).permutation(EDGES).tolist())
    assert GraphMPRegressor(graph, k=4).fit(X, SCORES).support_.tolist() == SUPPORT


def test_a_misspelt_node_is_refused():
    table = pd.DataFrame(X[:, :3], columns=["a", "b", "c"])
    with pytest.raises(ValueError, match=r"no column for the graph's nodes \['C'\]"):
        GraphMPRegressor(nx.path_graph("abC"), k=2).fit(table, SCORES)


def test_named_nodes_and_unnamed_columns_get_a_warning():
    with pytest.warns(UserWarning, match="set_output"):
        GraphMPRegressor(nx.path_graph("acb"), k=2).fit(X[:, :3], SCORES)
