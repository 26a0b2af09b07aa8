"""The refined method: many starts, a short climb from each, and a long climb from the best."""

from collections.abc import Iterable
from dataclasses import replace

from graphmp.scores import Candidate, CountedGraph, Goal, best_of, best_unconnected
from graphmp.search.climbing import Climb, Climber, best_cut, priced, random_state, regrown_cut
from graphmp.search.effort import Effort
from graphmp.search.starts import best_trial, spare_forest, steiner_trials, subtree_starts
from graphmp.settings import Settings
from numba_kernels.forest import span

NOISE, COOLING = 1.1, 0.6  # the first climb's noise, and the share of it left for the last
DETOURS = (0.88, 1.12, 0.75)  # thresholds, relative to its own, at which a stuck climber goes on
HOPELESS = 0.5  # a climber this share of the leader's score behind it drops out
CLOSE_ENOUGH = 1 - 1e-9  # of the upper bound
LUCK = 0.998  # searches that differ by more than this share have found different things
NEARLY_FITS = 1.15  # a set that would like to be this much over budget is best cut from its whole
SMALL = 32  # below this size, searches seldom differ at all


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
    climbers = _race(climb, starts, relaxed.net_score)
    leader = climbers[0].candidate
    if leader.net_score >= CLOSE_ENOUGH * relaxed.net_score:
        return leader
    common = _at_standard_budget(counted, goal, leader, settings)
    if not common:
        return _finish(climb, climbers, relaxed.net_score)
    best, fitting = best_of(*common), best_of(known, *(c for c in common if c.size <= goal.k))
    if best.size <= goal.k and best.net_score >= LUCK * leader.net_score:
        return fitting
    trimmed = best_cut(counted, goal, best.forest, best)
    own = _finish(climb, _ranked([*climbers, trimmed]), relaxed.net_score)
    is_luck = own.size < goal.k and fitting.net_score >= LUCK * own.net_score
    return fitting if is_luck else best_of(own, fitting)


def improve(counted: CountedGraph, goal: Goal, start: Candidate, settings: Settings) -> Candidate:
    """Climb from a candidate that scores, without looking elsewhere."""
    return _finish(_climb(counted, goal, settings), [priced(counted, goal, start)], float("inf"))


def _climb(counted: CountedGraph, goal: Goal, settings: Settings) -> Climb:
    return Climb(counted, goal, Effort(settings.effort), random_state(settings.seed), [])


def _at_standard_budget(
    counted: CountedGraph, goal: Goal, leader: Candidate, settings: Settings
) -> list[Candidate]:
    """Where the budget hardly binds, candidates that are the same for every k. Otherwise none.

    Searches at different k differ by luck, so a larger budget could score a little less. Hence a
    set that has room to spare is searched for again, at a budget that depends on its size alone.
    """
    if leader.size < SMALL or goal.penalty:
        return []
    roomy = replace(goal, k=min(2 * goal.k, len(counted.counts)))
    natural_size = max(regrown_cut(counted, roomy, leader).candidate.size, leader.size)
    if natural_size > NEARLY_FITS * goal.k:
        return []
    standard = replace(goal, k=1 << int(1.2 * natural_size).bit_length())
    relaxed = best_unconnected(counted.counts, counted.baselines, goal.statistic, standard.k)
    climb = _climb(counted, standard, settings)
    starts = _starts(climb, relaxed, Candidate())  # what is known already depends on k
    if not starts or starts[0].candidate.size > NEARLY_FITS**2 * goal.k:
        return []  # given the room, it spreads after all
    climbers = _race(climb, starts, relaxed.net_score)
    return [_finish(climb, climbers, relaxed.net_score), *climb.seen]


def _race(climb: Climb, climbers: list[Climber], bound: float) -> list[Climber]:
    """Climb from every start, and from the better half again, until at most two are left."""
    rounds = climb.effort.rounds(climb.goal) // 2
    while climbers[0].candidate.net_score < CLOSE_ENOUGH * bound:
        climbers = _ranked(climb(each, rounds, NOISE) for each in climbers)
        if len(climbers) <= 2:
            break
        climbers, rounds = climbers[: (len(climbers) + 1) // 2], climb.effort.rounds(climb.goal)
    return climbers


def _starts(climb: Climb, relaxed: Candidate, known: Candidate) -> list[Climber]:
    counted, goal, effort, *_ = climb
    trials = steiner_trials(counted, goal, relaxed, effort)
    ranked = _ranked(trial.climber for trial in trials)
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
    """Climb on from the leader as the noise cools, with a detour after each failure."""
    leader, *rivals = climbers
    effort, rounds, failures = climb.effort, climb.effort.rounds(climb.goal), 0
    for done in range(effort.climbs):
        reached = leader.candidate.net_score / bound
        if reached >= CLOSE_ENOUGH or failures >= effort.patience(1 - reached):
            break
        noise, start = NOISE * COOLING ** (done / effort.climbs), leader
        if failures:
            start = climb(leader, 2, noise, detour=DETOURS[(failures - 1) % len(DETOURS)])
        higher = climb(start, rounds, noise, [leader, *rivals])
        if higher.candidate.net_score > leader.candidate.net_score:
            leader, failures = higher, 0
        else:
            failures += 1
    return leader.candidate
