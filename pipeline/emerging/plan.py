"""Fingerprint each period, and search those that have no checkpoint, a task for each."""

import json
from itertools import accumulate

from graphmp.settings import AREAS_VERSION, SOLVER_VERSION
from pipeline.citations import StoredLiterature
from pipeline.emerging.tasks import Period, layer_digests, search_period
from pipeline.options import AreaOptions
from pipeline.publishing import Outcome, Slices, outcomes_of
from pipeline.reading import digest
from pipeline.runtime import TASK_ROWS, Executor, pack, task
from storage.output import Checkpoints, make_fingerprint
from storage.results import FORMAT_VERSION


def search_periods(
    executor: Executor,
    checkpoints: Checkpoints,
    literature: StoredLiterature,
    slices: Slices,
    options: AreaOptions,
) -> list[Outcome]:
    """The outcome of each slice, in order."""
    progress, papers, layers = executor.progress, literature.papers, literature.layers()
    with progress.stage("graph"):
        wanted = list(map(papers.calendar.names(papers.periods).to_pylist().index, slices.names))
        needed = list(layers.items())[: wanted[-1] + 1]
        groups = pack(needed, lambda item: sum(map(len, item[1])), TASK_ROWS / 2)
        digests = executor.compute_lists([task(layer_digests, papers, some) for some in groups])
    # A period's areas depend on all that was published up to it, and on nothing later.
    method = json.dumps([FORMAT_VERSION, SOLVER_VERSION, AREAS_VERSION, options.decisive()])
    history = list(accumulate(digests, digest, initial=method))[1:]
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
