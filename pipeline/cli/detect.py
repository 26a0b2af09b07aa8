"""`graphmp detect`."""

from typing import Annotated, Any

from graphmp.settings import METHODS, NULLS, SIZES, STATISTICS, Settings
from pipeline.cli.flags import (
    SEARCH,
    TABLES,
    TRUST,
    Columns,
    Config,
    Force,
    Last,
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
from pipeline.options import CALENDAR_PERIODS, MISSING_NODES, ROW_RULES, Options, parse_options


def _rule(name: str, text: str) -> Any:
    return choice(TABLES, ROW_RULES[name], text, ROW_RULES[name][0])


def detect(
    edges: Annotated[Text, option(TABLES, "PATH", "Edges: a file, folder, glob or URL.")] = None,
    nodes: Annotated[Text, option(TABLES, "PATH", "Counts for each node and slice.")] = None,
    baselines: Annotated[
        Text, option(TABLES, "PATH", "Population or expected, in a table of its own.")
    ] = None,
    points: Annotated[
        Text, option(TABLES, "PATH", "Coordinates: for a map, and for neighbours if no --edges.")
    ] = None,
    out: Out = None,
    column: Columns = None,
    slice: Slice = None,
    last: Last = None,
    period: Annotated[
        Text, choice(TABLES, CALENDAR_PERIODS, "Add dated rows up by this period", "no periods")
    ] = None,
    missing_nodes: Annotated[
        Text, choice(TABLES, MISSING_NODES, "An edge's end with no row", Options.missing_nodes)
    ] = None,
    absent_rows: Annotated[Text, _rule("absent_rows", "A node with no row in a slice")] = None,
    repeated_rows: Annotated[Text, _rule("repeated_rows", "Several rows for one node")] = None,
    suppressed: Annotated[Text, _rule("suppressed", "A withheld count, such as <5")] = None,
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
    span: Annotated[
        Whole, option(SEARCH, "N", "A finding may last up to N slices, ending in its own.")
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
