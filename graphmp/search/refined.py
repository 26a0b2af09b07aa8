"""The refined method: many starts, a short climb from each, a survey, and a long climb."""

from collections.abc import Iterable

from graphmp.scores import Candidate, CountedGraph, Goal, best_of, best_unconnected
from graphmp.search.climbing import Climb, Climber, best_cut, priced, random_state
from graphmp.search.effort import NARROW_GAP, Effort
from graphmp.search.starts import (
    best_trial,
    intense_part,
    spare_forest,
    steiner_trials,
    subtree_starts,
)
from graphmp.search.survey import survey
from graphmp.settings import Settings
from numba_kernels.forest import span
from numba_kernels.jit import Ints

DETOURS = (0.88, 1.12, 0.75)  # thresholds, relative to its own, at which a stuck climber goes on
HOPELESS = 0.5  # a climber this share of the leader's score behind it drops out
CLOSE_ENOUGH = 1 - 1e-9  # of the upper bound


def search(
    counted: CountedGraph, goal: Goal, relaxed: Candidate, known: Candidate, settings: Settings
) -> Candidate:
    """A candidate at least as good as `known` and as the best single node.

    `relaxed` is the best set that need not be connected, and has a positive score.
    """
    joined = relaxed._replace(forest=span(counted.graph, relaxed.forest.nodes))
    if joined.pieces <= goal.g and not goal.penalty:
        return joined
    climb = _climb(counted, goal, settings)
    starts = _starts(climb, relaxed, known)
    if not starts:
        return known  # the excess of `relaxed` was lost in rounding
    return _finish(climb, _race(climb, starts, relaxed.net_score), relaxed.net_score)


def improve(counted: CountedGraph, goal: Goal, start: Candidate, settings: Settings) -> Candidate:
    """Climb from a candidate that scores, without looking elsewhere."""
    return _finish(_climb(counted, goal, settings), [priced(counted, goal, start)], float("inf"))


def _climb(counted: CountedGraph, goal: Goal, settings: Settings) -> Climb:
    return Climb(counted, goal, Effort(settings.effort), random_state(settings.seed))


def _race(climb: Climb, climbers: list[Climber], bound: float) -> list[Climber]:
    """Climb from every start, and from the better half again, until few are left."""
    rounds = climb.effort.rounds(climb.goal) // 2
    while climbers[0].candidate.net_score < CLOSE_ENOUGH * bound:
        climbers = _ranked(climb(each, rounds) for each in climbers)
        if len(climbers) <= 4:
            break
        climbers, rounds = climbers[: (len(climbers) + 1) // 2], climb.effort.rounds(climb.goal)
    return climbers[:2]


def _starts(climb: Climb, relaxed: Candidate, known: Candidate) -> list[Climber]:
    counted, goal, effort, *_ = climb
    trials = steiner_trials(counted, goal, relaxed, effort)
    cuts = [trial.climber for trial in trials]
    if trials and not goal.penalty:
        cuts.insert(0, intense_part(counted, goal, best_trial(trials).climber.candidate))
    ranked = _ranked(cuts)
    starts = ranked[: effort.trials_kept]
    # A small intense set and a large faint one are far apart, and either may end up ahead.
    starts += [each for each in ranked if not _alike_in_size(each, starts)][:1]
    number = effort.subtrees(goal, len(counted.counts))
    if trials and number > 1 and goal.g == 1:
        starts += subtree_starts(counted, goal, best_trial(trials), number)
    if goal.scores(known):
        extended = best_cut(
            counted, goal, spare_forest(counted, goal, known, goal.tangent(known)), known
        )
        starts.append(extended._replace(candidate=best_of(known, extended.candidate)))
    single = best_unconnected(counted.counts, counted.baselines, goal.statistic, 1).forest
    starts.append(Climber(goal.candidate(single, counted.counts, counted.baselines), 0.0))
    return _ranked(start for start in starts if goal.scores(start.candidate))


def _alike_in_size(climber: Climber, others: list[Climber]) -> bool:
    return any(2 / 3 < climber.candidate.size / other.candidate.size < 3 / 2 for other in others)


def _ranked(climbers: Iterable[Climber]) -> list[Climber]:
    """The climbers that are still in the race, best first. Two that have met count as one."""
    by_score = {each.candidate.net_score: each for each in climbers}
    leading = max(by_score, default=0.0)
    least = leading - HOPELESS * abs(leading)
    return [
        by_score[net_score] for net_score in sorted(by_score, reverse=True) if net_score >= least
    ]


def _finish(climb: Climb, climbers: list[Climber], bound: float) -> Candidate:
    """Climb on from the leader while much may be left to gain, with a detour after each failure."""
    effort, rounds, failures = climb.effort, climb.effort.rounds(climb.goal), 0
    leader, among, ceiling = _surveyed(climb, climbers, bound)
    for _ in range(effort.climbs):
        if failures >= effort.patience(climb.goal, _gap(leader, ceiling)):
            break
        start = leader
        if failures:
            start = climb(leader, 2, detour=DETOURS[(failures - 1) % len(DETOURS)])
        higher = climb(start, rounds, among and [leader.candidate.forest.nodes, *among])
        if higher.candidate.net_score > leader.candidate.net_score:
            leader, failures = higher, 0
        else:
            failures += 1
    return leader.candidate


def _surveyed(
    climb: Climb, climbers: list[Climber], bound: float
) -> tuple[Climber, list[Ints], float]:
    """The leader once the survey's own set has competed, where to climb, and the most to expect."""
    (counted, goal, effort, _), leader = climb, climbers[0]
    if _gap(leader, bound) <= NARROW_GAP:
        return leader, [], bound
    seen = survey(counted, goal, leader, effort.region_size(goal, leader.candidate.size))
    ceiling = min(bound, seen.ceiling)
    if goal.scores(seen.rival.candidate):
        rival, among = seen.rival, [leader.candidate.forest.nodes, seen.promising]
        if _gap(leader, ceiling) > NARROW_GAP:
            rival = climb(rival, effort.rounds(goal), among)
        climbers = _ranked([*climbers, rival])
    among = [*(each.candidate.forest.nodes for each in climbers), seen.promising]
    return climbers[0], among, ceiling


def _gap(climber: Climber, ceiling: float) -> float:
    return 1 - climber.candidate.net_score / ceiling if ceiling > 0 else 0.0
