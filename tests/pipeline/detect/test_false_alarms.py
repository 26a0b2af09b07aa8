"""Every statistic, null and span on noise: small p-values must be as rare as they claim."""

import numpy as np
import pyarrow as pa
import pytest

import pipeline
from benchmarks.planted import grid
from graphmp.settings import NULLS, SPACE_TIME, STATISTICS, is_for_counts

SLICES, NODES = 40, 25
EDGES = pa.table(list(grid(5).T), ["src", "dst"])
# With 9 replicates, p is 0.1 in a tenth of the slices. More than 11 of 40 is a chance of 0.04%.
MOST_ALARMS = 11


def noise(rng, kind, null):
    slices, nodes = np.indices((SLICES, NODES)).reshape(2, -1)
    # The space-time null needs only that each area keeps its share, however the total moves.
    shares = rng.uniform(1, 6, NODES)[nodes] * rng.uniform(0.5, 2, SLICES)[slices]
    expected = shares if null == SPACE_TIME else rng.uniform(1, 6, len(nodes))
    expected = expected / 100 if kind == "tiny counts" else expected
    population = np.ceil(1000 * expected)
    observed = rng.binomial(population.astype(int), 0.001)
    table = pa.table({"slice": slices, "node": nodes, "observed": observed})
    if null == SPACE_TIME:
        return table.filter((observed > 0) | (nodes == 0)) if kind == "absent rows" else table
    more = {"expected": population / 1000, "population": population}
    more |= {"p_value": rng.random(len(nodes)), "value": rng.normal(0, 3, len(nodes))}
    for name, column in more.items():
        table = table.append_column(name, [column])
    is_present = (rng.random(len(nodes)) < 0.1) | (nodes == slices % NODES)
    return table.filter(is_present) if kind == "absent rows" else table


@pytest.mark.parametrize("kind", ["all rows", "absent rows", "tiny counts"])
@pytest.mark.parametrize("span", [None, 3])
@pytest.mark.parametrize("null", NULLS)
def test_noise_gives_few_false_alarms(tmp_path, null, span, kind):
    table = noise(np.random.default_rng(0), kind, null)
    runs = [(table, list(filter(is_for_counts, STATISTICS)))]
    if null != SPACE_TIME:  # ems scores the values if there are any, and else the counts
        runs = [(table, list(STATISTICS)), (table.drop_columns("value"), ["ems"])]
    options = {"k": 4, "within": 8, "effort": 1, "replicates": 9, "null": null, "span": span}
    for nodes, statistics in runs:
        findings = pipeline.run(EDGES, nodes, tmp_path, statistic=statistics, **options).findings
        p_values = findings["p_value"].to_numpy().reshape(SLICES, len(statistics))
        alarms = dict(zip(statistics, (p_values <= 0.1).sum(axis=0), strict=True))
        assert max(alarms.values()) <= MOST_ALARMS, alarms
        assert p_values.min() < 1


def test_values_that_are_filled_in_as_zero_are_not_drawn(tmp_path):
    nodes = noise(np.random.default_rng(0), "absent rows", "poisson").select(
        ["slice", "node", "value"]
    )
    options = {"k": 4, "within": 8, "statistic": "ems", "replicates": 9, "absent_rows": "zero"}
    found = pipeline.run(EDGES, nodes, tmp_path, **options)
    assert np.count_nonzero(found.findings["p_value"].to_numpy() <= 0.1) <= MOST_ALARMS
    assert found.members["value"].null_count == 0
