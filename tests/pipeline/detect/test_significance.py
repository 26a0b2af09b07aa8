"""Replicates, ranks and calibrated sizes, as the pipeline spreads and records them."""

import numpy as np
import pytest

import pipeline
from graphmp.inference.nulls import Null
from tests.support.runs import assert_valid, path_edges, sample, write_tables

pytestmark = pytest.mark.slow


@pytest.fixture
def drawn(monkeypatch):
    """The number of each replicate that is drawn."""
    seen = []
    real = Null.draw

    def recording(self, number):
        seen.append(number)
        return real(self, number)

    monkeypatch.setattr(Null, "draw", recording)
    return seen


def noise(slices):
    edges, nodes = sample(slices, n=60)
    return edges, nodes | {"observed": np.random.default_rng(0).poisson(2, slices * 60)}


@pytest.mark.parametrize("null", ["poisson", "permutation"])
def test_p_values_do_not_depend_on_workers_or_on_other_slices(tmp_path, null):
    paths = write_tables(tmp_path, *noise(slices=5))
    options = {"k": 5, "replicates": 19, "null": null, "statistic": ["ebp", "ems"], "force": True}
    one = pipeline.run(*paths, workers=1, **options)
    assert len(set(one.findings["p_value"].to_pylist())) > 2
    assert pipeline.run(*paths, workers=5, **options).findings == one.findings
    assert pipeline.run(*paths, slice=2003, **options).findings == one.findings
    assert pipeline.run(*paths, seed=1, **options).findings != one.findings


def test_a_clear_cluster_gets_every_replicate_once(paths, drawn):
    run = pipeline.run(*paths, k=8, replicates=49, slice=2000, workers=2)
    assert run.findings["p_value"].to_pylist() == [1 / 50]
    assert sorted(drawn) == list(range(49))


def test_noise_stops_early(tmp_path, drawn):
    edges, nodes = sample(slices=1, n=60)
    nodes["observed"] = np.append(np.full(59, 2), 3)
    run = pipeline.run(*write_tables(tmp_path, edges, nodes), k=5, replicates=499)
    assert run.findings["p_value"][0].as_py() > 0.5
    assert len(drawn) < 100


def test_two_planted_clusters_are_two_findings(tmp_path):
    observed = np.random.default_rng(0).poisson(5, 300)
    observed[20:30], observed[200:210] = 30, 20
    edges = path_edges(range(300))
    nodes = {"node": range(300), "observed": observed, "expected": [5.0] * 300}
    options = {"k": 50, "top": 2, "size": "calibrated", "replicates": 19, "statistic": "ebp"}
    run = pipeline.run(*write_tables(tmp_path, edges, nodes), **options)
    assert_valid(run, edges, nodes, k=50)
    assert run.findings["p_value"].to_pylist() == [0.05, 0.05]
    ranks = {row["node"]: row["rank"] for row in run.members.to_pylist()}
    assert ranks == dict.fromkeys(range(20, 30), 1) | dict.fromkeys(range(200, 210), 2)
