"""Monte Carlo tests, in waves: the scores so far decide whether another wave is needed."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import chain

from graphmp.findings import Finding
from graphmp.settings import Settings
from graphmp.significance import next_replicates, with_p_values
from pipeline import graphs
from pipeline.executor import Executor
from pipeline.steps.solve import Job, Solver

SLICES_PER_THREAD = 2  # tested at a time: few, so that a killed run loses little
TASKS_PER_THREAD = 8  # in a wave


@dataclass
class _Test:
    """Of one statistic's findings in one slice."""

    job: Job
    settings: Settings
    findings: list[Finding]
    scores: list[float] = field(default_factory=list)

    def next_wave(self) -> range:
        return next_replicates(self.findings, self.scores, self.settings)

    def tested(self) -> list[Finding]:
        return with_p_values(self.findings, self.scores, self.settings)


def solve_and_test(
    executor: Executor, solver: Solver, jobs: Sequence[Job], on_saved: Callable[[int], None]
) -> None:
    """Keep a few slices under test. Checkpoint each when it is done, and take on the next."""
    waiting = list(jobs)
    active: list[list[_Test]] = []
    while waiting or active:
        room = SLICES_PER_THREAD * executor.threads - len(active)
        active += _search(executor, solver, waiting[:room])
        del waiting[:room]
        _run_wave(executor, solver, list(chain.from_iterable(active)))
        finished = [tests for tests in active if not _is_open(tests)]
        active = list(filter(_is_open, active))
        saves = [
            graphs.save_task(solver, tests[0].job, [test.tested() for test in tests])
            for tests in finished
        ]
        executor.compute(saves, on_saved)


def _is_open(tests: list[_Test]) -> bool:
    return any(test.next_wave() for test in tests)


def _search(executor: Executor, solver: Solver, jobs: Sequence[Job]) -> list[list[_Test]]:
    found = executor.compute_groups(graphs.search_tasks(solver, jobs, executor.threads))
    return [
        [_Test(job, *pair) for pair in zip(solver.searches, findings, strict=True)]
        for job, findings in zip(jobs, found, strict=True)
    ]


def _run_wave(executor: Executor, solver: Solver, tests: list[_Test]) -> None:
    waves = [(test, wave) for test in tests if (wave := test.next_wave())]
    share = math.ceil(TASKS_PER_THREAD * executor.threads / max(len(waves), 1))
    groups = [
        graphs.replicate_tasks(solver, test.job, test.settings, test.findings, wave, share)
        for test, wave in waves
    ]
    for (test, _), scores in zip(waves, executor.compute_groups(groups), strict=True):
        test.scores.extend(chain.from_iterable(scores))
