"""The statistics and the bound, against their definitions."""

import numpy as np
import pytest

from graphmp.scores.bound import best_of_slice
from graphmp.scores.parts import assign_parts
from graphmp.scores.problem import NO_FOREST
from tests.graphmp.oracles import STATISTICS, random_slices
from tests.numba_kernels.oracles import subsets

every_statistic = pytest.mark.parametrize("statistic", STATISTICS)


@every_statistic
def test_scores_and_slopes_follow_the_definition(statistic):
    checked = 0
    for _, scored, defined in random_slices(statistic, 40):
        F, (C, B) = scored.statistic.score, map(sum, scored.values(np.arange(4)))
        assert F(C, B) == pytest.approx(defined(range(4)), abs=1e-9)
        if F(C, B) > 0.1:
            rise, fall = F(C + 1e-6, B) - F(C - 1e-6, B), F(C, B - 1e-6) - F(C, B + 1e-6)
            assert scored.statistic.slopes(C, B) == pytest.approx((rise / 2e-6, fall / 2e-6), 1e-5)
            checked += 1
    assert checked >= 10


@every_statistic
def test_the_bound_is_the_best_set_without_connectivity(statistic):
    for rng, scored, defined in random_slices(statistic, 40):
        k = int(rng.integers(1, 11))
        assert best_of_slice(scored, k, NO_FOREST.nodes).net_score == pytest.approx(
            max(map(defined, subsets(10, k)))
        )


def test_the_giant_stands_alone_and_small_components_are_batched():
    labels = np.array([0, 0, 2, 3, 3, 3, 3, 3, 8, 8, 10, 11], np.int32)
    assert assign_parts(labels, 4).tolist() == [1, 1, 1, 0, 0, 0, 0, 0, 1, 1, 2, 2]
