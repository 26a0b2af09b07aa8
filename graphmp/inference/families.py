"""Families of sets that compete for a finding, each judged against what it finds in noise.

A plain search has one family, whose evidence is its net score. `within="auto"` has several. A
family that holds more sets scores higher on noise, so each score is standardised under the null.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from graphmp.scores import Candidate, Part, PartSource
from graphmp.search import HERE, Query, Runner, Shape, best_set, score_families
from graphmp.settings import AUTO_WIDTH
from numba_kernels.jit import Floats
from numba_kernels.windows.subsets import Families

# The cheapest families come first, because a replicate ends at the first that matches the data.
BALLS = (Shape(4, ball_from=1), Shape(16, ball_from=5), Shape(AUTO_WIDTH, ball_from=17))
# Subsets of 64 nodes added no power on the maps of benchmarks/maps.py, and took most of the time.
SUBSETS = tuple(map(Shape, (6, 8, 12, 16, 32)))
ANYWHERE = Shape(0)
# Noise does not reach this many standard deviations. Beyond it, a unit of score counts alike in
# all families, so that a strong cluster is not held to the shape whose noise varies least.
CERTAIN = 8.0
HELD_ROWS = 2**18  # of the draws that are searched together, so that a part is loaded once for all


class Family(NamedTuple):
    """A family of sets, with the mean and standard deviation of its best net score under the null.

    `unit` is the standard deviation that all families share beyond `CERTAIN`.
    """

    shape: Shape | None
    penalty: float = 0.0
    mean: float = 0.0
    deviation: float = 1.0
    unit: float = 1.0

    def evidence(self, net_score: float) -> float:
        """Return a net score in standard deviations above the null's mean."""
        if self.unit == self.deviation or net_score <= self.mean + CERTAIN * self.deviation:
            return (net_score - self.mean) / self.deviation
        return CERTAIN + (net_score - self.mean - CERTAIN * self.deviation) / self.unit

    def net_score_for(self, evidence: float) -> float:
        """Return the net score that has this evidence."""
        if self.unit == self.deviation or evidence <= CERTAIN:
            return self.mean + evidence * self.deviation
        return self.mean + CERTAIN * self.deviation + (evidence - CERTAIN) * self.unit

    def scaled(self, factor: float) -> "Family":
        """Return the family for noise that scores `factor` times as high."""
        return Family(self.shape, *(factor * figure for figure in self[1:]))

    def asked(self, query: Query) -> Query:
        """Return the query that searches this family."""
        return query._replace(shape=self.shape, penalty=self.penalty)


def quickly(query: Query) -> Query:
    """Return the query with which families compete. Only the winner gets a full search."""
    return query._replace(settings=replace(query.settings, effort=1))


def best_of_each(
    parts: Sequence[PartSource],
    query: Query,
    families: Sequence[Family],
    least: float = -math.inf,
    run: Runner = HERE,
) -> list[Candidate]:
    """Return each family's best set, or an empty one where its evidence cannot reach `least`."""
    query = quickly(query) if len(families) > 1 else query
    cutoffs = _net_scores_for(families, least).tolist()
    bound = max(query.upper_bounds()) if any(cutoffs) else math.inf
    found = []
    for family, cutoff in zip(families, cutoffs, strict=True):
        asked = family.asked(query)._replace(cutoff=cutoff)
        found.append(best_set(parts, asked, run) if bound >= cutoff else Candidate())
    return found


def evidence(families: Sequence[Family], net_scores: Iterable[float]) -> float:
    """Return the test statistic: the greatest evidence of any family."""
    return max(map(Family.evidence, families, net_scores))


def net_scores(
    parts: Sequence[PartSource],
    queries: Iterable[Query],
    families: Sequence[Family],
    least: float = -math.inf,
    enough: float = math.inf,
) -> list[list[float]]:
    """Return, for each of some data sets, the best net score of each family.

    This is the search of a replicate. A score whose evidence is below `least` may be too low. So
    may all scores of a data set in which one has reached the evidence `enough`.
    """
    waiting, scores = iter(queries), []
    for first in waiting:
        if families[0].shape is None or first.settings.g > 1:
            found = best_of_each(parts, first._replace(is_replicate=True), families, least)
            scores.append([best.net_score for best in found])
        else:
            rows = len(first.views()) * len(first.scored().counts.whole().codes)
            held = [first, *islice(waiting, HELD_ROWS // max(rows, 1))]
            scores += _scores_in_windows(parts, held, families, least, enough).tolist()
    return scores


def _scores_in_windows(
    parts: Sequence[PartSource],
    queries: Sequence[Query],
    families: Sequence[Family],
    least: float,
    enough: float,
) -> Floats:
    """Score connected sets in windows, which one kernel does for all families at once."""
    widths, ball_from = np.array([family.shape for family in families], np.int32).T.copy()
    penalties = np.array([family.penalty for family in families], np.float64)
    limits = (_net_scores_for(families, level) for level in (least, enough))
    table = Families(widths, ball_from, penalties, *limits)
    settings = (quickly(queries[0]) if len(families) > 1 else queries[0]).settings
    scores, is_done = np.zeros((len(queries), len(families))), [False] * len(queries)
    for source in parts:
        with source() as part:
            assert isinstance(part, Part)  # windows need the whole graph
            for number, query in enumerate(queries):
                for view in query.in_each_view():
                    if not (is_done[number] or view.scored().is_flat):
                        _, counted, windows = view.load(part)
                        assert windows is not None
                        is_done[number] = score_families(
                            counted, windows, view.goal(1), table, settings, scores[number]
                        )
    return scores


def _net_scores_for(families: Sequence[Family], level: float) -> Floats:
    return np.array([max(family.net_score_for(level), 0.0) for family in families])
