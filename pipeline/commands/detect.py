"""`graphmp detect`."""

from typing import Annotated, Any

import typer

from graphmp.settings import METHODS, NULLS, SIZES, STATISTICS, Settings
from pipeline.options import MISSING_NODES, Options, Resources, parse_options

TABLES, SEARCH, TRUST, RUNNING = "Tables", "Search", "Significance", "Running"


def _option(panel: str, metavar: str, text: str, default: object = None) -> Any:
    """Every flag defaults to None, so that one which is not given leaves --config its say."""
    text += "" if default is None else f" Default: {default}."
    return typer.Option(metavar=metavar, help=text, show_default=False, rich_help_panel=panel)


def _choice(panel: str, choices: tuple[str, ...], text: str, default: str) -> Any:
    return _option(panel, "NAME", f"{text}: {', '.join(choices)}.", default)


Text = str | None
Texts = list[str] | None
Whole = int | None

# For every command that runs tasks.
Workers = Annotated[Whole, _option(RUNNING, "N", "Threads of an embedded run.", "all cores")]
Scheduler = Annotated[Text, _option(RUNNING, "ADDRESS", "Run on this Dask cluster.")]
SchedulerFile = Annotated[Text, _option(RUNNING, "FILE", "Run on the cluster this file names.")]


def detect(
    edges: Annotated[Text, _option(TABLES, "PATH", "Edges: a file, folder, glob or URL.")] = None,
    nodes: Annotated[Text, _option(TABLES, "PATH", "Counts for each node and slice.")] = None,
    out: Annotated[Text, _option(TABLES, "DIR", "Folder or URL for the results.")] = None,
    column: Annotated[
        Texts, _option(TABLES, "ROLE=NAME", "A column's name, such as src=citing. Repeatable.")
    ] = None,
    slice: Annotated[
        Texts, _option(TABLES, "S", "Only this slice; the others' results are kept. Repeatable.")
    ] = None,
    missing_nodes: Annotated[
        Text, _choice(TABLES, MISSING_NODES, "An edge's end with no row", Options.missing_nodes)
    ] = None,
    k: Annotated[Whole, _option(SEARCH, "N", "Most nodes in a finding.", Settings.k)] = None,
    g: Annotated[Whole, _option(SEARCH, "N", "Most pieces in a finding.", Settings.g)] = None,
    statistic: Annotated[
        Texts, _choice(SEARCH, STATISTICS, "What to maximise, repeatable", Settings.statistic)
    ] = None,
    method: Annotated[Text, _choice(SEARCH, METHODS, "How to search", Settings.method)] = None,
    effort: Annotated[
        Whole, _option(SEARCH, "N", "Trades time for score.", Settings.effort)
    ] = None,
    size: Annotated[
        Text, _choice(SEARCH, SIZES, "The best score, or a size from the data", Settings.size)
    ] = None,
    top: Annotated[
        Whole, _option(SEARCH, "N", "Disjoint findings for each slice.", Settings.top)
    ] = None,
    replicates: Annotated[
        Whole, _option(TRUST, "N", "Most replicates for a p-value.", Settings.replicates)
    ] = None,
    null: Annotated[Text, _choice(TRUST, NULLS, "How replicates are drawn", Settings.null)] = None,
    seed: Annotated[Whole, _option(TRUST, "N", "Seed of the replicates.", Settings.seed)] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    scheduler_file: SchedulerFile = None,
    timeout: Annotated[
        float | None,
        _option(RUNNING, "SECONDS", "Wait for a scheduler or workers.", f"{Resources.timeout:g}"),
    ] = None,
    memory_limit: Annotated[
        Text, _option(RUNNING, "SIZE", "Memory to plan for, such as 8GB.", "all there is")
    ] = None,
    config: Annotated[Text, _option(RUNNING, "FILE", "These options as TOML. Flags win.")] = None,
    force: Annotated[
        bool | None,
        typer.Option(help="Recompute slices that are up to date.", rich_help_panel=RUNNING),
    ] = None,
) -> None:
    """Find the most anomalous connected subgraph in each slice."""
    options = parse_options({name: value for name, value in locals().items() if value != []})

    from pipeline import job
    from pipeline.summary import print_summary
    from pipeline.terminal import terminal_progress

    with terminal_progress() as progress:
        run = job.detect(options, progress)
    print_summary(run, options)
