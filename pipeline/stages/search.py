"""Give every slice a checkpoint: reuse one that is up to date, and compute the others."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

from graphmp.settings import SOLVER_VERSION
from pipeline import graphs
from pipeline.executor import Executor
from pipeline.memory import usable
from pipeline.options import Options
from pipeline.stages.ingest import Ingested, Version
from pipeline.stages.prepare import prepare, windows
from pipeline.stages.publish import Outcome
from pipeline.stages.replicates import solve_and_test
from pipeline.steps.arrays import digest
from pipeline.steps.solve import Job, Solver
from storage.checkpoints import Checkpoints, make_fingerprint
from storage.folder import Folder
from storage.results import FORMAT_VERSION


@dataclass
class _Count:
    executor: Executor
    total: int
    done: int = 0

    def add(self, slices: int) -> None:
        self.done += slices
        self.executor.progress.show_slices(self.done, self.total)


def search(
    executor: Executor,
    work: Folder,
    checkpoints: Checkpoints,
    ingested: Ingested,
    paths: tuple[str, str],
    options: Options,
) -> list[Outcome]:
    """The outcome of each slice, in order."""
    budget = usable(executor.memory)
    solver = Solver(
        options.searches, options.missing_nodes, ingested.vocabulary, checkpoints, budget, paths
    )
    count = _Count(executor, len(ingested.rows))
    stored = set() if options.force else checkpoints.fingerprints()
    outcomes: dict[object, Outcome] = {}
    for number, window in enumerate(windows(ingested.versions, executor.threads)):
        scratch = work / f"graphs-{number}"
        scratch.make()
        with executor.progress.stage("graph"):
            jobs = list(_jobs(executor, scratch, ingested, window, options))
        with executor.progress.stage("solve"):
            found = checkpoints.load_all(stored.intersection(job.fingerprint for job in jobs))
            stale = [job for job in jobs if job.fingerprint not in found]
            count.add(len(found))
            _solve(executor, scratch, solver, stale, count)
            fresh = checkpoints.load_all(job.fingerprint for job in stale)
        scratch.destroy()
        for job in jobs:
            checkpoint = found.get(job.fingerprint) or fresh.get(job.fingerprint)
            if checkpoint is None:
                raise OSError(f"a checkpoint vanished from {checkpoints.folder}")
            outcomes[job.name] = Outcome(job.fingerprint, checkpoint, job.fingerprint in found)
    return [outcomes[name] for name in ingested.slices.names]


def _jobs(
    executor: Executor, scratch: Folder, ingested: Ingested, window: list[Version], options: Options
) -> Iterator[Job]:
    """A fingerprint covers ids and never codes, so that other slices cannot change it."""
    names = ingested.slices.names
    method = json.dumps([FORMAT_VERSION, SOLVER_VERSION, options.decisive()], sort_keys=True)
    for version, parts in prepare(executor, scratch, ingested.vocabulary, window):
        graph = digest(*(part.digest for part in parts))
        for number in version.slices:
            name, rows = names[number], ingested.rows[number]
            fingerprint = make_fingerprint(name, digest(method, graph, rows.digest))
            yield Job(name, fingerprint, rows, tuple(parts))


def _solve(
    executor: Executor, scratch: Folder, solver: Solver, stale: Sequence[Job], count: _Count
) -> None:
    jobs = list(chain.from_iterable(executor.compute(graphs.match_tasks(scratch, solver, stale))))
    if solver.searches[0].replicates:
        solve_and_test(executor, solver, jobs, count.add)
    else:
        executor.compute(graphs.solve_tasks(solver, jobs, executor.threads), count.add)
