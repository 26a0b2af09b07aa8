"""The flags and the entry point of `graphmp areas`."""

from typing import Annotated

from graphmp.settings import AreaSettings
from pipeline.cli.flags import (
    SEARCH,
    ArxivIds,
    Citations,
    Config,
    Force,
    Last,
    MemoryLimit,
    Out,
    Outside,
    PaperColumns,
    PapersPath,
    PeriodUnit,
    Scheduler,
    SchedulerFile,
    Seed,
    Slice,
    Timeout,
    Whole,
    Workers,
    Works,
    given,
    option,
)
from pipeline.cli.terminal import terminal_progress
from pipeline.options import parse_area_options


def areas(
    works: Works = None,
    citations: Citations = None,
    papers: PapersPath = None,
    arxiv_ids: ArxivIds = None,
    out: Out = None,
    period: PeriodUnit = None,
    outside: Outside = None,
    column: PaperColumns = None,
    slice: Slice = None,
    last: Last = None,
    k: Annotated[
        Whole,
        option(SEARCH, "N", "The largest number of rising papers in an area.", AreaSettings.k),
    ] = None,
    top: Annotated[
        Whole, option(SEARCH, "N", "The number of areas in each period.", AreaSettings.top)
    ] = None,
    replicates: Annotated[
        Whole,
        option(
            SEARCH,
            "N",
            "The largest number of permutations for a p-value. With 0 there are none.",
            AreaSettings.replicates,
        ),
    ] = None,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    scheduler_file: SchedulerFile = None,
    timeout: Timeout = None,
    memory_limit: MemoryLimit = None,
    config: Config = None,
    force: Force = None,
) -> None:
    """Find, name and test the research areas that are emerging in a citation list."""
    options = parse_area_options(given(locals()))

    from pipeline.cli.summary import print_areas
    from pipeline.emerging import find_emerging

    with terminal_progress() as progress:
        run = find_emerging(options, progress)
    print_areas(run, options)
