"""Bring each period's checkpoint up to date: search it, name it again, or reuse it."""

from collections.abc import Sequence
from functools import partial

from dask.delayed import Delayed

from graphmp.emerging import WINDOW
from graphmp.settings import AreaSettings
from pipeline.emerging.describing import described
from pipeline.emerging.fingerprints import fingerprints_of, same_search
from pipeline.emerging.searching import Searched, merged, search
from pipeline.emerging.shards import Period, Shard, divided
from pipeline.literature import Papers, StoredLiterature
from pipeline.options import AreaOptions
from pipeline.publishing import Name, Outcome, Slices, outcomes_of
from pipeline.reading import id_hashes
from pipeline.runtime import Session, task
from storage.output import Checkpoint, Checkpoints


def search_periods(
    session: Session, literature: StoredLiterature, slices: Slices, options: AreaOptions
) -> tuple[list[Outcome], dict[Name, str]]:
    """Return the outcome of each slice in order, and a digest of every period's citations.

    A slice that is only renamed counts as reused.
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
        if earlier := checkpoints.load_all(same_search(name, stored)):
            renamed[name] = task(describe, earlier.popitem()[1], papers, checkpoints, name)
        else:
            first = max(at + 1 - WINDOW, 0)
            window = [own.groups(first, at + 1) for own in literature.citations]
            stale[name] = Period(
                papers, ids, papers.periods[first : at + 1], window, executor.memory
            )
    if stale:
        max(stale.values(), key=lambda period: period.citations).check_fit()
        executor.prepare_kernels(windows=False)

    def searches(name: str, shards: Sequence[Shard | None]) -> Delayed:
        period, own = stale[name], partial(task, of=slices.names[names.index(name)])
        found = [own(search, period, shard, options.settings) for shard in shards]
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


def finish(
    period: Period, settings: AreaSettings, checkpoints: Checkpoints, name: str, *shards: Searched
) -> None:
    describe(merged(period, shards, settings), period.papers, checkpoints, name)


def describe(searched: Checkpoint, papers: Papers, checkpoints: Checkpoints, name: str) -> None:
    checkpoints.save(name, described(searched, papers))
