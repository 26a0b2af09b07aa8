"""`graphmp detect`."""

from typing import Annotated

from graphmp.settings import METHODS, NULLS, SIZES, STATISTICS, Settings
from pipeline.cli.flags import (
    SEARCH,
    TABLES,
    TRUST,
    Columns,
    Config,
    Force,
    MemoryLimit,
    Out,
    Scheduler,
    SchedulerFile,
    Seed,
    Slice,
    Text,
    Texts,
    Timeout,
    Whole,
    Workers,
    choice,
    given,
    option,
)
from pipeline.cli.terminal import terminal_progress
from pipeline.options import MISSING_NODES, Options, parse_options


def detect(
    edges: Annotated[Text, option(TABLES, "PATH", "Edges: a file, folder, glob or URL.")] = None,
    nodes: Annotated[Text, option(TABLES, "PATH", "Counts for each node and slice.")] = None,
    out: Out = None,
    column: Columns = None,
    slice: Slice = None,
    missing_nodes: Annotated[
        Text, choice(TABLES, MISSING_NODES, "An edge's end with no row", Options.missing_nodes)
    ] = None,
    k: Annotated[Whole, option(SEARCH, "N", "Most nodes in a finding.", Settings.k)] = None,
    g: Annotated[Whole, option(SEARCH, "N", "Most pieces in a finding.", Settings.g)] = None,
    statistic: Annotated[
        Texts, choice(SEARCH, STATISTICS, "What to maximise, repeatable", Settings.statistic)
    ] = None,
    method: Annotated[Text, choice(SEARCH, METHODS, "How to search", Settings.method)] = None,
    effort: Annotated[Whole, option(SEARCH, "N", "Trades time for score.", Settings.effort)] = None,
    gap: Annotated[
        float | None, option(SEARCH, "X", "Prove the score within X of the best, such as 0.01.")
    ] = None,
    size: Annotated[
        Text, choice(SEARCH, SIZES, "The best score, or a size from the data", Settings.size)
    ] = None,
    within: Annotated[
        Text, option(SEARCH, "N|auto", "Keep each piece among the N nodes nearest to a centre.")
    ] = None,
    top: Annotated[
        Whole, option(SEARCH, "N", "Disjoint findings for each slice.", Settings.top)
    ] = None,
    replicates: Annotated[
        Whole, option(TRUST, "N", "Most replicates for a p-value.", Settings.replicates)
    ] = None,
    null: Annotated[Text, choice(TRUST, NULLS, "How replicates are drawn", Settings.null)] = None,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    scheduler_file: SchedulerFile = None,
    timeout: Timeout = None,
    memory_limit: MemoryLimit = None,
    config: Config = None,
    force: Force = None,
) -> None:
    """Find the most anomalous connected subgraph in each slice."""
    options = parse_options(given(locals()))

    from pipeline.cli.summary import print_summary
    from pipeline.detect import detect as run_detect

    with terminal_progress() as progress:
        run = run_detect(options, progress)
    print_summary(run, options)
