"""Choose a finding from the best sets of the families.

The test compares the data with the null. The outline cannot rest on that alone: on a real map the
rates vary a little everywhere, and a set that may go anywhere would collect every area that is
above average. So the outline is judged against the data's own background as well:

1. Each family's set is cut down to one cluster, of at most half of the expected count.
2. The penalty is measured again, on permutations of the data outside the set on which the windows
   agree. If the background varies more than the null says, all families' figures are scaled up.
3. The finding is the set that overlaps the others most, each weighted by its standardised score.
   The set from the whole graph is taken instead if it gains clearly more than noise would.
4. The families compete at effort 1, and the winner is searched again at the effort that was given.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from graphmp.inference.calibration import LARGEST_BALL, background_penalty
from graphmp.inference.clusters import as_cluster, member_weights
from graphmp.inference.families import ANYWHERE, Family, best_of_each, quickly
from graphmp.scores import Candidate, CountsSource, PartSource, best_of
from graphmp.search import Query, Runner, best_set
from graphmp.settings import PERMUTATION

CLEAR_GAIN = 3.0  # standard deviations, by which a set from anywhere must outdo those from windows
# The members of a set that has only collected noise weigh once or twice the penalty.
UNMISTAKABLE = 4.0  # times the penalty
CLEAR_FACTOR = 1.25  # where the model is right, chance gives this about once in twenty maps
LEAST_FACTOR = 1e-3  # a background with no counts at all must not scale the families to nothing
# Two outlines of one weak cluster often overlap by little more than this (Dice's coefficient).
SAME_CLUSTER = 1 / 3


class Choice(NamedTuple):
    """A finding, and its evidence in the families that the replicates search."""

    best: Candidate
    evidence: float = -math.inf


def choose(
    parts: Sequence[PartSource],
    counts: CountsSource,
    query: Query,
    families: Sequence[Family],
    run: Runner,
) -> Choice:
    """Search every family, and return the finding. It is empty if there is nothing to find."""
    rivals = best_of_each(parts, query, families, run=run)
    if not any(rival.size for rival in rivals):
        return Choice(Candidate())
    if len(families) > 1:
        best, credited = _outline(parts, counts, query, families, rivals, run)
        same = [
            family.evidence(rival.net_score)
            for family, rival in zip(families, rivals, strict=True)
            if _overlap(rival, best) >= SAME_CLUSTER
        ]
        return Choice(best, max([credited, *same]))
    best, settings = rivals[0], query.settings
    if settings.is_calibrated and settings.null == PERMUTATION:
        # In a permutation, the high counts of the finding itself would pass for noise.
        known = np.union1d(query.taken, best.forest.nodes)
        penalty = background_penalty(parts, counts, settings, known, run)
        best = best_set(parts, families[0]._replace(penalty=penalty).asked(query), run)
    return Choice(best, families[0].evidence(rivals[0].net_score))


def _outline(
    parts: Sequence[PartSource],
    counts: CountsSource,
    query: Query,
    tested: Sequence[Family],
    rivals: Sequence[Candidate],
    run: Runner,
) -> Choice:
    """Return the one cluster that the sets of all families point to. `ANYWHERE` comes last."""
    # A cluster of its own must earn what noise gains from the free choice of a place.
    *found, wide = run.one(partial(_as_clusters, query, tested, rivals, tested[0].mean))
    near = found[_most_agreed(tested[:-1], found)]
    families = _against_background(parts, counts, query, tested, near, run)
    if weight := run.one(partial(_median_weight_if_large, query, wide)):
        # So large a cluster would itself pass for a background that varies widely.
        beyond = _against_background(parts, counts, query, tested, wide, run)
        families = beyond if weight > UNMISTAKABLE * beyond[-1].penalty else families
    cluster_cost = min(tested[0].mean, families[0].mean)
    found.append(_best_cluster(parts, quickly(families[-1].asked(query)), cluster_cost, run))
    winner = _most_agreed(families, found)
    if _clearly_adds(families[-1], found[-1], found[winner]):
        winner = len(families) - 1
    best, family = found[winner], families[winner]
    if family.shape == ANYWHERE:
        # The background was measured with the rest of this cluster in it, so measure it again.
        again = _against_background(parts, counts, query, tested, best, run)[-1]
        best, family = _repriced(best, family, again), again._replace(shape=None)
    best = best_of(best, _best_cluster(parts, family.asked(query), cluster_cost, run))
    net_score = min(_repriced(best, family, tested[winner]).net_score, rivals[winner].net_score)
    return Choice(best, tested[winner].evidence(net_score))


def _against_background(
    parts: Sequence[PartSource],
    counts: CountsSource,
    query: Query,
    tested: Sequence[Family],
    cluster: Candidate,
    run: Runner,
) -> list[Family]:
    """Return the families, scaled to the noise of the data outside a cluster and earlier ones."""
    known = np.union1d(query.taken, cluster.forest.nodes)
    penalty = background_penalty(parts, counts, query.settings, known, run)
    factor = penalty / tested[-1].penalty if tested[-1].penalty else 1.0
    # A permutation of all the data overstates the noise. A model is trusted unless it understates.
    if query.settings.null != PERMUTATION and factor < CLEAR_FACTOR:
        return list(tested)
    return [family.scaled(max(factor, LEAST_FACTOR)) for family in tested]


def _median_weight_if_large(query: Query, found: Candidate) -> float:
    """Return the median weight of the members of a set that is larger than any ball, or else 0."""
    if found.size <= LARGEST_BALL * len(query.scored().counts.whole().codes):
        return 0.0
    return float(np.median(member_weights(query, found)))


def _repriced(found: Candidate, old: Family, new: Family) -> Candidate:
    return found._replace(net_score=found.net_score + (old.penalty - new.penalty) * found.size)


def _best_cluster(
    parts: Sequence[PartSource], query: Query, cluster_cost: float, run: Runner
) -> Candidate:
    found = best_set(parts, query, run)
    return run.one(partial(_as_cluster, query, found, cluster_cost))


def _as_clusters(
    query: Query, families: Sequence[Family], rivals: Sequence[Candidate], cluster_cost: float
) -> list[Candidate]:
    pairs = zip(families, rivals, strict=True)
    return [_as_cluster(family.asked(query), rival, cluster_cost) for family, rival in pairs]


def _as_cluster(query: Query, found: Candidate, cluster_cost: float) -> Candidate:
    """A ball is compact as it is, so it is only cut to size."""
    is_ball = query.shape is not None and query.shape.ball_from > 0
    return as_cluster(query, found, math.inf if is_ball else cluster_cost)


def _clearly_adds(anywhere: Family, wide: Candidate, near: Candidate) -> bool:
    """Return whether the set from anywhere gains more over another than noise would give it."""
    shared = len(np.intersect1d(wide.forest.nodes, near.forest.nodes))  # these pay no penalty
    gain = wide.net_score + anywhere.penalty * shared - near.net_score
    return wide.size > 0 and anywhere.evidence(gain) > CLEAR_GAIN


def _overlap(one_set: Candidate, other: Candidate) -> float:
    shared = len(np.intersect1d(one_set.forest.nodes, other.forest.nodes))
    return 2 * shared / max(one_set.size + other.size, 1)


def _level(family: Family, net_score: float) -> float:
    """Return the mean of a set's evidence and of its gain over noise in the common unit.

    Evidence alone favours the small families, whose noise varies least, and so clips irregular
    clusters. The gain alone pads round ones.
    """
    return (family.evidence(net_score) + (net_score - family.mean) / family.unit) / 2


def _most_agreed(families: Sequence[Family], found: Sequence[Candidate]) -> int:
    """Return the set that overlaps the others most, each weighted by e to its level.

    That is a surer outline than the set of the highest level.
    """
    rivals = [number for number, best in enumerate(found) if best.size] or [0]
    levels = np.array([_level(families[number], found[number].net_score) for number in rivals])
    overlaps = np.array([[_overlap(found[a], found[b]) for b in rivals] for a in rivals])
    return rivals[int(np.argmax((overlaps * np.exp(levels - levels.max())).sum(axis=1)))]
