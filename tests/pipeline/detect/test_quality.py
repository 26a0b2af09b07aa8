"""The pipeline against brute force, and against the best scores known on real data."""

import csv

import numpy as np
import pyarrow.parquet as pq
import pytest

import pipeline
from graphmp import detect
from tests.support.inputs import graphmp
from tests.support.runs import STATISTICS, assert_valid, sample, score, slice_graph, write_tables

pytestmark = pytest.mark.slow

GRAPHS = 30


def random_slices(rng):
    """Each slice is a graph of 12 to 14 nodes in several components."""
    edges, nodes = [], []
    for number in range(GRAPHS):
        n = int(rng.integers(12, 15))
        component = rng.permutation(np.arange(n) % rng.integers(2, 5))
        pairs = [(a, b) for a in range(n) for b in range(a) if component[a] == component[b]]
        edges += [(number, *pair) for pair in pairs if rng.random() < 0.45]
        expected = rng.uniform(0.5, 4, n)
        observed = rng.poisson(expected * rng.choice([0.5, 1, 3], n))
        nodes += zip([number] * n, range(n), observed, expected, strict=True)
    return (
        dict(zip(("slice", "src", "dst"), zip(*edges, strict=True), strict=True)),
        dict(zip(("slice", "node", "observed", "expected"), zip(*nodes, strict=True), strict=True)),
    )


def feasible_sets(graph, k, g):
    """Grown a node at a time, with each set's pieces carried along."""
    level = [((), [])]
    for _ in range(k):
        level = [
            ((*chosen, node), _with_node(graph, pieces, node))
            for chosen, pieces in level
            for node in range(chosen[-1] + 1 if chosen else 0, len(graph))
        ]
        yield from (chosen for chosen, pieces in level if len(pieces) <= g)


def _with_node(graph, pieces, node):
    apart = [piece for piece in pieces if piece.isdisjoint(graph[node])]
    return [*apart, {node}.union(*(piece for piece in pieces if piece not in apart))]


@pytest.mark.parametrize(("k", "g"), [(6, 1), (5, 2), (5, 3)])
def test_scores_equal_brute_force(tmp_path, k, g):
    edges, nodes = random_slices(np.random.default_rng(g))
    run = pipeline.run(*write_tables(tmp_path, edges, nodes), k=k, g=g, statistic=STATISTICS)
    assert_valid(run, edges, nodes, k, g)
    findings = {(row["slice"], row["statistic"]): row for row in run.findings.to_pylist()}
    equal = 0
    for number in range(GRAPHS):
        graph, counts = slice_graph(edges, nodes, number)
        totals = [sum(column) for column in zip(*counts.values(), strict=True)]
        sets = [[counts[node] for node in chosen] for chosen in feasible_sets(graph, k, g)]
        for statistic in STATISTICS:
            best = max(score(statistic, pairs, totals) for pairs in sets)
            finding = findings[number, statistic]
            assert finding["upper_bound"] >= best * (1 - 1e-9)
            equal += finding["score"] == pytest.approx(best)
    assert equal >= 0.97 * len(findings)


@pytest.fixture(scope="module")
def best_known(recorded):
    with open(recorded / "best_known.csv") as file:
        return [row for row in csv.DictReader(file) if row["dataset"] == "cithepph"]


def test_citation_findings_are_valid_and_near_the_best_known(data, best_known, tmp_path):
    paths = [data / "cithepph" / f"{name}.parquet" for name in ("edges", "nodes")]
    edges, nodes = map(pq.read_table, paths)
    assert len(best_known) == 36
    for k in {int(row["k"]) for row in best_known}:
        run = pipeline.run(*paths, tmp_path, k=k, statistic=STATISTICS)
        assert_valid(run, edges, nodes, k)
        findings = {(str(row["slice"]), row["statistic"]): row for row in run.findings.to_pylist()}
        for row in best_known:
            if int(row["k"]) == k:
                finding, best = findings[row["slice"], row["statistic"]], float(row["score"])
                assert finding["score"] >= 0.97 * best
                assert finding["upper_bound"] >= best * (1 - 1e-5)  # the file has six digits


def test_a_gap_is_proven_across_components_or_the_run_says_why_not(tmp_path, monkeypatch):
    edges, nodes = sample(slices=1, n=120)
    nodes["observed"] = np.random.default_rng(0).poisson(2, 120)
    paths = write_tables(tmp_path, edges, nodes)
    flags = "detect", "--edges", paths[0], "--nodes", paths[1], "--out", paths[2], "--k", 7
    said = graphmp(*flags, "--g", 2, "--gap", 0).output
    assert "Proven to be the best possible: 1 of 1" in said
    assert "not reached" not in said
    (found,) = pipeline.run(*paths, k=7, g=2, gap=0).findings.to_pylist()
    whole = detect(np.column_stack([*edges.values()]), nodes["observed"], k=7, g=2, gap=0)
    assert found["upper_bound"] == pytest.approx(found["score"]) == pytest.approx(whole.score)

    monkeypatch.setattr("graphmp.proof.proving.WORK_PER_EFFORT", 1)
    assert "Raise --effort" in graphmp(*flags, "--gap", 0.01).output
    monkeypatch.setattr("pipeline.detect.parts.WHOLE_BYTES", 0)
    assert "too large" in graphmp(*flags, "--gap", 0.02).output
