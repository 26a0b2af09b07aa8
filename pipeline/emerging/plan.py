"""Bring each period's checkpoint up to date: search it, describe it again, or reuse it."""

from collections.abc import Sequence
from functools import partial

from dask.delayed import Delayed

from graphmp.emerging import WINDOW
from pipeline.emerging.fingerprints import fingerprints_of, same_search
from pipeline.emerging.shards import Period, Shard, divided
from pipeline.emerging.tasks import describe_again, finish, search_shard
from pipeline.literature import StoredLiterature
from pipeline.options import AreaOptions
from pipeline.publishing import Name, Outcome, Slices, outcomes_of
from pipeline.reading import id_hashes
from pipeline.runtime import Session, task
from storage.output import Checkpoints


def search_periods(
    session: Session, literature: StoredLiterature, slices: Slices, options: AreaOptions
) -> tuple[list[Outcome], dict[Name, str]]:
    """Return the outcome of each slice in order, and a digest of every period's citations.

    A slice that is only described again counts as reused.
    """
    executor, checkpoints = session.executor, Checkpoints(session.out)
    progress, papers = executor.progress, literature.papers
    periods = papers.calendar.names(papers.periods).to_pylist()
    wanted = list(map(periods.index, slices.names))
    with progress.stage("graph"):
        ids = id_hashes(executor, session.work, papers.dictionary)
        every, inputs = fingerprints_of(executor, literature, ids, options)
    names = [every[at] for at in wanted]
    stored = [] if options.force else sorted(checkpoints.fingerprints())
    reused = checkpoints.load_all(set(stored) & set(names))
    stale, renamed = {}, {}
    for name, at in zip(names, wanted, strict=True):
        if name in reused:
            continue
        first = max(at + 1 - WINDOW, 0)
        window = [own.groups(first, at + 1) for own in literature.citations]
        period = Period(papers, ids, papers.periods[first : at + 1], window, executor.memory)
        if earlier := checkpoints.load_all(same_search(name, stored)):
            given = period, options.settings, checkpoints, name, earlier.popitem()[1]
            renamed[name] = task(describe_again, *given)
        else:
            stale[name] = period
    if stale:
        max(stale.values(), key=lambda period: period.citations).check_fit()
        executor.prepare_kernels(windows=False)

    def searches(name: str, shards: Sequence[Shard | None]) -> Delayed:
        period, own = stale[name], partial(task, of=slices.names[names.index(name)])
        found = [own(search_shard, period, shard, options.settings) for shard in shards]
        return own(finish, period, options.settings, checkpoints, name, after=found)

    with progress.stage("solve"):
        count = progress.count_slices(len(names))
        count(len(reused))
        small = [searches(name, [None]) for name, p in stale.items() if not p.is_large]
        executor.compute([*small[::-1], *renamed.values()], lambda _: count(1))
        # A large period keeps all workers busy by itself, and its shards fill scratch.
        for name in [name for name, period in stale.items() if period.is_large]:
            with divided(executor, session.work / name, stale[name]) as shards:
                executor.compute([searches(name, shards)], lambda _: count(1))
    outcomes = outcomes_of(checkpoints, names, reused | checkpoints.load_all(renamed))
    return outcomes, dict(zip(periods, inputs, strict=True))
