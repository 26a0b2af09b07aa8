"""The refined method: many starts, a short climb from each, and a long climb from the best."""

from collections.abc import Iterable

from graphmp.bound import best_unconnected
from graphmp.climbing import Climb, Climber, best_cut, priced, random_state
from graphmp.effort import Effort
from graphmp.problem import Candidate, Field, Goal, best_of
from graphmp.settings import Settings
from graphmp.starts import ladder, reserve, sites
from numba_kernels.forest import span

NOISE, COOLING = 1.1, 0.6  # the first climb's noise, and the share of it left for the last
HOPELESS = 0.5  # a climber this share of the leader's merit behind it drops out
CLOSE_ENOUGH = 1 - 1e-9  # of the upper bound


def search(
    field: Field, goal: Goal, relaxed: Candidate, known: Candidate, settings: Settings
) -> Candidate:
    """A candidate at least as good as `known` and as the best single node.

    `relaxed` is the best set that need not be connected, and has a positive score.
    """
    joined = relaxed._replace(forest=span(field.graph, relaxed.forest.nodes))
    if joined.pieces <= goal.g and not goal.charge:
        return joined
    effort = Effort(settings.effort)
    climb = Climb(field, goal, effort, random_state(settings.seed))
    climbers = _ranked(_starts(field, goal, relaxed, known, effort))
    enough, rounds = CLOSE_ENOUGH * relaxed.merit, effort.rounds(goal) // 2
    while climbers[0].candidate.merit < enough:
        climbers = _ranked(climb(each, rounds, NOISE) for each in climbers)
        if len(climbers) <= 2:
            break
        climbers, rounds = climbers[: (len(climbers) + 1) // 2], effort.rounds(goal)
    return _finish(climb, climbers, enough)


def improve(field: Field, goal: Goal, start: Candidate, settings: Settings) -> Candidate:
    """Climb from a candidate that scores, without looking elsewhere."""
    climb = Climb(field, goal, Effort(settings.effort), random_state(settings.seed))
    return _finish(climb, [priced(field, goal, start)], float("inf"))


def _starts(
    field: Field, goal: Goal, relaxed: Candidate, known: Candidate, effort: Effort
) -> list[Climber]:
    rungs = list(ladder(field, goal, relaxed, effort.rung_ratio))
    starts = _ranked(rung.climber for rung in rungs)[: effort.rungs_kept]
    number = effort.sites(goal, len(field.counts))
    if rungs and number > 1 and goal.g == 1:
        starts += sites(field, goal, max(rungs, key=lambda r: r.climber.candidate.merit), number)
    if goal.scores(known):
        extended = best_cut(field, goal, reserve(field, goal, known, goal.tangent(known)), known)
        starts.append(extended._replace(candidate=best_of(known, extended.candidate)))
    single = best_unconnected(field.counts, field.baselines, goal.statistic, 1).forest
    starts.append(Climber(goal.candidate(single, field.counts, field.baselines), 0.0))
    return [start for start in starts if goal.scores(start.candidate)]


def _ranked(climbers: Iterable[Climber]) -> list[Climber]:
    """The climbers that are still in the race, best first. Two that have met count as one."""
    by_merit = {each.candidate.merit: each for each in climbers}
    leading = max(by_merit, default=0.0)
    least = leading - HOPELESS * abs(leading)
    return [by_merit[merit] for merit in sorted(by_merit, reverse=True) if merit >= least]


def _finish(climb: Climb, climbers: list[Climber], enough: float) -> Candidate:
    leader, *rivals = climbers
    failures = 0
    for done in range(climb.effort.climbs):
        if failures == climb.effort.patience or leader.candidate.merit >= enough:
            break
        noise = NOISE * COOLING ** (done / climb.effort.climbs)
        higher = climb(leader, climb.effort.rounds(climb.goal), noise, rivals)
        failures = 0 if higher.candidate.merit > leader.candidate.merit else failures + 1
        leader = higher
    return leader.candidate
