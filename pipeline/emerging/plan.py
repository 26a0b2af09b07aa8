"""Fingerprint each period, and search those that have no checkpoint, a task for each."""

import json
from itertools import accumulate

from graphmp.settings import AREAS_VERSION, SOLVER_VERSION
from pipeline.citations import StoredLiterature
from pipeline.emerging.tasks import Period, period_hashes, search_period
from pipeline.options import AreaOptions
from pipeline.publishing import Outcome, Slices, outcomes_of
from pipeline.reading import digest, id_hashes, total
from pipeline.runtime import Session, task
from storage.output import Checkpoints, make_fingerprint
from storage.results import FORMAT_VERSION


def search_periods(
    session: Session,
    literature: StoredLiterature,
    slices: Slices,
    options: AreaOptions,
) -> list[Outcome]:
    """The outcome of each slice, in order."""
    executor, checkpoints = session.executor, Checkpoints(session.out)
    progress, papers, layers = executor.progress, literature.papers, literature.layers()
    with progress.stage("graph"):
        wanted = list(map(papers.calendar.names(papers.periods).to_pylist().index, slices.names))
        needed = list(layers.items())[: wanted[-1] + 1]
        ids, shards = id_hashes(executor, session.work, papers.vocabulary), literature.shards
        sums = executor.compute([task(period_hashes, papers, ids, *s) for s in enumerate(shards)])
    hashes = zip(papers.periods, *total(sums).tolist(), strict=True)
    # A period's areas depend on all that was published up to it, and on nothing later.
    method = json.dumps([FORMAT_VERSION, SOLVER_VERSION, AREAS_VERSION, options.decisive()])
    first = digest(method, str(papers.vocabulary.id_type.compared))
    history = list(accumulate(map(digest, hashes), digest, initial=first))[1:]
    names = [make_fingerprint(n, history[at]) for n, at in zip(slices.names, wanted, strict=True)]
    reused = {} if options.force else checkpoints.load_all(checkpoints.fingerprints() & set(names))
    stale = [
        Period(name, papers, [layer for _, layer in needed[: at + 1]], executor.memory)
        for name, at in zip(names, wanted, strict=True)
        if name not in reused
    ]
    if stale:
        stale[-1].check_fit(options.settings)
        executor.prepare_kernels(windows=True)
    with progress.stage("solve"):
        count = progress.count_slices(len(names))
        count(len(reused))
        searches = [task(search_period, each, options.settings, checkpoints) for each in stale]
        executor.compute(searches[::-1], count)
    return outcomes_of(checkpoints, names, reused)
