"""The refined method: local search from many starts, with successive halving.

A dual ascent bound then says where the best set may still gain, and a longer local search goes on
there. The defaults were chosen on the graphs of docs/benchmarks.md.
"""

from collections.abc import Iterable

from graphmp.scores import Candidate, CountedGraph, Goal, best_of, best_unconnected
from graphmp.search.dual_bound import dual_ascent_bound
from graphmp.search.effort import NARROW_GAP, Effort
from graphmp.search.local_search import LocalSearch, PricedSet, best_cut, priced, random_state
from graphmp.search.starts import (
    best_at_higher_threshold,
    best_trial,
    proposed_forest,
    steiner_trials,
    subtree_starts,
)
from graphmp.settings import Settings
from numba_kernels.forest import span
from numba_kernels.jit import Ints

# Factors on the threshold that a stuck search tries in turn, to escape a local optimum.
DETOURS = (0.88, 1.12, 0.75)
# A set drops out if it trails the leader by more than this share of the leader's score.
HOPELESS = 0.5
# A set with this share of the upper bound is optimal but for rounding.
CLOSE_ENOUGH = 1 - 1e-9
# Successive halving stops at this many sets, and passes on the best so many. More hedges against
# dropping the eventual winner, but takes longer.
FEW_ENOUGH, FINALISTS = 4, 2
# A detour only has to move the set, as a full local search follows it.
DETOUR_ROUNDS = 2


def search(
    counted: CountedGraph, goal: Goal, relaxed: Candidate, known: Candidate, settings: Settings
) -> Candidate:
    """Return a candidate that is at least as good as `known` and as the best single node.

    `relaxed` is the best set that need not be connected, and has a positive score.
    """
    joined = relaxed._replace(forest=span(counted.graph, relaxed.forest.nodes))
    if joined.components <= goal.g and not goal.penalty:
        return joined
    local_search = _local_search(counted, goal, settings)
    starts = _starts(local_search, relaxed, known)
    if not starts:
        return known  # the excess of `relaxed` was lost in rounding
    return _finish(
        local_search,
        _successive_halving(local_search, starts, relaxed.net_score),
        relaxed.net_score,
    )


def improve(counted: CountedGraph, goal: Goal, start: Candidate, settings: Settings) -> Candidate:
    """Return the result of local search from one candidate, whose score must be positive."""
    return _finish(
        _local_search(counted, goal, settings), [priced(counted, goal, start)], float("inf")
    )


def _local_search(counted: CountedGraph, goal: Goal, settings: Settings) -> LocalSearch:
    return LocalSearch(counted, goal, Effort(settings.effort), random_state(settings.seed))


def _successive_halving(
    local_search: LocalSearch, priced_sets: list[PricedSet], bound: float
) -> list[PricedSet]:
    """Improve every start, then the better half again until few are left. Return the best."""
    rounds = local_search.effort.rounds(local_search.goal) // 2
    while priced_sets[0].candidate.net_score < CLOSE_ENOUGH * bound:
        priced_sets = _ranked(local_search(each, rounds) for each in priced_sets)
        if len(priced_sets) <= FEW_ENOUGH:
            break
        priced_sets, rounds = (
            priced_sets[: (len(priced_sets) + 1) // 2],
            local_search.effort.rounds(local_search.goal),
        )
    return priced_sets[:FINALISTS]


def _starts(local_search: LocalSearch, relaxed: Candidate, known: Candidate) -> list[PricedSet]:
    """Return the starting sets, best first.

    They are cuts of Steiner forests, separate subtrees, an extension of `known` and the best single
    node.
    """
    counted, goal, effort, *_ = local_search
    trials = steiner_trials(counted, goal, relaxed, effort)
    cuts = [trial.priced_set for trial in trials]
    if trials and not goal.penalty:
        cuts.insert(
            0, best_at_higher_threshold(counted, goal, best_trial(trials).priced_set.candidate)
        )
    ranked = _ranked(cuts)
    starts = ranked[: effort.trials_kept]
    # A small intense set and a large faint one are far apart, and either may end up ahead.
    starts += [each for each in ranked if not _alike_in_size(each, starts)][:1]
    number = effort.subtrees(goal, len(counted.counts))
    if trials and number > 1 and goal.g == 1:
        starts += subtree_starts(counted, goal, best_trial(trials), number)
    if goal.scores(known):
        extended = best_cut(
            counted, goal, proposed_forest(counted, goal, known, goal.tangent(known)), known
        )
        starts.append(extended._replace(candidate=best_of(known, extended.candidate)))
    single = best_unconnected(counted.counts, counted.baselines, goal.statistic, 1).forest
    starts.append(PricedSet(goal.candidate(single, counted.counts, counted.baselines), 0.0))
    return _ranked(start for start in starts if goal.scores(start.candidate))


def _alike_in_size(priced_set: PricedSet, others: list[PricedSet]) -> bool:
    """Return whether a set's size is within a factor of 1.5 of that of any of the others."""
    return any(2 / 3 < priced_set.candidate.size / other.candidate.size < 3 / 2 for other in others)


def _ranked(priced_sets: Iterable[PricedSet]) -> list[PricedSet]:
    """Return the sets that are not hopeless, best first. Those of equal score count as one."""
    by_score = {each.candidate.net_score: each for each in priced_sets}
    leading = max(by_score, default=0.0)
    least = leading - HOPELESS * abs(leading)
    return [
        by_score[net_score] for net_score in sorted(by_score, reverse=True) if net_score >= least
    ]


def _finish(local_search: LocalSearch, priced_sets: list[PricedSet], bound: float) -> Candidate:
    """Improve the leader while much may be left to gain, with a detour after each failure."""
    effort, rounds, failures = local_search.effort, local_search.effort.rounds(local_search.goal), 0
    leader, among, ceiling = _after_dual_ascent(local_search, priced_sets, bound)
    for _ in range(effort.local_searches):
        if failures >= effort.patience(local_search.goal, _gap(leader, ceiling)):
            break
        start = leader
        if failures:
            start = local_search(
                leader, DETOUR_ROUNDS, detour=DETOURS[(failures - 1) % len(DETOURS)]
            )
        higher = local_search(start, rounds, among and [leader.candidate.forest.nodes, *among])
        if higher.candidate.net_score > leader.candidate.net_score:
            leader, failures = higher, 0
        else:
            failures += 1
    return leader.candidate


def _after_dual_ascent(
    local_search: LocalSearch, priced_sets: list[PricedSet], bound: float
) -> tuple[PricedSet, list[Ints], float]:
    """Return the leader, the nodes to search among, and about the most that can be scored.

    Unless the leader is near `bound` already, a dual ascent runs, and its own set competes for the
    lead.
    """
    (counted, goal, effort, _), leader = local_search, priced_sets[0]
    if _gap(leader, bound) <= NARROW_GAP:
        return leader, [], bound
    seen = dual_ascent_bound(counted, goal, leader, effort.region_size(goal, leader.candidate.size))
    ceiling = min(bound, seen.ceiling)
    if goal.scores(seen.rival.candidate):
        rival, among = seen.rival, [leader.candidate.forest.nodes, seen.promising]
        if _gap(leader, ceiling) > NARROW_GAP:
            rival = local_search(rival, effort.rounds(goal), among)
        priced_sets = _ranked([*priced_sets, rival])
    among = [*(each.candidate.forest.nodes for each in priced_sets), seen.promising]
    return priced_sets[0], among, ceiling


def _gap(priced_set: PricedSet, ceiling: float) -> float:
    """Return how far a set's net score is below a ceiling, as a share of the ceiling."""
    return 1 - priced_set.candidate.net_score / ceiling if ceiling > 0 else 0.0
